"""What a Trotter step does to the surveyed levels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import schur

from cqpe_hw.classical.survey import Survey
from cqpe_hw.evolution.formula import Control
from cqpe_hw.evolution.sector import Propagator, Vector

# A level that loses more of its weight than this is near a resonance of the step.
MAX_LEAK = 0.02
# Pair rotations and stored amplitudes that following one level may take.
FILTER_WORK, FILTER_MEMORY = 20_000_000, 2_000_000
FILTER_STEPS, MIN_FILTER_STEPS = 2048, 12
# A filter that passes that work is left out if it can move a shift by at most this share.
UNFILTERED_SHARE = 0.05
# Up to here the step is diagonalised, which is right however long it is.
MAX_DENSE_STATES = 260
# Lines of the step within this many radians are one level, as when it splits a degenerate one.
BLEND = 0.03


@dataclass(frozen=True, eq=False)
class Bias:
    """What a step does to the levels.

    Attributes:
        shifts: How far it moves each.
        leak: The largest share of weight that any loses to other lines.
        margin: What to allow beyond each shift: the standard deviation of the lines into which
            the step splits the level, or the doubt of a model.
    """

    shifts: NDArray[np.float64]
    leak: float
    margin: NDArray[np.float64] | float = 0.0

    @property
    def widest(self) -> NDArray[np.float64]:
        """The shifts, each taken further from zero by its margin."""
        return self.shifts + np.copysign(self.margin, self.shifts)

    @property
    def largest(self) -> float:
        return float(np.abs(self.widest).max())


@lru_cache(maxsize=256)
def trotter_bias(
    found: Survey,
    step: float,
    control: Control,
    *,
    most: int = FILTER_STEPS,
) -> Bias:
    """Follow each level's state through the very formula that the circuits run."""
    formula = found.sector.formula
    lengths = [step]
    if control == "directional":
        # The two branches of a symmetric formula are alike.
        lengths = [step / 2, -step / 2] if formula.order == 1 else [step / 2]
    table = np.array(
        [
            _diagonalised(found, length)
            if len(found.sector.states) <= MAX_DENSE_STATES
            else _filtered(found, length, most)
            for length in lengths
        ]
    )
    return Bias(table[:, 0].mean(axis=0), float(table[:, 1].max()), table[:, 2].max(axis=0))


def line_weights(found: Survey, state: Vector, step: float, control: Control) -> NDArray:
    """The state's weight on the eigenvector of the step that each level turns into."""
    length = step / 2 if control == "directional" else step
    propagator, weights = Propagator(found.sector, length), []
    for level in range(len(found.wanted)):
        bent = step_eigenvector(found, level, propagator, length)[0]
        weights.append(abs(np.vdot(bent, state)) ** 2 / np.vdot(bent, bent).real)
    return np.array(weights)


def _diagonalised(found: Survey, length: float) -> NDArray[np.float64]:
    """Rows of shifts, leaks and splittings, from the step's own eigenstates."""
    propagator = Propagator(found.sector, length)
    basis = np.eye(len(found.sector.states), dtype=np.complex128)
    matrix = np.array([propagator.trajectory(vector, 1)[1] for vector in basis]).T
    triangle, vectors = schur(matrix, output="complex")
    shares = np.abs(found.vectors @ vectors.conj()) ** 2
    energies = found.energies[found.wanted, None]
    phases = -np.angle(np.diag(triangle) * np.exp(1j * length * energies))
    strongest = np.take_along_axis(phases, shares.argmax(axis=1)[:, None], axis=1)
    shares *= np.abs(phases - strongest) < BLEND
    kept = shares.sum(axis=1)
    mean = (shares * phases).sum(axis=1) / kept
    # A faint line beside the level is a leak, and no splitting.
    shares *= shares > MAX_LEAK
    variance = (shares * (phases - mean[:, None]) ** 2).sum(axis=1) / kept
    return np.array([mean / length, 1 - kept, np.sqrt(variance) / abs(length)])


def _filtered(found: Survey, length: float, most: int) -> NDArray[np.float64]:
    """The same rows, from following each level through some steps."""
    propagator, rows = Propagator(found.sector, length), []
    for level in range(len(found.wanted)):
        filtered, shift = step_eigenvector(found, level, propagator, length, most, may_skip=True)
        rows.append((shift, 1 - float(np.vdot(filtered, filtered).real), 0.0))
    return np.array(rows).T


def step_eigenvector(
    found: Survey,
    level: int,
    propagator: Propagator,
    length: float,
    most: int = FILTER_STEPS,
    *,
    may_skip: bool = False,
) -> tuple[Vector, float]:
    """The part of a level's state that the step keeps together, and its shift in energy."""
    vector, energy = found.vectors[level], found.energies[found.wanted[level]]

    def shift(before: Vector, after: Vector) -> float:
        return float(-np.angle(np.vdot(before, after) * np.exp(1j * energy * length)) / length)

    stepped = propagator.trajectory(vector, 1)[1]
    first = shift(vector, stepped)
    if found.residuals[level] > 1e-4 * max(np.ptp(found.energies), found.scale):
        return vector, first  # filtering would move a state that is no eigenvector of H either
    # Averaging over steps filters out the step's own eigenvector, which gives all orders.
    work = (found.sector.pairs + len(vector)) * len(found.sector.formula.stages)
    coherent = 0.3 / max(abs(first * length), 1e-12)
    steps = int(min(FILTER_WORK / work, FILTER_MEMORY / len(vector), coherent, most))
    steps = max(steps, MIN_FILTER_STEPS)
    if may_skip and steps * work > FILTER_WORK:
        # If one step takes the weight w out of the level, k steps take at most k^2 w. A filter of
        # n steps then loses under n^2 w / 2, and its phase differs by at most about n w / 2.
        lost = 1 - abs(np.vdot(vector, stepped)) ** 2
        is_same = steps * lost / 2 < UNFILTERED_SHARE * abs(first * length)
        if is_same and steps**2 * lost / 2 < UNFILTERED_SHARE * MAX_LEAK:
            return vector, first
    history = np.vstack([vector, propagator.trajectory(stepped, steps - 1)])
    window = np.hanning(steps + 2)[1:-1]
    window = window / window.sum() * np.exp(1j * (energy + first) * length * np.arange(steps))
    filtered = window @ history[:-1]
    return filtered, shift(filtered, window @ history[1:])
