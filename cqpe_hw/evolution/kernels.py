"""Compiled loops over basis states. They release the GIL, so that threads can share the work.

A group with X mask x couples |b> only to |b ^ x>, by a signed sum over its Z masks.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
from numba import njit

# Below this share of a group's size, a matrix element is cancellation noise.
NOISE = 1e-11
# Below this share of the largest term it is rounding. Integrals that cancel by symmetry leave whole
# groups of that size, which conserve nothing and would lead out of the sector.
DUST = 1e-13

Kernel = TypeVar("Kernel", bound=Callable)


def compiled(function: Kernel) -> Kernel:
    try:
        return cast(Kernel, njit(cache=True, nogil=True)(function))
    except RuntimeError:  # there is nowhere to keep a cache, as on a read-only cluster node
        return cast(Kernel, njit(nogil=True)(function))


@compiled
def bit_count(mask: int) -> int:
    mask = mask - ((mask >> 1) & 0x5555555555555555)
    mask = (mask & 0x3333333333333333) + ((mask >> 2) & 0x3333333333333333)
    mask = (mask + (mask >> 4)) & 0x0F0F0F0F0F0F0F0F
    return ((mask * 0x0101010101010101) >> 56) & 0x7F


@compiled
def _element(state: int, z: np.ndarray, signed: np.ndarray, start: int, stop: int) -> float:
    total, size = 0.0, 0.0
    for term in range(start, stop):
        total += signed[term] * (1 - 2 * (bit_count(state & z[term]) & 1))
        size += abs(signed[term])
    return total if abs(total) > NOISE * size else 0.0


@compiled
def _slot(table: np.ndarray, states: np.ndarray, state: int) -> int:
    """Open addressing: the slot that holds the position of `state`, or the empty one for it."""
    mixed = (state ^ (state >> 31)) * 0x1E3779B97F4A7C15
    slot = (mixed >> 30) & (len(table) - 1)
    while table[slot] >= 0 and states[table[slot]] != state:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@compiled
def _table(states: np.ndarray, count: int) -> np.ndarray:
    """A hash table of the first `count` states, with room for the whole array."""
    size = 4
    while size < 2 * len(states):
        size *= 2
    table = np.full(size, -1, dtype=np.int32)
    for position in range(count):
        table[_slot(table, states, states[position])] = position
    return table


@compiled
def diagonal_energies(states: np.ndarray, z: np.ndarray, signed: np.ndarray) -> np.ndarray:
    energies = np.empty(len(states))
    for position in range(len(states)):
        energies[position] = _element(states[position], z, signed, 0, len(z))
    return energies


@compiled
def closure(seeds: np.ndarray, groups: tuple, max_states: int, max_pairs: int) -> np.ndarray:
    """Every state that the groups reach from the seeds; empty once a limit is passed."""
    masks, starts, z, signed = groups
    states = np.empty(max(max_states, len(seeds)) + 1, dtype=np.int64)
    count, done, couplings = len(seeds), 0, 0
    states[:count] = seeds
    table = _table(states, count)
    floor = DUST * np.abs(signed).max() if len(signed) else 0.0
    while done < count:
        for group in range(len(masks)):
            if abs(_element(states[done], z, signed, starts[group], starts[group + 1])) > floor:
                couplings += 1
                other = states[done] ^ masks[group]
                slot = _slot(table, states, other)
                if table[slot] < 0:
                    table[slot], states[count] = count, other
                    count += 1
                if count > max_states or couplings > 2 * max_pairs:
                    return states[:0]
        done += 1
        # States have much the same number of couplings, so a hopeless sector shows early.
        if done >= 100 and count * couplings > 4 * max_pairs * done:
            return states[:0]
    return states[:count]


@compiled
def couple(states: np.ndarray, groups: tuple) -> tuple:
    """For each group in turn, the coupled pairs among `states` and their matrix elements."""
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
            for low in range(len(states)):
                other = states[low] ^ masks[group]
                high = table[_slot(table, states, other)] if other > states[low] else -1
                if high < 0:
                    continue
                value = _element(states[low], z, signed, starts[group], starts[group + 1])
                if value != 0.0:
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
