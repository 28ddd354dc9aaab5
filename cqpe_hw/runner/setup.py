"""Everything that a run works with, made from a campaign or read back from a store."""

from __future__ import annotations

import json
import math
import platform
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from importlib import metadata
from typing import Any

from cqpe_hw import problems
from cqpe_hw.campaign import Campaign
from cqpe_hw.campaign.loading import input_digests
from cqpe_hw.campaign.model import MAX_SHOTS
from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.circuits.experiment import Experiment
from cqpe_hw.errors import InputError
from cqpe_hw.planning.adaptive import first_round
from cqpe_hw.planning.plan import Plan, Point, Round
from cqpe_hw.planning.planner import arranged, make_experiment, make_plan
from cqpe_hw.problems import Problem
from cqpe_hw.providers.protocol import Limits, Provider, Task
from cqpe_hw.providers.registry import provider_class, provider_of
from cqpe_hw.resources.meter import Meter
from cqpe_hw.resources.prices import Tariff, tariff_for
from cqpe_hw.resources.tally import Resources, tally
from cqpe_hw.resources.verdict import device_forecast
from cqpe_hw.runner.packing import pack, pending_tasks, round_tasks
from cqpe_hw.runner.progress import Progress
from cqpe_hw.store import TaskRecord

LIBRARIES = (
    *("cqpe-hw", "numpy", "scipy", "numba", "pyscf", "qiskit", "qiskit-nature", "qiskit-aer"),
    *("qiskit-ibm-runtime", "amazon-braket-sdk"),
)
# Shots make up for lost signal up to this factor. Past it, shorter times are the remedy.
MAX_COMPENSATION = 25


@dataclass(frozen=True, eq=False)
class Setup:
    campaign: Campaign
    problem: Problem
    plan: Plan
    experiment: Experiment
    provider_name: str
    provider: Provider
    limits: Limits

    @cached_property
    def meter(self) -> Meter:
        return Meter(self.experiment, self.limits)

    @cached_property
    def tariff(self) -> Tariff:
        return tariff_for(self.limits.tariff, self.campaign.budget)

    def tasks(self, number: int, points: Sequence[Point]) -> list[TaskRecord]:
        calibration = self.campaign.plan.calibration_shots
        return round_tasks(self.plan, number, points, self.limits, calibration)

    def jobs(self, number: int, points: Sequence[Point]) -> list[tuple[Task, ...]]:
        """The jobs of a round, if none of them fails."""
        tasks = pending_tasks(self.tasks(number, points), self.limits, self.campaign.seed)
        return pack(tasks, self.meter)

    def resources(self, rounds: Sequence[Round]) -> Resources:
        jobs = [job for number, one in enumerate(rounds) for job in self.jobs(number, one.points)]
        points = [point for one in rounds for point in one.points]
        return tally(self.plan, points, jobs, self.meter, self.tariff)

    def check(self, points: Sequence[Point]) -> None:
        """Raise `InputError` if the provider cannot run the longest of these circuits."""
        longest = max(points, key=lambda point: point.index * point.refinement)
        self.provider.check(self.experiment, [self.plan.setting(longest, "imag")])


def prepare(
    campaign: Campaign, problem: Problem | None, *, dry: bool, progress: Progress
) -> tuple[Setup, Round]:
    """Plan a campaign. A dry one uses no account, and plans even what cannot be simulated."""
    name, provider = open_provider(campaign)
    limits = provider.limits(offline=dry)
    progress("Building the problem", 0, 0)
    problem = arranged(problem or campaign_problem(campaign))
    experiment = make_experiment(problem, campaign.circuit)
    if not dry:
        provider.check(experiment, [])
    progress("Planning", 0, 0)
    plan, first = make_plan(campaign, problem, min_shots=limits.min_shots)
    if campaign.plan.strategy == "adaptive":
        first = first_round(campaign, plan, min_shots=limits.min_shots)
        plan = replace(plan, signal_length=max(point.index for point in first.points))
    setup = Setup(campaign, problem, plan, experiment, name, provider, limits)
    return setup, _compensated(setup, first)


def restore(campaign: Campaign, problem: Problem, plan: Plan, where: dict[str, Any]) -> Setup:
    """The setup of a stored run, on the very device that it began on."""
    provider = provider_class(where["provider"])(where["device"], campaign.provider.options)
    experiment = make_experiment(problem, campaign.circuit)
    return Setup(
        campaign, problem, plan, experiment, where["provider"], provider, provider.limits()
    )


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


def _compensated(setup: Setup, first: Round) -> Round:
    """Where the planner chose the shots, raise them for the signal that the device loses."""
    given = setup.campaign.plan
    if setup.limits.chip is None or given.shots or given.signal_length:
        return first
    noisy, ideal = (device_forecast(setup.plan, first.points, m) for m in (setup.meter, None))
    factor = float((noisy.sigma / ideal.sigma).max() ** 2)
    if not 1.2 < factor <= MAX_COMPENSATION:
        return first
    # In coarse steps, so that a day's drift in the calibration seldom changes the plan.
    factor = 1.2 ** math.ceil(math.log(factor, 1.2))
    points = (replace(p, shots=min(math.ceil(p.shots * factor), MAX_SHOTS)) for p in first.points)
    return Round(tuple(points), f"{first.reason}, with {factor:.2g} times the shots for noise")
