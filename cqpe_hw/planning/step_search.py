"""The length of the Trotter step: the longest whose bias is allowed, and the rungs below it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.classical.bias import BiasLaw

# A step is reached in strides of this, so a bias that happens to vanish far out is no help.
STRIDE, MAX_TRIES = 1.5, 30
# Within this factor the power law is trusted, and spares a try.
NEAR = 1.05
# Lengths in each halving, and in all.
RUNGS, MAX_RUNGS = 3, 60
# Past these, in radians of a step and in weight, a line is no longer its level a little moved.
MAX_PHASE, MAX_FADING_LEAK = 0.2, 0.1


@dataclass(frozen=True, eq=False)
class StepLength:
    """One length, or the two of an extrapolation, which moves the fine levels by `correction`.

    `bound` is what the planner reckons with: the bias, or the trend of shorter steps if larger.
    """

    lengths: tuple[float, ...]
    bias: NDArray[np.float64]
    bound: NDArray[np.float64]
    correction: NDArray[np.float64]

    @classmethod
    def of(cls, law: BiasLaw, *lengths: float) -> StepLength:
        shifts = law.at(*lengths).shifts
        return cls(lengths, shifts, np.abs(shifts), shifts - law.at(lengths[-1]).shifts)

    @property
    def extrapolated(self) -> bool:
        return len(self.lengths) > 1

    @property
    def ratio(self) -> float:
        return self.lengths[0] / self.lengths[1] if self.extrapolated else 2.0


def longest_step(
    excess: Callable[[float], float],
    *,
    start: float,
    power: int,
    fitted: Callable[[float], float],
    shortest: float = 0.0,
    share: float = 0.0,
) -> float | None:
    """Climb from `start` to the longest step whose `excess` is at most 1, or descend to it.

    The excess is expected to grow as the `power` of the step. `fitted` gives the longest step up to
    a length that the grid allows. None means that shorter steps do not help, or that the step
    would be well below the `shortest` that is of use. A bias that takes a `share` of the precision
    lengthens the run, so a step with an excess x is worth only 1 - share x of its length.
    """
    best, too_long, before, step = 0.0, math.inf, math.inf, fitted(start)
    for _ in range(MAX_TRIES):
        size = excess(step)
        factor = (0.98 / max(size, 1e-300)) ** (1 / power)
        if size <= 1:
            best, following = step, step * min(factor, max(STRIDE, factor / 2))
            if factor < NEAR and following * (1 - share * size) < shortest:
                break
        elif not best and step < start / 20 and size > 0.9 * before:
            break
        else:
            too_long, before, following = step, size, step * float(np.clip(factor, 0.2, 0.95))
        if best and too_long < math.inf and not 0.99 * best < following < 0.97 * too_long:
            following = math.sqrt(best * too_long)
        if best and too_long == math.inf and following < fitted(math.inf) < NEAR * following:
            following = math.inf
        if not best and following < 0.7 * shortest:
            break
        step = fitted(following)
        if best and (step == best or step < min(1.02 * best, fitted(math.inf))):
            break
    return best or None


def ladder(law: BiasLaw, *, longest: float, precision: float) -> list[StepLength]:
    """From a step whose bias is negligible up to the longest usable, plain and extrapolated."""
    rungs = [
        rounded_down(longest * 2 ** -(rung % RUNGS / RUNGS)) / 2 ** (rung // RUNGS)
        for rung in range(MAX_RUNGS + 1)
    ]

    def excess(length: float) -> float:
        bias = law.at(length)
        return max(np.abs(bias.shifts).max() * length / MAX_PHASE, bias.leak / MAX_FADING_LEAK)

    def is_negligible(rung: int) -> bool:
        length = rungs[rung]
        if length >= 3 * law.start:
            return False
        size = np.abs(law.at(length).shifts).max()
        # Dropped terms leave a bias that no shorter step removes.
        return size < precision / 8 or size < 1.1 * np.abs(law.at(length / 2).shifts).max()

    lengths = rungs[next(filter(is_negligible, range(RUNGS, MAX_RUNGS)), MAX_RUNGS) :: -1]
    top = longest_step(
        excess,
        start=lengths[0],
        power=law.power + 1,
        fitted=lambda most: max((one for one in lengths if one <= most), default=lengths[0]),
    )
    steps, bounds = [], np.zeros((RUNGS + 1, 1))
    for rung, length in enumerate(lengths):
        # The search may have stopped one rung short, or have stridden over a resonance.
        if rung and (length > STRIDE * (top or 0) or excess(length) > 1):
            break
        # A near second step amplifies the noise more, but its signal lasts far longer.
        found = [
            StepLength.of(law, *dict.fromkeys((length, lengths[rung - apart])))
            for apart in range(min(rung, RUNGS) + 1)
        ]
        grown = 0.9 * 2 ** (law.power / RUNGS) * bounds
        found = [replace(one, bound=np.maximum(one.bound, grown[n])) for n, one in enumerate(found)]
        bounds = np.array(
            [one.bound for one in found] + [0 * found[0].bound] * (RUNGS + 1 - len(found))
        )
        steps += found
    return steps


def rounded_down(value: float) -> float:
    """To three digits, so that the last bits of a machine's arithmetic change no plan."""
    exponent = math.floor(math.log10(value)) - 2
    return float(f"{math.floor(value / 10.0**exponent + 1e-9)}e{exponent}")
