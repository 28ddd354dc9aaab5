"""A Pauli sum on any number of qubits, with Python's integers as masks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cqpe_hw.operators import PauliSum
from cqpe_hw.problems.qubits.paulis import collect

Term = tuple[int, int, float]
_X, _Z = str.maketrans("IXYZ", "0110"), str.maketrans("IXYZ", "0011")


@dataclass(frozen=True, eq=False)
class WideSum:
    """Distinct terms as (X mask, Z mask, coefficient), in the order of the product formula."""

    qubits: int
    terms: tuple[Term, ...]
    constant: float = 0.0

    @classmethod
    def of(cls, qubits: int, terms: Iterable[Term]) -> WideSum:
        """Add up equal strings, drop zeros, and sort."""
        sums: dict[tuple[int, int], float] = {}
        for x, z, value in terms:
            sums[x, z] = sums.get((x, z), 0.0) + value
        constant = sums.pop((0, 0), 0.0)
        kept = [(x, z, value) for (x, z), value in sums.items() if value]
        kept.sort(key=lambda term: (term[0], (term[0] & term[1]).bit_count() % 2, term[1]))
        return cls(qubits, tuple(kept), constant)

    @classmethod
    def from_labels(cls, terms: Mapping[str, float]) -> WideSum:
        rows = ((int(k.translate(_X), 2), int(k.translate(_Z), 2), v) for k, v in terms.items())
        return cls.of(len(next(iter(terms))), rows)

    @classmethod
    def from_sum(cls, narrow: PauliSum) -> WideSum:
        columns = (narrow.x.tolist(), narrow.z.tolist(), narrow.coefficients.tolist())
        return cls.of(narrow.qubits, zip(*columns, strict=True))

    @cached_property
    def diagonal(self) -> list[Term]:
        return [term for term in self.terms if not term[0]]

    @cached_property
    def groups(self) -> dict[int, list[Term]]:
        """The other terms, by rising X mask."""
        groups: dict[int, list[Term]] = {}
        for term in self.terms:
            if term[0]:
                groups.setdefault(term[0], []).append(term)
        return groups

    def energy(self, state: int) -> float:
        """The mean of the sum in a basis state."""
        return self.constant + sum(value * sign(z & state) for _, z, value in self.diagonal)

    def element(self, flip: int, state: int) -> complex:
        """The amplitude with which the sum flips these bits of a basis state."""
        return sum(
            value * sign(z & state) * 1j ** ((x & z).bit_count() % 4)
            for x, z, value in self.groups.get(flip, ())
        )

    def with_axes_swapped(self) -> WideSum:
        """The sum after a Hadamard gate on every qubit."""
        terms = ((z, x, value * sign(x & z)) for x, z, value in self.terms)
        return WideSum.of(self.qubits, [*terms, (0, 0, self.constant)])

    def restricted(self, qubits: Sequence[int], state: int) -> WideSum:
        """The sum on these qubits, with all others held in a basis state."""
        outside = (1 << self.qubits) - 1 - sum(1 << qubit for qubit in qubits)
        terms = (
            (gathered(x, qubits), gathered(z, qubits), value * sign(z & outside & state))
            for x, z, value in self.terms
            if not x & outside and (x | z) & ~outside
        )
        return WideSum.of(len(qubits), terms)

    def narrow(self) -> PauliSum:
        """The same terms, if they are on few enough qubits."""
        x, z = (np.array([term[n] for term in self.terms], dtype=np.int64) for n in (0, 1))
        return collect(self.qubits, x, z, np.array([term[2] for term in self.terms]))[0]


def sign(mask: int) -> int:
    return 1 - 2 * (mask.bit_count() & 1)


def bits(mask: int) -> Iterator[int]:
    """The positions that are set, highest first."""
    while mask:
        yield (top := mask.bit_length() - 1)
        mask ^= 1 << top


def gathered(mask: int, qubits: Sequence[int]) -> int:
    return sum((mask >> qubit & 1) << place for place, qubit in enumerate(qubits))


def rank(masks: Iterable[int]) -> int:
    """Over GF(2). For the flips of a Hamiltonian, it is the qubits that tapering leaves."""
    pivots: dict[int, int] = {}
    for mask in masks:
        while mask and (top := mask.bit_length()) in pivots:
            mask ^= pivots[top]
        if mask:
            pivots[top] = mask
    return len(pivots)
