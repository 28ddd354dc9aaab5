"""`estimate`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cqpe_hw import goals
from cqpe_hw.api.dry_run.modelled import modelled_estimate
from cqpe_hw.api.estimate import Estimate, describe_plan
from cqpe_hw.api.opening import open_provider
from cqpe_hw.api.origins import bounded, campaign_origin
from cqpe_hw.api.setup import prepare
from cqpe_hw.campaign import Campaign, CampaignSource, load_campaign
from cqpe_hw.campaign.loading import naming
from cqpe_hw.campaign.unused import REPLACED
from cqpe_hw.devices.choice import as_used
from cqpe_hw.errors import InputError
from cqpe_hw.planning.shallow import has_own_couplers, with_reference
from cqpe_hw.problems import Problem
from cqpe_hw.progress import Progress, silent
from cqpe_hw.resources.layout import has_estimator
from cqpe_hw.resources.qubitization import qubitization

NO_EXTRA = (
    "the physical qubits come from a formula for 15-to-1 distillation; for the design of "
    '`qdk.qre`, install the extra `ft`: `pip install ".[ft]"`'
)
NO_MACHINE = "[machine] is used with no device named, or with --fault-tolerant, so it is not used"


def estimate(
    campaign: CampaignSource,
    *,
    problem: Problem | None = None,
    overrides: Mapping[str, Any] | None = None,
    fault_tolerant: bool = False,
    live: bool = False,
    backend: Any = None,
    progress: Progress = silent,
) -> Estimate:
    """Plan and price a campaign with no account and no network. Nothing is submitted.

    Args:
        campaign: A campaign file, a mapping of its shape, or a `Campaign`.
        problem: From `problem_from`, in place of [hamiltonian] and [state].
        overrides: Campaign values by dotted key.
        fault_tolerant: Also give the error-corrected cost with one rotation at a time.
        live: Use the account to read today's calibration, plan and allowance.
        backend: A Qiskit `BackendV2`, in place of [provider].
        progress: Told of each stage of the work.

    Returns:
        The resources, price and forecast. A campaign that cannot work is not an error: its
        `forecast.feasible` is false.

    Raises:
        InputError: The campaign is wrong, or an extra that it needs is not installed.
        RunError: With `live`, the provider cannot be reached.

    Example:
        >>> import cqpe_hw
        >>> h2 = {"hamiltonian": {"atoms": "H 0 0 0; H 0 0 0.735", "basis": "sto-3g"}}
        >>> found = cqpe_hw.estimate(h2, overrides={"provider.device": "ibm_boston"})
        >>> found.forecast.feasible, found.device
        (True, 'ibm_boston')
    """
    loaded = load_campaign(campaign, overrides=overrides)
    with naming(campaign):
        progress("Building the problem", 0, 0)
        origin = problem.origin if problem else campaign_origin(loaded)
        if origin is None and loaded.forecast.asks_for_model:
            raise InputError("[forecast]: this problem has no origin; make it with problem_from")
        is_searched = bool(loaded.plan.lowest or loaded.spectrum)
        if (
            loaded.kick
            or loaded.plan.min_weight
            or (origin and not goals.may_solve(bounded(origin, loaded)))
        ):
            origin = None  # a search or a kick is priced from its own circuits
        is_large = origin is not None and goals.is_large(origin, is_searched=is_searched)
        rough = (
            goals.rough_problem(origin, keeps_orbitals=loaded.spectrum is not None)
            if origin and (is_large or loaded.forecast.asks_for_model)
            else None
        )
        compiled = rough and _to_compile(rough, loaded, live, backend)
        if rough and not compiled:
            progress("Modelling the circuits", 0, 0)
            found = modelled_estimate(
                loaded,
                rough,
                is_large=is_large,
                fault_tolerant=fault_tolerant,
                live=live,
                backend=backend,
            )
        else:
            setup, first = prepare(
                loaded, compiled or problem, dry=True, live=live, progress=progress, backend=backend
            )
            progress("Compiling the circuits", 0, 0)
            found = describe_plan(setup, [first], fault_tolerant=fault_tolerant)
        if problem and loaded.hamiltonian:
            found = replace(found, warnings=(REPLACED, *found.warnings))
        if not (found.machine or found.fault_tolerant):
            if loaded.machine.model_fields_set:
                found = replace(found, warnings=(*found.warnings, NO_MACHINE))
        elif not has_estimator():
            found = replace(found, notes=(*found.notes, NO_EXTRA))
        return (
            found
            if found.machine is None or loaded.kick
            else _beside_qubitization(found, loaded, problem)
        )


def _to_compile(rough: Problem, campaign: Campaign, live: bool, backend: Any) -> Problem | None:
    """A lattice that lies on the chip gets its real circuits, however rough its prior is."""
    chip = as_used(open_provider(campaign, backend)[1].limits(offline=not live), campaign).chip
    if chip is None or campaign.spectrum or not has_own_couplers(rough, chip):
        return None
    if campaign.circuit.control != "reference":
        return rough
    rough = with_reference(rough)
    return None if rough.reference is None else rough


def _beside_qubitization(found: Estimate, campaign: Campaign, problem: Problem | None) -> Estimate:
    operator = problem.operator if problem else campaign_origin(campaign).system.operator
    weights = found.forecast.weight
    other = qubitization(
        operator,
        precision=campaign.plan.level_error if found.gap_precision else found.precision,
        weight=min(weights),
        levels=len(weights),
        hardware=campaign.machine.hardware,
    )
    return replace(found, qubitization=other)
