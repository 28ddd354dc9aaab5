"""Channels as real matrices that act on the mean values of Pauli strings.

A wire's Paulis are I, X, Y, Z. In a pair, the gate's first wire is the less significant digit.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
PAIRS = np.array([np.kron(second, first) for second in PAULIS for first in PAULIS])


def of_unitaries(unitaries: NDArray[np.complex128]) -> Real:
    """The matrices of a stack of gates on one wire or on two."""
    size = unitaries.shape[-1]
    strings = (PAULIS if size == 2 else PAIRS).reshape(size**2, size**2)
    both = np.einsum("nab,ncd->nacbd", unitaries, unitaries.conj()).reshape(-1, size**2, size**2)
    return (strings.conj() @ both @ strings.T).real / size


def relaxation(seconds: float, rates: Real) -> Real:
    """Decay of one wire towards 0, at the rates 1 / T1 and 1 / T2."""
    along, across = np.exp(-seconds * rates)
    matrix = np.diag([1.0, across, across, along])
    matrix[3, 0] = 1 - along
    return matrix


def gate_noise(error: float, seconds: float, rates: Real) -> Real:
    """Depolarising and then relaxation, with `error` as their average infidelity together.

    `rates` has a row for each wire. Where relaxation alone would pass the error, it is cut short.
    """
    size = 2 ** len(rates)

    def relaxed(time: float) -> Real:
        first, *second = (relaxation(time, row) for row in rates)
        return np.kron(second[0], first).astype(np.float64) if second else first

    # The trace without the identity's entry, which is 0 once nothing is left of the state.
    whole = size**2 - 1
    wanted = max(whole - error * size * (size + 1), 0.0)
    matrix = relaxed(seconds)
    if (lost := size**2 - np.trace(matrix)) > whole - wanted:
        matrix = relaxed(seconds * (whole - wanted) / lost)
    matrix[:, 1:] *= min(wanted / max(np.trace(matrix) - 1, 1e-300), 1.0)
    return matrix
