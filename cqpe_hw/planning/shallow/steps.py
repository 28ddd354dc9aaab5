"""The lengths of step that are worth trying, each with its Trotter bias."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.classical.survey import Survey
from cqpe_hw.classical.trotter import rounded_down, trotter_bias
from cqpe_hw.evolution.formula import Control
from cqpe_hw.evolution.richardson import extrapolated

# Lengths in each halving, and in all.
RUNGS, MAX_RUNGS = 3, 60
# Past these, in radians of a step and in weight, a line is no longer its level a little moved.
MAX_PHASE, MAX_LEAK = 0.2, 0.1


@dataclass(frozen=True, eq=False)
class Step:
    """One length, or the two of an extrapolation, which moves the fine levels by `correction`.

    `bound` is what the planner reckons with: the bias, or the trend of shorter steps if larger.
    A bias that happens to pass through zero at some long step must not be relied on.
    """

    lengths: tuple[float, ...]
    bias: NDArray[np.float64]
    bound: NDArray[np.float64]
    correction: NDArray[np.float64]

    @property
    def extrapolated(self) -> bool:
        return len(self.lengths) > 1

    @property
    def ratio(self) -> float:
        return self.lengths[0] / self.lengths[1] if self.extrapolated else 2.0


def one_step(found: Survey, control: Control, *lengths: float) -> Step:
    """A plain step, or the extrapolation from a coarse and a fine one."""
    shifts = fine = trotter_bias(found, lengths[-1], control).shifts
    if len(lengths) > 1:
        coarse, power = (
            trotter_bias(found, lengths[0], control).shifts,
            found.sector.formula.bias_order,
        )
        shifts = extrapolated(coarse, fine, power, lengths[0] / lengths[1])
    return Step(lengths, shifts, np.abs(shifts), shifts - fine)


def ladder(found: Survey, control: Control, *, longest: float, precision: float) -> list[Step]:
    """From a step whose bias is negligible up to `longest`, each plain and extrapolated."""
    spread = max(float(np.ptp(found.energies)), float(np.ptp(found.sector.diagonal)))
    lengths = []
    for rung in count():
        lengths.append(rounded_down(longest * 2 ** -(rung % RUNGS / RUNGS)) / 2 ** (rung // RUNGS))
        is_short = (
            lengths[-1] * spread < 6
            and trotter_bias(found, lengths[-1], control).largest < precision / 8
        )
        if (is_short and rung >= RUNGS) or rung == MAX_RUNGS:
            break
    steps, bounds = [], np.zeros((RUNGS + 1, len(found.wanted)))
    growth = 0.9 * 2 ** (found.sector.formula.bias_order / RUNGS)
    lengths.reverse()
    for rung, length in enumerate(lengths):
        bias = trotter_bias(found, length, control)
        if rung and (bias.leak > MAX_LEAK or bias.largest * length > MAX_PHASE):
            break
        # A near second step amplifies the noise more, but its signal lasts far longer.
        for apart in range(min(rung, RUNGS) + 1):
            step = one_step(found, control, *dict.fromkeys((length, lengths[rung - apart])))
            bounds[apart] = np.maximum(step.bound, growth * bounds[apart])
            steps.append(replace(step, bound=bounds[apart].copy()))
    return steps
