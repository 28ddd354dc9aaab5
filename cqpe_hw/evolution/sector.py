"""The Hamiltonian and its product formula among a chosen set of basis states."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cqpe_hw.evolution import kernels
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.evolution.formula import Formula
from cqpe_hw.operators import Masks, SparseState
from cqpe_hw.values import ByValue

Vector = NDArray[np.complex128]


def reachable(
    formula: Formula, state: SparseState, *, max_states: int, max_pairs: int
) -> Masks | None:
    """The basis states that the formula can reach, or None if they pass a limit."""
    return Couplings(formula).reachable(state.indices, max_states=max_states, max_pairs=max_pairs)


@dataclass(frozen=True, eq=False)
class Sector(ByValue):
    """The formula restricted to sorted `states`. It is exact if they are all that is reachable."""

    formula: Formula
    states: Masks

    @cached_property
    def terms(self) -> Couplings:
        return Couplings(self.formula)

    @cached_property
    def diagonal(self) -> NDArray[np.float64]:
        return self.terms.diagonal(self.states)

    @cached_property
    def couplings(self) -> tuple[tuple, NDArray[np.float64]]:
        """(group offsets, pairs, whether each group is imaginary), and each pair's element."""
        offsets, pairs, values = self.terms.pairs(self.states)
        return (offsets, pairs, self.terms.imaginary), values

    @cached_property
    def matrix(self) -> sparse.csr_array:
        (offsets, pairs, _), values = self.couplings
        return self.terms.matrix(self.states, (offsets, pairs, values))

    def vector(self, state: SparseState) -> Vector:
        """The part of `state` that lies in the sector."""
        _, here, there = np.intersect1d(self.states, state.indices, return_indices=True)
        vector = np.zeros(len(self.states), dtype=np.complex128)
        vector[here] = state.amplitudes[there]
        return vector


class Propagator:
    """One step of the formula in a sector, for a length of either sign, or its inverse."""

    def __init__(self, sector: Sector, length: float, *, inverse: bool = False) -> None:
        self._coupling, values = sector.couplings
        phases, sweeps = sector.formula.program
        if inverse:
            phases, sweeps, length = phases[::-1], sweeps[::-1], -length
        shares, rows = np.unique([sweep.share for sweep in sweeps], return_inverse=True)
        angles = np.outer(shares * length, values)
        terms = sector.formula.diagonal
        energies = {
            (start, stop): sector.terms.diagonal(sector.states, slice(start, stop))
            if stop - start < len(terms)
            else sector.diagonal
            for start, stop in {phase[1:] for phase in phases}
        }
        turns = np.array([phase.share * energies[phase.start, phase.stop] for phase in phases])
        table = [(sweep.backward != inverse, sweep.start, sweep.stop) for sweep in sweeps]
        self._stages = (
            np.column_stack([rows, np.reshape(table, (-1, 3))]).astype(np.int64),
            np.cos(angles),
            np.sin(angles),
            np.exp(-1j * length * turns),
        )

    def trajectory(self, vector: Vector, steps: int) -> Vector:
        """The vector now and after each step, as rows."""
        return kernels.trajectory(vector, steps, self._coupling, self._stages)
