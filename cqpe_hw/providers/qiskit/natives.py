"""A target's gates, known by their matrices and not by their names."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter, ParameterExpression
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator
from qiskit.transpiler import Target

Matrix = NDArray[np.complex128]
STANDARD = get_standard_gate_name_mapping()
# Two matrices that differ by more than this are different gates.
TOLERANCE = 1e-10
# Radians in a unit of a gate's argument: vendors count in radians, turns and half turns.
UNITS = (1.0, 2 * np.pi, np.pi)
# Of gates that would serve equally, the usual ones are taken.
USUAL = ("rz", "sx", "x", "r", "rx", "ry", "u", "u3", "p", "cz", "ecr", "cx", "rzz", "rxx")


class Native:
    """A gate of a target.

    Attributes:
        name: Its key in the target.
        width: How many qubits it acts on.
        free: Its arguments that may take any value.
        has_expressions: Whether any of them is scaled or shifted on its way to the gate.
        places: The qubits that have it, with their calibration. None means all.
        is_standard: Whether it is Qiskit's gate of that name, with every argument free.
    """

    def __init__(self, target: Target, name: str) -> None:
        self.name, self._gate = name, target.operation_from_name(name)
        self.width = self._gate.num_qubits
        # An argument may be an expression, as where radians are given to a gate that takes turns.
        symbols = (v.parameters for v in self._gate.params if isinstance(v, ParameterExpression))
        self.free = list(dict.fromkeys(one for some in symbols for one in sorted(some, key=str)))
        self.has_expressions = any(
            isinstance(v, ParameterExpression) and not isinstance(v, Parameter)
            for v in self._gate.params
        )
        self.places: dict[Any, Any] | None = None if None in target[name] else dict(target[name])
        self.is_standard = (
            name in STANDARD
            and self._gate.base_class is STANDARD[name].base_class
            and len(self.free) == len(self._gate.params)
            and not self.has_expressions
        )

    def is_on(self, qubits: tuple[int, ...]) -> bool:
        return self.places is None or qubits in self.places

    def gate(self, values: Sequence[float] = ()) -> Gate:
        if not self.free:
            return self._gate
        if self.is_standard:
            return self._gate.base_class(*values)
        # Binding in a circuit reaches the gate's definition too.
        holder = QuantumCircuit(self.width)
        holder.append(self._gate, range(self.width))
        return holder.assign_parameters(dict(zip(self.free, values, strict=True))).data[0].operation

    def matrix(self, values: Sequence[float] = ()) -> Matrix:
        return Operator(self.gate(values)).data


def natives_of(target: Target) -> list[Native]:
    """The one- and two-qubit gates whose action can be known, the usual ones first."""
    found = []
    for name in target.operation_names:
        gate = target.operation_from_name(name)
        if isinstance(gate, Gate) and gate.num_qubits in (1, 2):
            native = Native(target, name)
            try:
                native.matrix([0.1] * len(native.free))
            except Exception:  # an opaque gate, whose class may raise anything
                continue
            found.append(native)
    rank = {name: position for position, name in enumerate(USUAL)}
    return sorted(found, key=lambda native: (rank.get(native.name, len(rank)), native.name))


def is_same(one: Matrix, other: Matrix) -> bool:
    """Whether two unitaries are equal up to a phase."""
    overlap = np.vdot(other, one)
    return bool(np.abs(one - other * np.exp(1j * np.angle(overlap))).max() < TOLERANCE)
