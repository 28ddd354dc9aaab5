"""Gates on one pair of wires, multiplied into a brick and written in at most three CX gates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.synthesis import OneQubitEulerDecomposer

from cqpe_hw.circuits.brickwork.weyl import ROUNDING, decompose

_EULER = OneQubitEulerDecomposer("ZYZ")


class LocalGate(NamedTuple):
    """A unitary on one wire, or on two. The first wire is the lower bit of its matrix."""

    wires: tuple[int, ...]
    matrix: NDArray[np.complex128]


def fused(blocks: Sequence[LocalGate]) -> list[LocalGate]:
    """Multiply together whatever follows on one pair of wires without another pair between."""
    bricks: list[LocalGate] = []
    latest: dict[int, int] = {}
    for block in blocks:
        hosts = {latest.get(wire) for wire in block.wires}
        host = hosts.pop()
        if hosts or host is None:
            latest |= dict.fromkeys(block.wires, len(bricks))
            bricks.append(block)
        else:
            wires, matrix = bricks[host]
            bricks[host] = LocalGate(wires, _widened(block, wires) @ matrix)
    return bricks


def front(blocks: Sequence[LocalGate]) -> tuple[list[LocalGate], list[LocalGate]]:
    """Split off the blocks that fuse into the first layer of bricks."""
    pairs: dict[int, frozenset[int] | None] = {}
    first: list[LocalGate] = []
    rest: list[LocalGate] = []
    for block in blocks:
        own = frozenset(block.wires)
        if len(own) == 1:
            is_first = pairs.get(block.wires[0], own) is not None
        else:
            is_first = all(pairs.get(wire, own) == own for wire in own)
            pairs |= dict.fromkeys(own, own if is_first else None)
        (first if is_first else rest).append(block)
    return first, rest


def append_blocks(
    circuit: QuantumCircuit, blocks: Sequence[LocalGate], *, fractional: bool, bare: bool = False
) -> None:
    """`bare` picks one of two equal forms of an XX rotation: with no RX(pi / 2) around it."""
    for wires, matrix in fused(blocks):
        if len(wires) == 1:
            _single(circuit, matrix, wires[0])
            continue
        before, coordinates, after = decompose(matrix)
        for factor, wire in zip(before, wires, strict=True):
            _single(circuit, factor, wire)
        _interaction(circuit, coordinates, wires, fractional, bare)
        for factor, wire in zip(after, wires, strict=True):
            _single(circuit, factor, wire)


def _widened(block: LocalGate, wires: tuple[int, ...]) -> NDArray:
    if block.wires == wires:
        return block.matrix
    if len(block.wires) == 2:
        return block.matrix[np.ix_([0, 2, 1, 3], [0, 2, 1, 3])]
    is_low = block.wires[0] == wires[0]
    return np.kron(np.eye(2), block.matrix) if is_low else np.kron(block.matrix, np.eye(2))


def _single(circuit: QuantumCircuit, matrix: NDArray, wire: int) -> None:
    theta, phi, lam = _EULER.angles(matrix)
    circuit.rz(lam, wire)
    circuit.ry(theta, wire)
    circuit.rz(phi, wire)


def _interaction(
    circuit: QuantumCircuit,
    weyl: tuple[float, float, float],
    wires: tuple[int, ...],
    fractional: bool,
    bare: bool,
) -> None:
    """exp(i (a XX + b YY + c ZZ)) up to a phase, where pi / 4 >= a >= b >= |c|."""
    (a, b, c), (one, other) = weyl, wires
    if a < ROUNDING:
        return
    if b < ROUNDING and abs(a - np.pi / 4) < ROUNDING:
        circuit.h(wires)
        circuit.cz(one, other)
        circuit.sdg(wires)
        circuit.h(wires)
    elif b < ROUNDING and fractional:
        # The X gates keep the angle positive, as IBM's RZZ needs.
        circuit.h(wires)
        circuit.x(one)
        circuit.rzz(2 * a, one, other)
        circuit.x(one)
        circuit.h(wires)
    elif b < ROUNDING and bare:
        circuit.cx(one, other)
        circuit.rx(-2 * a, one)
        circuit.cx(one, other)
    elif abs(c) < ROUNDING:
        circuit.rx(np.pi / 2, wires)
        circuit.cx(one, other)
        circuit.rx(-2 * a, one)
        circuit.rz(-2 * b, other)
        circuit.cx(one, other)
        circuit.rx(-np.pi / 2, wires)
    else:
        # After a CX the three terms are X, -XZ and Z. The CZ that ends -XZ joins the last CX.
        circuit.cx(one, other)
        circuit.rx(-2 * a, one)
        circuit.rz(-2 * c, other)
        circuit.cz(one, other)
        circuit.rx(2 * b, one)
        circuit.sdg(other)
        circuit.cx(one, other)
        circuit.s(other)
        circuit.sdg(one)
