"""The best line or patch of a chip, by its calibration, or the reason that there is none."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache

import rustworkx

from cqpe_hw.devices.chip import BROKEN, MAX_MISREAD, Chip
from cqpe_hw.devices.overrides import ChipOverrides
from cqpe_hw.devices.patches import (
    CostGraph,
    Near,
    cheapest_patch,
    graph_of,
    shortest_cycles,
)
from cqpe_hw.devices.paths import cheapest_paths, in_order, neighbours

# On a longer path or ring, the beam strays into dead ends.
MAX_BEAM_PATH = 32
# A readout error is met once, and a gate's in about this many layers.
LAYERS = 50
# Of the largest weight. A wire that counts for nothing still takes the better of two qubits.
MIN_WEIGHT = 0.002

Edges = tuple[tuple[int, int], ...]
Costs = dict[int, float]
Links = dict[int, dict[int, float]]


def place(
    chip: Chip, edges: Iterable[tuple[int, int]], *, weights: Sequence[float] | None = None
) -> tuple[int, ...] | None:
    """A qubit for each wire such that every edge is a coupler, or None if none is found.

    It seeks the least sum_i w_i e_i + sum_ij (w_i + w_j) e_ij / 2, where e are the errors that
    qubits and couplers add to a layer. The same input always gives the same qubits. Pinned
    qubits are taken in their order, or not at all.

    Args:
        chip: The processor.
        edges: Pairs of wires, which are numbered from 0 in any order.
        weights: w, by which the errors at each wire count. Default: all alike.

    Raises:
        ValueError: A wire has no weight, or a negative one.
    """
    edges = tuple(edges)
    wires = max(map(max, edges), default=-1) + 1
    given = [1.0] * wires if weights is None else [float(weight) for weight in weights]
    if len(given) < wires or not all(0 <= weight < float("inf") for weight in given):
        raise ValueError(f"weights must be a number of 0 or more for each of {wires} wires")
    if pinned := chip.overrides.qubits[: len(given)]:
        return pinned if len(pinned) == len(given) and still_works(chip, pinned, edges) else None
    largest = max(given, default=0.0) or 1.0
    return _place(chip, edges, tuple(max(weight / largest, MIN_WEIGHT) for weight in given))


def why_not_placed(chip: Chip, edges: Iterable[tuple[int, int]]) -> str:
    """For edges that `place` finds no qubits for: the reason and what to do, in a sentence."""
    edges, overrides = tuple(edges), chip.overrides
    if overrides.qubits:
        return _why_not_pinned(chip, edges)
    if overrides.avoid and place(replace(chip, overrides=ChipOverrides()), edges):
        return "the sites fit the device, but not without provider.avoid's qubits; avoid fewer"
    near, (costs, links) = neighbours(edges), _costs(chip)
    near = {wire: near.get(wire, []) for wire in range(max(near, default=-1) + 1)}
    if obstacle := _obstacle(near, links):
        return obstacle
    size, closed = len(near), min(map(len, near.values())) == 2
    if len(_parts(near)) > 1 or max(map(len, near.values())) > 2:
        broken = {frozenset(pair) for pair, gate in chip.couplers.items() if gate.error >= BROKEN}
        lost = len(chip.allowed) - len(costs)
        faults = f" ({lost} of its qubits and {len(broken)} of its couplers are out of use)"
        return (
            f"no {size} working qubits of the device were found that are coupled as these sites "
            f"are{faults * bool(lost or broken)}; take fewer sites, a chain, or another device"
        )
    exact = cheapest_paths(costs, links, size, closed=closed)
    if not closed:
        longest = max(exact, default=1) if exact is not None else len(_line(costs, links, size))
        return (
            f"the chain has {size} sites, and the longest path found through the device's working "
            f"qubits has {longest}; take at most {longest} sites, or another device"
        )
    shorter = f"a ring of {max(exact)}, which fits, " if exact else "a shorter ring, "
    return (
        f"no ring of exactly {size} working qubits was found on the device; take {shorter}"
        "an open chain, or another device"
    )


def _why_not_pinned(chip: Chip, edges: Edges) -> str:
    pinned, size, links = chip.overrides.qubits, max(map(max, edges)) + 1, _costs(chip)[1]
    if len(pinned) < size:
        return f"it takes {size} qubits, and provider.qubits lists {len(pinned)}; add more"
    for one, other in edges:
        if pinned[other] not in links.get(pinned[one], ()):
            return (
                f"sites {one} and {other} have a bond, and no working coupler joins their qubits "
                f"in provider.qubits, {pinned[one]} and {pinned[other]}; change those or the order"
            )
    return "some site has no working qubit in provider.qubits; list one for each"


@lru_cache(maxsize=64)
def _place(chip: Chip, edges: Edges, weights: tuple[float, ...]) -> tuple[int, ...] | None:
    """Parts that no edge joins are placed one after another, the largest first."""
    costs, links = _costs(chip)
    near: Near = {wire: [] for wire in range(len(weights))} | neighbours(edges)
    if _obstacle(near, links):
        return None
    labels: dict[int, int] = {}
    for part in _parts(near):
        if (found := _place_part(costs, links, part, weights)) is None:
            return None
        labels |= found
        costs = {label: cost for label, cost in costs.items() if label not in found.values()}
        links = {one: {k: v for k, v in links[one].items() if k in costs} for one in costs}
    return tuple(labels[wire] for wire in sorted(near))


def _place_part(
    costs: Costs, links: Links, near: Near, weights: Sequence[float]
) -> dict[int, int] | None:
    if len(near) == 1:
        return dict.fromkeys(near, min(costs, key=costs.__getitem__))
    if not any(links.values()):
        return None
    graph, degrees = CostGraph.of(costs, links), [len(others) for others in near.values()]
    if max(degrees) > 2 or len(near) <= MAX_BEAM_PATH:
        found = cheapest_patch(graph, near, weights)
        return found and {wire: graph.labels[node] for wire, node in found.items()}
    wires, closed = in_order(near), min(degrees) == 2
    along = [weights[wire] for wire in wires]
    exact = cheapest_paths(costs, links, len(wires), closed=closed)
    path = (exact or {}).get(len(wires), [])
    if exact is not None and not path:
        return None
    if exact is None or len(set(along)) > 1:
        path = _annealed(graph, along, path, closed=closed)
    return dict(zip(wires, path, strict=True)) if len(path) == len(wires) else None


def _line(costs: Costs, links: Links, size: int) -> list[int]:
    """The longest path that annealing finds, up to this size."""
    return _annealed(CostGraph.of(costs, links), [1.0] * size, [], closed=False)


def _annealed(
    graph: CostGraph, weights: Sequence[float], start: Sequence[int], *, closed: bool
) -> list[int]:
    from cqpe_hw.devices.annealing import annealed_path  # Numba is slow to load

    nodes = [graph.labels.index(label) for label in start]
    return [graph.labels[node] for node in annealed_path(graph, weights, nodes, closed=closed)]


def _parts(near: Near) -> list[Near]:
    graph = graph_of(near)
    parts = [sorted(graph[n] for n in part) for part in rustworkx.connected_components(graph)]
    parts.sort(key=lambda part: (-len(part), part))
    return [{wire: near[wire] for wire in part} for part in parts]


def _obstacle(near: Near, links: Links) -> str | None:
    """What rules out every placement, if that is plain without a search."""
    if len(near) > len(links):
        return (
            f"it takes {len(near)} qubits, and the device has {len(links)} that work; take fewer "
            "sites, or a larger device"
        )
    site = max(sorted(near), key=lambda wire: len(near[wire]), default=None)
    most = max(map(len, links.values()), default=0)
    remedy = "take a chain or a lattice like the device's, or a device with more couplers"
    if site is None:
        return None
    if len(near[site]) > most:
        return (
            f"site {site} has {len(near[site])} neighbours, and no qubit of the device has more "
            f"than {most}; {remedy}"
        )
    if not (own := min(map(len, shortest_cycles(near)), default=0)):
        return None
    couplers = {label: list(others) for label, others in links.items()}
    girth = min(map(len, shortest_cycles(couplers)), default=0)
    if own < girth or not girth:
        theirs = f"shortest has {girth}" if girth else "couplers form none"
        return f"the bonds form a loop of {own} sites, and the device's {theirs}; {remedy}"
    if rustworkx.is_bipartite(graph_of(couplers)) and not rustworkx.is_bipartite(graph_of(near)):
        return (
            "the bonds form a loop of an odd number of sites, and all loops of the device are "
            "even; add or remove a site, or take an open chain"
        )
    return None


def _costs(chip: Chip) -> tuple[Costs, Links]:
    """What each qubit and each coupler adds to the errors of a layer. A coupler works in half."""
    seconds = sorted(gate.seconds for gate in chip.couplers.values()) or [0.0]
    idle = seconds[len(seconds) // 2] / 2
    costs = {
        label: 2 * qubit.gate.error + qubit.idle_rate * idle + qubit.readout.error / LAYERS
        for label, qubit in chip.qubits.items()
        if qubit.readout.error < MAX_MISREAD and chip.overrides.allows(label)
    }
    links: Links = {label: {} for label in costs}
    for (one, other), gate in chip.couplers.items():
        if gate.error < BROKEN and one in costs and other in costs:
            links[one][other] = links[other][one] = 0.6 * gate.error
    return costs, links


def still_works(
    chip: Chip, labels: tuple[int, ...], edges: tuple[tuple[int, int], ...] | None
) -> bool:
    """Whether these qubits work, and have these edges or, with none given, are connected."""
    links = _costs(chip)[1]
    if not all(label in links for label in labels):
        return False
    if edges is not None:
        return all(labels[other] in links[labels[one]] for one, other in edges)
    reached = [labels[0]]
    for label in reached:
        reached += [other for other in links[label] if other in labels and other not in reached]
    return len(reached) == len(labels)
