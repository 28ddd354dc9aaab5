"""Arithmetic on Pauli sums."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.operators import Masks, PauliSum, as_masks, ones, signs

# An X mask, a Z mask and a coefficient.
Term = tuple[int, int, float]

# A sum this far below its addends is what rounding left of an exact cancellation.
_CANCELLED = 4e-15
_POWERS_OF_I = np.array([1, 1j, -1, -1j])


def multiply(x1: Masks, z1: Masks, x2: Masks, z2: Masks) -> tuple[Masks, Masks, NDArray]:
    """The masks and the phase of each product of two Pauli strings."""
    x, z = x1 ^ x2, z1 ^ z2
    power = ones(x1 & z1) + ones(x2 & z2) + 2 * ones(z1 & x2) - ones(x & z)
    return x, z, _POWERS_OF_I[power % 4]


def collect(qubits: int, x: Masks, z: Masks, values: NDArray) -> tuple[PauliSum, float]:
    """Add up equal strings, and split off the constant. Terms are sorted by X and then Z mask."""
    x, z, values = np.append(0, x), np.append(0, z), np.append(0.0, values)
    order = np.lexsort((z, x))
    x, z, values = x[order], z[order], values[order]
    starts = np.flatnonzero(np.append(True, (np.diff(x) != 0) | (np.diff(z) != 0)))
    sums = np.add.reduceat(values, starts)
    kept = np.abs(sums) > _CANCELLED * np.add.reduceat(np.abs(values), starts)
    kept[0] = False
    return PauliSum(qubits, x[starts[kept]], z[starts[kept]], sums[kept]), float(sums[0])


def from_terms(qubits: int, terms: Iterable[Term]) -> tuple[PauliSum, float]:
    """The sum and the constant of terms that may repeat."""
    x, z, values = zip((0, 0, 0.0), *terms, strict=True)
    return collect(qubits, as_masks(x), as_masks(z), np.array(values))


def with_axes_swapped(terms: PauliSum) -> PauliSum:
    """The sum after a Hadamard gate on every qubit."""
    return collect(terms.qubits, terms.z, terms.x, terms.coefficients * signs(terms.x & terms.z))[0]


def from_labels(terms: Mapping[str, float]) -> tuple[PauliSum, float]:
    """The sum and the constant of terms that may include the identity."""
    raw = PauliSum.from_labels(terms)
    return collect(raw.qubits, raw.x, raw.z, raw.coefficients)


def matrix_work(hamiltonian: PauliSum, states: int) -> int:
    """How many elements its matrix among so many states has to look at."""
    return len(np.unique(hamiltonian.x)) * states
