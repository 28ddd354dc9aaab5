"""Compiled loops over basis states. They release the GIL, so that threads can share the work.

A group with X mask x couples |b> only to |b ^ x>, by a signed sum over its Z masks.
States and masks are rows of 64-bit words.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

# Below this share of a group's size, a matrix element is cancellation noise.
NOISE = 1e-11
# The states whose elements are worked out together.
BATCH = 128

Kernel = TypeVar("Kernel", bound=Callable)


def compiled(function: Kernel) -> Kernel:
    try:
        return cast(Kernel, njit(cache=True, nogil=True)(function))
    except RuntimeError:  # there is nowhere to keep a cache, as on a read-only cluster node
        return cast(Kernel, njit(nogil=True)(function))


def _population(typing_context: Any, mask: Any) -> tuple:
    return types.int64(types.int64), lambda context, builder, signature, args: builder.ctpop(*args)


bit_count: Any = intrinsic(_population)
# For the innermost steps, which allocate nothing, and would spend their time counting references.
uncounted: Any = njit(_nrt=False, forceinline=True)  # type: ignore[call-overload]


@uncounted
def _element(
    states: np.ndarray, row: int, z: np.ndarray, signed: np.ndarray, start: int, stop: int
) -> float:
    total, size, lowest = 0.0, 0.0, states[row, 0]
    for term in range(start, stop):
        met = lowest & z[term, 0]
        for word in range(1, z.shape[1]):
            met ^= states[row, word] & z[term, word]
        total += signed[term] * (1 - 2 * (bit_count(met) & 1))
        size += abs(signed[term])
    return total if abs(total) > NOISE * size else 0.0


@uncounted
def _fill(
    values: np.ndarray, words: np.ndarray, z: np.ndarray, signed: np.ndarray, start: int, stop: int
) -> None:
    """`_element` of many states, given as columns. With the terms outermost it is vectorised."""
    size, lowest = 0.0, words[0]
    for row in range(len(values)):
        values[row] = 0.0
    for term in range(start, stop):
        mask, value = z[term, 0], signed[term]
        size += abs(value)
        if len(words) == 1:
            for row in range(len(values)):
                values[row] += -value if bit_count(lowest[row] & mask) & 1 else value
            continue
        for row in range(len(values)):
            met = 0
            for word in range(len(words)):
                met ^= words[word, row] & z[term, word]
            values[row] += -value if bit_count(met) & 1 else value
    for row in range(len(values)):
        values[row] = values[row] if abs(values[row]) > NOISE * size else 0.0


@uncounted
def _as_columns(words: np.ndarray, states: np.ndarray, first: int, last: int) -> None:
    for row in range(first, last):
        for word in range(len(words)):
            words[word, row - first] = states[row, word]


@uncounted
def _slot(table: np.ndarray, states: np.ndarray, row: int, masks: np.ndarray, group: int) -> int:
    """Open addressing: the slot with the position of a flipped state, or the empty one for it."""
    mixed = 0
    for word in range(states.shape[1]):
        mixed ^= states[row, word] ^ masks[group, word]
        mixed = (mixed ^ (mixed >> 31)) * 0x1E3779B97F4A7C15
    slot = (mixed >> 30) & (len(table) - 1)
    while table[slot] >= 0:
        apart = 0
        for word in range(states.shape[1]):
            apart |= states[table[slot], word] ^ states[row, word] ^ masks[group, word]
        if not apart:
            break
        slot = (slot + 1) & (len(table) - 1)
    return slot


@compiled
def _table(states: np.ndarray, count: int) -> np.ndarray:
    """A hash table of the first `count` states, with room for the whole array."""
    size = 4
    while size < 2 * len(states):
        size *= 2
    table, unmoved = np.full(size, -1, dtype=np.int32), np.zeros((1, states.shape[1]), np.int64)
    for row in range(count):
        table[_slot(table, states, row, unmoved, 0)] = row
    return table


@compiled
def elements(
    states: np.ndarray, z: np.ndarray, signed: np.ndarray, starts: np.ndarray
) -> np.ndarray:
    """The signed sum of each group (rows) in each state (columns)."""
    values = np.empty((len(starts) - 1, len(states)))
    words = np.empty((states.shape[1], BATCH), dtype=np.int64)
    for first in range(0, len(states), BATCH):
        last = min(first + BATCH, len(states))
        _as_columns(words, states, first, last)
        for group in range(len(values)):
            _fill(values[group][first:last], words, z, signed, starts[group], starts[group + 1])
    return values


@compiled
def closure(
    seeds: np.ndarray, groups: tuple, floor: float, limits: tuple, seen: np.ndarray
) -> np.ndarray:
    """Every state that the groups reach from the seeds; empty once a limit is passed.

    `seen` is empty, or has a clear bit for every basis state. That is quicker to ask than a table.
    """
    (masks, starts, z, signed), (max_states, max_pairs) = groups, limits
    states = np.empty((max(max_states, len(seeds)) + 1, seeds.shape[1]), dtype=np.int64)
    count, done, couplings = len(seeds), 0, 0
    for row in range(count):
        for word in range(states.shape[1]):
            states[row, word] = seeds[row, word]
        if len(seen):
            seen[seeds[row, 0] >> 6] |= 1 << (seeds[row, 0] & 63)
    table = _table(states[:0], 0) if len(seen) else _table(states, count)
    words, values = np.empty((states.shape[1], BATCH), dtype=np.int64), np.empty(BATCH)
    while done < count:
        size = min(count - done, BATCH)
        _as_columns(words, states, done, done + size)
        for group in range(len(masks)):
            _fill(values[:size], words, z, signed, starts[group], starts[group + 1])
            flip, news = masks[group, 0], 0
            for row in range(size):
                couplings += abs(values[row]) > floor
            if len(seen):  # most batches reach nothing new, which shows without a branch
                for row in range(size):
                    target = np.uint64(words[0, row] ^ flip)
                    known = seen[target >> np.uint64(6)] >> np.int64(target & np.uint64(63))
                    news |= ~known & (abs(values[row]) > floor)
                if not news:
                    continue
            for row in range(size):
                if abs(values[row]) <= floor:
                    continue
                if len(seen):
                    place, bit = (words[0, row] ^ flip) >> 6, 1 << ((words[0, row] ^ flip) & 63)
                    if seen[place] & bit:
                        continue
                    seen[place] |= bit
                else:
                    slot = _slot(table, states, done + row, masks, group)
                    if table[slot] >= 0:
                        continue
                    table[slot] = count
                for word in range(states.shape[1]):
                    states[count, word] = words[word, row] ^ masks[group, word]
                count += 1
                if count > max_states:
                    return states[:0]
        done += size
        # States have much the same number of couplings, so a hopeless sector shows early.
        if couplings > 2 * max_pairs or (done >= 100 and count * couplings / done > 4 * max_pairs):
            return states[:0]
    return states[:count]


@compiled
def couple(states: np.ndarray, groups: tuple, floor: float) -> tuple:
    """For each group in turn, the coupled pairs among sorted `states` and their matrix elements."""
    masks, starts, z, signed = groups
    table = _table(states, len(states))
    offsets = np.zeros(len(masks) + 1, dtype=np.int64)
    pairs, values = np.empty((0, 2), dtype=np.int32), np.empty(0)
    count = 0
    # The first pass counts and the second fills, so that no memory is taken in vain.
    for filling in range(2):
        if filling:
            pairs, values = np.empty((count, 2), dtype=np.int32), np.empty(count)
        count = 0
        for group in range(len(masks)):
            top = np.flatnonzero(masks[group])[-1]
            for low in range(len(states)):
                if np.uint64(states[low, top] ^ masks[group, top]) < np.uint64(states[low, top]):
                    continue
                high = table[_slot(table, states, low, masks, group)]
                if high < 0:
                    continue
                value = _element(states, low, z, signed, starts[group], starts[group + 1])
                if abs(value) > floor:
                    if filling:
                        pairs[count, 0], pairs[count, 1], values[count] = low, high, value
                    count += 1
            offsets[group + 1] = count
    return offsets, pairs, values


@compiled
def sweep(
    vector: np.ndarray, coupling: tuple, cosines: np.ndarray, sines: np.ndarray, span: np.ndarray
) -> None:
    """Rotate each coupled pair of amplitudes, group by group, in place."""
    offsets, pairs, imaginary = coupling
    backward, start, stop = span[0], span[1], span[2]
    for turn in range(stop - start):
        group = stop - 1 - turn if backward else start + turn
        up, down = (1.0 + 0j, -1.0 + 0j) if imaginary[group] else (-1j, -1j)
        for pair in range(offsets[group], offsets[group + 1]):
            low, high = pairs[pair, 0], pairs[pair, 1]
            a, b, cosine, sine = vector[low], vector[high], cosines[pair], sines[pair]
            turned_b, turned_a = down * b, up * a
            vector[low] = complex(
                cosine * a.real + sine * turned_b.real, cosine * a.imag + sine * turned_b.imag
            )
            vector[high] = complex(
                cosine * b.real + sine * turned_a.real, cosine * b.imag + sine * turned_a.imag
            )


@compiled
def trajectory(vector: np.ndarray, steps: int, coupling: tuple, stages: tuple) -> np.ndarray:
    """The vector now and after each of `steps` steps, as rows."""
    sweeps, cosines, sines, phases, order = stages
    history = np.empty((steps + 1, len(vector)), dtype=np.complex128)
    history[0] = vector
    for step in range(steps):
        current, phase = history[step + 1], phases[order[0]]
        for position in range(len(vector)):
            current[position] = history[step, position] * phase[position]
        for stage in range(len(sweeps)):
            row, phase = sweeps[stage, 0], phases[order[stage + 1]]
            sweep(current, coupling, cosines[row], sines[row], sweeps[stage, 1:])
            for position in range(len(vector)):
                current[position] *= phase[position]
    return history
