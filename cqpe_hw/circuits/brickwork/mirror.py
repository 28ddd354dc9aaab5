"""Strings K that reverse time: K exp(-iPt) K = exp(+iPt) for each P that anticommutes with K."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cqpe_hw.evolution.pattern import Pauli

# Of many solutions, those along this many free directions are offered.
MAX_FREEDOM = 3


def mirrors(terms: Sequence[Pauli], qubits: int) -> Iterator[Pauli]:
    """Strings that anticommute with every term, by elimination over GF(2)."""
    size = 2 * qubits
    pivots: dict[int, int] = {}
    for term in terms:
        # The unknown's x bits meet the term's z bits. The top bit is the right-hand side.
        row = term.z | term.x << qubits | 1 << size
        for pivot, known in pivots.items():
            row ^= known * (row >> pivot & 1)
        if row == 1 << size:
            return
        if row:
            lowest = (row & -row).bit_length() - 1
            pivots = {p: known ^ row * (known >> lowest & 1) for p, known in pivots.items()}
            pivots[lowest] = row
    free = [bit for bit in range(size) if bit not in pivots][:MAX_FREEDOM]
    for choice in range(2 ** len(free)):
        chosen = sum((choice >> place & 1) << bit for place, bit in enumerate(free))
        string = chosen
        for pivot, row in pivots.items():
            string |= ((row & (chosen | 1 << size)).bit_count() & 1) << pivot
        if string:
            yield Pauli(string & (1 << qubits) - 1, string >> qubits)
