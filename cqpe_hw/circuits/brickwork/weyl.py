"""The Weyl decomposition of a two-qubit gate, with its free choices settled by a rule.

The one-qubit factors are free up to a Pauli, and where coordinates are equal or zero, up to a
rotation. Qiskit leaves that to rounding, which then decides how many pulses a circuit has.
"""

from __future__ import annotations

from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.synthesis import TwoQubitWeylDecomposition

from cqpe_hw.ties import canonical_columns

Matrix = NDArray[np.complex128]
# Angles that differ by less are equal. Qiskit's own synthesis drops far larger ones.
ROUNDING = 1e-11
# In the basis of these columns, a product of one-qubit gates is real and XX, YY, ZZ are diagonal.
_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / np.sqrt(2)
_DIAGONALS = np.array([[1, -1, 1], [-1, 1, 1], [1, 1, -1], [-1, -1, -1]])
_ORDERS = np.array(list(permutations(range(4))))


class Weyl(NamedTuple):
    """U = after exp(i (a XX + b YY + c ZZ)) before, up to a phase; pi / 4 >= a >= b >= |c|.

    `before` and `after` hold a one-qubit gate for each wire, the lower bit's first.
    """

    before: tuple[Matrix, Matrix]
    coordinates: tuple[float, float, float]
    after: tuple[Matrix, Matrix]


def decompose(gate: Matrix) -> Weyl:
    """In the magic basis U = L D R with real L and R, so R's rows are eigenvectors of U^T U."""
    found = TwoQubitWeylDecomposition(gate, fidelity=None)
    a, b, c = found.a, found.b, abs(found.c) if found.a > np.pi / 4 - ROUNDING else found.c
    diagonal = np.exp(1j * _DIAGONALS @ (a, b, c))
    # The root's branch cut is moved off -1, which is the determinant of a swap.
    phase = np.exp(0.25j * (np.angle(np.linalg.det(gate) * np.exp(-1j)) + 1))
    unitary = _MAGIC.conj().T @ gate @ _MAGIC / phase
    rows = (_MAGIC.conj().T @ np.kron(found.K2l, found.K2r) @ _MAGIC).real
    values = ((unitary @ rows.T) ** 2).sum(axis=0)
    # The phase leaves the sign of U^T U open. Where both signs fit, the first is taken.
    plus, minus = (np.abs(sign * values[_ORDERS] - diagonal**2).max(axis=1) for sign in (1, -1))
    if plus.min() > minus.min() + ROUNDING:
        unitary, plus = 1j * unitary, minus
    right = rows[_ORDERS[plus.argmin()]]
    for equal in np.abs(diagonal[:, None] ** 2 - diagonal**2) < 4 * ROUNDING:
        right[equal] = canonical_columns(right[equal].T).T
    right[-1] *= np.sign(np.linalg.det(right))
    return Weyl(_factors(right), (a, b, c), _factors((unitary @ right.T / diagonal).real))


def _factors(rotation: NDArray[np.float64]) -> tuple[Matrix, Matrix]:
    """The two one-qubit gates whose product is this rotation in the magic basis."""
    outer = (_MAGIC @ rotation @ _MAGIC.conj().T).reshape(2, 2, 2, 2).swapaxes(1, 2)
    largest = np.unravel_index(np.abs(outer).argmax(), outer.shape)
    low, high = outer[largest[:2]], outer[:, :, largest[2], largest[3]]
    return low / np.sqrt(np.linalg.det(low)), high / np.sqrt(np.linalg.det(high))
