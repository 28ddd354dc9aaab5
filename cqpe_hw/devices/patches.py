"""The cheapest copy of a connected graph in a chip's, by a beam search with VF2 behind it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import rustworkx
from numpy.typing import NDArray

# Partial placements that are kept, times the couplers of a qubit.
EFFORT = 6000
ATTEMPTS = 8
# States that VF2 may visit: about a second.
VF2_CALLS = 1_000_000

Near = Mapping[int, Sequence[int]]


@dataclass(frozen=True, eq=False)
class CostGraph:
    """A chip's working qubits as the nodes 0, 1, ...

    Attributes:
        labels: The chip's label of each node, rising.
        costs: What each node adds to the errors of a layer.
        links: The same for each pair, or 0 where there is no coupler.
        near: The neighbours of each node, padded with -1.
        distances: The fewest couplers between two nodes.
        graph: The couplers.
    """

    labels: tuple[int, ...]
    costs: NDArray[np.float64]
    links: NDArray[np.float64]
    near: NDArray[np.int64]
    distances: NDArray[np.int64]
    graph: rustworkx.PyGraph

    @classmethod
    def of(cls, costs: Mapping[int, float], links: Mapping[int, Mapping[int, float]]) -> CostGraph:
        labels = tuple(sorted(costs))
        nodes = {label: node for node, label in enumerate(labels)}
        near = {nodes[one]: sorted(nodes[other] for other in links[one]) for one in labels}
        table = np.full((len(labels), max(map(len, near.values()))), -1, dtype=np.int64)
        matrix = np.zeros((len(labels), len(labels)))
        for node, others in near.items():
            table[node, : len(others)] = others
            matrix[node, others] = [links[labels[node]][labels[other]] for other in others]
        graph, own = graph_of(near), np.array([costs[label] for label in labels])
        return cls(labels, own, matrix, table, _distances(graph), graph)


def graph_of(near: Near) -> rustworkx.PyGraph:
    """Node i is the i-th lowest key, and holds it."""
    graph = rustworkx.PyGraph(multigraph=False)
    nodes = {key: graph.add_node(key) for key in sorted(near)}
    graph.add_edges_from_no_data([(nodes[a], nodes[b]) for a in near for b in near[a]])
    return graph


def cheapest_patch(chip: CostGraph, near: Near, weights: Sequence[float]) -> dict[int, int] | None:
    """The node of each wire, or None if none is found."""
    order = _growth_order(near, weights)
    for attempt in range(ATTEMPTS):
        found, is_complete = _beam(chip, near, weights, order, attempt)
        if found or is_complete:
            return found
    return _by_vf2(chip, near, weights)


def _beam(
    chip: CostGraph, near: Near, weights: Sequence[float], order: list[int], attempt: int
) -> tuple[dict[int, int] | None, bool]:
    """Add a wire at a time. Returns the best placement, and whether every one was followed.

    Wires cannot lie further apart on the chip than in their own graph, which ends most dead ends.
    The first attempt keeps the cheapest placements. Those are much alike, so later ones draw lots.
    """
    graph, lots, is_complete = graph_of(near), np.random.default_rng(attempt), True
    ranks = np.searchsorted(graph.nodes(), order)
    apart = _distances(graph)[np.ix_(ranks, ranks)]
    degrees, distances = (chip.near >= 0).sum(axis=1), chip.distances.astype(np.int16)
    beam = np.flatnonzero(degrees >= len(near[order[0]]))[:, None]
    totals = weights[order[0]] * chip.costs[beam[:, 0]]
    for count, wire in enumerate(order[1:], start=1):
        placed = [order.index(other) for other in near[wire] if order.index(other) < count]
        offers = chip.near[beam[:, placed[0]]]
        rows, columns = np.nonzero((offers >= 0) & (degrees[offers] >= len(near[wire])))
        nodes, before = offers[rows, columns], beam[rows]
        gaps = distances[nodes[:, None], before]
        fitting = np.flatnonzero(((gaps > 0) & (gaps <= apart[count, :count])).all(axis=1))
        totals = totals[rows] + weights[wire] * chip.costs[nodes]
        totals += sum(
            (weights[wire] + weights[order[n]]) / 2 * chip.links[nodes, before[:, n]]
            for n in placed
        )
        keys = lots.random(len(fitting)) if attempt else totals[fitting]
        kept = fitting[np.sort(np.argsort(keys, kind="stable")[: EFFORT // chip.near.shape[1]])]
        is_complete &= len(kept) == len(fitting)
        beam, totals = np.column_stack([before[kept], nodes[kept]]), totals[kept]
    if not len(beam):
        return None, is_complete
    return dict(zip(order, beam[totals.argmin()].tolist(), strict=True)), is_complete


def _by_vf2(chip: CostGraph, near: Near, weights: Sequence[float]) -> dict[int, int] | None:
    """The cheapest of VF2's first placements, for where the beam has strayed into dead ends."""
    graph = graph_of(near)
    found = rustworkx.vf2_mapping(
        chip.graph, graph, subgraph=True, induced=False, id_order=False, call_limit=VF2_CALLS
    )

    def cost(nodes: dict[int, int]) -> float:
        return sum(
            weights[wire]
            * (chip.costs[node] + sum(chip.links[node, nodes[n]] for n in near[wire]) / 2)
            for wire, node in sorted(nodes.items())
        )

    offers = (
        {graph[index]: node for node, index in one.items()}
        for one, _ in zip(found, range(EFFORT // 10), strict=False)
    )
    return min(offers, key=cost, default=None)


def shortest_cycles(near: Near) -> Iterator[list[int]]:
    """The shortest cycle through each edge that lies on one."""
    for one, other in sorted((a, b) for a in near for b in near[a] if a < b):
        paths = {one: [one]}
        for node in (queue := [one]):
            for new in near[node]:
                if new not in paths and (node, new) != (one, other):
                    paths[new] = [*paths[node], new]
                    queue.append(new)
            if other in paths:
                yield paths[other]
                break


def _growth_order(near: Near, weights: Sequence[float]) -> list[int]:
    """Outward from the heaviest wire, closing one cycle after another, since few of those fit."""
    cycles = [set(cycle) for cycle in shortest_cycles(near)]
    starts = sorted(set().union(*cycles) or near)
    order = [max(starts, key=lambda wire: (weights[wire], len(near[wire])))]
    while len(order) < len(near):
        placed = set(order)
        lacking = (cycle - placed for cycle in cycles if cycle & placed and cycle - placed)
        wanted = min(lacking, key=len, default=near.keys() - placed)
        order.append(next(new for wire in order for new in near[wire] if new in wanted))
    return order


def _distances(graph: rustworkx.PyGraph) -> NDArray[np.int64]:
    """Nodes that are not connected count as further apart than any that are."""
    return rustworkx.distance_matrix(graph, null_value=len(graph)).astype(np.int64)
