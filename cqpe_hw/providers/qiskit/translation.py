"""The compiler's gates in a target's own. Nothing moves past a two-qubit gate or a barrier."""

from __future__ import annotations

from collections.abc import Sequence
from math import pi

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Barrier, CircuitInstruction

from cqpe_hw.devices.gates import BARRIER, NAMES, RZ, RZZ, SX, Gates, X
from cqpe_hw.errors import InputError
from cqpe_hw.providers.qiskit.machine import BackendSpec
from cqpe_hw.providers.qiskit.natives import STANDARD, Matrix, Native
from cqpe_hw.providers.qiskit.pairs import ONE

# A one-qubit gate that waits to be written: its kind and angle, or the bytes of its matrix.
Waiting = tuple[int, float] | bytes
PULSES = {SX: STANDARD["sx"].to_matrix(), X: STANDARD["x"].to_matrix()}


class Translator:
    """Writes circuits whose wire i is the backend's qubit `labels[i]`.

    Steps repeat, so each distinct stretch of gates is spelled and checked only once.
    """

    def __init__(
        self, machine: BackendSpec, labels: Sequence[int], *, barriers: bool = True
    ) -> None:
        self._machine, self._labels, self._barriers = machine, tuple(labels), barriers
        if broken := [label for label in labels if label not in machine.chip.qubits]:
            raise InputError(f"backend: qubit {broken[0]} of {machine.name} no longer works")
        self._register = QuantumRegister(max(labels) + 1, "q")
        self._stretches: dict[tuple, list[CircuitInstruction]] = {}
        self._instructions: dict[tuple, CircuitInstruction] = {}

    def circuit(self, gates: Gates, name: str | None = None) -> QuantumCircuit:
        circuit = QuantumCircuit(len(self._register), len(gates.read), name=name)
        labels, append = self._labels[: gates.width], circuit._append
        barrier = CircuitInstruction(Barrier(len(labels)), [self._register[q] for q in labels])
        waiting: dict[int, list[Waiting]] = {label: [] for label in labels}

        def flush(qubits: Sequence[int]) -> None:
            for label in qubits:
                if stretch := waiting[label]:
                    for instruction in self._spelled(label, tuple(stretch)):
                        append(instruction)
                    stretch.clear()

        wires = np.array(labels)[gates.wires].T.tolist()
        for kind, one, other, angle in zip(
            gates.kinds.tolist(), *wires, gates.angles.tolist(), strict=True
        ):
            if kind in (RZ, SX, X):
                waiting[one].append((kind, angle))
            elif kind == BARRIER:
                flush(labels)
                if self._barriers:
                    append(barrier)
            else:
                for first, second, instruction in self._entangled(kind, one, other, angle):
                    waiting[one] += first
                    waiting[other] += second
                    if instruction is not None:
                        flush((one, other))
                        append(instruction)
        flush(labels)
        for bit, wire in enumerate(gates.read):
            circuit.measure(labels[wire], bit)
        return circuit

    def _entangled(self, kind: int, one: int, other: int, angle: float) -> list:
        """Steps of: gates for each of the two qubits, and then a two-qubit gate or None."""
        key = (kind, one, other, angle)
        if key not in self._stretches:
            make = self._rotation if kind == RZZ else self._entangler
            self._stretches[key] = make(one, other, angle)
        return self._stretches[key]

    def _entangler(self, one: int, other: int, angle: float) -> list:
        if (one, other) not in self._machine.templates:
            raise InputError(f"backend: {self._machine.name} does not couple {one} and {other}")
        template, backwards = self._machine.templates[one, other]
        pair = (other, one) if backwards else (one, other)
        gate = self._instruction(template.native, template.values, pair)
        return [
            (*([] if part is ONE else [_packed(part)] for part in layer), follower)
            for layer, follower in zip(
                template.layers, [*[gate] * template.uses, None], strict=True
            )
        ]

    def _rotation(self, one: int, other: int, angle: float) -> list:
        """RZZ, brought between 0 and pi/2 by Paulis if the target bounds its angle."""
        native = self._machine.rzz
        assert native is not None
        pair = (one, other) if native.is_on((one, other)) else (other, one)
        if self._is_supported(native, [angle], pair):
            return [([], [], self._instruction(native, (angle,), pair))]
        turns = round(angle / pi)
        rest = angle - turns * pi
        flip, turn = [(X, 0.0)] * (rest < 0), [(RZ, pi)] * (turns % 2)
        return [
            (flip, [], self._instruction(native, (abs(rest),), pair)),
            (flip + turn, turn, None),
        ]

    def _spelled(self, label: int, stretch: tuple[Waiting, ...]) -> list[CircuitInstruction]:
        key = (label, stretch)
        if key not in self._stretches:
            plain = self._machine.plain[label]
            kept = [g for g in stretch if isinstance(g, tuple) and NAMES[g[0]] in plain]
            if len(kept) == len(stretch):
                word = [(plain[NAMES[kind]], (angle,) * (kind == RZ)) for kind, angle in kept]
            else:
                word = self._machine.spellers[label](_product(stretch))
            self._stretches[key] = [self._instruction(*gate, (label,)) for gate in word]
        return self._stretches[key]

    def _instruction(
        self, native: Native, values: tuple[float, ...], qubits: tuple[int, ...]
    ) -> CircuitInstruction:
        key = (native.name, values, qubits)
        if key not in self._instructions:
            gate = native.gate(values)
            if not self._is_supported(native, gate.params, qubits):
                raise InputError(
                    f"backend: the target of {self._machine.name} does not take {native.name} "
                    f"with the arguments {list(values)} on qubits {list(qubits)}; choose a "
                    "backend whose rotations take any angle"
                )
            self._instructions[key] = CircuitInstruction(gate, [self._register[q] for q in qubits])
        return self._instructions[key]

    def _is_supported(self, native: Native, values: list, qubits: tuple[int, ...]) -> bool:
        target = self._machine.target
        where = qubits if target.num_qubits else None
        # A target matches a number to a bare parameter, but not to an expression of one.
        given = None if native.has_expressions else list(values)
        return target.instruction_supported(native.name, where, parameters=given)


def _packed(matrix: Matrix) -> bytes:
    return np.asarray(matrix, dtype=complex).tobytes()


def _product(stretch: Sequence[Waiting]) -> Matrix:
    matrix = ONE
    for gate in stretch:
        if isinstance(gate, bytes):
            matrix = np.frombuffer(gate, dtype=complex).reshape(2, 2) @ matrix
        elif gate[0] == RZ:
            matrix = np.array([[1], [np.exp(1j * gate[1])]]) * matrix
        else:
            matrix = PULSES[gate[0]] @ matrix
    return matrix
