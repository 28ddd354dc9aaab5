"""A long path or ring of low cost, by simulated annealing, where no exact search serves.

The moves are those of lattice polymers: the path creeps along, bites its own back, or takes a
detour. Costs are whole numbers and the dice are its own, so every machine finds the same path.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.devices.patches import CostGraph
from cqpe_hw.evolution.kernels import compiled

Integers = NDArray[np.int64]

ROUNDS, MOVES = 10, 100_000
# Costs are in units of 1 / SCALE of a usual qubit with its coupler, and weights in 1 / SCALE too.
SCALE = 1000
# Each round cools from accepting this many usual qubits' errors more, to none.
HOTTEST = 6
# A detour may go round two heavy hexagons.
MAX_DETOUR = 20
_NEVER = 2**62


def annealed_path(
    graph: CostGraph, weights: Sequence[float], start: Sequence[int], *, closed: bool
) -> list[int]:
    """A node for each weight, no worse than `start`. If none is found, the longest open path."""
    usual = np.median(graph.costs) + np.median(graph.links[graph.distances == 1])
    costs, links = (part * SCALE / (usual or 1) for part in (graph.costs, graph.links))
    # The two ends of a ring that is still open attract each other.
    links = np.where(graph.distances > 1, 2 * SCALE * graph.distances, links)
    costs, links, shares, first = (
        np.rint(one).astype(np.int64) for one in (costs, links, SCALE * np.array(weights), start)
    )
    return _anneal(graph.near, graph.distances, costs, links, shares, first, closed).tolist()


@compiled
def _anneal(
    near: Integers,
    distances: Integers,
    costs: Integers,
    links: Integers,
    weights: Integers,
    best: Integers,
    closed: bool,
) -> Integers:
    size, dice = len(weights), np.ones(1, np.int64)
    path, trial = np.zeros(len(costs), np.int64), np.zeros(len(costs), np.int64)
    places = np.zeros(len(costs), np.int64)
    least = _cost(best, costs, links, weights, closed) if len(best) else _NEVER
    for number in range(ROUNDS):
        # Every other round starts afresh, since a path that fills the chip hardly moves.
        count = size if least < _NEVER and number % 2 else 1
        path[0] = _roll(dice, len(costs))
        if count == size:
            for place in range(size):
                path[place] = best[place]
        cost = least if count == size else _NEVER
        for left in range(MOVES, 0, -1):
            grown = _moved(path[:count], trial, places, near, size, closed, dice)
            if grown < count:
                continue
            new = _cost(trial, costs, links, weights, closed) if grown == size else _NEVER
            heat = HOTTEST * SCALE * left // MOVES * left // MOVES
            if new - cost > heat * _roll(dice, SCALE):
                continue
            path, trial, count, cost = trial, path, grown, new
            is_whole = count == size and (not closed or distances[path[0], path[count - 1]] == 1)
            if (is_whole and cost < least) or len(best) < count < size:
                best, least = path[:count].copy(), cost
    return best


@compiled
def _moved(
    path: Integers,
    trial: Integers,
    places: Integers,
    near: Integers,
    size: int,
    closed: bool,
    dice: Integers,
) -> int:
    """Write a changed path to `trial`, and return its length. `places` is scratch space."""
    count, is_reversed, kind = len(path), _roll(dice, 2), _roll(dice, 4)
    old = path[::-1] if is_reversed else path[::1]
    places.fill(-1)
    for place in range(count):
        trial[place], places[old[place]] = old[place], place
    # A walk leaves the path at `fork`, and goes on until it meets the path again at `met`.
    fork = _roll(dice, count) if kind == 0 else count - 1
    end, met = fork + 1, -1
    reach = MAX_DETOUR if kind == 0 else 1
    for _ in range(reach):
        node = _step(trial, end, near, dice)
        if node < 0 or places[node] >= count:
            return 0
        met = places[node]
        if met >= 0:
            break
        trial[end], places[node], end = node, count, end + 1
    if kind == 0 and met > fork:  # a detour
        for place in range(met, count):
            trial[end], end = old[place], end + 1
    elif met >= 0 and not (closed and met == 0 and fork + 1 == end == count):  # it bites its back
        _reverse(trial, met + 1, end - 1)
    elif met == 0:  # a ring turns
        for place in range(count):
            trial[place] = old[(place + 1) % count]
    # The start gives up what is too much, and the other end grows by what is lacking.
    more = _roll(dice, 8) if kind == 1 else 0
    cut = min(max(end - size, 0) + more, end - 1)
    end -= cut
    places.fill(-1)
    for place in range(end):
        trial[place] = trial[place + cut]
        places[trial[place]] = place
    while end < size:
        node = _step(trial, end, near, dice)
        if node < 0 or places[node] >= 0:
            break
        trial[end], places[node], end = node, end, end + 1
    if is_reversed:
        _reverse(trial, 0, end - 1)
    return end


@compiled
def _reverse(path: Integers, first: int, last: int) -> None:
    for n in range((last - first + 1) // 2):
        path[first + n], path[last - n] = path[last - n], path[first + n]


@compiled
def _step(path: Integers, end: int, near: Integers, dice: Integers) -> int:
    """A random neighbour of the last node, but not the one before it. -1 if there is none."""
    row, before, degree = near[path[end - 1]], path[end - 2] if end > 1 else -1, 0
    while degree < len(row) and row[degree] >= 0:
        degree += 1
    if degree <= (end > 1):
        return -1
    node = row[_roll(dice, degree - (end > 1))]
    return row[degree - 1] if node == before else node


@compiled
def _cost(path: Integers, costs: Integers, links: Integers, weights: Integers, closed: bool) -> int:
    total = 0
    for place in range(len(weights)):
        total += weights[place] * costs[path[place]]
        if place or closed:
            before = (place or len(weights)) - 1
            total += (weights[place] + weights[before]) // 2 * links[path[place], path[before]]
    return total


@compiled
def _roll(dice: Integers, sides: int) -> int:
    """Park and Miller's generator."""
    dice[0] = dice[0] * 48271 % 2147483647
    return dice[0] * sides >> 31
