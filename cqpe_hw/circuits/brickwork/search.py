"""Finding a brickwork in a sum of Pauli terms. Only the strings are looked at, never the source."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import rustworkx

from cqpe_hw.circuits.brickwork.mirror import mirrors
from cqpe_hw.circuits.brickwork.swaps import Pair, cost, ends, swap_network
from cqpe_hw.evolution.formula import select
from cqpe_hw.evolution.pattern import Move, Pattern, Pauli, on_wires
from cqpe_hw.operators import PauliSum

# A flip helps only the terms at one qubit, so it is sought on few qubits alone.
MAX_FLIPPED_QUBITS = 4
MAX_PORTS = 6
Edges = tuple[Pair, ...]
# A pattern, and the positions of the terms in the order in which it takes them.
Found = tuple[Pattern, list[int]]


def find_pattern(
    terms: PauliSum,
    fits: Callable[[Edges], bool],
    *,
    mirrored: bool,
    ancilla: bool = True,
    fermions: bool = True,
) -> tuple[Pattern, PauliSum] | None:
    """The cheapest pattern whose edges fit the chip, and the terms in its order.

    Args:
        terms: The Hamiltonian.
        fits: Whether the chip has qubits that are coupled like this.
        mirrored: Whether to control it by a mirror. If not, it has no control at all.
        ancilla: Whether a pattern with no mirror still needs an ancilla.
        fermions: Whether Jordan-Wigner strings may be taken as hops.
    """
    if terms.qubits < 2:
        return None
    strings = [Pauli(x, z) for x, z in zip(terms.x.tolist(), terms.z.tolist(), strict=True)]

    def cheapest(offers: Iterable[Found]) -> Found | None:
        for pattern, order in sorted(offers, key=lambda offer: cost(offer[0].moves)):
            if ancilla and not pattern.has_ancilla:
                degrees = Counter(wire for edge in pattern.edges for wire in edge)
                port = min(sorted(degrees), key=degrees.__getitem__)
                pattern = replace(pattern, edges=(*pattern.edges, (port, terms.qubits)), port=port)
            if fits(pattern.edges):
                return pattern, order
        return None

    # Of equals the first wins, and a fermionic swap merges with a hop into fewer gates.
    kinds = (True, False) if fermions else (False,)
    found = cheapest(_in_place(strings, terms.qubits, mirrored)) or cheapest(
        offer
        for kind in kinds
        for offer in _on_a_line(strings, terms.qubits, mirrored, fermionic=kind)
    )
    return found and (found[0], select(terms, np.array(found[1])))


def _supports(
    strings: Sequence[Pauli], among: Sequence[int], *, fermionic: bool = False
) -> dict[tuple[int, ...], list[int]] | None:
    """The terms on each qubit and pair. Those that conserve a number together stay together."""
    found: dict[tuple[int, ...], list[int]] = {}
    for term in sorted(
        among, key=lambda n: (strings[n].x, (strings[n].x & strings[n].z).bit_count() % 2)
    ):
        support = ends(*strings[term][:2], fermionic=fermionic)
        if support is None:
            return None
        found.setdefault(support, []).append(term)
    return found


def _in_place(strings: Sequence[Pauli], qubits: int, mirrored: bool) -> Iterator[Found]:
    """Patterns with no swaps, for a chip that couples every pair that has a term."""
    everything = range(len(strings))
    supports = _supports(strings, everything)
    if supports is None:
        return
    graph = _graph([(one[0], one[1]) for one in supports if len(one) == 2], qubits)
    edges, wires = tuple(graph.edge_list()), tuple(range(qubits))
    if not any(len(support) == 2 for support in supports):
        return  # a step of single-qubit gates alone would be folded by any compiler
    if not mirrored:
        moves, order = _layers(supports)
        middle = int(rustworkx.distance_matrix(graph).max(axis=1).argmin())
        yield Pattern(wires, edges, moves, port=middle), order
        return
    flips = [(0, 0), *([(1, 1), (1, 0), (0, 1)] if qubits <= MAX_FLIPPED_QUBITS else [])]
    for port in sorted(wires, key=graph.degree)[:MAX_PORTS]:
        for flip in flips:
            turn = Pauli(flip[0] << port, flip[1] << port)
            bound = [string for string in strings if not string.anticommutes(turn)]
            for mirror in mirrors(bound, qubits):
                first = [term for term in everything if strings[term].anticommutes(mirror)]
                moves, order = _layers(_supports(strings, first) or {})
                if rest := [term for term in everything if term not in order]:
                    more, last = _layers(_supports(strings, rest) or {})
                    moves, order = (*moves, Move("flip", port, qubits), *more), order + last
                joined = (*edges, (port, qubits))
                yield Pattern(wires, joined, moves, mirror=mirror[:2], flip=flip, port=port), order


def _graph(pairs: Sequence[Pair], qubits: int) -> rustworkx.PyGraph:
    """The pairs, and links that join their parts, since the ladders must reach every wire."""
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(qubits))
    graph.add_edges_from_no_data(sorted(pairs))
    parts = sorted(sorted(part) for part in rustworkx.connected_components(graph))
    for one, other in pairwise(parts):
        graph.add_edge(min(one[::-1], key=graph.degree), min(other, key=graph.degree), None)
    return graph


def _layers(supports: dict[tuple[int, ...], list[int]]) -> tuple[tuple[Move, ...], list[int]]:
    """Disjoint pairs form a layer. One-qubit terms follow the first, where they part no bricks."""
    pairs = sorted((one[0], one[1]) for one in supports if len(one) == 2)
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(pairs)
    is_bipartite = rustworkx.is_bipartite(graph)
    colour = (
        rustworkx.graph_bipartite_edge_color if is_bipartite else rustworkx.graph_greedy_edge_color
    )
    found = colour(graph) if pairs else {}
    # The library's numbering is arbitrary, so layers go by their first pair.
    layers = sorted([p for n, p in enumerate(pairs) if found[n] == c] for c in set(found.values()))
    singles = sorted(one for one in supports if len(one) == 1)
    order = [*(layers[0] if layers else []), *singles, *(p for layer in layers[1:] for p in layer)]
    moves = tuple(Move("turn", one[0], one[-1], len(supports[one])) for one in order)
    return moves, [term for one in order for term in supports[one]]


def _on_a_line(
    strings: Sequence[Pauli], qubits: int, mirrored: bool, *, fermionic: bool
) -> Iterator[Found]:
    supports = _supports(strings, range(len(strings)), fermionic=fermionic)
    mirror = next(mirrors(strings, qubits), None) if mirrored and supports else None
    pairs = [(one[0], one[1]) for one in supports or () if len(one) == 2]
    if not supports or not pairs or (mirrored and mirror is None):
        return
    start, network = swap_network(pairs, qubits)
    moves, order = [], []
    for move, pair in network:
        terms = supports[pair] if move.kind == "turn" else []
        moves.append(move._replace(terms=len(terms)))
        order += terms
    # One-qubit terms go in the middle of the step, on the wires where their qubits end up.
    held = list(start)
    for move in (move for move in moves if move.kind == "swap"):
        held[move.one], held[move.other] = held[move.other], held[move.one]
    for wire, qubit in enumerate(held):
        if terms := supports.get((qubit,), []):
            moves.append(Move("turn", wire, wire, len(terms)))
            order += terms
    pattern = Pattern(
        start, tuple(pairwise(range(qubits))), tuple(moves), fermionic, port=qubits // 2
    )
    if mirror is not None:
        placed = on_wires(mirror, start, fermionic=fermionic)[:2]
        pattern = replace(pattern, edges=(*pattern.edges, (0, qubits)), mirror=placed, port=0)
    yield pattern, order
