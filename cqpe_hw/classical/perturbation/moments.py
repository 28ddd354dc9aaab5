"""Perturbation theory about one basis state, which costs no more than reading the Hamiltonian.

V takes that state to others, k, with elements V_k, and D rises by a gap G_k. A second-order step of
length h shifts the level by h^2 / 48 x the sum of V_k^2 G_k, and by a third-order sum over the
closed paths 0, k, l, 0. A path's weight depends on whether its middle group comes between the
other two in the sweep.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.operators import PauliSum

Array = NDArray[np.float64]
# Moves whose paths are summed. The others' are inferred from these.
SAMPLES = 128


class Moves(Protocol):
    """The basis states that are one term away from the reference."""

    def blocks(self) -> Iterable[tuple[Any, Array, Array]]:
        """In parts: a key, then the size of each element and each gap."""

    def paths(self, key: Any, place: int) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
        """For each l: V_k V_kl V_l; |V_l|; G_l; and whether k to l is the middle group."""

    def fragment(self, key: Any, place: int, qubits: int) -> Moves | None:
        """The part around a move, with all else held in the reference. None if none is small."""

    def terms(self) -> tuple[PauliSum, int]:
        """A fragment's Hamiltonian and reference."""


@dataclass(frozen=True, eq=False)
class Draw:
    """Moves drawn in proportion to a weight, as (key, place), and the sum of that weight."""

    moves: list[tuple[Any, int]]
    total: float


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums over the moves. Each move is solved as a system of two levels, so that none diverges.

    Attributes:
        second: The shift over h^2, at second order in V.
        third: The same at third order.
        fourth_power: The scale of the shift over h^4, for a formula of order 4.
        by_coupling: Drawn by V^2. The total is the variance of the energy.
        by_shift: Drawn by the scale of their shift.
        by_depletion: Drawn by what they take from the logarithm of the reference's weight.
        gaps: The energies of those last moves above the level.
        widest: The largest gap that matters.
        strongest: The largest share of the depletion that one move has.
    """

    second: float
    third: float
    fourth_power: float
    by_coupling: Draw
    by_shift: Draw
    by_depletion: Draw
    gaps: Array
    widest: float
    strongest: float


def moments_of(moves: Moves) -> Moments:
    keys, rows, peaks = [], [], [(0.0, 0.0)]
    for key, sizes, gaps in moves.blocks():
        weights = _weights(sizes, gaps)
        keys.append(key)
        rows.append(weights.sum(axis=1))
        peaks.append((weights[2].max(initial=0), _split(sizes, gaps)[sizes > 0].max(initial=0)))
    sums = np.reshape(rows, (-1, 5))
    # Evenly spaced draws, so that the same problem gives the same forecast.
    targets = np.outer(sums.sum(axis=0)[:3], (np.arange(SAMPLES) + 0.5) / SAMPLES)
    ends = np.cumsum(sums, axis=0)
    drawn: list[list[tuple[Any, int, float, float]]] = [[], [], []]
    for number, (key, sizes, gaps) in enumerate(moves.blocks()):
        for kind, found in enumerate(drawn):
            count = np.searchsorted(targets[kind], ends[number, kind])
            if count > len(found):
                running = np.cumsum(_weights(sizes, gaps)[kind])
                wanted = targets[kind, len(found) : count] - (ends - sums)[number, kind]
                places = np.minimum(np.searchsorted(running, wanted), len(sizes) - 1)
                found += [(key, int(n), sizes[n], gaps[n]) for n in places]
    totals = sums.sum(axis=0).tolist()
    by_coupling, by_shift, by_depletion = (
        Draw([row[:2] for row in drawn[kind]], totals[kind]) for kind in range(3)
    )
    loops = {row: _loops(moves, *row) for row in set(drawn[0])}
    third = totals[0] * sum(loops[row] for row in drawn[0]) / SAMPLES
    lines = np.sort(_split(*np.reshape([row[2:] for row in drawn[2]], (-1, 2)).T))
    depletion, widest = np.max(peaks, axis=0).tolist()
    strongest = depletion / totals[2] if totals[2] else 0.0
    return Moments(
        totals[3], third, totals[4], by_coupling, by_shift, by_depletion, lines, widest, strongest
    )


def _split(sizes: Array, gaps: Array) -> Array:
    """The distance between the two levels."""
    return np.hypot(gaps, 2 * sizes) + 1e-300


def _weights(sizes: Array, gaps: Array) -> Array:
    squares, split = sizes**2, _split(sizes, gaps)
    amplitudes = 2 * sizes / (np.abs(gaps) + split)
    scale = squares * split / 48
    return np.array(
        [squares, scale, np.log1p(amplitudes**2), scale * (gaps / split) ** 2, scale * split**2]
    )


def _loops(moves: Moves, key: Any, place: int, size: float, gap: float) -> float:
    """The third-order shift of one move, over its V^2."""
    products, sizes, gaps, is_middle = moves.paths(key, place)
    # The gaps' ratio comes from the state's second order, which saturates where a gap is small.
    ratios = np.minimum(_split(np.array(size), np.array(gap)) / _split(sizes, gaps), 4.0)
    weights = np.where(is_middle, 1 / 12, -1 / 24) + (4 * ratios - 2) / 96
    return -float(products @ weights) / size**2 if size else 0.0
