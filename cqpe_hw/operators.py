"""Qubit operators and states as bit masks: bit q of a mask or basis index is qubit q.

An array of masks is int64 on a narrow register, and holds Python's integers on a wide one. NumPy's
operators serve both. Compiled loops take them as `words`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.values import ByValue

Masks = NDArray[Any]
# The widest register whose masks are int64.
NARROW_QUBITS = 62
# I, X, Z and Y: a Pauli's matrix stands at its x bit plus twice its z bit.
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])


def as_masks(values: Masks | Sequence[Any], qubits: int = 0) -> Masks:
    """Integers as an array that holds them, and any other mask of so many qubits."""
    array = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    is_wide = qubits > NARROW_QUBITS or int(array.max(initial=0)) >> NARROW_QUBITS
    return array.astype(object if is_wide else np.int64, copy=False)


def ones(masks: Masks) -> NDArray[np.int64]:
    """The number of bits set in each mask."""
    return np.bitwise_count(masks).astype(np.int64)


def signs(masks: Masks) -> NDArray[np.int64]:
    """-1 for each mask with an odd number of bits, and otherwise 1."""
    return 1 - 2 * (ones(masks) & 1)


def sign(mask: int) -> int:
    return 1 - 2 * (mask.bit_count() & 1)


def bits(mask: int) -> list[int]:
    """The positions that are set, in rising order."""
    found = []
    while mask:
        found.append(mask.bit_length() - 1)
        mask ^= 1 << found[-1]
    return found[::-1]


def gathered(mask: int, qubits: Sequence[int]) -> int:
    """The mask whose bit k is that of `qubits[k]`."""
    return sum((mask >> qubit & 1) << place for place, qubit in enumerate(qubits))


def words(masks: Masks, qubits: int) -> NDArray[np.int64]:
    """A row of 64-bit words for each mask, the lowest first."""
    count = max(-(-qubits // 64), 1)
    if masks.dtype != object and count == 1:
        return np.ascontiguousarray(masks, dtype=np.int64).reshape(-1, 1)
    raw = bytearray().join(mask.to_bytes(8 * count, "little") for mask in masks.tolist())
    return np.frombuffer(raw, "<i8").reshape(-1, count)


def from_words(rows: NDArray[np.int64], qubits: int) -> Masks:
    if qubits <= NARROW_QUBITS:
        return rows[:, 0]
    return np.array([int.from_bytes(row.tobytes(), "little") for row in rows], dtype=object)


def digits(masks: Masks, qubits: int) -> NDArray[np.uint8]:
    """A row of zeros and ones for each mask, with a column for each qubit."""
    return np.unpackbits(words(masks, qubits).view(np.uint8), 1, qubits, "little")


def from_digits(rows: NDArray) -> Masks:
    qubits = rows.shape[1]
    packed = np.packbits(rows.astype(bool), axis=1, bitorder="little")
    padded = np.zeros((len(rows), 8 * max(-(-qubits // 64), 1)), np.uint8)
    padded[:, : packed.shape[1]] = packed
    return from_words(padded.view("<i8"), qubits)


@dataclass(frozen=True, eq=False)
class PauliSum(ByValue):
    """A real combination of distinct Pauli strings, none of them the identity.

    A qubit with only its `x` bit set carries X, with only `z` Z, and with both Y.
    """

    qubits: int
    x: Masks
    z: Masks
    coefficients: NDArray[np.float64]

    def __post_init__(self) -> None:
        for name in ("x", "z"):
            object.__setattr__(self, name, as_masks(getattr(self, name), self.qubits))

    def __len__(self) -> int:
        return len(self.coefficients)

    @classmethod
    def from_labels(cls, terms: Mapping[str, float]) -> PauliSum:
        """Build from labels in Qiskit order, such as `{"XZI": 0.5}`."""
        x = [int(label.translate(str.maketrans("IXYZ", "0110")), 2) for label in terms]
        z = [int(label.translate(str.maketrans("IXYZ", "0011")), 2) for label in terms]
        values = np.array(list(terms.values()), dtype=np.float64)
        return cls(len(next(iter(terms))), as_masks(x), as_masks(z), values)

    def rows(self) -> list[tuple[int, int, float]]:
        """Each term's X mask, Z mask and coefficient, as Python's numbers."""
        return list(zip(self.x.tolist(), self.z.tolist(), self.coefficients.tolist(), strict=True))

    def labels(self) -> list[str]:
        """The strings in Qiskit order: qubit 0 is rightmost."""
        order = range(self.qubits - 1, -1, -1)
        return [
            "".join("IXZY"[(x >> q & 1) + 2 * (z >> q & 1)] for q in order)
            for x, z, _ in self.rows()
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
        values = np.array(data["coefficients"], dtype=np.float64)
        return cls(data["qubits"], as_masks(data["x"]), as_masks(data["z"]), values)


@dataclass(frozen=True, eq=False)
class SparseState(ByValue):
    """A normalised state: distinct basis indices in rising order, and their amplitudes."""

    indices: Masks
    amplitudes: NDArray[np.complex128]

    def __len__(self) -> int:
        return len(self.indices)

    @classmethod
    def from_amplitudes(cls, amplitudes: Mapping[int, complex]) -> SparseState:
        """Sort and normalise the amplitudes, which must not all be zero."""
        indices = sorted(index for index, value in amplitudes.items() if value != 0)
        values = np.array([amplitudes[index] for index in indices], dtype=np.complex128)
        values /= np.abs(values).max()  # so that tiny or huge input survives squaring
        return cls(as_masks(indices), values / np.linalg.norm(values))

    def to_json(self) -> dict[str, Any]:
        return {
            "indices": self.indices.tolist(),
            "real": self.amplitudes.real.tolist(),
            "imag": self.amplitudes.imag.tolist(),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> SparseState:
        amplitudes = np.array(data["real"]) + 1j * np.array(data["imag"])
        return cls(as_masks(data["indices"]), amplitudes)
