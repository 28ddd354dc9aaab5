"""Rotations whose angle depends on other qubits."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from scipy.linalg import hadamard


def multiplex(
    circuit: QuantumCircuit,
    axis: Literal["ry", "rz"],
    angles: NDArray[np.float64],
    controls: Sequence[int],
    target: int,
) -> None:
    """Rotate by `angles[b]` where the controls read b, lowest bit first.

    Unlike Qiskit's own, it drops no small angle: it is exact, and its size never varies.
    """
    size = len(angles)
    rotations = hadamard(size) @ angles / size
    codes = [index ^ index >> 1 for index in range(size)]
    for code, following in zip(codes, [*codes[1:], 0], strict=True):
        getattr(circuit, axis)(float(rotations[code]), target)
        if controls:
            circuit.cx(controls[(code ^ following).bit_length() - 1], target)
