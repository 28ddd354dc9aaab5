"""Circuits as OpenQASM 3 text, with every angle to the last bit."""

from __future__ import annotations

from qiskit import QuantumCircuit, transpile

from cqpe_hw.circuits.compiler import Compiler, Piece
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.circuits.phasing import UNAND
from cqpe_hw.devices.braket import MAX_TASK_GATES, PLAIN_GATES, SPELLINGS

# A longer circuit defines its step as a gate and calls it, which keeps the file small.
MAX_UNROLLED = 50_000

# stdgates.inc has no inverse of SX.
_SPELLINGS = {"sxdg": "rx(-pi/2)"}
# Measured along X, a carry leaves at most a phase on the two bits that made it (Gidney).
_UNAND = "h {2};\ncarry[0] = measure {2};\nif (carry[0]) {{ cz {0}, {1}; x {2}; }}\n"


class QasmWriter:
    """Writes the circuits of one compiler, turning each segment into text only once.

    Attributes:
        measured: The qubit of each classical bit.
    """

    def __init__(self, compiler: Compiler, *, braket: bool = False) -> None:
        self._compiler, self._braket = compiler, braket
        # Braket answers by bit on some devices and by qubit on others. This makes them agree.
        self.measured = tuple(sorted(compiler.read)) if braket else compiler.read

    def text(self, setting: Setting) -> str:
        wires = range(self._compiler.experiment.qubits)
        # Braket's devices take no gate definitions, so all that a task can hold is unrolled.
        most = MAX_TASK_GATES if self._braket else MAX_UNROLLED
        definitions, body = [], []
        measures = self._compiler.experiment.tiling is not None and not self._braket
        for piece, repeats in self._compiler.segments(setting):
            is_long = repeats > 1 and len(piece.circuit) * repeats > most
            if is_long and measures:  # which a gate's definition cannot
                body.append(f"for int step in [1:{repeats}] {{\n{self._lines(piece, 'q[{}]')}}}\n")
            elif is_long:
                names = ", ".join(f"w{wire}" for wire in wires)
                definitions.append(f"gate trotter_step {names} {{\n{self._lines(piece, 'w{}')}}}\n")
                body.append(
                    f"trotter_step {', '.join(f'q[{wire}]' for wire in wires)};\n" * repeats
                )
            else:
                body.append(self._lines(piece, "q[{}]") * repeats)
        if self._braket:
            # Braket drops a qubit that no gate touches, and some devices allow no gaps.
            idle = (wire for wire in wires if not any(f"q[{wire}]" in part for part in body))
            body += [f"rz(0.0) q[{wire}];\n" for wire in list(idle)]
        return "".join(
            [
                "OPENQASM 3.0;\n",
                "" if self._braket else 'include "stdgates.inc";\n',
                *definitions,
                f"qubit[{len(wires)}] q;\nbit[{len(self.measured)}] c;\n",
                "bit[1] carry;\n" * measures,
                *body,
                *(f"c[{bit}] = measure q[{wire}];\n" for bit, wire in enumerate(self.measured)),
            ]
        )

    def _lines(self, piece: Piece, pattern: str) -> str:
        """The gates of a piece, without its measurements."""
        key = f"braket {pattern}" if self._braket else pattern
        if key not in piece.texts:
            circuit = in_plain_gates(piece.circuit) if self._braket else piece.circuit
            spellings = SPELLINGS if self._braket else _SPELLINGS
            names = {qubit: pattern.format(wire) for wire, qubit in enumerate(circuit.qubits)}
            lines = []
            for gate in circuit.data:
                if gate.clbits:
                    continue
                if gate.name == UNAND:
                    lines.append(_UNAND.format(*(names[qubit] for qubit in gate.qubits)))
                    continue
                angles = ", ".join(repr(float(angle)) for angle in gate.params)
                call = spellings.get(gate.name, gate.name)
                operands = ", ".join(names[qubit] for qubit in gate.qubits)
                lines.append(
                    f"{call}({angles}) {operands};\n" if angles else f"{call} {operands};\n"
                )
            piece.texts[key] = "".join(lines)
        return piece.texts[key]


def in_plain_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit in gates that every Braket device has."""
    if set(circuit.count_ops()) <= {*PLAIN_GATES, "measure"}:
        return circuit
    return transpile(circuit, basis_gates=list(PLAIN_GATES), optimization_level=0)
