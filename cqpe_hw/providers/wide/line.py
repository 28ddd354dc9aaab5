"""A circuit's wires laid along a line, and its channels multiplied into blocks on neighbours."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from cqpe_hw.devices.twin.matrix_product import Block, mirrored
from cqpe_hw.devices.twin.transfer import Real

# A channel on two wires, of which the first is the higher digit.
PairChannel = tuple[int, int, Real]
_SWAP = np.eye(16).reshape(4, 4, 16).transpose(1, 0, 2).reshape(16, 16)


def places_along_line(bonds: Sequence[tuple[int, int]], width: int) -> list[int]:
    """The place of each wire: in order for a chain, and otherwise so that bonds stay short."""
    ends = np.array(bonds).T
    graph = coo_array((np.ones(len(bonds)), tuple(ends)), shape=(width, width)).tocsr()
    order = reverse_cuthill_mckee(graph + graph.T, symmetric_mode=True)
    return np.argsort(order if order[0] < order[-1] else order[::-1]).tolist()


def on_neighbours(channels: Iterable[PairChannel], places: Sequence[int]) -> list[Block]:
    """Wires that lie apart are brought together by exact swaps, and taken back afterwards."""
    moves: list[PairChannel] = []
    for one, other, matrix in _fused((places[a], places[b], m) for a, b, m in channels):
        swaps = [(place, place + 1, _SWAP) for place in range(one, other - 1)]
        moves += [*swaps, (other - 1, other, matrix), *swaps[::-1]]
    return [Block(first, matrix) for first, _, matrix in _fused(moves)]


def _fused(channels: Iterable[PairChannel]) -> list[PairChannel]:
    """All that follows on one pair as one channel, with the lower place first."""
    fused: list[PairChannel] = []
    latest: dict[int, int] = {}
    for one, other, matrix in channels:
        if one > other:
            one, other, matrix = other, one, mirrored(matrix)
        if (host := latest.get(one)) is not None and host == latest.get(other):
            fused[host] = (one, other, matrix @ fused[host][2])
        else:
            latest[one] = latest[other] = len(fused)
            fused.append((one, other, matrix))
    return fused
