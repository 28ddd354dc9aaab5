"""A user's circuit U beside a reference state |r>, with the least control that serves.

Reference control needs |r> + U|0> = U (U^-1 |r> + |0>). Often U^-1 |r> is a product state, as for
singlet pairs or any gates that conserve the number of particles. A ladder then makes the bracket,
and U follows as written. Otherwise the ancilla controls the gates of U that act on one qubit and
would take a basis state to a superposition. U's own two-qubit gates are never controlled.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

from cqpe_hw.circuits.preparation import in_basis, state_circuit
from cqpe_hw.evolution.pattern import Pattern

# An amplitude that counts as none. The signal is off by about as much.
NEGLIGIBLE = 1e-7
# Qubits that may be entangled at once on the way to a product state.
MAX_CLUSTER = 10

Spinor = NDArray[np.complex128]
_BASIS = np.eye(2, dtype=np.complex128)


@dataclass(frozen=True, eq=False)
class Branches:
    """`circuit` takes |0> to the user's state, and the product of `spinors` to the reference.

    If it `is_controlled`, its last qubit is the ancilla, which is 1 and 0 in those two branches.
    """

    circuit: QuantumCircuit
    spinors: Sequence[Spinor]
    is_controlled: bool

    @property
    def needs_ancilla(self) -> bool:
        """One of the system's qubits can stand in only if it tells the branches apart."""
        return self.is_controlled or not any(_is(spinor, 1) for spinor in self.spinors)


@lru_cache(maxsize=8)
def branches_of(text: str, qubits: int, reference: int) -> Branches:
    given = state_circuit(text, qubits)
    if (spinors := _undone(given, reference)) is not None:
        return Branches(given, spinors, is_controlled=False)
    backward = QuantumCircuit(qubits + 1)
    for gate, wires in _backward(given):
        if gate.name == "cx":
            reference ^= (reference >> wires[0] & 1) << wires[1]
        elif _is(gate.matrix[0], 1):
            reference ^= 1 << wires[0]
        elif not _is(gate.matrix[0], 0):
            backward.append(gate.operation.control(1, annotated=False), [qubits, *wires])
            continue
        backward.append(gate.operation, wires)
    spinors = [_BASIS[reference >> qubit & 1] for qubit in range(qubits)]
    return Branches(in_basis(backward.reverse_ops()), spinors, is_controlled=True)


def superposing(
    branches: Branches, pattern: Pattern, spread: Callable[[int], QuantumCircuit]
) -> QuantumCircuit:
    """Gates that make the state where the ancilla, or else the port, is 1, and the reference at 0.

    `spread` gives the CX gates that turn X on the port into X on each wire of a mask.
    """
    spinors = [branches.spinors[qubit] for qubit in pattern.qubits]
    ones = [wire for wire, spinor in enumerate(spinors) if _is(spinor, 1)]
    top = len(spinors) if pattern.has_ancilla else pattern.port
    root = top if pattern.has_ancilla or top in ones else ones[0]
    parents = _tree(pattern, root)
    # Each wire that is turned needs a parent that still tells the branches apart.
    marked = {root, *ones}
    for wire, parent in reversed(parents.items()):
        if wire in marked or not _is(spinors[wire], 0):
            marked.add(parent)
    circuit = QuantumCircuit(pattern.width)
    circuit.x(top)
    if not pattern.has_ancilla:
        circuit.compose(spread(sum(1 << wire for wire in marked)), inplace=True)
    for wire, parent in parents.items():
        if pattern.has_ancilla and wire in marked:
            circuit.cx(parent, wire)
    for wire, parent in reversed(parents.items()):
        _reflect(circuit, parent, wire, int(wire in marked), spinors[wire])
    if pattern.has_ancilla:
        circuit.x(top)
    wires = [*np.argsort(pattern.qubits).tolist(), *[top] * branches.is_controlled]
    return circuit.compose(branches.circuit, wires)


def _tree(pattern: Pattern, root: int) -> dict[int, int]:
    """The parent of each other wire, nearest first."""
    parents: dict[int, int] = {}
    for wire in (order := [root]):
        for edge in pattern.edges:
            if wire in edge and (child := sum(edge) - wire) not in order:
                parents[child] = wire
                order.append(child)
    return parents


def _reflect(circuit: QuantumCircuit, control: int, wire: int, bit: int, spinor: Spinor) -> None:
    """Take |bit> to the spinor where the control is 1, by a half turn about the axis between them.

    That takes one CX. Its phase belongs to a whole branch, and cancels when the gates are undone.
    """
    if _is(spinor, bit):
        return
    polar = 2 * np.arctan2(abs(spinor[1]), abs(spinor[0]))
    azimuth = float(np.angle(spinor[1] * spinor[0].conjugate()))
    tilt = float(polar + np.pi * bit - np.pi) / 2
    circuit.rz(-azimuth, wire)
    circuit.ry(-tilt, wire)
    circuit.cx(control, wire)
    circuit.ry(tilt, wire)
    circuit.rz(azimuth, wire)


def _undone(circuit: QuantumCircuit, reference: int) -> list[Spinor] | None:
    """U^-1 |r> by qubit, if it is a product. Qubits share a tensor only while entangled."""
    clusters = {q: ([q], _BASIS[reference >> q & 1]) for q in range(circuit.num_qubits)}
    for gate, wires in _backward(circuit):
        members, tensor = clusters[wires[0]]
        if wires[-1] not in members:
            more, other = clusters[wires[-1]]
            members, tensor = members + more, np.multiply.outer(tensor, other)
        if len(members) > MAX_CLUSTER:
            return None
        axes = [members.index(wire) for wire in wires[::-1]]
        members = [*wires[::-1], *(wire for wire in members if wire not in wires)]
        front = np.moveaxis(tensor, axes, range(len(axes))).reshape(2 ** len(axes), -1)
        tensor = (gate.matrix.conj().T @ front).reshape(tensor.shape)
        for wire in wires:
            rows = np.moveaxis(tensor, members.index(wire), 0).reshape(2, -1)
            left, sizes, right = np.linalg.svd(rows, full_matrices=False)
            if len(sizes) > 1 and sizes[1] < NEGLIGIBLE:
                members, tensor = (
                    [w for w in members if w != wire],
                    right[0].reshape(tensor.shape[1:]),
                )
                clusters[wire] = [wire], left[:, 0]
        clusters |= dict.fromkeys(members, (members, tensor))
    spinors = [clusters[qubit][1] for qubit in range(circuit.num_qubits)]
    return spinors if all(spinor.ndim == 1 for spinor in spinors) else None


def _backward(circuit: QuantumCircuit) -> list[tuple[CircuitInstruction, list[int]]]:
    return [(one, [circuit.find_bit(q).index for q in one.qubits]) for one in circuit.data[::-1]]


def _is(spinor: Spinor, bit: int) -> bool:
    return bool(abs(spinor[1 - bit]) < NEGLIGIBLE)
