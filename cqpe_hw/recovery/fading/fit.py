"""Damped lines fitted from one start, and the evidence by which such fits are compared."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import lgamma

import numpy as np
from scipy.linalg.lapack import dposv, dpotrf, dtrtri

from cqpe_hw.recovery.arrays import Complexes, Reals
from cqpe_hw.recovery.fading import priors
from cqpe_hw.recovery.fading.priors import FADING
from cqpe_hw.recovery.grid import Grid
from cqpe_hw.recovery.marquardt import Damping, levenberg_marquardt
from cqpe_hw.recovery.observations import Observations

# The prior of a weight is flat in its logarithm. Each e-fold holds one in this many of the lines.
WEIGHT_RANGE = 1.0
# The calibration's errors are fitted along this many of their principal directions.
_DIRECTIONS = 3
_DAMPING = Damping(first=1.0, fall=4, least=0.3)
# Lines, their residuals and derivatives, and their misfit.
_Point = tuple["DampedLines", Reals, Reals, float]


@dataclass(frozen=True, eq=False)
class DampedLines:
    """The parameters of a fading signal.

    Attributes:
        own: Four rows: each line's frequency, weight, own phase and addition to the decay.
        shared: The decay, phase and bend of the whole signal, then the calibration's errors.
        background: The variance that weaker lines add to each value, before they fade.
    """

    own: Reals
    shared: Reals
    background: float

    def __len__(self) -> int:
        return self.own.shape[1]

    @property
    def frequencies(self) -> Reals:
        return self.own[0]

    @property
    def weights(self) -> Reals:
        return self.own[1]

    @property
    def decay(self) -> float:
        return float(self.shared[0])

    @cached_property
    def vector(self) -> Reals:
        return np.concatenate([self.own.ravel(), self.shared])

    def moved(self, step: Reals) -> DampedLines:
        """After a step. A weight falls at most fivefold, and the envelope never grows."""
        vector = self.vector + step
        own, shared = vector[: self.own.size].reshape(4, -1), vector[self.own.size :]
        own[1] = np.maximum(own[1], self.weights / 5)
        shared[0] = min(max(shared[0], self.decay / 3), 3 * self.decay)
        shared[2] = min(shared[2], 0.2)
        own[3] = np.maximum(own[3], -shared[0])
        return DampedLines(own, shared, self.background)

    def plus(self, frequency: float, weight: float) -> DampedLines:
        return replace(self, own=np.column_stack([self.own, [frequency, weight, 0, 0]]))

    def without(self, which: int | np.ndarray) -> DampedLines:
        return replace(self, own=np.delete(self.own, which, axis=1))


@dataclass(frozen=True, eq=False)
class Mode:
    """A peak of the posterior.

    Attributes:
        residuals: Measured less expected values.
        variances: Measured noise plus background, for each value.
        rows: The derivatives of the values by each parameter.
        root: Its transpose times itself is the covariance of the parameters.
        cost: -2 log(evidence), up to a constant.
    """

    lines: DampedLines
    residuals: Reals
    variances: Reals
    rows: Reals
    root: Reals
    cost: float

    @cached_property
    def covariance(self) -> Reals:
        return self.root.T @ self.root

    @cached_property
    def basis(self) -> Reals:
        """The directions, among values scaled to unit noise, that the parameters absorb."""
        return self.root @ self.rows / np.sqrt(self.variances)


def envelope(times: Reals, decay: float, bend: float) -> Reals:
    """exp(-G t + b bent(G t)): an exponential that may bend, as when errors undo each other."""
    return np.exp(-decay * times + bend * priors.bent(decay * times))


class Fitter:
    """Fits lines to one set of observations."""

    def __init__(self, data: Observations, grid: Grid, *, verified: bool) -> None:
        self.data, self.grid, self.verified = data, grid, verified
        shifts = np.zeros((0, len(data))) if data.shifts is None else data.shifts
        directions = np.linalg.svd(shifts / np.sqrt(data.variances), full_matrices=False)[0]
        self._shifts = directions.T[:_DIRECTIONS] @ shifts

    def blank(self, decay: float) -> DampedLines:
        shared = np.append(decay, np.zeros(2 + len(self._shifts)))
        return DampedLines(np.zeros((4, 0)), shared, float(np.mean(self.data.values**2)))

    def reach(self, lines: DampedLines) -> float:
        """The distance within which two lines look alike."""
        return lines.decay + 1 / self.data.duration

    def waves(self, lines: DampedLines, own: Reals) -> Complexes:
        """Lines of unit weight under this signal's envelope. The real parts are the values."""
        data, (decay, phase, bend) = self.data, lines.shared[:3]
        angles = own[0, :, None] * data.times + (own[2, :, None] + phase) * data.direction
        waves = np.exp(1j * (angles + data.phases) - own[3, :, None] * data.times)
        return waves * envelope(data.times, decay, bend)

    def spreads(self, lines: DampedLines) -> tuple[Reals, Reals]:
        return priors.line_spreads(
            lines.frequencies, lines.weights, lines.decay, self.grid.width, verified=self.verified
        )

    def crowding(self, lines: DampedLines, at: Reals) -> Reals:
        return priors.crowding(at, lines.frequencies, lines.weights, self.grid.width)

    def fit(self, lines: DampedLines, *, rounds: int = 4, tolerance: float = 0.1) -> Mode:
        """Fit in turn the lines, and the priors and background that they imply."""
        for _ in range(rounds):
            shape = priors.background_shape(self.data.times, lines.decay, self.grid.width)
            variances = self.data.variances + lines.background * shape
            mode = self._descend(lines, variances, tolerance)
            background, gain = self._background(mode, shape)
            lines = replace(mode.lines, background=background)
            if gain < 3 * tolerance:
                break
        return mode

    def _linearise(self, lines: DampedLines) -> tuple[Reals, Reals]:
        data, waves = self.data, self.waves(lines, lines.own)
        along, across = lines.weights[:, None] * waves.real, -lines.weights[:, None] * waves.imag
        total, depth = along.sum(axis=0), lines.decay * data.times
        slope = 1 - lines.shared[2] * depth * (2 + depth / 4) / (1 + depth / 4) ** 2
        by_phase = across * data.direction
        shared = np.array(
            [-data.times * slope * total, by_phase.sum(axis=0), priors.bent(depth) * total]
        )
        rows = [
            across * data.times,
            waves.real,
            by_phase,
            -along * data.times,
            shared,
            self._shifts,
        ]
        return data.values - total - lines.shared[3:] @ self._shifts, np.concatenate(rows)

    def _descend(self, lines: DampedLines, variances: Reals, tolerance: float) -> Mode:
        """Levenberg-Marquardt under fixed priors and noise."""
        count, reach = len(lines), self.reach(lines)
        shared = np.append([reach, FADING.phase, FADING.bend], np.ones(len(self._shifts)))
        own_phases, decays = self.spreads(lines)
        sizes = np.concatenate([np.full(count, reach), lines.weights, own_phases, decays, shared])
        # Frequencies, weights and the decay have no prior to pull them. Their sizes only keep the
        # Gaussian picture of the peak within the range where it holds.
        stiffness = sizes**-2
        held = stiffness.copy()
        held[: 2 * count] = held[4 * count] = 0

        def evaluated(lines: DampedLines) -> _Point:
            residuals, rows = self._linearise(lines)
            return lines, residuals, rows, residuals**2 @ (1 / variances) + held @ lines.vector**2

        def attempt(point: _Point, damping: float) -> tuple[_Point, float]:
            lines, residuals, rows, misfit = point
            weighted = rows / variances
            normal = weighted @ rows.T
            normal.flat[:: len(normal) + 1] += damping * stiffness + held
            _, step, failed = dposv(normal, weighted @ residuals - held * lines.vector)
            trial = point if failed else evaluated(lines.moved(step))
            return trial, misfit - trial[-1]

        lines, residuals, rows, misfit = levenberg_marquardt(
            evaluated(lines), attempt, _DAMPING, steps=20, tolerance=tolerance
        )
        scaled = rows * sizes[:, None] / np.sqrt(variances)
        normal = scaled @ scaled.T
        normal.flat[:: len(normal) + 1] = normal.diagonal() * (1 + 1e-11) + 1
        factor = dpotrf(normal, lower=1)[0]
        cost = misfit + np.log(variances).sum() + 2 * np.log(factor.diagonal()).sum()
        # A line could have been anywhere, of any weight, and the lines could come in any order.
        room = self.grid.width * WEIGHT_RANGE / (2 * np.pi * reach)
        cost += 2 * (count * np.log(room) - lgamma(count + 1))
        cost -= 2 * np.log(self.crowding(lines, lines.frequencies)).sum()
        cost += priors.repulsion(lines.frequencies, reach, self.grid.width)
        return Mode(lines, residuals, variances, rows, dtrtri(factor, lower=1)[0] * sizes, cost)

    def _background(self, mode: Mode, shape: Reals) -> tuple[float, float]:
        """A step towards the background of greatest evidence, and roughly what it gains."""
        old, free = mode.lines.background, (1 - (mode.basis**2).sum(axis=0)).clip(1e-3)
        new, squares = old, mode.residuals**2 / free
        for _ in range(4):
            leverage = free * shape / (self.data.variances + new * shape) ** 2
            new = max(float(leverage @ (squares - self.data.variances) / (leverage @ shape)), 0.0)
        variances = self.data.variances + new * shape
        ratio = variances / mode.variances
        return new, float(free @ (squares / variances * (ratio - 1) - np.log(ratio)))
