"""Circuits as Braket's OpenQASM 3, gate for gate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.devices.braket import Dialect

if TYPE_CHECKING:
    from cqpe_hw.circuits.compiler import Compiler

# A gate's name, its angles and its wires.
Gate = tuple[str, tuple[float, ...], tuple[int, ...]]

X_TURNS = {"sx": math.pi / 2, "x": math.pi}
PLAIN_NAMES = {"cx": "cnot", "sdg": "si", "tdg": "ti"}
PLAIN_GATES = ("cx", "rx", "ry", "rz", "sx", "x", "y", "z", "h", "s", "sdg", "t", "tdg")


def program(compiler: Compiler, setting: Setting, dialect: Dialect) -> str:
    """A program that measures the ancilla alone."""
    wires = range(compiler.experiment.qubits)
    if dialect == "plain":
        ending = f"b[0] = measure q[{compiler.ancilla}];"
        return "\n".join(["OPENQASM 3.0;", "bit[1] b;", *_plain(compiler, setting), ending])
    # Verbatim, or else the device's compiler may calibrate one qubit and measure another.
    gates = list(_gates(compiler, setting))
    native = _phased(gates, len(wires)) if dialect == "prx" else map(_as_rotation, gates)
    names = [f"${label}" for label in compiler.labels]
    # A box may not be empty.
    idle = f"{'prx(0.0, 0.0)' if dialect == 'prx' else 'rz(0.0)'} {names[compiler.ancilla]};"
    lines = [_line(gate, names) for gate in native] or [idle]
    box = ["#pragma braket verbatim", "box{", *lines, "}"]
    ending = f"b[0] = measure {names[compiler.ancilla]};"
    return "\n".join(["OPENQASM 3.0;", "bit[1] b;", *box, ending])


def probability_program(compiler: Compiler, setting: Setting) -> str:
    """A program for a simulator, which asks for the ancilla's exact probabilities."""
    ending = f"#pragma braket result probability q[{compiler.ancilla}]"
    return "\n".join(["OPENQASM 3.0;", *_plain(compiler, setting), ending])


def _plain(compiler: Compiler, setting: Setting) -> list[str]:
    wires = range(compiler.experiment.qubits)
    gates = [_as_rotation(gate) for gate in _gates(compiler, setting)]
    # Braket drops a qubit that no gate touches, and some devices allow no gaps.
    idle = set(wires) - {wire for _, _, touched in gates for wire in touched}
    gates += [("rz", (0.0,), (wire,)) for wire in sorted(idle)]
    names = [f"q[{wire}]" for wire in wires]
    return [f"qubit[{len(wires)}] q;", *(_line(gate, names) for gate in gates)]


def _gates(compiler: Compiler, setting: Setting) -> Iterator[Gate]:
    from qiskit import transpile

    parts = [(piece.circuit, repeats) for piece, repeats in compiler.segments(setting)]
    if setting.instance is not None:
        parts = [(compiler.circuit(setting), 1)]
    for piece, repeats in parts:
        if compiler.chip is None and not set(piece.count_ops()) <= {*PLAIN_GATES, "measure"}:
            piece = transpile(piece, basis_gates=list(PLAIN_GATES), optimization_level=0)
        wires = {qubit: wire for wire, qubit in enumerate(piece.qubits)}
        yield from repeats * [
            (gate.name, tuple(map(float, gate.params)), tuple(wires[q] for q in gate.qubits))
            for gate in piece.data
            if gate.name != "measure"
        ]


def _as_rotation(gate: Gate) -> Gate:
    """The same gate, up to a phase of the whole circuit."""
    name, angles, wires = gate
    if name in X_TURNS:
        return "rx", (X_TURNS[name],), wires
    return PLAIN_NAMES.get(name, name), angles, wires


def _phased(gates: Sequence[Gate], width: int) -> Iterator[Gate]:
    """Move each RZ into the axes of later pulses. It commutes with CZ and the measurement."""
    frames = [0.0] * width
    for name, angles, wires in gates:
        if name == "rz":
            frames[wires[0]] = math.remainder(frames[wires[0]] - angles[0], math.tau)
        elif name == "cz":
            yield name, angles, wires
        else:
            yield "prx", (X_TURNS[name], frames[wires[0]]), wires


def _line(gate: Gate, names: Sequence[str]) -> str:
    name, angles, wires = gate
    call = f"{name}({', '.join(map(repr, angles))})" if angles else name
    return f"{call} {', '.join(names[wire] for wire in wires)};"
