"""IVDST that converges, to the positive lines of least misfit + threshold x total weight.

That is the atomic-norm problem for positive weights. It is convex, so the start decides only how
long the iteration takes. Each iteration is IVDST's: momentum, a gradient step, a Vandermonde
decomposition, and shrinkage of the weights.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.grid import Grid
from cqpe_hw.recovery.observations import Observations
from cqpe_hw.recovery.scan import Scanner, highest_peaks
from cqpe_hw.recovery.sensing.ivdst import IvdstOptions
from cqpe_hw.recovery.sensing.vandermonde import Pull, TimeSpan, Tones

# The last threshold, in standard errors of a weight. Lower ones only fit noise, and slowly.
_NOISE_MARGIN = 3.0
# Lines beyond the rank, for the false peaks that few samples raise until the true ones are fitted.
_SPARE_LINES = 16
_NEW_LINES = 4
_FALL = 0.8
_GROWTH, _RETREAT = 1.03, 0.6
_MAX_TRIES = 16
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Minimum:
    """Where the iteration ended, and the signal's relative change at each iteration."""

    lines: Tones
    threshold: float
    convergence: tuple[float, ...]
    converged: bool


@dataclass(frozen=True, eq=False)
class _Iterate:
    lines: Tones
    residual: Reals


class Objective:
    """The samples' misfit, scaled so that a lone line's correlation with them is its weight.

    That scale is the inverse of the sampled fraction, so a step of 1 suits any number of samples.
    """

    def __init__(self, data: Observations, grid: Grid) -> None:
        self._data, self._grid, self._scanner = data, grid, Scanner(data, grid)
        self._steps = np.round(data.times / grid.step)
        self.span = TimeSpan(grid.length)
        # Shots do not reduce the noise of weak lines, so no value counts over twice the median.
        precisions = 1 / (data.variances + np.median(data.variances))
        self.shares = 2 * precisions / precisions.sum()
        self.noise = float(np.sqrt(self.shares**2 @ data.variances / 2))

    def at(self, lines: Tones) -> _Iterate:
        return _Iterate(lines, self._data.values - lines.weights @ np.cos(self._phases(lines)))

    def cost(self, point: _Iterate, threshold: float) -> float:
        return float(self.shares @ point.residual**2 / 2 + threshold * point.lines.weights.sum())

    def peaks(self, residual: Reals, count: int, *, above: float) -> Tones:
        """The lines that correlate most with the residual, found by one FFT."""
        curve = self._scanner.correlate(self.shares * residual)
        tops = highest_peaks(curve, count, above=0.9 * above)  # a tip can fall between two points
        left, top, right = curve[(tops + np.array([[-1], [0], [1]])) % len(curve)].astype(float)
        offsets = (right - left) / (2 * (2 * top - left - right))
        heights = top + offsets * (right - left) / 4
        angles = self._scanner.frequency(tops + offsets) * self._grid.step
        return Tones(angles[heights > above], heights[heights > above])

    def pull(self, residual: Reals, lines: Tones, step: float, threshold: float) -> Pull:
        """A gradient step and the shrinkage after it, as they act on these lines."""
        phases, scaled = self._phases(lines), step * self.shares * residual
        cosines = np.cos(phases)
        return Pull(
            height=cosines @ scaled - step * threshold,
            slope=np.sin(phases) @ (-self._steps * scaled),
            bend=cosines @ (-(self._steps**2) * scaled),
        )

    def _phases(self, lines: Tones) -> Reals:
        return lines.angles[:, None] * self._steps + self._data.phases


def minimise(
    problem: Objective, start: Tones, options: IvdstOptions, *, rank: int, iterations: int
) -> Minimum:
    """Lower the threshold to the noise, or until there are lines enough, and converge there."""
    now = last = problem.at(problem.span.merged(start))
    floor = max(options.threshold, _NOISE_MARGIN * problem.noise)
    highest = problem.peaks(now.residual, 1, above=0.0).weights.max(initial=0.0)
    threshold = max(_FALL * float(highest), floor)
    step, run, changes = options.first_step, 0, []
    for _ in range(iterations):
        ceiling = problem.cost(now, threshold) * (1 + _ROUNDING)
        for _ in range(_MAX_TRIES):
            momentum = run / (run + 3) if options.momentum else 0.0
            lines, change, offered = _advance(problem, now, last, momentum, step, threshold)
            following = problem.at(lines)
            if problem.cost(following, threshold) <= ceiling:
                break
            step, run = _RETREAT * step, 0  # the cost rose, so the step or the momentum overshot
        last, now = now, following
        changes.append(change)
        if threshold > floor and len(lines) < rank + _SPARE_LINES:
            if offered < _NEW_LINES or change <= options.tolerance:  # no peak is left waiting
                threshold = max(_FALL * threshold, floor)
        elif change <= options.tolerance:
            return Minimum(lines, threshold, tuple(changes), converged=True)
        step, run = float(np.clip(_GROWTH * step, options.step, 1.0)), run + 1
    return Minimum(now.lines, threshold, tuple(changes), converged=False)


def _advance(
    problem: Objective,
    now: _Iterate,
    last: _Iterate,
    momentum: float,
    step: float,
    threshold: float,
) -> tuple[Tones, float, int]:
    """One iteration: the next lines, the relative change, and how many new lines were offered."""
    residual = now.residual + momentum * (now.residual - last.residual)
    peaks = problem.peaks(residual, len(now.lines) + _NEW_LINES, above=threshold)
    new = problem.span.apart(peaks.angles, now.lines.angles)[:_NEW_LINES]
    lines = now.lines.plus(new, np.zeros(len(new)))
    if len(lines) == 0:
        return lines, 0.0, 0
    pull = problem.pull(residual, lines, step, threshold)
    return *problem.span.decompose(lines, last.lines, momentum, pull), len(new)
