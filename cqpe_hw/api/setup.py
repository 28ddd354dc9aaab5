"""Everything that a run works with, made from a campaign or read back from a store."""

from __future__ import annotations

import json
import platform
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib import metadata

from cqpe_hw import problems
from cqpe_hw.campaign import Campaign
from cqpe_hw.campaign.loading import input_digests
from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.devices.prices import tariff_for
from cqpe_hw.errors import InputError
from cqpe_hw.execution.bench import Bench
from cqpe_hw.execution.ledger import Caps
from cqpe_hw.planning.adaptive import first_round
from cqpe_hw.planning.compensation import compensated
from cqpe_hw.planning.plan import Plan, Round
from cqpe_hw.planning.planner import arranged, make_experiment, make_plan
from cqpe_hw.planning.request import Request
from cqpe_hw.problems import Problem
from cqpe_hw.progress import Progress
from cqpe_hw.providers.protocol import Provider
from cqpe_hw.providers.registry import provider_class, provider_of
from cqpe_hw.resources.meter import Meter
from cqpe_hw.store.stored import StoredRun

LIBRARIES = (
    *("cqpe-hw", "numpy", "scipy", "numba", "pyscf", "qiskit", "qiskit-nature", "qiskit-aer"),
    *("qiskit-ibm-runtime", "amazon-braket-sdk"),
)


@dataclass(frozen=True, eq=False)
class Setup:
    campaign: Campaign
    problem: Problem
    provider_name: str
    bench: Bench


def prepare(
    campaign: Campaign,
    problem: Problem | None,
    *,
    dry: bool,
    progress: Progress,
    shared: bool = False,
) -> tuple[Setup, Round]:
    """Plan a campaign. A dry one uses no account, and plans even what cannot be simulated."""
    name, provider = open_provider(campaign)
    limits, request = provider.limits(offline=dry), Request.of(campaign)
    progress("Building the problem", 0, 0)
    problem = arranged(problem or campaign_problem(campaign))
    meter = Meter(make_experiment(problem, campaign.circuit), limits)
    if not dry:
        provider.check(meter.experiment, [])
    progress("Planning", 0, 0)
    plan, first = make_plan(request, problem, min_shots=limits.min_shots)
    if campaign.plan.strategy == "adaptive":
        first = first_round(request, plan, min_shots=limits.min_shots)
        plan = replace(plan, signal_length=max(point.index for point in first.points))
    bench = _bench(campaign, plan, provider, meter, shared)
    return Setup(campaign, problem, name, bench), compensated(campaign.plan, plan, first, meter)


def restore(run: StoredRun, *, shared: bool = False) -> Setup:
    """The setup of a stored run, on the very device that it began on."""
    campaign, where = run.campaign, run.where
    provider = provider_class(where.provider)(where.device, campaign.provider.options)
    meter = Meter(make_experiment(run.problem, campaign.circuit), provider.limits())
    bench = _bench(campaign, run.plan, provider, meter, shared)
    return Setup(campaign, run.problem, where.provider, bench)


def _bench(campaign: Campaign, plan: Plan, provider: Provider, meter: Meter, shared: bool) -> Bench:
    tariff = tariff_for(meter.limits.tariff, campaign.budget)
    return Bench(Request.of(campaign), plan, provider, meter, tariff, Caps(campaign.budget, shared))


def open_provider(campaign: Campaign) -> tuple[str, Provider]:
    section = campaign.provider
    name = section.name or (provider_of(section.device) if section.device else "local")
    if name is None:
        raise InputError(
            f"provider.device: no provider lists {section.device!r}; "
            "see `cqpe-hw providers`, or set provider.name"
        )
    return name, provider_class(name)(section.device, section.options)


def campaign_problem(campaign: Campaign) -> Problem:
    if campaign.hamiltonian is None:
        raise InputError(
            "there is no [hamiltonian] section; add one with atoms, xyz, fcidump, pauli or model"
        )
    return _build(problem_key(campaign))


def problem_key(campaign: Campaign) -> str:
    """All that determines the problem, the contents of its files included."""
    sections = campaign.model_dump(mode="json", include={"hamiltonian", "state"})
    reference = campaign.circuit.control == "reference"
    return json.dumps(sections | {"reference": reference, "files": input_digests(campaign)})


def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


@lru_cache(maxsize=2)
def _build(key: str) -> Problem:
    """Cached, since one campaign is often estimated for several devices and then run."""
    data = json.loads(key)
    hamiltonian, state = HamiltonianSection(**data["hamiltonian"]), StateSection(**data["state"])
    return problems.build_problem(hamiltonian, state, reference=data["reference"])
