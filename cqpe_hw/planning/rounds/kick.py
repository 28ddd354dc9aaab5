"""Rounds of a kick: more groups of twirls at the same times, until the gap is precise enough."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from cqpe_hw.bounds import TWIRL_GROUP
from cqpe_hw.planning.plan import Plan, Point, Round
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.rounds.evidence import Ending, Evidence
from cqpe_hw.planning.times.kick import repeated

# The precision, in standard errors of the gap.
SIGMAS = 2.5
# About an hour and a half of a superconducting device. A higher budget.max_shots raises it.
MOST_SHOTS = 2e7
# The share of all shots that is not calibration.
SIGNAL_SHARE = 0.92
# A round multiplies the shots so far by at most this, and so many rounds may show no gap.
MAX_STRIDE, MAX_DOUBTS, MAX_ROUNDS = 4.0, 3, 24


def most_shots(request: Request) -> float:
    return SIGNAL_SHARE * max(MOST_SHOTS, request.max_shots or 0)


def most_groups(request: Request, plan: Plan) -> int:
    return int(most_shots(request) / (2 * sum(point.shots for point in repeated(plan.main, 1))))


def groups_of(rounds: Sequence[Round]) -> int:
    return sum(one.points[0].instances for one in rounds) // TWIRL_GROUP


def next_kicks(
    request: Request,
    plan: Plan,
    rounds: Sequence[Round],
    evidence: Evidence,
    refusal: Callable[[Sequence[Point]], str | None],
) -> Round | Ending:
    """The round is cut down to what the caps allow."""
    precision, held = request.plan.precision, groups_of(rounds)
    target, stride, reason = precision / SIGMAS, 2.0, "no gap is clear"
    if evidence.sigma:
        (sigma,), (floor,) = evidence.sigma, evidence.remainders
        if sigma <= target:
            return Ending("precision", f"the precision of {precision:g} is met")
        reason = f"the gap's error is {sigma:.2g}"
        if sigma < 1.15 * floor:
            return Ending(
                "futile",
                f"more cannot help: {reason}, and most of it is what the extrapolations leave",
            )
        stride = 1.15 * (sigma**2 - floor**2) / max(target**2 - floor**2, 0.25 * floor**2)
    groups = min(math.ceil((min(stride, MAX_STRIDE) - 1) * held), most_groups(request, plan) - held)
    if groups < 1 or len(rounds) >= (MAX_ROUNDS if evidence.sigma else MAX_DOUBTS):
        done = 2 * sum(point.shots for one in rounds for point in one.points)
        return Ending("futile", f"more cannot help: after {done:,} shots {reason}")
    for count in sorted({math.ceil(share * groups) for share in (1, 0.7, 0.4, 0.2, 1e-9)})[::-1]:
        if (why := refusal(points := repeated(plan.main, count))) is None:
            return Round(
                points, f"more twirls, since {reason}" + "; cut by the budget" * (count < groups)
            )
    return Ending("budget", f"the budget ends before the precision is met: {why}")
