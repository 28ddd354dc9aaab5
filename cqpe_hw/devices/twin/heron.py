"""A made-up chip with the figures of a good IBM Heron, and no bad qubit."""

from __future__ import annotations

from functools import cache
from itertools import pairwise

from cqpe_hw.devices.chip import Chip, Operation, Qubit

ROWS, COLUMNS = 8, 16
# The corner that has the lowest labels, which stored runs name.
CORNER = 3, 11
CZ_ERRORS = (1.5e-3, 3e-3)
QUBIT = Qubit(
    Operation(2.5e-4, 24e-9),
    Operation(0.0125, 1.56e-6),
    t2=200e-6,
    t1=250e-6,
    misreads=(0.005, 0.02),
)
CZ_SECONDS = 68e-9
_GOLDEN = 0.6180339887498949


@cache
def heron_chip() -> Chip:
    """A heavy hexagon of 156 qubits: eight rows of sixteen, and those that bridge them."""
    labels: dict[tuple[float, int], int] = {}
    edges: dict[tuple[int, int], None] = {}
    for height, width in (CORNER, (ROWS, COLUMNS)):
        rows = [
            [labels.setdefault((row, column), len(labels)) for column in range(width)]
            for row in range(height)
        ]
        edges |= dict.fromkeys(edge for row in rows for edge in pairwise(row))
        for gap, (upper, lower) in enumerate(pairwise(rows)):
            for column in range(2 * (gap % 2), width, 4):
                bridge = labels.setdefault((gap + 0.5, column), len(labels))
                edges |= dict.fromkeys([(upper[column], bridge), (lower[column], bridge)])
    least, most = CZ_ERRORS
    couplers = {}
    for number, (one, other) in enumerate(edges):
        # Multiples of the golden ratio cover the range evenly along any line of qubits.
        error = round(least + (most - least) * (number * _GOLDEN % 1), 6)
        couplers[one, other] = couplers[other, one] = Operation(error, CZ_SECONDS)
    return Chip(("cz", "rz", "sx", "x"), dict.fromkeys(range(len(labels)), QUBIT), couplers)
