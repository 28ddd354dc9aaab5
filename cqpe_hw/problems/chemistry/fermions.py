"""Between a Jordan-Wigner register and the electrons in orbitals that it stands for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.operators import PauliSum, SparseState, ones
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.chemistry.mapping import map_hamiltonian
from cqpe_hw.problems.qubits.paulis import collect

Array = NDArray[np.float64]
Matrix = tuple[tuple[float, ...], ...]


def integrals_of(terms: PauliSum) -> Integrals | None:
    """The restricted integrals that map to just these terms, if there are any.

    They are read from the strings, so a stored run needs no input file to be refined.
    """
    size, is_odd = divmod(terms.qubits, 2)
    if is_odd:
        return None
    masks = zip(terms.x.tolist(), terms.z.tolist(), strict=True)
    known = dict(zip(masks, terms.coefficients.tolist(), strict=True))
    # A hop holds the string Y Z .. Z Y / 2, and a number of electrons holds -Z / 2.
    hops = [
        (1 << p ^ 1 << q, (2 << p) - (1 << q), -2 if p == q else 2)
        for p in range(size)
        for q in range(p + 1)
    ]
    two = np.array(
        [
            [a * b * known.get((x | other_x << size, z | other_z << size), 0.0)
             for other_x, other_z, b in hops]
            for x, z, a in hops
        ]
    )  # fmt: skip
    found = Integrals(0.0, (np.zeros((size, size)),), (two,), np.zeros((2, size), np.int64))
    pairs, strings = found.pairs, np.array([a * known.get((x, z), 0.0) for x, z, a in hops])
    field = two[:, np.diag(pairs)].sum(axis=1)[pairs] - two[pairs[:, None], pairs].sum(axis=2) / 2
    found = replace(found, one=(strings[pairs] - field,))
    mapped, constant = map_hamiltonian(found)
    left = np.abs(difference(terms, mapped).coefficients).max(initial=0.0)
    is_same = left <= 1e-10 * np.abs(terms.coefficients).max()
    return replace(found, constant=-constant) if is_same else None


def difference(terms: PauliSum, other: PauliSum) -> PauliSum:
    values = np.append(terms.coefficients, -other.coefficients)
    return collect(terms.qubits, np.append(terms.x, other.x), np.append(terms.z, other.z), values)[
        0
    ]


@dataclass(frozen=True)
class Space:
    """All determinants with these numbers of alpha and beta electrons."""

    orbitals: int
    electrons: tuple[int, int]

    @cached_property
    def states(self) -> NDArray[np.int64]:
        alpha, beta = ((1 << self._filled(spin)).sum(axis=1) for spin in (0, 1))
        return (beta[:, None] << self.orbitals | alpha).ravel()

    def rotated(self, indices: NDArray[np.int64], values: NDArray, orbitals: Array) -> NDArray:
        """Amplitudes on some determinants, a row for each vector, in the orbitals' own."""
        alpha, beta = (self._minors(spin, orbitals) for spin in (0, 1))
        given = np.zeros((len(values), len(self.states)), values.dtype)
        given[:, np.searchsorted(self.states, indices)] = values
        return (beta.T @ given.reshape(-1, len(beta), len(alpha)) @ alpha).reshape(given.shape)

    def _filled(self, spin: int) -> NDArray[np.int64]:
        """The orbitals of each string, by its rising mask."""
        chosen = np.array(list(combinations(range(self.orbitals), self.electrons[spin])), np.int64)
        return chosen[np.argsort((1 << chosen).sum(axis=1))]

    def _minors(self, spin: int, orbitals: Array) -> Array:
        filled = self._filled(spin)
        return np.array([np.linalg.det(orbitals[row][:, filled].swapaxes(0, 1)) for row in filled])


def rotated(indices: NDArray, rows: NDArray, orbitals: Array) -> tuple[NDArray, NDArray]:
    """Rows of amplitudes on some determinants, in the orbitals that the columns give.

    Returns all determinants with the same numbers of electrons, and the rows on them. Qubits above
    those of the orbitals are left as they are.
    """
    size = len(orbitals)
    own, labels = indices & 4**size - 1, indices >> 2 * size
    keys = np.column_stack([ones(own & 2**size - 1), ones(own >> size), labels])
    states, parts = [], []
    for alpha, beta, label in np.unique(keys, axis=0).tolist():
        space, held = Space(size, (alpha, beta)), (keys == (alpha, beta, label)).all(axis=1)
        states.append(space.states | label << 2 * size)
        parts.append(space.rotated(own[held], rows[:, held], orbitals))
    order = np.argsort(np.concatenate(states))
    return np.concatenate(states)[order], np.hstack(parts)[:, order]


@lru_cache(maxsize=2)
def in_orbitals(state: SparseState, orbitals: Matrix) -> SparseState:
    states, (amplitudes,) = rotated(state.indices, state.amplitudes[None], np.array(orbitals))
    return SparseState(states, amplitudes)


def embedded(integrals: Integrals, orbitals: list[int], focks: Array | None = None) -> Integrals:
    """These orbitals in the mean field of the determinant's other electrons, of either spin."""
    focks = integrals.fock(integrals.occupied) if focks is None else focks
    block = np.ix_(orbitals, orbitals)
    kept = integrals.pairs[block][np.tril_indices(len(orbitals))]
    two = tuple(
        integrals.two_body(*spins)[np.ix_(kept, kept)] for spins in ((0, 0), (0, 1), (1, 1))
    )
    occupied = integrals.occupied[:, orbitals]
    own = Integrals(0.0, (0 * focks[0][block],) * 2, two, occupied).fock(occupied)
    return Integrals(0.0, tuple(focks[spin][block] - own[spin] for spin in (0, 1)), two, occupied)
