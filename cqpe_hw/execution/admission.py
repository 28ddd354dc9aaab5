"""What must hold before anything is sent."""

from __future__ import annotations

from collections.abc import Sequence

from cqpe_hw.errors import InputError
from cqpe_hw.execution.context import RunContext
from cqpe_hw.execution.ledger import is_timed
from cqpe_hw.planning.plan import Round
from cqpe_hw.planning.verdict import judge


def may_bill(context: RunContext) -> bool:
    """Whether the device is a real one. At a price of zero it still uses up an allowance."""
    return context.limits.unpriced or context.limits.tariff is not None


def admit(context: RunContext, rounds: Sequence[Round], *, is_confirmed: bool = False) -> None:
    """Refuse what the device cannot run, and what must not be paid for.

    A confirmed run is not judged again: a day's worse calibration must not strand its results.
    """
    budget, tariff, device = context.caps.budget, context.tariff, context.limits.device
    if context.limits.unpriced:
        if tariff.unknown and budget.max_usd is not None:
            raise InputError(
                f"budget.max_usd: the price of {device} is not known, so this cap could not hold; "
                "set budget.usd_per_shot or budget.usd_per_job, or cap with budget.max_shots"
            )
    elif tariff.unknown:
        keys = " and ".join(f"budget.usd_{rate}" for rate in tariff.unknown)
        raise InputError(f"the price of {device} is not known, so no cap could hold; set {keys}")
    elif not tariff.is_free and budget.max_usd is None:
        raise InputError(
            f"budget.max_usd: {device} is a paid device ({tariff}), so the campaign needs a cap; "
            "`cqpe-hw estimate` gives the price"
        )
    if (
        budget.max_seconds is not None
        and may_bill(context)
        and not is_timed(context.limits, tariff)
    ):
        raise InputError(
            f"budget.max_seconds: {device} does not meter QPU seconds, so this cap could not "
            "hold; leave it out, and cap with budget.max_usd or budget.max_shots"
        )
    if is_confirmed:
        return
    points = [
        point for one in rounds[min(context.plan.since, len(rounds) - 1) :] for point in one.points
    ]
    if may_bill(context) and not budget.allow_infeasible:
        verdict = judge(context.plan, points, context.meter, context.request.plan.precision)
        if not verdict.feasible:
            raise InputError(
                f"this campaign cannot work on {device}: {verdict.reason}. What would fit: "
                f"{verdict.advice}. To pay for it all the same, set budget.allow_infeasible = true"
            )
    context.check(points)
    if excess := context.meter.excess(context.plan.deepest(points)):
        raise InputError(f"the longest circuit has {excess}; lower plan.max_time")
    if most := context.request.plan.max_gates:
        gates = context.meter.size(context.plan.deepest(points)).two_qubit_gates
        if gates > most:
            raise InputError(
                f"plan.max_gates = {most:,}, but the shortest plan on {device} has a circuit of "
                f"{gates:,} two-qubit gates; raise it"
            )
