"""The gates of a plaquette step, after Campbell (arXiv:2012.09238).

The hops around a plaquette (a, b, c, d) are twice one hop between the modes (a + c) / sqrt 2 and
(b + d) / sqrt 2. Making and unmaking those takes eight T gates, and the hop two rotations. All
the rotations of a layer then go through Hamming-weight phasing, as do those of the repulsion.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cqpe_hw.circuits.phasing import Instruction, Phasing, inverse
from cqpe_hw.circuits.tiling import Cell, Tiling
from cqpe_hw.evolution.formula import Control

# The pairs of modes that have changed places in the Jordan-Wigner order. Each takes one CZ gate.
Crossings = frozenset[tuple[int, int]]


@dataclass(frozen=True)
class _Layer:
    """Commuting terms. With `crossings` made, the gates `basis` turn each into Z on one wire."""

    crossings: Crossings | None
    basis: tuple[Instruction, ...]
    phasing: Phasing


def work_qubits(tiling: Tiling) -> int:
    return max(layer.phasing.work for layer in _layers(tiling))


def plaquette_segments(tiling: Tiling, control: Control, step: float) -> list[list[Instruction]]:
    """The opening, one step and the closing. The first and the last hold one step between them.

    The work qubits follow the system's, and the ancilla is the highest.
    """
    first, *inner, middle = _layers(tiling)
    halves = [(layer, step / 2) for layer in inner]
    core, ancilla = [*halves, (middle, step), *halves[::-1]], 2 * tiling.sites + work_qubits(tiling)
    order: Crossings = frozenset()

    def gates(layers: Sequence[tuple[_Layer, float]]) -> Iterator[Instruction]:
        nonlocal order
        for layer, time in layers:
            if layer.crossings is not None:
                yield from _reordering(order ^ layer.crossings)
                order = layer.crossings
            yield from layer.basis
            yield from layer.phasing.gates(time, control, ancilla)
            yield from inverse(layer.basis)

    opening, body, closing = (
        list(gates(layers))
        for layers in ([(first, step / 2), *core], [(first, step), *core], [(first, step / 2)])
    )
    return [opening, body, closing + _reordering(order)]


def _reordering(crossings: Crossings) -> list[Instruction]:
    return [Instruction("cz", pair) for pair in sorted(crossings)]


@lru_cache(maxsize=4)
def _layers(tiling: Tiling) -> tuple[_Layer, ...]:
    """In the order of `Tiling.formula`."""
    sites = tiling.sites
    first, *others = (_hopping(cells, 2 * sites) for cells in tiling.layers)
    parities = tuple(Instruction("cx", (site + sites, site)) for site, _ in tiling.repulsion)
    phasing = Phasing.of(dict(tiling.repulsion), first_work=2 * sites)
    return first, _Layer(None, parities, phasing), *others


def _hopping(cells: Sequence[Cell], modes: int) -> _Layer:
    basis: list[Instruction] = []
    coefficients: dict[int, float] = {}
    places = np.arange(modes, dtype=float)
    for cell in cells:
        line, value = cell.modes, cell.coefficient
        if len(line) == 4:
            a, b, c, d = line
            line, value = (a, c, b, d), 2 * value
            basis += [*_mixing(a, c), *_mixing(d, b)]
        # The cell's modes become neighbours, so that no string of Z lies between them.
        places[list(line)] = min(line) + np.arange(len(line)) / 4
        pair = line[len(line) // 2 - 1 :][:2]
        # XX becomes Z on the first, and YY on the second.
        basis += [Instruction(name, (wire,)) for wire in pair for name in ("h", "s", "h")]
        basis += [Instruction("cx", pair), Instruction("h", pair[:1])]
        coefficients |= dict.fromkeys(pair, value)
    crossed = np.argwhere(np.triu(places[:, None] > places)).tolist()
    phasing = Phasing.of(coefficients, first_work=modes)
    return _Layer(frozenset((low, high) for low, high in crossed), tuple(basis), phasing)


def _mixing(outer: int, inner: int) -> list[Instruction]:
    """A Givens rotation by pi / 4, which leaves the even sum of two modes on `inner`."""
    frame = [Instruction("h", (inner,)), Instruction("cx", (inner, outer))]
    frame += [Instruction(name, (wire,)) for wire in (outer, inner) for name in ("sdg", "h")]
    return [*frame, Instruction("tdg", (outer,)), Instruction("tdg", (inner,)), *inverse(frame)]
