"""What must hold before anything is sent."""

from __future__ import annotations

from collections.abc import Sequence

from cqpe_hw.errors import InputError
from cqpe_hw.planning.plan import Round
from cqpe_hw.resources.verdict import judge
from cqpe_hw.runner.setup import Setup


def admit(setup: Setup, rounds: Sequence[Round], *, is_confirmed: bool = False) -> None:
    """Refuse what the device cannot run, and what must not be paid for.

    A confirmed run is not judged again: a day's worse calibration must not strand its results.
    """
    campaign, tariff, device = setup.campaign, setup.tariff, setup.limits.device
    if tariff.unknown:
        keys = " and ".join(f"budget.usd_{rate}" for rate in tariff.unknown)
        raise InputError(f"the price of {device} is not known, so no cap could hold; set {keys}")
    if not tariff.is_free and campaign.budget.max_usd is None:
        raise InputError(
            f"budget.max_usd: {device} is a paid device ({tariff}), so the campaign needs a cap; "
            "`cqpe-hw estimate` gives the price"
        )
    if is_confirmed:
        return
    points = [point for one in rounds for point in one.points]
    if not tariff.is_free and not campaign.budget.allow_infeasible:
        verdict = judge(setup.plan, points, setup.meter, campaign.plan.precision)
        if not verdict.feasible:
            raise InputError(
                f"this campaign cannot work on {device}: {verdict.reason}. What would fit: "
                f"{verdict.advice}. To pay for it all the same, set budget.allow_infeasible = true"
            )
    setup.check(points)
    longest = max(points, key=lambda point: point.index * point.refinement)
    if excess := setup.meter.excess(setup.plan.setting(longest, "imag")):
        raise InputError(f"the longest circuit has {excess}; lower plan.max_time")
