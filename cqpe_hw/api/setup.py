"""Everything that a run works with, made from a campaign or read back from a store."""

from __future__ import annotations

import json
import platform
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from functools import lru_cache
from importlib import metadata
from typing import Any

from cqpe_hw import goals
from cqpe_hw.api.opening import open_provider, reopen_provider
from cqpe_hw.api.origins import Keyed, bounded, campaign_origin, origin_key
from cqpe_hw.api.scale import in_scale
from cqpe_hw.api.search import as_search
from cqpe_hw.campaign import Campaign
from cqpe_hw.campaign.unused import unused_keys
from cqpe_hw.devices.choice import as_used, spare_qubits
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.prices import device_tariff
from cqpe_hw.errors import InputError
from cqpe_hw.execution.context import RunContext
from cqpe_hw.execution.ledger import Caps
from cqpe_hw.formats.pauli import long_sum_qubits
from cqpe_hw.formats.pauli.rounding import rounding_warning
from cqpe_hw.planning import refusals
from cqpe_hw.planning.candidates import arranged
from cqpe_hw.planning.design import Design
from cqpe_hw.planning.plan import Plan, Round
from cqpe_hw.planning.planner import plan_run
from cqpe_hw.planning.request import Request
from cqpe_hw.problems import Lowest, Problem
from cqpe_hw.problems.qubits.limits import check_searched_width
from cqpe_hw.progress import Progress
from cqpe_hw.providers.protocol import Provider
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
    context: RunContext


def prepare(
    campaign: Campaign,
    problem: Problem | None,
    *,
    dry: bool,
    progress: Progress,
    shared: bool = False,
    backend: Any = None,
    live: bool = False,
) -> tuple[Setup, Round]:
    """Plan a campaign. A dry one plans even what cannot be simulated, offline unless `live`."""
    name, provider = open_provider(campaign, backend)
    limits = as_used(provider.limits(offline=dry and not live), campaign)
    progress("Building the problem", 0, 0)
    if problem is None:
        _check_long_sum(campaign)
    campaign, scaled = in_scale(campaign, problem)
    problem = campaign_problem(campaign, problem)
    campaign, searched = as_search(campaign, problem)
    refusals.check_compilable(problem, is_dry=dry)
    problem = replace(problem, counts_tapering=False)
    warnings = list(
        unused_keys(
            campaign,
            is_billed=limits.tariff is not None,
            is_free_plan=limits.free_plan,
            is_surveyed=not problem.is_rough,
        )
    )
    warnings += _rounded_sum(campaign)
    if not (dry or problem.kick):
        provider.check(Design.given(campaign.circuit, limits).experiment(arranged(problem)), [])
    progress("Planning", 0, 0)
    planned = plan_run(Request.of(campaign), problem, limits)
    experiment = planned.plan.design.experiment(planned.problem, seed=campaign.seed)
    warnings += spare_qubits(campaign, limits, experiment.qubits)
    plan = replace(planned.plan, warnings=(*warnings, *scaled, *searched, *planned.plan.warnings))
    context = _context(campaign, plan, provider, Meter(experiment, limits), shared)
    return Setup(campaign, planned.problem, name, context), planned.first


def _check_long_sum(campaign: Campaign) -> None:
    """Say that no state can be had before the wait for a long Pauli sum's terms."""
    section = campaign.hamiltonian
    if not (section and section.pauli and (qubits := long_sum_qubits(section.pauli))):
        return
    if campaign.classical.max_states is not None or campaign.kick:
        return
    if campaign.plan.lowest or campaign.spectrum:
        check_searched_width(qubits, "[spectrum]" if campaign.spectrum else "plan.lowest")
    elif not (campaign.state.implied_method or section.electrons):
        raise InputError(
            "state.method: a Pauli sum needs one; give determinants, a qasm file, or "
            'method = "fci", or set plan.lowest'
        )


def _rounded_sum(campaign: Campaign) -> list[str]:
    path = campaign.hamiltonian and campaign.hamiltonian.pauli
    if not path:
        return []
    system, plan = campaign_origin(campaign).system, campaign.plan
    # The constant drops out of a gap.
    constant = 0.0 if campaign.spectrum else system.constant
    found = rounding_warning(system.hamiltonian.coefficients, constant, plan.precision)
    return [f"{path}: {found}"] if found else []


def restore(run: StoredRun, *, shared: bool = False, backend: Any = None) -> Setup:
    provider = reopen_provider(run, backend)
    limits = provider.limits()
    try:
        meter = Meter(run.experiment, as_used(limits, run.campaign))
        if run.campaign.provider.qubits and limits.chip:
            _ = meter.compiler
    except InputError as error:
        if not run.campaign.provider.qubits:
            raise
        cause = str(error).rpartition(";")[0].removeprefix("provider.device: ")
        raise InputError(f"{cause}; the run keeps to those qubits, so it must wait") from None
    context = _context(run.campaign, run.plan, provider, meter, shared)
    return Setup(run.campaign, run.problem, run.where.provider, context)


def restore_closed(run: StoredRun, provider: Provider, limits: Limits, *, shared: bool) -> Setup:
    """The run on limits that are already known. It can collect and cancel, but not send."""
    context = _context(run.campaign, run.plan, provider, Meter(run.experiment, limits), shared)
    closed = replace(context, closed=f"{run.where.device} has not been opened")
    return Setup(run.campaign, run.problem, run.where.provider, closed)


def _context(
    campaign: Campaign, plan: Plan, provider: Provider, meter: Meter, shared: bool
) -> RunContext:
    tariff = device_tariff(meter.limits, campaign.budget)
    return RunContext(
        Request.of(campaign), plan, provider, meter, tariff, Caps(campaign.budget, shared)
    )


def campaign_problem(campaign: Campaign, ready: Problem | None = None) -> Problem:
    """The problem of a campaign's sections, or a ready one with the state that its goal needs."""
    if ready and campaign.kick and not ready.kick:
        if ready.origin is None:
            raise InputError("spectrum.kick: this problem has no origin; make it with problem_from")
        origin = bounded(ready.origin, campaign)
        return goals.kick_of(origin, campaign.kick, precision=campaign.plan.precision)
    if ready and not ready.catalogue.is_solved:  # a sweep has made it for this campaign
        return ready
    if ready and ready.origin and campaign.classical.max_states is not None:
        ready = replace(ready, origin=(origin := bounded(ready.origin, campaign)))
        if not (campaign.spectrum or goals.may_solve(origin)):
            return goals.problem_of(origin, lowest_of(campaign))
    if ready and ready.is_rough and not campaign.spectrum:
        return ready
    if ready and campaign.spectrum:
        return goals.for_spectrum(ready, campaign.state, campaign.spectrum)
    if ready and ready.origin and not (ready.has_amplitudes or ready.preparation):
        return goals.problem_of(ready.origin, lowest_of(campaign))  # it was given no state
    if ready:
        return goals.for_lowest(ready, lowest) if (lowest := lowest_of(campaign)) else ready
    return _build(Keyed(problem_key(campaign), campaign))


def lowest_of(campaign: Campaign) -> Lowest | None:
    plan = campaign.plan
    return Lowest(plan.lowest, plan.spins, plan.level_error) if plan.lowest else None


def problem_key(campaign: Campaign) -> str:
    """All that determines the problem, the contents of its files included."""
    sections = campaign.model_dump(mode="json", include={"spectrum", "classical"})
    lowest = lowest_of(campaign)
    return json.dumps(
        [
            *origin_key(campaign),
            sections,
            lowest and astuple(lowest),
            campaign.kick and campaign.plan.precision,
        ]
    )


def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


@lru_cache(maxsize=2)
def _build(keyed: Keyed) -> Problem:
    """Cached, since one campaign is often estimated for several devices and then run."""
    campaign = keyed.campaign
    origin = campaign_origin(campaign, to_run=True)
    if campaign.kick:
        return goals.kick_of(origin, campaign.kick, precision=campaign.plan.precision)
    if campaign.spectrum:
        return goals.spectrum_of(origin, campaign.spectrum)
    return goals.problem_of(origin, lowest_of(campaign))
