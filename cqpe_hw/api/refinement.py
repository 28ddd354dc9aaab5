"""Taking a finished run on to a tighter precision or to more shots."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from cqpe_hw.analysis.levels import stored_result
from cqpe_hw.analysis.measure.kick.dispersion import measure_kick
from cqpe_hw.api.estimate import Estimate, describe_plan
from cqpe_hw.api.scale import for_goal
from cqpe_hw.api.setup import Setup, restore
from cqpe_hw.campaign import Campaign
from cqpe_hw.campaign.energy import check_unit
from cqpe_hw.campaign.model import CircuitSection, PlanSection
from cqpe_hw.campaign.section import validated
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.execution.admission import admit, may_bill
from cqpe_hw.planning.plan import Plan, Round
from cqpe_hw.planning.refinement import Refiner, more_twirls
from cqpe_hw.resources.meter import Meter
from cqpe_hw.store import Store
from cqpe_hw.store.stored import StoredRun

KEYS = ("plan.precision", "plan.gap_precision", "plan.shots")


def refined_campaign(store: Store, changes: Mapping[str, Any]) -> Campaign | None:
    """The stored campaign with these changes to [plan], or None if it has them already."""
    campaign = store.campaign
    old = campaign.plan
    new = validated(PlanSection, old.model_dump(exclude_none=True) | dict(changes), "plan")
    if new.gap:
        check_unit(new.gap, store.problem.unit)
    new = for_goal(new, campaign)
    if (new.precision, new.gap, new.shots) == (old.precision, old.gap, old.shots):
        return None
    if old.gap and not (new.gap and new.gap.value <= old.gap.value):
        raise InputError(
            f"plan.gap_precision: the run was made for {old.gap}, and can only be refined; "
            "give a smaller one"
        )
    if new.gap and store.plan.levels < 2:
        raise InputError(
            "plan.gap_precision: the run measures one level, which has no excitation; start a new "
            "one with plan.lowest = 2 or more"
        )
    if new.precision > old.precision:
        raise InputError(
            f"plan.precision: the run was made for {old.precision:g}, and can only be refined; "
            "give a smaller number"
        )
    if store.state != "done" or any(not one.is_set_aside for one in store.jobs(unsettled=True)):
        raise InputError(
            "only a finished run can be refined; resume it without changing [plan] first"
        )
    return campaign.model_copy(update={"plan": new})


def refine(
    store: Store, campaign: Campaign, *, confirm: bool | Callable[[Estimate], bool], backend: Any
) -> bool:
    """Store the new plan and its round in one step. Without consent nothing changes."""
    run = StoredRun.read(store)
    setup = restore(replace(run, campaign=campaign), backend=backend)
    context = setup.context
    if kick := run.problem.kick:
        plan, following = run.plan, _more_kicks(run, kick, setup)
    else:
        plan, following = _more_tests(store, run, setup)
    meter = Meter(plan.design.experiment(run.problem, seed=campaign.seed), context.limits)
    setup = replace(setup, context=replace(context, plan=plan, meter=meter))
    rounds = [*run.rounds, *([following] if following.points else [])]
    admit(setup.context, rounds)
    may_buy = bool(following.points) or (campaign.plan.strategy == "adaptive" and not kick)
    if may_buy and may_bill(context) and not _consents(setup, rounds, len(run.rounds), confirm):
        return False
    with store.writing():
        store.campaign, store.plan = campaign, plan
        store.identity = _identity(store.identity, campaign.plan)
        store.ending = store.shortfall = None
        if following.points:
            store.add_round(
                len(run.rounds), following, setup.context.tasks(len(run.rounds), following.points)
            )
        store.mark("running")
    return True


def _more_tests(store: Store, run: StoredRun, setup: Setup) -> tuple[Plan, Round]:
    found = stored_result(store, as_signal=True, method="fit")
    campaign, context = setup.campaign, setup.context
    request = replace(
        context.request,
        circuit=_as_given(store, campaign),
        may_untaper="hamiltonian.taper" not in store.identity,
    )
    refiner = Refiner(
        request, run.problem, run.plan, run.rounds, context.meter, found.spectrum.decay_rate
    )
    new, old = campaign.plan, run.campaign.plan
    if (new.precision, new.gap) != (old.precision, old.gap):
        plan, following = refiner.tighter()
    else:
        plan, following = refiner.more_shots(campaign.plan.shots or 0)
    if found.reliable:
        following = replace(following, measured=tuple(level.energy for level in found.levels))
    return plan, following


def _more_kicks(run: StoredRun, kick: Kick, setup: Setup) -> Round:
    if setup.campaign.plan.shots != run.campaign.plan.shots:
        raise InputError(
            "plan.shots: a kick takes more twirls as its gap needs them; give a smaller "
            "plan.precision instead"
        )
    gap = measure_kick(run, kick).gap
    errors = (gap.sigma, gap.floor) if gap and gap.is_settled else None
    return more_twirls(setup.context.request, run.plan, run.rounds, errors)


def _consents(
    setup: Setup, rounds: list[Round], start: int, confirm: bool | Callable[[Estimate], bool]
) -> bool:
    if not callable(confirm):
        return confirm
    return confirm(describe_plan(setup, rounds, start=start))


def _as_given(store: Store, campaign: Campaign) -> CircuitSection:
    """[circuit] with only the user's own keys set, since a stored campaign has them all."""
    keys = {key for key, _ in campaign.circuit if f"circuit.{key}" in store.identity}
    return CircuitSection(**campaign.circuit.model_dump(include=keys | {*store.circuit_keys}))


def _identity(stored: dict[str, Any], plan: PlanSection) -> dict[str, Any]:
    given = {f"plan.{key}": value for key, value in plan.model_dump(exclude_defaults=True).items()}
    kept = {key: value for key, value in stored.items() if key not in KEYS}
    return kept | {key: given[key] for key in KEYS if key in given}
