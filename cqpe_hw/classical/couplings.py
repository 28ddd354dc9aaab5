"""Matrix elements from chosen basis states to all others, for many Pauli terms at once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from cqpe_hw.operators import PauliSum
from cqpe_hw.problems.qubits.paulis import Masks, ones

# Signs that are worked out at a time.
_CHUNK = 2**19
# An element this far below the sum of its terms is what rounding left of a cancellation.
_CANCELLED = 1e-11


@dataclass(frozen=True, eq=False)
class Couplings:
    """A Hamiltonian by X mask.

    Attributes:
        masks: The X masks other than zero.
        z: The Z mask of each of their terms.
        weights: The factor of each such term (columns) in the element of each mask (rows).
        diagonal_z: The Z masks of the other terms.
        diagonal_weights: Their coefficients.
        scale: The largest coefficient.
    """

    masks: Masks
    z: Masks
    weights: scipy.sparse.csr_array
    diagonal_z: Masks
    diagonal_weights: NDArray[np.float64]
    scale: float

    @classmethod
    def of(cls, hamiltonian: PauliSum) -> Couplings:
        flips, values = hamiltonian.x != 0, hamiltonian.coefficients
        x, z = hamiltonian.x[flips], hamiltonian.z[flips]
        masks, rows = np.unique(x, return_inverse=True)
        factors = values[flips] * np.array([1, 1j, -1, -1j])[ones(x & z) % 4]
        weights = scipy.sparse.csr_array(
            (factors if factors.imag.any() else factors.real, (rows, np.arange(len(x)))),
            shape=(len(masks), len(x)),
        )
        return cls(
            masks, z, weights, hamiltonian.z[~flips], values[~flips], float(np.abs(values).max())
        )

    def diagonal(self, states: Masks) -> NDArray[np.float64]:
        return np.concatenate(
            [self.diagonal_weights @ signs for _, signs in _signs(self.diagonal_z, states)]
        )

    def spread(self, states: Masks) -> tuple[Masks, NDArray[np.intp], NDArray]:
        """Each coupling off the diagonal: the state reached, the source's position, the element."""
        floor = _CANCELLED * abs(self.weights).sum(axis=1)[:, None]
        found = []
        for start, signs in _signs(self.z, states):
            elements = self.weights @ signs
            rows, columns = np.nonzero(np.abs(elements) > floor)
            sources = start + columns
            found.append((states[sources] ^ self.masks[rows], sources, elements[rows, columns]))
        targets, sources, values = map(np.concatenate, zip(*found, strict=True))
        return targets, sources, values


def _signs(z: Masks, states: Masks) -> Iterator[tuple[int, NDArray[np.float64]]]:
    step = max(_CHUNK // max(len(z), 1), 1)
    for start in range(0, max(len(states), 1), step):
        odd = np.bitwise_count(z[:, None] & states[start : start + step]) & 1
        yield start, 1.0 - 2.0 * odd
