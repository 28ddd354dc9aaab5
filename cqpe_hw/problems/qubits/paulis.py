"""Arithmetic on Pauli sums, and their matrices among chosen basis states."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from cqpe_hw.operators import PauliSum, SparseState

Masks = NDArray[np.int64]

# A sum this far below its addends is what rounding left of an exact cancellation.
_CANCELLED = 4e-15
# An amplitude this far below the largest coefficient is no transition.
_NO_TRANSITION = 1e-12
_POWERS_OF_I = np.array([1, 1j, -1, -1j])


def ones(masks: Masks) -> NDArray[np.int64]:
    """The number of bits set in each mask."""
    return np.bitwise_count(masks).astype(np.int64)


def signs(masks: Masks) -> NDArray[np.int64]:
    """-1 for each mask with an odd number of bits, and otherwise 1."""
    return 1 - 2 * (ones(masks) & 1)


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


def from_labels(terms: Mapping[str, float]) -> tuple[PauliSum, float]:
    """The sum and the constant of terms that may include the identity."""
    raw = PauliSum.from_labels(terms)
    return collect(raw.qubits, raw.x, raw.z, raw.coefficients)


def flips(hamiltonian: PauliSum) -> Iterator[tuple[int, Masks, NDArray]]:
    """Each X mask, with the Z masks and weights that give its matrix elements."""
    order = np.argsort(hamiltonian.x, kind="stable")
    x, z = hamiltonian.x[order], hamiltonian.z[order]
    weights = hamiltonian.coefficients[order] * _POWERS_OF_I[ones(x & z) % 4]
    if not weights.imag.any():
        weights = weights.real
    masks, starts = np.unique(x, return_index=True)
    for mask, start, stop in zip(masks.tolist(), starts, [*starts[1:], len(x)], strict=False):
        yield mask, z[start:stop], weights[start:stop]


def elements(z: Masks, weights: NDArray, states: Masks) -> NDArray:
    """The amplitude with which the terms of one X mask flip each of the basis states."""
    step = max(1, 2**20 // len(z))
    parts = [
        signs(states[start : start + step, None] & z) @ weights
        for start in range(0, len(states), step)
    ]
    return np.concatenate(parts) if parts else weights[:0]


def transitions(hamiltonian: PauliSum, basis: Masks) -> Iterator[tuple[NDArray, NDArray, NDArray]]:
    """Rows, columns and values of the matrix among sorted basis states, an X mask at a time."""
    floor = _floor(hamiltonian)
    for mask, z, weights in flips(hamiltonian):
        targets = basis ^ mask
        rows = np.minimum(np.searchsorted(basis, targets), len(basis) - 1)
        columns = np.flatnonzero(basis[rows] == targets)
        values = elements(z, weights, basis[columns])
        kept = np.abs(values) > floor
        yield rows[columns[kept]].astype(np.int32), columns[kept].astype(np.int32), values[kept]


def matrix(hamiltonian: PauliSum, basis: Masks) -> scipy.sparse.csr_array:
    """The sparse matrix among sorted basis states."""
    shape = (len(basis), len(basis))
    if not len(hamiltonian):
        return scipy.sparse.csr_array(shape)
    rows, columns, values = map(np.concatenate, zip(*transitions(hamiltonian, basis), strict=True))
    return scipy.sparse.csr_array((values, (rows, columns)), shape=shape)


def matrix_work(hamiltonian: PauliSum, states: int) -> int:
    """How many elements `matrix` has to look at."""
    return len(np.unique(hamiltonian.x)) * states


def expectation(hamiltonian: PauliSum, state: SparseState) -> float:
    """The mean of the sum in the state."""
    amplitudes = state.amplitudes
    return float(
        sum(
            np.vdot(amplitudes[rows], values * amplitudes[columns]).real
            for rows, columns, values in transitions(hamiltonian, state.indices)
        )
    )


def reachable(hamiltonian: PauliSum, states: Masks, *, limit: int) -> Masks | None:
    """The basis states that evolution can reach from these, or None if they exceed the limit."""
    floor = _floor(hamiltonian)
    groups = list(flips(hamiltonian))
    found = frontier = states
    while len(frontier):
        if len(found) > limit:
            return None
        reached = [
            frontier[np.abs(elements(z, weights, frontier)) > floor] ^ mask
            for mask, z, weights in groups
        ]
        frontier = np.setdiff1d(np.concatenate(reached), found)
        found = np.union1d(found, frontier)
    return found


def eigenstates(hamiltonian: PauliSum, candidates: Masks) -> Masks:
    """Those of the basis states that no term moves."""
    floor = _floor(hamiltonian)
    for mask, z, weights in flips(hamiltonian):
        if mask:
            candidates = candidates[np.abs(elements(z, weights, candidates)) <= floor]
    return candidates


def _floor(hamiltonian: PauliSum) -> float:
    return _NO_TRANSITION * float(np.abs(hamiltonian.coefficients).max(initial=0))
