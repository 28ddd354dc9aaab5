"""A compact patch of IBM's heavy-hexagon lattice, of any number of sites.

A site is (y, x). Each even y is a full row. The odd ones hold the bridges between rows, at every
fourth x, as on a Heron. The shape of each size defines a Hamiltonian, so it must never change.
"""

from __future__ import annotations

import heapq
import math
from functools import lru_cache

Site = tuple[int, int]

# A Heron's 156 qubits, with their bridges, fill this many y and x.
HERON_SITES, HERON_HEIGHT, HERON_WIDTH = 156, 15, 16
# The centre of the first hexagon. Six more surround it in the top rows of a Heron.
CENTRE = (3, 7)
# A solid patch of 100 covers the middle of a Heron however it lies, and one dead qubit there shuts
# it out. So up to this size the patch's edge bends round one site: ibm_boston's dead qubit 85.
NOTCH, MAX_NOTCHED, NOTCHED_HEIGHT = (8, 5), 100, 11
# From a hexagon's centre to its twelve sites, in order around it.
_RING = (
    *((-1, x) for x in range(-2, 3)),
    (0, 2),
    *((1, x) for x in range(2, -3, -1)),
    (0, -2),
)


@lru_cache(maxsize=8)
def heavy_hex_patch(size: int) -> tuple[Site, ...]:
    """The sites, row by row. Whole hexagons are added outward from the first, then parts of some.

    As many sites as a Heron has, or fewer, stay within its outline.
    """
    rank: dict[Site, int] = {}
    for hexagon in sorted(_hexagons(size), key=lambda one: len(one) < len(_RING)):
        for site in hexagon:
            rank.setdefault(site, len(rank))
    chosen: set[Site] = set()
    border = [(0, next(iter(rank)))]
    while len(chosen) < size:
        y, x = site = heapq.heappop(border)[1]
        chosen.add(site)
        for near in ((y, x - 1), (y, x + 1), (y - 1, x), (y + 1, x)):
            if near in rank and near not in chosen and (rank[near], near) not in border:
                heapq.heappush(border, (rank[near], near))
    return tuple(sorted(chosen))


def _hexagons(size: int) -> list[list[Site]]:
    """The sites that a patch of this size may take from each hexagon, nearest first."""
    height = NOTCHED_HEIGHT if size <= MAX_NOTCHED else HERON_HEIGHT

    def is_allowed(site: Site) -> bool:
        is_inside = 0 <= site[0] < height and 0 <= site[1] < HERON_WIDTH
        return size > HERON_SITES or (is_inside and (site != NOTCH or size > MAX_NOTCHED))

    reach = range(-(most := 8 + math.isqrt(size) // 2), most + 1)
    offsets = [(2 * row, 4 * column + 2 * (row % 2)) for row in reach for column in reach]
    # The hexagons are regular if a unit of y is sqrt 3 units of x.
    offsets.sort(key=lambda at: (3 * at[0] ** 2 + at[1] ** 2, math.atan2(*at)))
    return [
        list(filter(is_allowed, ((CENTRE[0] + y + dy, CENTRE[1] + x + dx) for dy, dx in _RING)))
        for y, x in offsets
    ]
