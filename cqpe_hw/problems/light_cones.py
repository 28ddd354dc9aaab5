"""The mean energy and spread of a shallow circuit's state, at any width.

For the terms h on one set of qubits, v = U^-1 h U |0> differs from |0> only in their light cone.
The mean is the sum of <0|v>, and the variance is the squared norm of the sum of v - <0|v> |0>.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.operators import PAULIS, PauliSum, bits

# Amplitudes that are held, and amplitudes times gates: about 130 MB, and half a minute.
MAX_HELD, MAX_WORK = 2**23, 2**31
# A gate takes at least as long as on this many amplitudes.
_OVERHEAD = 1000

Tensor = NDArray[np.complex128]
# A matrix, and its qubits from the most significant.
Gate = tuple[Tensor, Sequence[int]]


@lru_cache(maxsize=4)
def circuit_moments(text: str, terms: PauliSum) -> tuple[float, float] | None:
    """<H> and sqrt(<H^2> - <H>^2) after this OpenQASM 3. None if the light cones are too wide."""
    from qiskit import qasm3

    circuit = qasm3.loads(text)
    gates = [(g.matrix, [circuit.find_bit(q).index for q in g.qubits[::-1]]) for g in circuit.data]
    groups: dict[int, list[tuple[int, int, float]]] = {}
    for x, z, value in terms.rows():
        groups.setdefault(x | z, []).append((x, z, value))
    cones, held, work = [], 0, 0
    for support in groups:
        cones.append(cone := _cone(gates, support))
        held += (size := 2 ** len(cone[0]))
        work += 2 * len(cone[1]) * (size + _OVERHEAD) + len(gates) + len(groups) * _OVERHEAD // 10
        if held > MAX_HELD or work > MAX_WORK:
            return None
    mean, variance = 0.0, 0.0
    images: list[tuple[list[int], Tensor]] = []
    for (qubits, inside), own in zip(cones, groups.values(), strict=True):
        image = _image(qubits, inside, own)
        mean += image.flat[0].real
        image.flat[0] = 0
        variance += np.vdot(image, image).real
        for others, other in images:
            if shared := set(qubits).intersection(others):
                variance += 2 * np.vdot(_on(shared, others, other), _on(shared, qubits, image)).real
        images.append((qubits, image))
    return float(mean), math.sqrt(max(variance, 0.0))


def _cone(gates: Sequence[Gate], support: int) -> tuple[list[int], list[Gate]]:
    """The qubits and the gates, in order, that can reach these qubits."""
    qubits, inside = set(bits(support)), []
    for gate in reversed(gates):
        if not qubits.isdisjoint(gate[1]):
            qubits.update(gate[1])
            inside.append(gate)
    return sorted(qubits), inside[::-1]


def _image(
    qubits: list[int], gates: Sequence[Gate], terms: Sequence[tuple[int, int, float]]
) -> Tensor:
    """U^-1 h U |0>, with an axis for each qubit."""

    def after(tensor: Tensor, applied: Sequence[Gate]) -> Tensor:
        for matrix, wires in applied:
            axes, front = [qubits.index(wire) for wire in wires], range(len(wires))
            rows = np.moveaxis(tensor, axes, front).reshape(len(matrix), -1)
            tensor = np.moveaxis((matrix @ rows).reshape(tensor.shape), front, axes)
        return tensor

    image = np.zeros((2,) * len(qubits), dtype=np.complex128)
    zero = image.copy()
    zero.flat[0] = 1
    state = after(zero, gates)
    for x, z, value in terms:
        letters = [(PAULIS[(x >> q & 1) + 2 * (z >> q & 1)], [q]) for q in bits(x | z)]
        image += value * after(state, letters)
    return after(image, [(matrix.conj().T, wires) for matrix, wires in reversed(gates)])


def _on(shared: set[int], qubits: Sequence[int], tensor: Tensor) -> Tensor:
    """The part in which every other qubit is 0."""
    return tensor[tuple(slice(None) if qubit in shared else 0 for qubit in qubits)]
