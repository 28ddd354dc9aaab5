"""Circuits as OpenQASM 3 text, with every angle to the last bit."""

from __future__ import annotations

from cqpe_hw.circuits.compiler import Compiler, Piece
from cqpe_hw.circuits.experiment import Setting

# A longer circuit defines its step as a gate and calls it, which keeps the file small.
MAX_UNROLLED = 50_000

# stdgates.inc has no inverse of SX.
_SPELLINGS = {"sxdg": "rx(-pi/2)"}


class QasmWriter:
    """Writes the circuits of one compiler, turning each segment into text only once."""

    def __init__(self, compiler: Compiler) -> None:
        self._compiler = compiler

    def text(self, setting: Setting) -> str:
        wires = range(self._compiler.experiment.qubits)
        definitions, body = [], []
        for piece, repeats in self._compiler.segments(setting):
            if repeats > 1 and len(piece.circuit) * repeats > MAX_UNROLLED:
                names = ", ".join(f"w{wire}" for wire in wires)
                definitions.append(f"gate trotter_step {names} {{\n{self._lines(piece, 'w{}')}}}\n")
                body.append(
                    f"trotter_step {', '.join(f'q[{wire}]' for wire in wires)};\n" * repeats
                )
            else:
                body.append(self._lines(piece, "q[{}]") * repeats)
        header = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
        return "".join(
            [
                header,
                *definitions,
                f"qubit[{len(wires)}] q;\nbit[{len(self._compiler.read)}] c;\n",
                *body,
            ]
        )

    def _lines(self, piece: Piece, pattern: str) -> str:
        if pattern not in piece.texts:
            names = {qubit: pattern.format(wire) for wire, qubit in enumerate(piece.circuit.qubits)}
            lines = []
            for gate in piece.circuit.data:
                angles = ", ".join(repr(float(angle)) for angle in gate.params)
                call = _SPELLINGS.get(gate.name, gate.name)
                if gate.clbits:
                    call = f"c[{piece.circuit.find_bit(gate.clbits[0]).index}] = measure"
                operands = ", ".join(names[qubit] for qubit in gate.qubits)
                lines.append(
                    f"{call}({angles}) {operands};\n" if angles else f"{call} {operands};\n"
                )
            piece.texts[pattern] = "".join(lines)
        return piece.texts[pattern]
