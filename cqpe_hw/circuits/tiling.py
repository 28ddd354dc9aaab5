"""A Hubbard lattice as layers of disjoint plaquettes and single bonds, found from its terms."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from cqpe_hw.evolution.formula import Formula
from cqpe_hw.operators import PauliSum, as_masks, bits

Bond = tuple[int, int]
# With more layers the graph is no lattice, and few of its hops could share a rotation.
MAX_LAYERS = 6


@dataclass(frozen=True)
class Cell:
    """Four modes around a plaquette, or the two of a bond. Each hop is c (X Z..Z X + Y Z..Z Y)."""

    modes: tuple[int, ...]
    coefficient: float

    @property
    def bonds(self) -> tuple[Bond, ...]:
        """Opposite sides come together. The two pairs commute, so their product is exact."""
        if len(self.modes) == 2:
            return (_bond(*self.modes),)
        a, b, c, d = self.modes
        return _bond(a, b), _bond(c, d), _bond(b, c), _bond(d, a)


@dataclass(frozen=True)
class Tiling:
    """H = the hops of each layer + sum of u_i Z_i Z_(i + sites) + `potential` x sum of Z_q.

    The last part is a constant at a fixed number of electrons, and the step leaves it out.
    """

    sites: int
    layers: tuple[tuple[Cell, ...], ...]
    repulsion: tuple[tuple[int, float], ...]
    potential: float

    @property
    def formula(self) -> Formula:
        """The first layer, the repulsion, the other layers, and back again."""
        first, *others = ([row for cell in layer for row in _hops(cell)] for layer in self.layers)
        diagonal = [(0, 1 << site | 1 << site + self.sites, u) for site, u in self.repulsion]
        x, z, values = zip(
            *first, *diagonal, *(row for rows in others for row in rows), strict=True
        )
        terms = PauliSum(2 * self.sites, as_masks(x), as_masks(z), np.array(values))
        return Formula(terms, 2, in_turn=True)

    def constant(self, electrons: int) -> float:
        return 2 * self.potential * (self.sites - electrons)


@lru_cache(maxsize=4)
def tiling_of(terms: PauliSum) -> Tiling | None:
    """None unless the terms are a Hubbard model's by Jordan-Wigner, with spin alpha lowest."""
    sites, odd = divmod(terms.qubits, 2)
    strings: dict[Bond, list[float]] = defaultdict(list)
    repulsion, fields = {}, []
    for x, z, exact in terms.rows():
        value, ends = float(f"{exact:.13g}"), bits(x or z)  # so that equal angles are equal
        if not x and len(ends) == 1:
            fields.append(value)
        elif len(ends) != 2:
            return None
        elif not x and ends[1] == ends[0] + sites:
            repulsion[ends[0]] = value
        elif x and _is_hop(x, z, *ends) and (ends[0] < sites) == (ends[1] < sites):
            strings[ends[0], ends[1]].append(value)
        else:
            return None
    if odd or not strings or any(values != values[:1] * 2 for values in strings.values()):
        return None
    if fields and fields != fields[:1] * terms.qubits:
        return None
    layers = _layers(_cells({bond: values[0] for bond, values in sorted(strings.items())}))
    if len(layers) > MAX_LAYERS:
        return None
    return Tiling(sites, layers, tuple(sorted(repulsion.items())), fields[0] if fields else 0.0)


def _bond(one: int, other: int) -> Bond:
    return min(one, other), max(one, other)


def _is_hop(x: int, z: int, low: int, high: int) -> bool:
    return z ^ (1 << high) - (2 << low) in (0, x)


def _hops(cell: Cell) -> Iterator[tuple[int, int, float]]:
    for low, high in cell.bonds:
        ends, between = 1 << low | 1 << high, (1 << high) - (2 << low)
        yield from ((ends, z, cell.coefficient) for z in (between, between | ends))


def _cells(hops: dict[Bond, float]) -> list[Cell]:
    """Plaquettes of equal hops that share no bond, lowest modes first, and the bonds left over."""
    near: dict[int, set[int]] = defaultdict(set)
    for low, high in hops:
        near[low].add(high)
        near[high].add(low)
    cells, left = [], dict(hops)
    for a in sorted(near):
        for b, d in combinations(sorted(near[a]), 2):
            for c in sorted(near[b] & near[d] - {a}):
                cell = Cell((a, b, c, d), hops[_bond(a, b)])
                if all(left.get(bond) == cell.coefficient for bond in cell.bonds):
                    cells.append(cell)
                    for bond in cell.bonds:
                        del left[bond]
    return cells + [Cell(bond, value) for bond, value in left.items()]


def _layers(cells: list[Cell]) -> tuple[tuple[Cell, ...], ...]:
    """Each cell goes into the first layer that has none of its modes."""
    layers: list[list[Cell]] = []
    taken: dict[int, set[int]] = defaultdict(set)
    for cell in cells:
        busy = set().union(*(taken[mode] for mode in cell.modes))
        number = min(set(range(len(layers) + 1)) - busy)
        if number == len(layers):
            layers.append([])
        layers[number].append(cell)
        for mode in cell.modes:
            taken[mode].add(number)
    return tuple(map(tuple, layers))
