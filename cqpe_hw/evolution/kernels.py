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
_uncounted: Any = njit(_nrt=False, forceinline=True)  # type: ignore[call-overload]


@_uncounted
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


@_uncounted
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
    for group in range(len(values)):
        for row in range(len(states)):
            values[group, row] = _element(states, row, z, signed, starts[group], starts[group + 1])
    return values


@compiled
def closure(seeds: np.ndarray, groups: tuple, floor: float, limits: tuple) -> np.ndarray:
    """Every state that the groups reach from the seeds; empty once a limit is passed."""
    (masks, starts, z, signed), (max_states, max_pairs) = groups, limits
    states = np.empty((max(max_states, len(seeds)) + 1, seeds.shape[1]), dtype=np.int64)
    count, done, couplings = len(seeds), 0, 0
    states[:count] = seeds
    table = _table(states, count)
    while done < count:
        for group in range(len(masks)):
            if abs(_element(states, done, z, signed, starts[group], starts[group + 1])) > floor:
                couplings += 1
                slot = _slot(table, states, done, masks, group)
                if table[slot] < 0:
                    for word in range(states.shape[1]):
                        states[count, word] = states[done, word] ^ masks[group, word]
                    table[slot] = count
                    count += 1
                if count > max_states or couplings > 2 * max_pairs:
                    return states[:0]
        done += 1
        # States have much the same number of couplings, so a hopeless sector shows early.
        if done >= 100 and count * couplings > 4 * max_pairs * done:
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
    sweeps, cosines, sines, phases = stages
    history = np.empty((steps + 1, len(vector)), dtype=np.complex128)
    history[0] = vector
    for step in range(steps):
        current = history[step + 1]
        for position in range(len(vector)):
            current[position] = history[step, position] * phases[0, position]
        for stage in range(len(sweeps)):
            row = sweeps[stage, 0]
            sweep(current, coupling, cosines[row], sines[row], sweeps[stage, 1:])
            for position in range(len(vector)):
                current[position] *= phases[stage + 1, position]
    return history
