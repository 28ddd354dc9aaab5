"""A swap network on a line, for terms that the chip does not couple as they stand."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from cqpe_hw.evolution.pattern import Move
from cqpe_hw.operators import bits

# Pairs x wires^2 that the search for a first order may look at. Work is counted, not timed.
EFFORT = 1_500_000
MAX_TRIALS = 400
Pair = tuple[int, int]


def ends(x: int, z: int, *, fermionic: bool) -> tuple[int, ...] | None:
    """The one or two qubits of a term. A Jordan-Wigner hop counts by the ends of its string."""
    if fermionic and x:
        found = bits(x)
        between = (1 << found[-1]) - (2 << found[0])
        return tuple(found) if len(found) == 2 and z & ~x == between else None
    return tuple(bits(x | z)) if (x | z).bit_count() <= 2 else None


def swap_network(
    pairs: Sequence[Pair], qubits: int
) -> tuple[tuple[int, ...], list[tuple[Move, Pair]]]:
    """A first order of the qubits, and moves that bring each pair together, with their qubits."""
    graph = sparse.csr_array(
        (np.ones(len(pairs)), tuple(np.array(pairs).T)), shape=(qubits, qubits)
    )
    starts = [list(range(qubits)), reverse_cuthill_mckee((graph + graph.T).tocsr()).tolist()]

    def tried(order: list[int]) -> tuple[int, list[int], list[tuple[Move, Pair]]]:
        networks = (list(_network(pairs, order, parity)) for parity in (0, 1))
        return min(
            ((cost([m for m, _ in one]), order, one) for one in networks), key=lambda t: t[0]
        )

    best = min(map(tried, starts), key=lambda trial: trial[0])
    changes = list(combinations(range(qubits), 2))
    generator = np.random.default_rng(0)
    for _ in range(min(EFFORT // (len(pairs) * qubits**2), MAX_TRIALS)):
        one, other = changes[generator.integers(len(changes))]
        order = list(best[1])
        if generator.random() < 0.5:
            order[one], order[other] = order[other], order[one]
        else:
            order[one : other + 1] = order[one : other + 1][::-1]
        best = min(tried(order), best, key=lambda trial: trial[0])
    return tuple(best[1]), best[2]


def cost(moves: Sequence[Move]) -> int:
    """About the gates of a second-order step, in which its first and last bricks come once."""
    bricks: list[list[Move]] = []
    latest: dict[int, int] = {}
    firsts = set()
    for move in (move for move in moves if move.one != move.other):
        if move.one not in latest and move.other not in latest:
            firsts.add(len(bricks))
        if latest.get(move.one, -1) != latest.get(move.other, -2):
            latest[move.one] = latest[move.other] = len(bricks)
            bricks.append([])
        bricks[latest[move.one]].append(move)
    total = 0
    for number, brick in enumerate(bricks):
        is_full = any(move.kind == "swap" for move in brick) or sum(m.terms for m in brick) > 2
        gates = 1 if brick[0].kind == "flip" else 3 if is_full else 2
        is_last = latest[brick[0].one] == latest[brick[0].other] == number
        total += gates * (1 if number in firsts or (is_last and gates > 1) else 2)
    return total


def _network(
    pairs: Sequence[Pair], start: Sequence[int], parity: int
) -> Iterator[tuple[Move, Pair]]:
    order, waiting = list(start), dict.fromkeys(pairs)
    place = {qubit: wire for wire, qubit in enumerate(order)}
    partners = {qubit: [sum(pair) - qubit for pair in pairs if qubit in pair] for qubit in order}

    def visit(wire: int, *, force: bool = False) -> Iterator[tuple[Move, Pair]]:
        left, right = order[wire], order[wire + 1]
        pair = (min(left, right), max(left, right))
        if pair in waiting:
            del waiting[pair]
            partners[left].remove(right)
            partners[right].remove(left)
            yield Move("turn", wire, wire + 1), pair
        gain = sum(1 if place[other] > wire else -1 for other in partners[left])
        gain += sum(1 if place[other] < wire else -1 for other in partners[right])
        # A qubit that has a partner on its other side meets that one first.
        beside = [(left, wire - 1), (right, wire + 2)]
        is_due = any(place[other] == near for one, near in beside for other in partners[one])
        if force or (gain > 0 and not is_due):
            order[wire], order[wire + 1], place[left], place[right] = right, left, wire + 1, wire
            yield Move("swap", wire, wire + 1), pair

    idle = 0
    while waiting:
        layer = [move for wire in range(parity, len(order) - 1, 2) for move in visit(wire)]
        yield from layer
        parity, idle = 1 - parity, 0 if layer else idle + 1
        if idle == 2:  # no single swap gains, so the nearest pair is walked together
            nearest = min(waiting, key=lambda pair: abs(place[pair[0]] - place[pair[1]]))
            while nearest in waiting:
                low, high = sorted(place[qubit] for qubit in nearest)
                yield from visit(low, force=high - low > 1)
            idle = 0
