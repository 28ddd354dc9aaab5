"""The likely rounds of an adaptive run, as an estimate shows them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cqpe_hw.planning.plan import Plan, Round


@dataclass(frozen=True)
class LikelyRound:
    """`total_shots` counts both circuits of each time."""

    t_max: float
    total_shots: int
    t_runtime: float
    reason: str


def likely_rounds(plan: Plan, rounds: Sequence[Round]) -> tuple[LikelyRound, ...]:
    """There are none to show for a fading signal, where a pilot only scales the planned shots."""
    if plan.choice or plan.main:
        return ()
    return tuple(
        LikelyRound(
            max(map(plan.time, one.points)),
            2 * sum(point.shots for point in one.points),
            math.fsum(point.shots * plan.time(point) for point in one.points),
            one.reason,
        )
        for one in rounds
    )
