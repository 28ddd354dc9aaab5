"""A circuit in native gates, as flat arrays that are quick to make, count and simulate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

NAMES = ("rz", "sx", "x", "cz", "cx", "ecr", "rzz", "barrier")
RZ, SX, X, CZ, CX, ECR, RZZ, BARRIER = range(len(NAMES))


@dataclass(frozen=True, eq=False)
class Gates:
    """Gates in time order on wires 0 to `width` - 1, and the measurement that ends them.

    Attributes:
        width: The number of wires.
        kinds: Each gate's position in `NAMES`. A barrier makes all wires wait for each other.
        wires: Each gate's two wires, in Qiskit's order. A gate on one wire names it twice.
        angles: Those of RZ and RZZ, and 0 for the rest.
        read: The wire that is measured into each classical bit.
    """

    width: int
    kinds: NDArray[np.int64]
    wires: NDArray[np.int64]
    angles: NDArray[np.float64]
    read: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.kinds)

    @classmethod
    def from_circuit(cls, circuit: QuantumCircuit) -> Gates:
        """Read a circuit that has only the gates of `NAMES`, and measurements at its end."""
        places = {qubit: wire for wire, qubit in enumerate(circuit.qubits)}
        rows, angles, read = [], [], {}
        for gate in circuit.data:
            first, last = places[gate.qubits[0]], places[gate.qubits[-1]]
            if gate.name == "measure":
                read[circuit.find_bit(gate.clbits[0]).index] = first
            else:
                rows.append((NAMES.index(gate.name), first, last))
                angles.append(float(gate.params[0]) if gate.params else 0.0)
        table = np.array(rows, dtype=np.int64).reshape(-1, 3)
        order = tuple(read[bit] for bit in sorted(read))
        return cls(
            circuit.num_qubits, table[:, 0].copy(), table[:, 1:].copy(), np.array(angles), order
        )

    def circuit(
        self, *, width: int | None = None, labels: Sequence[int] = (), barriers: bool = True
    ) -> QuantumCircuit:
        """With `width`, wire i is qubit `labels[i]` of a register of that size."""
        from qiskit import QuantumCircuit
        from qiskit.circuit import Barrier, CircuitInstruction, library

        circuit = QuantumCircuit(width or self.width, len(self.read))
        qubits = [circuit.qubits[label] for label in labels] if width else circuit.qubits
        standard = library.get_standard_gate_name_mapping()

        def instruction(kind: int, one: int, other: int, angle: float) -> CircuitInstruction:
            if kind == BARRIER:
                return CircuitInstruction(Barrier(self.width), qubits)
            gate = standard[NAMES[kind]]
            operands = (qubits[one],) if one == other else (qubits[one], qubits[other])
            return CircuitInstruction(type(gate)(angle) if gate.params else gate, operands)

        # Steps repeat, so few of the instructions are distinct.
        made: dict[tuple, CircuitInstruction] = {}
        kept = slice(None) if barriers else self.kinds != BARRIER
        columns = (self.kinds, self.wires[:, 0], self.wires[:, 1], self.angles)
        append = circuit._append
        for row in zip(*(column[kept].tolist() for column in columns), strict=True):
            if row not in made:
                made[row] = instruction(*row)
            append(made[row])
        for bit, wire in enumerate(self.read):
            circuit.measure(qubits[wire], bit)
        return circuit
