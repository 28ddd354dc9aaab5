"""What other ways to the same precision would take. docs/estimate.md gives the formulas."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cqpe_hw.planning.forecast import CLEAR_RATIO
from cqpe_hw.planning.plan import Plan, Point

FAILURE = 0.05


@dataclass(frozen=True)
class Baseline:
    method: str
    t_max: float
    t_runtime: float
    samples: int


def baselines(plan: Plan, points: Sequence[Point], precision: float) -> tuple[Baseline, ...]:
    spacing, levels = plan.time_step, plan.expected.wanted
    weakest = min(plan.expected.weights[:levels])

    bits = max(math.ceil(math.log2(2 * math.pi / (spacing * precision))), 1)
    bits += math.ceil(math.log2(2 + 1 / (2 * FAILURE)))
    longest = spacing * (2**bits - 1)
    runs = math.ceil(math.log(levels / FAILURE) / weakest)

    def uniform(method: str, length: int, shots: float) -> Baseline:
        runtime = math.ceil(shots) * spacing * length * (length + 1) / 2
        return Baseline(method, length * spacing, runtime, length)

    fourier = math.ceil(math.pi / (2 * precision * spacing))
    length = max(point.index for point in points)
    information = sum(point.shots * point.index**2 for point in points if point.refinement == 1)
    squares = length * (length + 1) * (2 * length + 1) / 6
    return (
        Baseline("textbook QPE", longest, runs * longest, runs),
        uniform("uniform sampling, FFT", fourier, CLEAR_RATIO**2 / (weakest**2 * fourier)),
        uniform("uniform sampling, likelihood fit", length, information / squares),
    )
