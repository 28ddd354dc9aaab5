"""Circuits as Braket's OpenQASM 3, gate for gate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.devices.braket import SPELLINGS, X_ANGLES, Dialect
from cqpe_hw.devices.gates import BARRIER, CZ, NAMES, RZ, Gates, X

if TYPE_CHECKING:
    from cqpe_hw.circuits.compiler import Compiler

# Native gates that together do nothing.
IDLE = {"prx": ("prx(0.0, 0.0)",), "rx": ("rz(0.0)",), "gpi": ("gpi(0.0)", "gpi(0.0)")}


def pulse_count(gates: Gates, labels: Sequence[int]) -> int:
    """The most gates and measurements of a program that has no RZ, any idle pulses included."""
    return int(np.isin(gates.kinds, (BARRIER, RZ), invert=True).sum()) + 3 * len(gates.read)


def qubits_read(compiler: Compiler, dialect: Dialect) -> tuple[int, ...]:
    """Braket's number for the qubit of each classical bit. The ancilla is first."""
    return _numbers(compiler, dialect, compiler.read)


def _numbers(compiler: Compiler, dialect: Dialect, wires: Sequence[int]) -> tuple[int, ...]:
    return tuple(wire if dialect == "plain" else compiler.labels[wire] for wire in wires)


def program(
    compiler: Compiler,
    setting: Setting,
    dialect: Dialect,
    *,
    barriers: bool = False,
    ascending: bool = False,
    measure_all: bool = False,
) -> str:
    """A program whose bit k is the circuit's classical bit k.

    Args:
        compiler: That of the experiment on the device's chip.
        setting: That of a task.
        dialect: That of the device.
        barriers: Put one after each layer of a verbatim twirl.
        ascending: Fill the bits by rising qubit instead. Some devices answer in the order of the
            bits and others in that of the qubits, and this makes the two the same.
        measure_all: Measure the other qubits too, into further bits.
    """
    wires = list(compiler.read)
    if measure_all:
        wires += [wire for wire in range(compiler.experiment.qubits) if wire not in wires]
    read = _numbers(compiler, dialect, wires)
    if dialect == "plain":
        name, body = "q[{}]", _plain(compiler, setting)
    else:
        name, body = "${}", _verbatim(compiler, setting, dialect, barriers, wires)
    ending = (
        f"b[{bit}] = measure {name.format(qubit)};"
        for bit, qubit in enumerate(sorted(read) if ascending else read)
    )
    return "\n".join(["OPENQASM 3.0;", f"bit[{len(read)}] b;", *body, *ending])


def probability_program(compiler: Compiler, setting: Setting) -> str:
    """A program for a simulator, which asks for the ancilla's exact probabilities."""
    ending = f"#pragma braket result probability q[{compiler.ancilla}]"
    return "\n".join(["OPENQASM 3.0;", *_plain(compiler, setting), ending])


def _verbatim(
    compiler: Compiler, setting: Setting, dialect: Dialect, barriers: bool, read: Sequence[int]
) -> list[str]:
    """Verbatim, or else the device's compiler may calibrate one qubit and measure another."""
    gates, names = compiler.gates(setting), [f"${label}" for label in compiler.labels]
    is_phased, is_ionic = dialect != "rx", dialect == "gpi"
    write = partial(_phased, is_ionic=is_ionic) if is_phased else _rotations
    lines = list(write(gates, names, barriers))
    # A box may not be empty, and a qubit that is measured should be in it.
    touched = _touched(gates, (BARRIER, RZ) if is_phased else (BARRIER,))
    lines += [f"{g} {names[wire]};" for wire in read if wire not in touched for g in IDLE[dialect]]
    return ["#pragma braket verbatim", "box{", *lines, "}"]


def _plain(compiler: Compiler, setting: Setting) -> list[str]:
    names = [f"q[{wire}]" for wire in range(compiler.experiment.qubits)]
    if compiler.chip is None and setting.instance is None:
        lines, touched = _as_compiled(compiler, setting, names)
    else:
        gates = compiler.gates(setting)
        lines, touched = list(_rotations(gates, names, False)), _touched(gates, (BARRIER,))
    # Braket drops a qubit that no gate touches, and some devices allow no gaps.
    lines += [f"rz(0.0) {name};" for wire, name in enumerate(names) if wire not in touched]
    return [f"qubit[{len(names)}] q;", *lines]


def _as_compiled(
    compiler: Compiler, setting: Setting, names: Sequence[str]
) -> tuple[list[str], set[int]]:
    """The lines of a circuit that is in no chip's gates, and the wires that they touch."""
    from cqpe_hw.circuits.qasm import in_plain_gates

    lines, touched = [], set()
    for piece, repeats in compiler.segments(setting):
        circuit, part = in_plain_gates(piece.circuit), []
        for gate in circuit.data if repeats else ():
            if gate.name != "measure":
                wires = [circuit.find_bit(qubit).index for qubit in gate.qubits]
                part.append(_line(gate.name, gate.params, [names[wire] for wire in wires]))
                touched.update(wires)
        lines += part * repeats
    return lines, touched


def _rotations(gates: Gates, names: Sequence[str], barriers: bool) -> Iterator[str]:
    # Steps repeat, so few of the lines are distinct.
    lines: dict[tuple[int, int, int, float], str] = {}
    for row in _rows(gates, barriers):
        if row not in lines:
            kind, one, other, angle = row
            pair = [names[one]] if one == other else [names[one], names[other]]
            operands = names if kind == BARRIER else pair
            lines[row] = _line(NAMES[kind], [angle] if kind == RZ else [], operands)
        yield lines[row]


def _phased(gates: Gates, names: Sequence[str], barriers: bool, *, is_ionic: bool) -> Iterator[str]:
    """Move each RZ into the axes of later pulses. It commutes with CZ and the measurement.

    On ions CZ = ZZ(pi / 2) RZ(-pi / 2) RZ(-pi / 2), and SX and X are GPi2 and GPi, up to phases.
    """
    frames, barrier = [0.0] * gates.width, _line("barrier", [], names)
    for kind, one, other, angle in _rows(gates, barriers):
        if kind == RZ:
            frames[one] = math.remainder(frames[one] - angle, math.tau)
        elif kind == CZ and is_ionic:
            for wire in (one, other):
                frames[wire] = math.remainder(frames[wire] + math.pi / 2, math.tau)
            yield f"zz({math.pi / 2!r}) {names[one]}, {names[other]};"
        elif kind == CZ:
            yield f"cz {names[one]}, {names[other]};"
        elif kind == BARRIER:
            yield barrier
        elif is_ionic:
            yield f"{'gpi' if kind == X else 'gpi2'}({frames[one] % math.tau!r}) {names[one]};"
        else:
            yield f"prx({X_ANGLES[NAMES[kind]]}, {frames[one]!r}) {names[one]};"


def _rows(gates: Gates, barriers: bool) -> Iterator[tuple[int, int, int, float]]:
    kept = slice(None) if barriers else gates.kinds != BARRIER
    columns = (gates.kinds, gates.wires[:, 0], gates.wires[:, 1], gates.angles)
    return zip(*(column[kept].tolist() for column in columns), strict=True)


def _touched(gates: Gates, unwritten: Sequence[int]) -> set[int]:
    return set(np.unique(gates.wires[~np.isin(gates.kinds, unwritten)]).tolist())


def _line(name: str, angles: Sequence[float], operands: Sequence[str]) -> str:
    call = SPELLINGS.get(name, name)
    if angles:
        call += f"({', '.join(repr(float(angle)) for angle in angles)})"
    return f"{call} {', '.join(operands)};"
