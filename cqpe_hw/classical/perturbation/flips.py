"""The moves out of a basis state, for a Hamiltonian that is given by its Pauli terms."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cqpe_hw.classical.perturbation.moments import Array
from cqpe_hw.evolution.formula import grouped
from cqpe_hw.operators import NARROW_QUBITS, PauliSum, bits, gathered, sign
from cqpe_hw.problems.qubits.paulis import Term, from_terms

# Moves whose gaps are worked out at once, and the strongest ones through which paths are followed.
CHUNK, MAX_PATHS = 2_000, 30_000


class Flips:
    """Each group of terms that flips the reference is one move."""

    def __init__(self, terms: PauliSum, reference: int) -> None:
        self._terms, self._reference = terms, reference
        self._rows = grouped(terms).rows()
        self._groups: dict[int, list[Term]] = {
            x: list(g) for x, g in groupby(self._rows, lambda t: t[0])
        }
        self._diagonal = self._groups.pop(0, [])
        elements = {mask: self._element(mask, reference) for mask in self._groups}
        floor = 1e-12 * np.abs(terms.coefficients).max()
        self._masks = [mask for mask, value in elements.items() if abs(value) > floor]
        self._values = np.array([elements[mask] for mask in self._masks], dtype=np.complex128)
        self._strongest = np.argsort(-np.abs(self._values), kind="stable")[:MAX_PATHS].tolist()

    @property
    def energy(self) -> float:
        """That of the reference."""
        return sum(value * sign(z & self._reference) for _, z, value in self._diagonal)

    def blocks(self) -> Iterator[tuple[None, Array, Array]]:
        yield None, np.abs(self._values), self._gaps

    def paths(self, key: None, place: int) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
        first, masks, groups = self._masks[place], self._masks, self._groups
        ends = [n for n in self._strongest if first ^ masks[n] in groups]
        links = [self._element(first ^ masks[n], self._reference ^ first) for n in ends]
        is_middle = [(first ^ masks[n] > first) != (first ^ masks[n] > masks[n]) for n in ends]
        products = self._values[place] * np.array(links) * self._values[ends].conj()
        return (
            products.real,
            np.abs(self._values[ends]),
            self._gaps[ends],
            np.array(is_middle, bool),
        )

    def fragment(self, key: None, place: int, qubits: int) -> Flips | None:
        """Grow from the move's qubits, always by the one that is tied most strongly to them."""
        chosen = bits(self._masks[place])[::-1]
        if len(chosen) > NARROW_QUBITS:
            return None
        pull: dict[int, float] = defaultdict(float)
        for turn in range(min(qubits, self._terms.qubits)):
            if turn == len(chosen):
                offers = [qubit for qubit in pull if qubit not in chosen]
                if not offers:
                    break
                chosen.append(max(offers, key=lambda qubit: round(pull[qubit], 9)))
            row = self._ties[[chosen[turn]]]
            for qubit, strength in zip(row.indices.tolist(), row.data.tolist(), strict=True):
                # Ties to the first qubits count a little more, which keeps the fragment round.
                pull[qubit] += strength * (1 - turn / 200)
        chosen.sort()
        # All other qubits are held as the reference has them.
        outside = (1 << self._terms.qubits) - 1 - sum(1 << qubit for qubit in chosen)
        inside = (
            (gathered(x, chosen), gathered(z, chosen), value * sign(z & outside & self._reference))
            for x, z, value in self._rows
            if not x & outside and (x | z) & ~outside
        )
        return Flips(from_terms(len(chosen), inside)[0], gathered(self._reference, chosen))

    def terms(self) -> tuple[PauliSum, int]:
        return self._terms, self._reference

    def _element(self, flip: int, state: int) -> complex:
        return sum(
            value * sign(z & state) * 1j ** ((x & z).bit_count() % 4)
            for x, z, value in self._groups[flip]
        )

    @cached_property
    def _gaps(self) -> Array:
        """A flip turns the sign of each diagonal term that it meets an odd number of times."""
        diagonal = self._diagonal
        energies = np.array([value * sign(z & self._reference) for _, z, value in diagonal])
        holders = self._incidence([z for _, z, _ in diagonal]).T.tocsr()
        gaps = [np.zeros(0)]
        for start in range(0, len(self._masks), CHUNK):
            met = self._incidence(self._masks[start : start + CHUNK]) @ holders
            met.data %= 2
            gaps.append(-2 * (met @ energies))
        return np.concatenate(gaps)

    @cached_property
    def _ties(self) -> sparse.csr_array:
        """How strongly each two qubits share flips and diagonal terms, on a scale of one."""
        groups, diagonal = self._groups, self._diagonal
        sizes = [sum(abs(term[2]) for term in group) for group in groups.values()]
        weights = np.array(sizes + [2 * abs(term[2]) for term in diagonal])
        members = self._incidence([*groups, *(term[1] for term in diagonal)])
        return sparse.csr_array(members.T @ sparse.diags_array(weights / weights.max()) @ members)

    def _incidence(self, masks: Sequence[int]) -> sparse.csr_array:
        columns = [qubit for mask in masks for qubit in bits(mask)[::-1]]
        starts = np.cumsum([0, *(mask.bit_count() for mask in masks)])
        shape = (len(masks), self._terms.qubits)
        return sparse.csr_array((np.ones(len(columns), np.int32), columns, starts), shape=shape)
