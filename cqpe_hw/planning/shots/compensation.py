"""More shots for the signal that a device loses."""

from __future__ import annotations

import math
from dataclasses import replace

from cqpe_hw.campaign.model import MAX_SHOTS, PlanSection
from cqpe_hw.planning.plan import Plan, Round
from cqpe_hw.planning.verdict import device_forecast
from cqpe_hw.resources.meter import Meter

# Shots make up for lost signal up to this factor. Past it, shorter times are the remedy.
MAX_COMPENSATION = 25


def compensated(given: PlanSection, plan: Plan, first: Round, meter: Meter) -> Round:
    """Where the planner chose the shots, raise them for the signal that the device loses."""
    if meter.limits.chip is None or given.shots or given.signal_length:
        return first
    noisy, ideal = (device_forecast(plan, first.points, m) for m in (meter, None))
    factor = float((noisy.sigma / ideal.sigma).max() ** 2)
    if not 1.2 < factor <= MAX_COMPENSATION:
        return first
    # In coarse steps, so that a day's drift in the calibration seldom changes the plan.
    factor = 1.2 ** math.ceil(math.log(factor, 1.2))
    points = (replace(p, shots=min(math.ceil(p.shots * factor), MAX_SHOTS)) for p in first.points)
    return Round(tuple(points), f"{first.reason}, with {factor:.2g} times the shots for noise")
