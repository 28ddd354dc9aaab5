"""Qubit operators and states as bit masks: bit q of a mask or basis index is qubit q."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.values import ByValue

# Masks are int64, and the ancilla takes one more bit.
MAX_QUBITS = 62


@dataclass(frozen=True, eq=False)
class PauliSum(ByValue):
    """A real combination of distinct Pauli strings, none of them the identity.

    A qubit with only its `x` bit set carries X, with only `z` Z, and with both Y.
    """

    qubits: int
    x: NDArray[np.int64]
    z: NDArray[np.int64]
    coefficients: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.coefficients)

    @classmethod
    def from_labels(cls, terms: Mapping[str, float]) -> PauliSum:
        """Build from labels in Qiskit order, such as `{"XZI": 0.5}`."""
        x = [int(label.translate(str.maketrans("IXYZ", "0110")), 2) for label in terms]
        z = [int(label.translate(str.maketrans("IXYZ", "0011")), 2) for label in terms]
        return cls(
            len(next(iter(terms))),
            np.array(x, dtype=np.int64),
            np.array(z, dtype=np.int64),
            np.array(list(terms.values()), dtype=np.float64),
        )

    def labels(self) -> list[str]:
        """The strings in Qiskit order: qubit 0 is rightmost."""
        order = range(self.qubits - 1, -1, -1)
        return [
            "".join("IXZY"[(x >> q & 1) + 2 * (z >> q & 1)] for q in order)
            for x, z in zip(self.x.tolist(), self.z.tolist(), strict=True)
        ]

    def to_json(self) -> dict[str, Any]:
        return {
            "qubits": self.qubits,
            "x": self.x.tolist(),
            "z": self.z.tolist(),
            "coefficients": self.coefficients.tolist(),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> PauliSum:
        return cls(
            data["qubits"],
            np.array(data["x"], dtype=np.int64),
            np.array(data["z"], dtype=np.int64),
            np.array(data["coefficients"], dtype=np.float64),
        )


@dataclass(frozen=True, eq=False)
class SparseState(ByValue):
    """A normalised state: distinct basis indices in rising order, and their amplitudes."""

    indices: NDArray[np.int64]
    amplitudes: NDArray[np.complex128]

    def __len__(self) -> int:
        return len(self.indices)

    @classmethod
    def from_amplitudes(cls, amplitudes: Mapping[int, complex]) -> SparseState:
        """Sort and normalise the amplitudes, which must not all be zero."""
        indices = sorted(index for index, value in amplitudes.items() if value != 0)
        values = np.array([amplitudes[index] for index in indices], dtype=np.complex128)
        values /= np.abs(values).max()  # so that tiny or huge input survives squaring
        return cls(np.array(indices, dtype=np.int64), values / np.linalg.norm(values))

    def to_json(self) -> dict[str, Any]:
        return {
            "indices": self.indices.tolist(),
            "real": self.amplitudes.real.tolist(),
            "imag": self.amplitudes.imag.tolist(),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> SparseState:
        amplitudes = np.array(data["real"]) + 1j * np.array(data["imag"])
        return cls(np.array(data["indices"], dtype=np.int64), amplitudes)
