"""A sector as rows and columns, on which a formula acts with no list of its couplings.

A basis state is split into its high bits h, the row, and its low bits l, the column. For a molecule
those are the strings of beta and of alpha electrons. A group with X mask (x_h, x_l) pairs whole
rows, h with h ^ x_h, and in all of them the same columns, l with l ^ x_l. Its element is

    sum_t c_t (-1)^(z_t . h) (-1)^(z_t . l),

so it depends on a row only through its signs, which few classes of rows share, and likewise on a
column. What is stored for a group thus goes as the square root of the number of states.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.evolution.kernels import NOISE
from cqpe_hw.operators import Masks

Integers = NDArray[np.int64]

# Distinct rows must hold this many times fewer states than the sector, or a list does as well.
MIN_SHARING = 8
# Columns and their classes are numbered in 16 bits, and the signs of a class fill one word.
MAX_COLUMNS, MAX_SIGNS = 2**16, 62
# The entries of a table, for each row and column that it serves. A larger one is split.
MAX_TABLE = 4
# A pass is cut into parts of about so many amplitudes, which stay in the cache of one core.
PART_SIZE = 2**15


def cores() -> int:
    """Those that this process may use, which `taskset` or a batch system can limit."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True, eq=False)
class Layout:
    """Sorted states as rows. Rows of one kind have the same columns.

    Attributes:
        split: The number of low bits.
        rows: The high bits of each row, rising.
        starts: The position of its first state.
        kinds: Its kind.
        columns: The low bits of each kind's states, rising.
    """

    split: int
    rows: Integers
    starts: Integers
    kinds: Integers
    columns: tuple[Integers, ...]

    @classmethod
    def of(cls, states: Masks) -> Layout | None:
        """The most compact one. None if there is none, as among the states of a selected CI."""
        if states.dtype == object:
            return None
        middle = int(states[-1]).bit_length() // 2
        found = (cls._at(states, split) for split in range(max(middle - 2, 1), middle + 4))
        return min(filter(None, found), key=lambda one: one.size, default=None)

    @classmethod
    def _at(cls, states: Integers, split: int) -> Layout | None:
        high, low = states >> split, states & 2**split - 1
        starts = np.flatnonzero(np.diff(high, prepend=-1))
        if len(starts) * MIN_SHARING > len(states):
            return None
        known: dict[bytes, int] = {}
        kinds = [known.setdefault(row.tobytes(), len(known)) for row in np.split(low, starts[1:])]
        columns = tuple(np.frombuffer(row, np.int64) for row in known)
        layout = cls(split, high[starts], starts, np.array(kinds), columns)
        is_compact = layout.size * MIN_SHARING <= len(states)
        is_regular = len(columns) * MIN_SHARING <= len(starts)
        fits = max(map(len, columns)) <= MAX_COLUMNS
        return layout if is_compact and is_regular and fits else None

    @property
    def size(self) -> int:
        return len(self.rows) + sum(map(len, self.columns))


class Tables(NamedTuple):
    """What the kernels read. A tile is the pairs of rows of two kinds that one x_h joins, and a
    layer is what a group, or a part of its terms, does on a tile.

    Attributes:
        tiles: For each, the span of its `rows`, the span of its `layers`, and the lengths of the
            two rows. The second is 0 if each row is paired with itself.
        rows: For each pair of rows, where the two begin, and the high bits of the first.
        layers: For each, where its `row_entries` begin, the span of its `columns`, their number
            of classes, and whether it is imaginary.
        row_entries: For each pair of rows of a layer, where its elements begin.
        columns: For each pair of columns of a layer, the two and their class, in one flat array.
    """

    tiles: Integers
    rows: Integers
    layers: Integers
    row_entries: Integers
    columns: NDArray[np.uint16]


class Pass(NamedTuple):
    """Tiles `start` to `stop`, which change no `free` bit of a row. Each value of those is a part.

    `work` counts the pairs of states.
    """

    start: int
    stop: int
    free: int
    parts: Integers
    work: int


class _Layer(NamedTuple):
    row_classes: Integers
    columns: Integers
    elements: NDArray[np.float64]
    is_imaginary: bool


class _Tile(NamedTuple):
    flip: int
    rows: Integers
    lengths: tuple[int, int]
    layers: list[_Layer]

    @property
    def work(self) -> int:
        return len(self.rows) * sum(len(one.columns) for one in self.layers)


class Grid:
    """The groups of a formula on a layout.

    Attributes:
        tables: Where each element acts.
        elements: The distinct elements of each layer, a class of rows after another.
        passes: For the span of groups of each of the formula's sweeps, its passes in order.
    """

    def __init__(self, terms: Couplings, layout: Layout) -> None:
        self._terms, self._layout = terms, layout
        self.passes: dict[tuple[int, int], list[Pass]] = {}
        tiles: list[_Tile] = []
        for span in sorted({(sweep.start, sweep.stop) for sweep in terms.formula.program[1]}):
            some = list(self._tiles(range(*span)))
            self.passes[span] = list(self._passes(some, len(tiles)))
            tiles += some
        self.tables, self.elements = _packed(tiles)

    @cached_property
    def pairs(self) -> int:
        """The rotations of all groups together."""
        return sum(one.work for passes in self.passes.values() for one in passes)

    def _tiles(self, groups: range) -> Iterator[_Tile]:
        """Neighbouring groups mostly share x_h, and then act on two rows while those are cached."""
        layout, masks = self._layout, self._terms.masks.tolist()
        for flip, members in groupby(groups, key=lambda group: masks[group] >> layout.split):
            run = list(members)
            first, second = _partners(layout.rows, layout.rows, flip, is_ordered=True)
            both = layout.kinds[first] * len(layout.columns) + layout.kinds[second]
            for key in np.unique(both).tolist():
                lower, upper = first[both == key], second[both == key]
                rows, kinds = layout.rows[lower], divmod(key, len(layout.columns))
                layers = [one for group in run for one in self._layers(group, rows, *kinds)]
                if layers:
                    ends = np.column_stack([layout.starts[lower], layout.starts[upper], rows])
                    own, other = (len(layout.columns[kind]) for kind in kinds)
                    yield _Tile(flip, ends, (own, other if flip else 0), layers)

    def _layers(self, group: int, rows: Integers, kind: int, other: int) -> Iterator[_Layer]:
        terms, split, columns = self._terms, self._layout.split, self._layout.columns
        high, low = divmod(int(terms.masks[group]), 2**split)
        first, second = _partners(columns[kind], columns[other], low, is_ordered=not high)
        if not len(first):
            return
        span = slice(*terms.formula.starts[group : group + 2])
        z_high, z_low = np.divmod(terms.z[span], 2**split)
        for row_classes, classes, elements in _factored(
            rows, columns[kind][first], z_high, z_low, terms.signed[span]
        ):
            if elements.any():
                kept = np.count_nonzero(elements, axis=0)[classes] > 0
                yield _Layer(
                    row_classes,
                    np.column_stack([first, second, classes])[kept],
                    elements,
                    bool(terms.imaginary[group]),
                )

    def _passes(self, tiles: list[_Tile], offset: int) -> Iterator[Pass]:
        rows, start = self._layout.rows, 0
        varying = int(np.bitwise_or.reduce(rows ^ rows[0]))
        bits = max(int(self._layout.starts[-1]) // PART_SIZE // 2, 2 * cores() - 1).bit_length()
        while start < len(tiles):
            stop, free = start + 1, varying & ~tiles[start].flip
            while stop < len(tiles):
                left = free & ~tiles[stop].flip
                if left != free and left.bit_count() < bits:
                    break
                stop, free = stop + 1, left
            while free.bit_count() > bits:
                free &= free - 1
            parts, sizes = np.unique(rows & free, return_counts=True)
            work = sum(tile.work for tile in tiles[start:stop])
            # By size, so that threads which take them in turn get equal shares.
            yield Pass(offset + start, offset + stop, free, parts[np.argsort(sizes)], work)
            start = stop


def _partners(
    these: Integers, those: Integers, flip: int, *, is_ordered: bool
) -> tuple[Integers, Integers]:
    """The positions of each a in `these` and a ^ flip in `those`; if ordered, with a the lower."""
    wanted = these ^ flip
    places = np.minimum(np.searchsorted(those, wanted), len(those) - 1)
    found = np.flatnonzero((those[places] == wanted) & ((these <= wanted) | (not is_ordered)))
    return found, places[found]


def _factored(
    rows: Integers, columns: Integers, z_high: Integers, z_low: Integers, signed: NDArray
) -> Iterator[tuple[Integers, Integers, NDArray[np.float64]]]:
    """Parts of a group, each as the class of every row and column, and the elements by class.

    A hop whose strength depends on all other electrons has as many classes as rows and columns. But
    its element is f(h) + g(l) up to sign, and the terms commute, so f and g can act in turn.
    """
    if len(signed) <= MAX_SIGNS:
        row_classes, row_signs = _classes(rows, z_high)
        classes, column_signs = _classes(columns, z_low)
        if len(row_signs) * len(column_signs) <= MAX_TABLE * (len(rows) + len(columns)):
            elements = np.einsum("rt,ct->rc", row_signs * signed, column_signs)
            elements[np.abs(elements) <= NOISE * np.abs(signed).sum()] = 0.0
            yield row_classes, classes, elements
            return
    chosen = (z_high[:, None] == z_high).sum(axis=1) > (z_low[:, None] == z_low).sum(axis=1)
    if chosen.all() or not chosen.any():
        chosen = np.arange(len(signed)) < len(signed) // 2
    for part in (chosen, ~chosen):
        yield from _factored(rows, columns, z_high[part], z_low[part], signed[part])


def _classes(bits: Integers, z: Integers) -> tuple[Integers, NDArray[np.float64]]:
    """The class of each row or column, and the sign of each term in each class."""
    odd = np.bitwise_count(bits[:, None] & z) & 1
    keys = odd @ (1 << np.arange(len(z)))
    _, firsts, classes = np.unique(keys, return_index=True, return_inverse=True)
    return classes, 1.0 - 2.0 * odd[firsts]


def _packed(tiles: list[_Tile]) -> tuple[Tables, NDArray[np.float64]]:
    layers = [layer for tile in tiles for layer in tile.layers]

    def spans(sizes: list[int]) -> Integers:
        ends = np.cumsum([0, *sizes])
        return np.column_stack([ends[:-1], ends[1:]])

    firsts = spans([one.elements.size for one in layers])[:, 0]
    entries = [
        first + one.row_classes * one.elements.shape[1]
        for one, first in zip(layers, firsts, strict=True)
    ]
    nothing = np.zeros((0, 3), np.int64)
    tables = Tables(
        np.hstack(
            [
                spans([len(t.rows) for t in tiles]),
                spans([len(t.layers) for t in tiles]),
                np.array([tile.lengths for tile in tiles], np.int64).reshape(-1, 2),
            ]
        ),
        np.concatenate([nothing, *(tile.rows for tile in tiles)]),
        np.column_stack(
            [
                spans([len(one) for one in entries])[:, 0],
                spans([len(one.columns) for one in layers]),
                np.array([one.elements.shape[1] for one in layers], np.int64),
                np.array([one.is_imaginary for one in layers], np.int64),
            ]
        ),
        np.concatenate([nothing[:, 0], *entries]),
        np.concatenate(
            [nothing, *(one.columns for one in layers)], dtype=np.uint16, casting="unsafe"
        ).ravel(),
    )
    return tables, np.concatenate([np.zeros(0), *(one.elements.ravel() for one in layers)])
