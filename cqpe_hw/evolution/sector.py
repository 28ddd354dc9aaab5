"""The Hamiltonian and its product formula among a chosen set of basis states."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cqpe_hw.evolution import kernels
from cqpe_hw.evolution.formula import Formula
from cqpe_hw.operators import SparseState
from cqpe_hw.values import ByValue

Vector = NDArray[np.complex128]


def group_arrays(formula: Formula) -> tuple:
    """V as the kernels take it: X masks, group starts, Z masks and signed coefficients."""
    terms = formula.hopping
    # A string is i^(number of Y) X^x Z^z. Its odd factor i is kept with the group.
    signs = 1 - 2 * (np.bitwise_count(terms.x & terms.z).astype(np.int64) // 2 % 2)
    return terms.x[formula.starts[:-1]], formula.starts, terms.z, signs * terms.coefficients


def reachable(
    formula: Formula, state: SparseState, *, max_states: int, max_pairs: int
) -> NDArray[np.int64] | None:
    """The basis states that the evolution can reach, or None if they pass a limit.

    This finds the symmetry sector without being told the symmetries.
    """
    max_states = min(max_states, 2**formula.hamiltonian.qubits)
    if len(state) > max_states:
        return None
    states = kernels.closure(state.indices, group_arrays(formula), max_states, max_pairs)
    return np.sort(states) if len(states) else None


@dataclass(frozen=True, eq=False)
class Sector(ByValue):
    """The formula restricted to sorted `states`. It is exact if they are all that is reachable."""

    formula: Formula
    states: NDArray[np.int64]

    @cached_property
    def diagonal(self) -> NDArray[np.float64]:
        terms = self.formula.diagonal
        return kernels.diagonal_energies(self.states, terms.z, terms.coefficients)

    @cached_property
    def couplings(self) -> tuple[tuple, NDArray[np.float64]]:
        """(group offsets, pairs, whether each group is imaginary), and each pair's element."""
        offsets, pairs, values = kernels.couple(self.states, group_arrays(self.formula))
        terms, firsts = self.formula.hopping, self.formula.starts[:-1]
        imaginary = np.bitwise_count(terms.x[firsts] & terms.z[firsts]) % 2 == 1
        return (offsets, pairs, imaginary), values

    @cached_property
    def matrix(self) -> sparse.csr_array:
        (offsets, pairs, imaginary), values = self.couplings
        if imaginary.any():
            values = values * np.repeat(np.where(imaginary, 1j, 1), np.diff(offsets))
        size = len(self.states)
        lower = sparse.csr_array((values, (pairs[:, 1], pairs[:, 0])), shape=(size, size))
        return sparse.csr_array(lower + lower.conj().T + sparse.diags_array(self.diagonal))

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
            (start, stop): kernels.diagonal_energies(
                sector.states, terms.z[start:stop], terms.coefficients[start:stop]
            )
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
