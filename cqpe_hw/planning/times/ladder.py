"""Times and shots for one strong level: a ladder of times, each at most twice the last.

Each time settles which turn the phase is on at the next, and the longest few give the precision.
The precision is one budget: the Trotter bias and the synthesis of rotations take their shares,
and the shots have the rest.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.campaign.model import MAX_SHOTS, MAX_SIGNAL_LENGTH, PlanSection
from cqpe_hw.planning.forecast import chance_within, forecast
from cqpe_hw.planning.plan import ExpectedSpectrum, Point

# The T gates of a rotation go as log(1 / share), and the length of the run as 1 / (1 - share).
SYNTHESIS_SHARE = 0.03
# The promise is 95%. The rest is for the few shots, whose errors are not quite Gaussian.
CHANCE = 0.975
# The ladders that are tried: the ratio of two times, the shots at the longest, and the power of
# the time by which they grow towards the shortest.
RATIOS, SHOTS, POWERS = (2.0, 1.7, 1.45, 1.2), (3, 4, 5, 6, 8, 11, 16), (0.35, 0.5, 0.75, 1.0)
# The evidence from which the fit calls a line reliable. `benchmarks.t_counts seeds` checks it.
EVIDENCE = 27.0


@dataclass(frozen=True, eq=False)
class Ladder:
    """`bias` is the size of the Trotter bias, and `time_step` the spacing of the grid."""

    given: PlanSection
    expected: ExpectedSpectrum
    time_step: float
    bias: float
    min_shots: int = 1

    @property
    def synthesis(self) -> float:
        """The most that synthesised rotations may move the level."""
        return SYNTHESIS_SHARE * self.given.precision

    def cheapest(self) -> tuple[Point, ...] | None:
        """The ladder of least total time that keeps the promise. None if there is none."""
        ladders = sorted(self._ladders(), key=lambda one: int(one[0] @ one[1]))
        if not ladders:
            return None
        indices, shots = ladders[0]
        return tuple(map(Point, indices.tolist(), shots.tolist()))

    def _ladders(self) -> Iterator[tuple[NDArray[np.int64], NDArray[np.int64]]]:
        longest = MAX_SIGNAL_LENGTH
        if self.given.max_time:
            longest = min(math.floor(self.given.max_time / self.time_step + 1e-9), longest)
        # No ladder is shorter than one with all its shots at the end, or any precision is free.
        scale = 1 / (self.given.precision * self.time_step)
        for ratio, power, top in product(RATIOS, POWERS, SHOTS):
            length = min(max(math.floor(0.7 * scale / math.sqrt(top)), 4), longest)
            while length <= 10 * scale + 20 and top <= MAX_SHOTS / length:
                rungs = length / ratio ** np.arange(math.log(length, ratio) + 1)
                indices = np.unique(np.maximum(rungs.round(), 1)).astype(np.int64)
                shots = (top * (length / indices) ** power).round().astype(np.int64)
                shots = np.maximum(shots, self.min_shots)
                if self._suffices(indices, shots):
                    yield indices, shots
                    break
                if length < longest:
                    length = min(math.ceil(1.03 * length), longest)
                else:
                    top = math.ceil(1.1 * top)

    def _suffices(self, indices: NDArray[np.int64], shots: NDArray[np.int64]) -> bool:
        """Each time gives the phase with variance v = (1 / shots + other lines) / weight^2.

        Then 1 / sigma^2 = sum of t^2 / v. The line is worth 2 sum of log(1 + 1 / v) in -2 log L,
        which must pay for the choice among the frequencies that the longest time tells apart.
        """
        weight, *others = self.expected.weights
        background = self.expected.background + math.fsum(one**2 for one in others) / 2
        times = indices * self.time_step
        variances = (1 / shots + background) / (weight * np.exp(-self.synthesis * times)) ** 2
        evidence = 2 * np.log1p(1 / variances).sum()
        if len(indices) < 4 or weight * evidence < EVIDENCE + 2 * math.log(indices[-1]):
            return False
        # A user's coarse step must not send the length to infinity.
        precision = self.given.precision
        bias = min(self.bias, precision / 2) + self.synthesis
        sigma = (times**2 @ (1 / variances)) ** -0.5
        if chance_within(np.array(sigma), np.array(bias), precision) < CHANCE:
            return False
        if not others:
            return True
        found = forecast(self.expected, self.time_step, indices, shots)
        return chance_within(found.sigma, bias + np.abs(found.pull), precision) >= CHANCE
