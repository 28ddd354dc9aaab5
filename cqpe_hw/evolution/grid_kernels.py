"""Compiled loops over a grid's tables, and the threads that share them.

Parts of a pass touch no common amplitude, so the result has the same bits on any number of cores.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from cqpe_hw.evolution.grid import Pass, cores
from cqpe_hw.evolution.kernels import compiled, uncounted

# The pairs of states that are worth waking a thread for.
THREAD_WORK = 400_000
# The rows that are rotated at once, which fill a vector of 512 bits.
LANES = 4


def share_out(pool: Executor, kernel: Callable, passes: Iterable[Pass], *arguments: Any) -> None:
    """Run the passes in turn, each on as many threads as it can keep busy."""
    most = cores()
    for one in passes:
        threads = max(min(most, len(one.parts), one.work // THREAD_WORK), 1)
        shares = [(*one[:3], one.parts[first::threads].copy()) for first in range(threads)]
        pending = [pool.submit(kernel, share, *arguments) for share in shares[1:]]
        kernel(shares[0], *arguments)
        for other in pending:
            other.result()


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, count: int) -> Any:
    """That of `count` complex numbers from an index on, as one vector of the processor."""
    data = context.make_array(kind)(context, builder, array).data
    wide = ir.VectorType(ir.DoubleType(), 2 * count)
    return builder.bitcast(builder.gep(data, [index]), wide.as_pointer())


def _moving(typing_context: Any, target: Any, to: Any, source: Any, at: Any) -> Any:
    """target[to] = source[at], in one piece where Numba would move two."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        there, here = (
            _address(context, builder, signature.args[n], values[n], values[n + 1], 1)
            for n in (0, 2)
        )
        builder.store(builder.load(here, align=8), there, align=8)

    return types.void(target, types.int64, source, types.int64), generate


def _rotating(typing_context: Any, lanes: Any, low: Any, high: Any, turns: Any, at: Any) -> Any:
    """(a, b) -> (a cos - i b sin, b cos - i a sin) in all lanes, which Numba would take singly."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        following = builder.add(values[4], values[4].type(LANES))
        places = [
            _address(context, builder, signature.args[n], values[n], index, LANES)
            for n, index in ((0, values[1]), (0, values[2]), (3, values[4]), (3, following))
        ]
        a, b, cosines, sines = (builder.load(place, align=8) for place in places)
        swap = ir.VectorType(ir.IntType(32), 2 * LANES)([n ^ 1 for n in range(2 * LANES)])
        for own, other, place in ((a, b, places[0]), (b, a, places[1])):
            kept = builder.fmul(cosines, own, flags=["contract"])
            gained = builder.fmul(sines, builder.shuffle_vector(other, other, swap))
            builder.store(builder.fadd(kept, gained, flags=["contract"]), place, align=8)

    return types.void(lanes, types.int64, types.int64, turns, types.int64), generate


_move: Any = intrinsic(_moving)
_rotate: Any = intrinsic(_rotating)


def turns_of(angles: np.ndarray) -> np.ndarray:
    """For each row of angles, (cos, cos) and (sin, -sin) of each, as `sweep` reads them."""
    both = np.stack([np.cos(angles) * (1 + 1j), np.sin(angles) * (1 - 1j)], axis=2)
    return both.reshape(len(angles), 2 * angles.shape[1])


@uncounted
def _apply_layer(
    lanes: np.ndarray, upper: int, factors: np.ndarray, columns: np.ndarray, layer: np.ndarray
) -> None:
    is_real = not layer[4]
    for pair in range(np.uint64(layer[1]), np.uint64(layer[2])):
        own = np.uint64(3) * pair
        low, high = LANES * columns[own], upper + LANES * columns[own + np.uint64(1)]
        at = 2 * LANES * columns[own + np.uint64(2)]
        if is_real:
            _rotate(lanes, low, high, factors, at)
            continue
        for lane in range(LANES):
            a, b = lanes[low + lane], lanes[high + lane]
            cosine, sine = factors[at + lane].real, factors[at + LANES + lane].real
            lanes[low + lane], lanes[high + lane] = cosine * a - sine * b, cosine * b + sine * a


@uncounted
def _apply_tile(
    tile: np.ndarray,
    tables: tuple,
    vector: np.ndarray,
    turns: np.ndarray,
    backward: bool,
    scratch: tuple,
) -> None:
    """Copy the rows of a batch side by side, take them through all layers, and copy them back."""
    (_, rows, layers, row_entries, columns), (batch, lanes, factors) = tables, scratch
    upper = LANES * tile[4] if tile[5] else 0
    for side in range(2):
        starts = _four(rows[:, side], batch, tile[0])
        for column in range(tile[4 + side]):
            for lane in range(LANES):
                _move(lanes, side * upper + LANES * column + lane, vector, starts[lane] + column)
    for count in range(tile[3] - tile[2]):
        layer = layers[tile[3] - 1 - count if backward else tile[2] + count]
        entries = _four(row_entries, batch, layer[0])
        for half in range(2 * layer[3]):
            for lane in range(LANES):
                _move(factors, LANES * half + lane, turns, 2 * entries[lane] + half)
        _apply_layer(lanes, upper, factors, columns, layer)
    for side in range(2):
        starts = _four(rows[:, side], batch, tile[0])
        for column in range(tile[4 + side]):
            for lane in range(LANES):
                _move(vector, starts[lane] + column, lanes, side * upper + LANES * column + lane)


@uncounted
def _four(values: np.ndarray, batch: np.ndarray, first: int) -> tuple:
    """The values of a batch, as a tuple so that they stay in registers."""
    return (
        values[first + batch[0]],
        values[first + batch[1]],
        values[first + batch[2]],
        values[first + batch[3]],
    )


@compiled
def _aligned(array: np.ndarray) -> np.ndarray:
    """From the start of a cache line on."""
    return array[-np.int64(array.ctypes.data) % 64 // 16 :]


@compiled
def sweep(
    share: tuple, tables: tuple, vector: np.ndarray, turns: np.ndarray, backward: bool
) -> None:
    """Rotate each coupled pair of amplitudes of some parts of a pass, in place."""
    (start, stop, free, parts), tiles, rows = share, tables[0], tables[1]
    width = 0
    for one in range(start, stop):
        width = max(width, tiles[one, 4], tiles[one, 5])
    batch, size = np.empty(LANES, np.int64), 2 * LANES * (width + 1)
    lanes, factors = np.empty(size, np.complex128), np.empty(size, np.complex128)
    scratch = (batch, _aligned(lanes), _aligned(factors))
    for part in parts:
        for turn in range(stop - start):
            tile, held = tiles[stop - 1 - turn if backward else start + turn], 0
            for row in range(tile[0], tile[1]):
                if rows[row, 2] & free == part:
                    # Lanes that stay empty repeat the last row, and write the same values back.
                    for lane in range(held, LANES):
                        batch[lane] = row - tile[0]
                    held += 1
                if held == LANES or (held and row == tile[1] - 1):
                    _apply_tile(tile, tables, vector, turns, backward, scratch)
                    held = 0


@compiled
def add_product(
    share: tuple, tables: tuple, vector: np.ndarray, elements: np.ndarray, image: np.ndarray
) -> None:
    """Add V times the vector to `image`, for some parts of a pass of real groups."""
    start, stop, free, parts = share
    tiles, rows, layers, row_entries, columns = tables
    for part in parts:
        for tile in range(start, stop):
            for row in range(tiles[tile, 0], tiles[tile, 1]):
                if rows[row, 2] & free != part:
                    continue
                lower, upper = np.uint64(rows[row, 0]), np.uint64(rows[row, 1])
                for layer in range(tiles[tile, 2], tiles[tile, 3]):
                    entry = row_entries[layers[layer, 0] + row - tiles[tile, 0]]
                    for pair in range(np.uint64(layers[layer, 1]), np.uint64(layers[layer, 2])):
                        own = np.uint64(3) * pair
                        low, high = lower + columns[own], upper + columns[own + np.uint64(1)]
                        element = elements[np.uint64(entry) + columns[own + np.uint64(2)]]
                        image[low] += element * vector[high]
                        image[high] += element * vector[low]
