"""A circuit as layers of two-qubit gates, with one single-qubit unitary a wire between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit, transpile

from cqpe_hw.devices.gates import NAMES

ENTANGLERS = ("cz", "cx", "ecr")
IDLE = -1


@dataclass(frozen=True, eq=False)
class Layers:
    """`singles[0]`, then the first layer of gates, then `singles[1]`, and so on.

    Attributes:
        singles: A 2 x 2 unitary for each gap and wire.
        kinds: For each layer and wire, the gate's position in `NAMES`, or `IDLE`.
        targets: For a gate's first wire, its second; `IDLE` elsewhere.
    """

    singles: NDArray[np.complex128]
    kinds: NDArray[np.int64]
    targets: NDArray[np.int64]

    @classmethod
    def from_circuit(cls, circuit: QuantumCircuit) -> Layers:
        """Put each gate in the earliest layer that is free. Measurements are left out."""
        if any(len(gate.qubits) > 1 and gate.name not in ENTANGLERS for gate in circuit.data):
            circuit = transpile(circuit, basis_gates=["cz", "u"], optimization_level=0)
        places = {qubit: wire for wire, qubit in enumerate(circuit.qubits)}
        reached, pairs = [0] * len(places), []
        unitaries: dict[tuple[int, int], NDArray] = {}
        for gate in circuit.data:
            one, other = places[gate.qubits[0]], places[gate.qubits[-1]]
            if one != other:
                layer = max(reached[one], reached[other])
                reached[one] = reached[other] = layer + 1
                pairs.append((layer, one, other, NAMES.index(gate.name)))
            elif gate.name != "measure":
                gap = (reached[one], one)
                unitaries[gap] = gate.matrix @ unitaries[gap] if gap in unitaries else gate.matrix
        singles = np.tile(np.eye(2, dtype=np.complex128), (max(reached) + 1, len(places), 1, 1))
        for gap, matrix in unitaries.items():
            singles[gap] = matrix
        kinds, targets = np.full((2, max(reached), len(places)), IDLE)
        for layer, one, other, kind in pairs:
            kinds[layer, one] = kinds[layer, other] = kind
            targets[layer, one] = other
        return cls(singles, kinds, targets)

    def within_cone(self, read: Sequence[int]) -> Layers:
        """Without the gates that cannot reach these wires by the end."""
        singles, kinds, targets = self.singles.copy(), self.kinds.copy(), self.targets.copy()
        matters = np.isin(np.arange(kinds.shape[1]), read)
        singles[-1, ~matters] = np.eye(2)
        for layer in range(len(kinds) - 1, -1, -1):
            first = np.flatnonzero(targets[layer] != IDLE)
            second = targets[layer, first]
            matters[first] = matters[second] = matters[first] | matters[second]
            kinds[layer, ~matters] = targets[layer, ~matters] = IDLE
            singles[layer, ~matters] = np.eye(2)
        return Layers(singles, kinds, targets)

    def repeated(self, copies: NDArray[np.int64]) -> Layers:
        """Each layer so many times in a row. An odd number is the same unitary, with more noise."""
        singles = np.tile(
            np.eye(2, dtype=np.complex128), (copies.sum() + 1, self.kinds.shape[1], 1, 1)
        )
        singles[np.append(0, np.cumsum(copies))] = self.singles
        return Layers(
            singles, *(np.repeat(one, copies, axis=0) for one in (self.kinds, self.targets))
        )


def joined(parts: Sequence[tuple[Layers, int]]) -> Layers:
    """The parts in order, each repeated. The unitaries on either side of a joint become one."""
    chain = [part for part, repeats in parts for _ in range(repeats)]
    depth = sum(len(part.kinds) for part in chain)
    singles = np.empty((depth + 1, *chain[0].singles.shape[1:]), dtype=np.complex128)
    singles[0], start = np.eye(2), 0
    for part in chain:
        singles[start] = part.singles[0] @ singles[start]
        singles[start + 1 : start + len(part.singles)] = part.singles[1:]
        start += len(part.kinds)
    kinds = np.concatenate([part.kinds for part in chain])
    return Layers(singles, kinds, np.concatenate([part.targets for part in chain]))
