"""How many Pauli terms a Hamiltonian has. For integrals they are counted, and never listed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cqpe_hw.operators import PauliSum
from cqpe_hw.problems.chemistry.integrals import NOISE, Integrals


@dataclass(frozen=True)
class TermCounts:
    """Counts before tapering, which merges a few terms. Fermions are mapped by Jordan-Wigner.

    Attributes:
        diagonal: Terms of D.
        hopping: Terms of V.
        tapered_qubits: The qubits that tapering would leave.
        density: For integrals, the share of those of four orbitals that are not zero.
    """

    diagonal: int
    hopping: int
    tapered_qubits: int
    density: float = 1.0

    @property
    def terms(self) -> int:
        return self.diagonal + self.hopping


@lru_cache(maxsize=1)
def term_counts_of(operator: PauliSum | Integrals) -> TermCounts:
    if isinstance(operator, Integrals):
        return count_integrals(operator)
    diagonal = int((operator.x == 0).sum())
    return TermCounts(diagonal, len(operator) - diagonal, max(rank(operator.x.tolist()), 1))


def count_integrals(integrals: Integrals) -> TermCounts:
    n, pairs = integrals.orbitals, integrals.pairs
    floor = NOISE * min(1.0, max(np.abs(block).max() for block in integrals.one))
    apart, same = pairs[np.tril_indices(n, -1)], pairs.diagonal()
    mixed = integrals.two_body(0, 1)
    # Each integral that moves an electron of each spin is four strings.
    moves = sum(int((np.abs(mixed[row, apart]) > floor).sum()) for row in apart)
    diagonal, hopping = 2 * n + int((np.abs(mixed[np.ix_(same, same)]) > floor).sum()), 4 * moves
    for spin, copies in ((0, 2),) if integrals.restricted else ((0, 1), (1, 1)):
        two = integrals.two_body(spin, spin)
        coupled = np.abs(two[np.ix_(same, same)] - two[pairs, pairs]) > floor
        diagonal += copies * int(np.triu(coupled, 1).sum())
        hopping += copies * (_single(integrals, spin, floor) + _double(two, pairs, floor))
    kept = max(rank(_flips(integrals, floor)), 1)
    return TermCounts(diagonal, hopping, kept, moves / max(len(apart), 1) ** 2)


def rank(masks: Iterable[int]) -> int:
    """Over GF(2). For the flips of a Hamiltonian, it is the qubits that tapering leaves."""
    pivots: dict[int, int] = {}
    for mask in masks:
        while mask and (top := mask.bit_length()) in pivots:
            mask ^= pivots[top]
        if mask:
            pivots[top] = mask
    return len(pivots)


def _single(integrals: Integrals, spin: int, floor: float) -> int:
    """The terms that move one electron: two strings for a hop, and two for each onlooker."""
    pairs = integrals.pairs
    two, other, same = (*(integrals.two_body(spin, s) for s in (spin, 1 - spin)), pairs.diagonal())
    count = 0
    for p in range(1, integrals.orbitals):
        rows = pairs[p, :p, None]
        alike, unlike = two[rows, same] - two[pairs[p], pairs[:p]], other[rows, same]
        hop = integrals.one_body(spin)[p, :p] + (alike + unlike).sum(axis=1) / 2
        count += sum(2 * int((np.abs(part) > floor).sum()) for part in (hop, alike, unlike))
    return count


def _double(two: np.ndarray, pairs: np.ndarray, floor: float) -> int:
    """The terms that move two electrons of one spin among p < q < r < s."""
    count = 0
    for r in range(2, len(pairs) - 1):
        for q in range(1, r):
            first = two[pairs[q, :q, None], pairs[r, r + 1 :]]
            second = two[pairs[r, :q, None], pairs[q, r + 1 :]]
            third = two[pairs[q, r]][pairs[:q, r + 1 :]]
            differences = np.abs([first - second, second - third, third - first])
            count += 2 * int((differences > floor).sum())
    return count


def _flips(integrals: Integrals, floor: float) -> Iterator[int]:
    """Enough of the terms' X masks to span them all: a few for each two orbitals."""
    n = integrals.orbitals
    masks = [1 << p ^ 1 << q for p in range(n) for q in range(p + 1)]
    for spin in (0, 1):
        hops = np.abs(integrals.one_body(spin)[np.tril_indices(n)]) > floor
        yield from (masks[row] << spin * n for row in np.flatnonzero(hops))
        for other in range(spin, 2):
            for row, values in enumerate(integrals.two_body(spin, other)):
                found = np.flatnonzero(np.abs(values) > floor)
                for column in found[:: math.ceil(len(found) / 4) or 1]:
                    yield masks[row] << spin * n ^ masks[column] << other * n
