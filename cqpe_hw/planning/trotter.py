"""The Trotter bias of the wanted levels, and the longest step that keeps it within a budget."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.evolution.formula import Control
from cqpe_hw.evolution.sector import Propagator, Vector
from cqpe_hw.planning.plan import extrapolated
from cqpe_hw.planning.survey import Survey

# A level that loses more of its weight than this is near a resonance of the step.
MAX_LEAK = 0.02
# Pair rotations and stored amplitudes that following one level may take.
FILTER_WORK, FILTER_MEMORY = 20_000_000, 2_000_000
FILTER_STEPS = 2048


@dataclass(frozen=True, eq=False)
class Bias:
    """The shift of each level, and the largest share of weight that any loses to other lines."""

    shifts: NDArray[np.float64]
    leak: float

    @property
    def largest(self) -> float:
        return float(np.abs(self.shifts).max())


@lru_cache(maxsize=16)
def trotter_bias(
    found: Survey,
    step: float,
    control: Control,
    *,
    extrapolate: bool = False,
    most: int = FILTER_STEPS,
) -> Bias:
    """Follow each level's state through the very formula that the circuits run."""
    formula = found.sector.formula
    if extrapolate:
        coarse, fine = (trotter_bias(found, length, control) for length in (step, step / 2))
        return Bias(extrapolated(coarse.shifts, fine.shifts, formula.bias_order), coarse.leak)
    lengths = [step]
    if control == "directional":
        # The two branches of a symmetric formula are alike.
        lengths = [step / 2, -step / 2] if formula.order == 1 else [step / 2]
    results = []
    for length in lengths:
        propagator = Propagator(found.sector, length)
        results.append(
            [_follow(found, level, propagator, length, most) for level in range(len(found.wanted))]
        )
    table = np.array(results)
    return Bias(table[:, :, 0].mean(axis=0), float(table[:, :, 1].max()))


@lru_cache(maxsize=8)
def longest_step(
    found: Survey, control: Control, *, budget: float, limit: float, extrapolate: bool = False
) -> float:
    """The longest step up to `limit`, to three digits, whose bias stays within the budget."""
    power = found.sector.formula.bias_order * (2 if extrapolate else 1)

    def bias(step: float) -> Bias:
        return trotter_bias(found, step, control, extrapolate=extrapolate)

    # Start where no phase winds far in a step, so that the power law holds, and scale up.
    spread = max(float(np.ptp(found.energies)), float(np.ptp(found.sector.diagonal)))
    step = min(limit, 2 / spread) if spread else limit
    step = rounded_down(
        min(limit, step * (budget / max(bias(step).largest, 1e-300)) ** (1 / power))
    )
    for _ in range(40):
        measured = bias(step)
        if measured.largest <= budget and measured.leak <= MAX_LEAK:
            break
        factor = 0.99 * (budget / max(measured.largest, budget)) ** (1 / power)
        step = rounded_down(step * np.clip(factor, 0.7, 0.9 if measured.leak > MAX_LEAK else 0.98))
    return step


def rounded_down(value: float) -> float:
    """To three digits, so that the last bits of a machine's arithmetic change no plan."""
    exponent = math.floor(math.log10(value)) - 2
    return float(f"{math.floor(value / 10.0**exponent + 1e-9)}e{exponent}")


def _follow(
    found: Survey, level: int, propagator: Propagator, length: float, most: int
) -> tuple[float, float]:
    """The shift and the leak of one level."""
    filtered, shift = step_eigenvector(found, level, propagator, length, most)
    return shift, 1 - float(np.vdot(filtered, filtered).real)


def step_eigenvector(
    found: Survey, level: int, propagator: Propagator, length: float, most: int = FILTER_STEPS
) -> tuple[Vector, float]:
    """The part of a level's state that the step keeps together, and its shift in energy."""
    vector, energy = found.vectors[level], found.energies[found.wanted[level]]

    def shift(before: Vector, after: Vector) -> float:
        return float(-np.angle(np.vdot(before, after) * np.exp(1j * energy * length)) / length)

    first = shift(*propagator.trajectory(vector, 1))
    if found.residuals[level] > 1e-4 * np.ptp(found.energies):
        return vector, first  # filtering would move a state that is no eigenvector of H either
    # Averaging over steps filters out the step's own eigenvector, which gives all orders.
    work = (len(found.sector.couplings[1]) + len(vector)) * len(found.sector.formula.stages)
    coherent = 0.3 / max(abs(first * length), 1e-12)
    steps = int(max(12, min(FILTER_WORK / work, FILTER_MEMORY / len(vector), coherent, most)))
    history = propagator.trajectory(vector, steps)
    window = np.hanning(steps + 2)[1:-1]
    window = window / window.sum() * np.exp(1j * (energy + first) * length * np.arange(steps))
    filtered = window @ history[:-1]
    return filtered, shift(filtered, window @ history[1:])
