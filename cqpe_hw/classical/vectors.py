"""Vectors over a few basis states, of any norm, and what a Pauli sum does to them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.operators import Masks, PauliSum, SparseState


@dataclass(frozen=True, eq=False)
class SparseVector:
    """Distinct basis states in rising order, and their amplitudes."""

    indices: Masks
    amplitudes: NDArray

    def __len__(self) -> int:
        return len(self.indices)

    def __mul__(self, factor: complex) -> SparseVector:
        return SparseVector(self.indices, self.amplitudes * factor)

    @classmethod
    def of(cls, state: SparseState) -> SparseVector:
        amplitudes = state.amplitudes
        return cls(state.indices, amplitudes if amplitudes.imag.any() else amplitudes.real)

    @classmethod
    def sum(cls, vectors: Iterable[SparseVector]) -> SparseVector:
        parts = [cls(np.zeros(0, dtype=np.int64), np.zeros(0)), *vectors]
        indices, places = np.unique(np.concatenate([p.indices for p in parts]), return_inverse=True)
        addends = np.concatenate([part.amplitudes for part in parts])
        amplitudes = np.zeros(len(indices), dtype=addends.dtype)
        np.add.at(amplitudes, places, addends)
        # What is left of a cancellation would break a symmetry.
        kept = np.abs(amplitudes) > 1e-12 * np.abs(addends).max(initial=0)
        return cls(indices, amplitudes).part(kept)

    @property
    def weight(self) -> float:
        return float(np.vdot(self.amplitudes, self.amplitudes).real)

    def part(self, which: NDArray) -> SparseVector:
        return SparseVector(self.indices[which], self.amplitudes[which])

    def largest(self, count: int) -> SparseVector:
        # Rounded, so that the last bits of the arithmetic settle no tie.
        sizes = np.abs(self.amplitudes)
        order = np.argsort(-(sizes / sizes.max(initial=1e-300)).round(10), kind="stable")
        return self.part(np.sort(order[:count]))

    def on(self, basis: Masks) -> NDArray:
        """The amplitudes of these sorted basis states."""
        _, here, there = np.intersect1d(self.indices, basis, True, return_indices=True)
        values = np.zeros(len(basis), dtype=self.amplitudes.dtype)
        values[there] = self.amplitudes[here]
        return values

    def overlap(self, other: SparseVector) -> complex:
        return np.vdot(self.amplitudes, other.on(self.indices)).item()

    def without(self, unit: SparseVector) -> SparseVector:
        """The part that is orthogonal to a unit vector."""
        return SparseVector.sum([self, unit * -unit.overlap(self)])

    def state(self) -> SparseState:
        return SparseState(self.indices, self.amplitudes.astype(complex) / np.sqrt(self.weight))


def applied(terms: PauliSum, vector: SparseVector) -> SparseVector:
    couplings, states = Couplings.of(terms), vector.indices
    targets, sources, values = couplings.spread(states)
    kept = SparseVector(states, couplings.diagonal(states) * vector.amplitudes)
    return SparseVector.sum([kept, SparseVector(targets, values * vector.amplitudes[sources])])
