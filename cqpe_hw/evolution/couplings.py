"""The matrix of a Pauli sum among basis states. All other code gets its elements from here.

A string is i^y X^x Z^z, where y counts its letters Y. So the terms that share an X mask x give

    <b ^ x| H |b> = sum_t c_t i^(y_t) (-1)^(z_t . b).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cqpe_hw.evolution import kernels
from cqpe_hw.evolution.formula import Formula, grouped
from cqpe_hw.operators import Masks, PauliSum, SparseState, from_words, ones, words

# Elements that are worked out at a time.
_CHUNK = 2**20
# Up to here each basis state can have a bit of its own, in 32 MB.
_MAP_QUBITS = 28
# Below this share of the largest term, an element is rounding. Integrals that cancel by symmetry
# leave whole groups of that size, which conserve nothing and would lead out of the sector.
DUST = 1e-13


@dataclass(frozen=True, eq=False)
class Couplings:
    """A Hamiltonian by the groups of a formula. Elements no larger than `floor` are left out."""

    formula: Formula
    floor: float = 0.0

    @classmethod
    def of(cls, hamiltonian: PauliSum) -> Couplings:
        """For a solver, to which rounding must show no coupling between symmetries."""
        floor = 10 * DUST * float(np.abs(hamiltonian.coefficients).max(initial=0))
        return cls(Formula(grouped(hamiltonian), 2), floor)

    @cached_property
    def masks(self) -> Masks:
        """The X mask of each group."""
        return self.formula.hopping.x[self.formula.starts[:-1]]

    @property
    def z(self) -> Masks:
        """The Z mask of each term off the diagonal."""
        return self.formula.hopping.z

    @cached_property
    def signed(self) -> NDArray[np.float64]:
        """c_t i^(y_t) of those terms, but for the factor i that an `imaginary` group has."""
        terms = self.formula.hopping
        return (1 - 2 * (ones(terms.x & terms.z) // 2 % 2)) * terms.coefficients

    @cached_property
    def imaginary(self) -> NDArray[np.bool_]:
        return ones(self.masks & self.z[self.formula.starts[:-1]]) % 2 == 1

    @cached_property
    def scale(self) -> float:
        """The largest coefficient."""
        return float(np.abs(self.formula.hamiltonian.coefficients).max())

    def diagonal(self, states: Masks, span: slice = slice(None)) -> NDArray[np.float64]:
        """<b|H|b> for each state, or the part that a span of the diagonal terms gives."""
        terms = self.formula.diagonal
        z, values = self._words(terms.z[span]), terms.coefficients[span]
        return kernels.elements(self._words(states), z, values, np.array([0, len(z)]))[0]

    def spread(self, states: Masks) -> tuple[Masks, NDArray[np.intp], NDArray]:
        """Each coupling off the diagonal: the state reached, the source's position, the element.

        An element with a real and an imaginary part comes as two.
        """
        (_, starts, z, signed), rows = self._groups, self._words(states)
        step, found = _CHUNK // (len(self.masks) + 1) + 1, []
        for start in range(0, max(len(states), 1), step):
            table = kernels.elements(rows[start : start + step], z, signed, starts)
            groups, columns = np.nonzero(np.abs(table) > self.floor)
            found.append((groups, start + columns, table[groups, columns]))
        groups, sources, values = map(np.concatenate, zip(*found, strict=True))
        if self.imaginary.any():
            values = values * np.where(self.imaginary, 1j, 1)[groups]
        return states[sources] ^ self.masks[groups], sources, values

    def pairs(self, states: Masks) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray]:
        """Among sorted states: where each group's pairs begin, the pairs, and their elements."""
        return kernels.couple(self._words(states), self._groups, self.floor)

    def matrix(self, states: Masks, pairs: tuple | None = None) -> sparse.csr_array:
        """The matrix among sorted states, whose `pairs` may be known already."""
        offsets, ends, values = pairs or self.pairs(states)
        if self.imaginary.any():
            values = values * np.repeat(np.where(self.imaginary, 1j, 1), np.diff(offsets))
        lower = sparse.csr_array((values, (ends[:, 1], ends[:, 0])), shape=(len(states),) * 2)
        return sparse.csr_array(lower + lower.conj().T + sparse.diags_array(self.diagonal(states)))

    def expectation(self, state: SparseState) -> float:
        amplitudes = state.amplitudes
        return float(np.vdot(amplitudes, self.matrix(state.indices) @ amplitudes).real)

    def eigenstates(self, candidates: Masks) -> Masks:
        """Those of the basis states that no term moves."""
        chunks = np.array_split(candidates, len(candidates) * len(self.masks) // _CHUNK + 1)
        return np.concatenate([np.delete(some, self.spread(some)[1]) for some in chunks])

    def reachable(self, seeds: Masks, *, max_states: int, max_pairs: int = 2**40) -> Masks | None:
        """The sorted states that evolution can reach from these, or None if they pass a limit.

        This finds the symmetry sector without being told the symmetries.
        """
        qubits = self.formula.hamiltonian.qubits
        max_states = min(max_states, 2**qubits)
        if len(seeds) > max_states:
            return None
        floor = max(self.floor, DUST * float(np.abs(self.signed).max(initial=0)))
        seen = np.zeros(2**qubits // 64 + 1 if qubits <= _MAP_QUBITS else 0, np.int64)
        limits = (max_states, max_pairs)
        found = kernels.closure(self._words(seeds), self._groups, floor, limits, seen)
        return np.sort(from_words(found, qubits)) if len(found) else None

    @cached_property
    def _groups(self) -> tuple:
        return self._words(self.masks), self.formula.starts, self._words(self.z), self.signed

    def _words(self, masks: Masks) -> NDArray[np.int64]:
        return words(masks, self.formula.hamiltonian.qubits)
