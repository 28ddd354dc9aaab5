"""The cheapest path or ring of a given length in a sparse graph, by a frontier search.

Links are taken or left one after another (Knuth's Simpath). What the choices so far mean for the
rest is only how they pair up the nodes that still have links to come. Those are few on a chip that
is numbered row by row, so every path is covered, however much of the chip it must fill.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

# Pairings that may be held at once. Heavy hexagons need some hundreds, and a square grid far more.
MAX_PAIRINGS = 3_000
# Costs are whole multiples of this, so that no rounding chooses between equal paths.
QUANTUM = 1e-9
# A node's mate is the other end of its piece, or one of these.
_INNER, _LEFT_BEHIND = -1, -2
_DONE = ((_INNER, _INNER),)

Pairing = tuple[tuple[int, int], ...]


def cheapest_paths(
    costs: Mapping[int, float], links: Mapping[int, Mapping[int, float]], size: int, *, closed: bool
) -> dict[int, list[int]] | None:
    """For each length up to `size` that exists, the nodes whose costs and links add up to least.

    Of equal paths, the one that avoids the highest links wins. None if the graph is too dense.
    """
    edges = sorted((high, low) for high in links for low in links[high] if low < high)
    last = {node: place for place, edge in enumerate(edges) for node in edge}
    # For each number of links: the least cost, above a bit for each link that gives it.
    never = 1 << len(edges) + 64
    best: dict[Pairing, np.ndarray] = {
        (): np.array([0] + [never] * (size if closed else size - 1), dtype=object)
    }
    for place, (one, other) in enumerate(edges):
        leaving = [node for node in (one, other) if last[node] == place]
        after: dict[Pairing, np.ndarray] = {}
        for pairing, totals in best.items():
            for mates, new in _choices(pairing, one, other, closed):
                if (left := _without(mates, leaving, closed)) is None:
                    continue
                grown = totals
                if new is not None:
                    parts = (links[one][other], *(costs[node] for node in new))
                    price = sum(round(part / QUANTUM) for part in parts)
                    grown = np.roll(totals, 1) + (price << len(edges) | 1 << place)
                    grown[0] = never
                after[left] = np.minimum(after[left], grown) if left in after else grown
        if len(best := after) > MAX_PAIRINGS:
            return None
    paths = (
        in_order(neighbours(edge for place, edge in enumerate(edges) if chosen >> place & 1))
        for chosen in best.get(_DONE, ())
        if chosen < never
    )
    return {len(path): path for path in paths}


def _choices(
    pairing: Pairing, one: int, other: int, closed: bool
) -> Iterator[tuple[dict[int, int], list[int] | None]]:
    """The mates without the link, and with it beside the nodes that it is the first to touch."""
    mates = dict(pairing)
    yield mates, None
    ends = mates.get(one, one), mates.get(other, other)
    if pairing == _DONE or _INNER in ends:
        return
    new = [node for node in (one, other) if node not in mates]
    mates = mates | {one: _INNER, other: _INNER}
    if ends[0] == other or ends == (_LEFT_BEHIND, _LEFT_BEHIND):
        if closed == (ends[0] == other) and set(mates.values()) == {_INNER}:
            yield dict(_DONE), new
        return
    yield mates | {end: mate for end, mate in (ends, ends[::-1]) if end >= 0}, new


def _without(mates: dict[int, int], leaving: list[int], closed: bool) -> Pairing | None:
    """The pairing once these nodes have no links to come, or None if no path can result."""
    mates = dict(mates)
    for node in leaving:
        mate = mates.pop(node, _INNER)
        if mate == _INNER:
            continue
        if closed:
            return None
        if mate == _LEFT_BEHIND:
            return _DONE if set(mates.values()) <= {_INNER} else None
        mates[mate] = _LEFT_BEHIND
    is_possible = list(mates.values()).count(_LEFT_BEHIND) <= 2
    return tuple(sorted(mates.items())) if is_possible else None


def neighbours(edges: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    near: dict[int, list[int]] = {}
    for one, other in edges:
        if other not in near.get(one, ()):
            near.setdefault(one, []).append(other)
            near.setdefault(other, []).append(one)
    return near


def in_order(near: Mapping[int, Sequence[int]]) -> list[int]:
    """The nodes of a path from its lower end, or of a ring from its lowest node."""
    path = [min(near, key=lambda node: (len(near[node]), node))]
    while len(path) < len(near):
        path.append(min(node for node in near[path[-1]] if node not in path[-2:]))
    return path
