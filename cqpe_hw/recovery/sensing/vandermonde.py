"""The Vandermonde decomposition of a signal's Toeplitz matrix, tracked between iterations.

A positive semidefinite Toeplitz matrix is V D V*, with a line in each column of V and its weight
in D. Decomposing a noisy matrix afresh is unstable. The nearest such matrix is not, and it lies a
Newton step from the last iteration's. Inner products of lines over [-N, N] have a closed form, so
no signal of that length is ever built.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.optimize import nnls

from cqpe_hw.recovery.arrays import Reals

# In radians at the root mean square time: how far a line may move in an iteration, and how near
# two lines come before they are one.
_REACH = 0.3
_SAME = 0.1
_RIDGE = 1e-7


@dataclass(frozen=True, eq=False)
class Tones:
    """The signal sum(weight * exp(-i angle n)) at step n."""

    angles: Reals = field(default_factory=lambda: np.empty(0))
    weights: Reals = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.angles)

    def plus(self, angles: Reals, weights: Reals) -> Tones:
        return Tones(np.concatenate([self.angles, angles]), np.concatenate([self.weights, weights]))


@dataclass(frozen=True, eq=False)
class Pull:
    """What a signal adds to its inner product with a line, at each line of a decomposition.

    Attributes:
        height: The inner product, less the threshold.
        slope: Its derivative in the line's angle.
        bend: Its second derivative.
    """

    height: Reals
    slope: Reals
    bend: Reals


class TimeSpan:
    """The steps -N..N, over which inner products are means."""

    def __init__(self, length: int) -> None:
        self._points = 2 * length + 1
        self._mean_square = length * (length + 1) / 3
        self._resolution = self._mean_square**-0.5

    def overlaps(self, first: Reals, second: Reals) -> tuple[Reals, Reals, Reals]:
        """The Dirichlet kernel between two sets of angles, and two derivatives in the first."""
        points, half = self._points, _wrapped(first[:, None] - second) / 2
        near = np.abs(half) < 5e-4 / points  # where the closed form cancels
        sine, cosine = np.where(near, 1.0, np.sin(half)), np.cos(half)
        series = -2 * self._mean_square * half
        value = np.where(near, 1 + series * half, np.sin(points * half) / (points * sine))
        slope = np.where(near, series, (np.cos(points * half) - value * cosine) / (2 * sine))
        bend = -3 * self._mean_square * value - slope * cosine / sine
        return value, slope, np.where(near, -self._mean_square, bend)

    def decompose(
        self, lines: Tones, last: Tones, momentum: float, pull: Pull
    ) -> tuple[Tones, float]:
        """The positive lines nearest lines + momentum (lines - last) + pull, and the change.

        To first order a line that may move is two lines, one at each end of its reach. That makes
        the Newton step a small non-negative least squares, which also drops the lines that the
        threshold leaves no weight.
        """
        count, reach = len(lines), _REACH * self._resolution
        value, slope, bend = self.overlaps(lines.angles, np.append(lines.angles, last.angles))
        drift = momentum * np.append(lines.weights, -last.weights)
        height, lean = pull.height + value @ drift, reach * (pull.slope + slope @ drift)
        value, slope, bend = value[:, :count], reach * slope[:, :count], bend[:, :count]
        # The pull's own peak holds a weak line, which would otherwise leap from side to side.
        hold = reach**2 * np.abs(pull.bend)
        moving = np.diag(hold / (lines.weights + 1e-6 * hold + 1e-200)) - reach**2 * bend

        gram = np.empty((2 * count, 2 * count))
        gram[:count, :count] = value + moving + slope + slope.T
        gram[count:, count:] = value + moving - slope - slope.T
        gram[:count, count:] = value - moving + slope - slope.T
        gram[count:, :count] = gram[:count, count:].T
        gram.flat[:: 2 * count + 1] += _RIDGE
        before = np.tile(lines.weights / 2, 2)
        after = _nonnegative(gram, gram @ before + np.append(height + lean, height - lean))

        weights = after[:count] + after[count:]
        moves, gains = after[:count] - after[count:], weights - lines.weights
        change = gains @ value @ gains + moves @ (2 * slope @ gains - reach**2 * bend @ moves)
        size = max(weights @ value @ weights, lines.weights @ value @ lines.weights, 1e-200)
        kept = weights > 0
        moved = Tones(lines.angles[kept] + reach * moves[kept] / weights[kept], weights[kept])
        return self.merged(moved), float(np.sqrt(abs(change) / size))

    def apart(self, angles: Reals, others: Reals) -> Reals:
        """The angles that none of the others can reach in one iteration."""
        distances = np.abs(_wrapped(angles[:, None] - others))
        return angles[(distances > _REACH * self._resolution).all(axis=1)]

    def merged(self, lines: Tones) -> Tones:
        """The lines of positive weight in order, with any that have met made one."""
        order = np.argsort(lines.angles)
        order = order[lines.weights[order] > 0]
        angles, weights = lines.angles[order], lines.weights[order]
        apart = np.diff(angles) > _SAME * self._resolution
        if apart.all():
            return Tones(angles, weights)
        groups = np.append(0, np.cumsum(apart))
        totals = np.bincount(groups, weights).astype(float)
        return Tones(np.bincount(groups, weights * angles) / totals, totals)


def _wrapped(angles: Reals) -> Reals:
    return angles - 2 * np.pi * np.round(angles / (2 * np.pi))


def _nonnegative(gram: Reals, target: Reals) -> Reals:
    """The x >= 0 that minimises x gram x / 2 - target x."""
    factor, _ = dpotrf(gram)
    return nnls(factor, dtrtrs(factor, target, trans=1)[0], maxiter=30 * len(target))[0]
