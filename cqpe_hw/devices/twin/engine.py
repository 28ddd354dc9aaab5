"""An exact simulator of noisy gates.

The density matrix is kept as the real mean values of all Pauli strings. Everything that happens
to a pair of wires, until one of them meets a third, is multiplied into one 16 x 16 matrix before
it touches that state.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike, NDArray

from cqpe_hw.devices.gates import BARRIER, NAMES, RZ, RZZ, SX, Gates, X
from cqpe_hw.devices.twin.product import NEGLIGIBLE, apply
from cqpe_hw.devices.twin.transfer import PAIRS, Real, of_unitaries
from cqpe_hw.evolution.kernels import compiled
from cqpe_hw.values import ByValue

# Up to here double precision costs little. Above, single precision is right to about 1e-5.
DOUBLE_WIDTH = 4
_LEAST_DIGITS = 3


@dataclass(frozen=True, eq=False)
class Channels(ByValue):
    """What a device does on each wire of a circuit. RZ is exact and takes no time.

    Attributes:
        pulses: For each wire, the matrices of its SX and its X.
        pulse_seconds: How long either takes.
        slots: For each kind of gate, first wire and second wire, its place in `pairs`, or -1.
        pairs: The matrices of the two-qubit gates. That of RZZ is what follows its rotation.
        pair_seconds: How long each takes.
        idling: For each wire, 1 / T1, 1 / T2, and its detuning in radians a second.
        misreads: For each wire, the chances of reading 1 for 0 and 0 for 1.
    """

    pulses: Real
    pulse_seconds: Real
    slots: NDArray[np.int64]
    pairs: Real
    pair_seconds: Real
    idling: Real
    misreads: Real

    @classmethod
    def timeless(
        cls, pulses: Real, pairs: Mapping[tuple[int, int, int], Real], misreads: Real
    ) -> Channels:
        """Gates that take no time, so that nothing idles. `pairs` is by kind and wires."""
        width = len(pulses)
        slots = np.full((len(NAMES), width, width), -1)
        for slot, place in enumerate(pairs):
            slots[place] = slot
        matrices = np.array(list(pairs.values())).reshape(-1, 16, 16)
        idling = np.zeros((width, 3))
        return cls(pulses, np.zeros(width), slots, matrices, np.zeros(len(pairs)), idling, misreads)

    def with_even_misreads(self) -> Channels:
        """As when each qubit is flipped at random before it is read."""
        return replace(self, misreads=(self.misreads + self.misreads[:, ::-1]) / 2)


def chances(gates: Gates, channels: Channels, *, precision: DTypeLike | None = None) -> Real:
    """The chance of each outcome, misreads included, for a circuit that starts from all 0."""
    dtype = precision or (np.float64 if gates.width <= DOUBLE_WIDTH else np.float32)
    state = np.zeros(4 ** max(gates.width, _LEAST_DIGITS), dtype=dtype)
    _fill_ground(state, gates.width)
    return _read(*_evolved(state, gates, channels), channels.misreads, np.array(gates.read))


def repeated_chances(segments: list[tuple[Real, int]], ending: Gates, channels: Channels) -> Real:
    """As `chances`, after each of some matrices from `transfer_matrix` is applied many times."""
    state = np.zeros(4 ** max(ending.width, _LEAST_DIGITS))
    _fill_ground(state, ending.width)
    size = 4**ending.width
    for matrix, repeats in segments:
        state[:size] = np.linalg.matrix_power(matrix, repeats) @ state[:size]
    return _read(*_evolved(state, ending, channels), channels.misreads, np.array(ending.read))


def transfer_matrix(gates: Gates, channels: Channels) -> Real:
    """The whole circuit as one matrix, of 4 ** width rows."""
    size, digits = 4**gates.width, max(2 * gates.width, _LEAST_DIGITS)
    # The columns of the identity are the states of wires that no gate touches.
    start = np.eye(4**digits // size, size).ravel()
    state, places, waiting = _evolved(start, gates, channels)
    tensor = state.reshape((4,) * digits).T.transpose(places)
    for wire, matrix in enumerate(waiting):
        tensor = np.moveaxis(np.tensordot(matrix, tensor, (1, wire)), 0, wire)
    return tensor.T.reshape(-1, size)[:size].T


def _evolved(
    state: np.ndarray, gates: Gates, channels: Channels
) -> tuple[np.ndarray, np.ndarray, Real]:
    device = (channels.pulses, channels.pulse_seconds, channels.slots, channels.pairs)
    return _run(
        state,
        gates.kinds,
        gates.wires,
        gates.angles,
        *device,
        channels.pair_seconds,
        channels.idling,
    )


def _zz_parts() -> Real:
    """The matrix of RZZ is the first of these, plus the others times the cosine and the sine."""
    halves = np.array([0, np.pi / 4, np.pi / 2])[:, None, None]
    none, quarter, half = of_unitaries(np.cos(halves) * PAIRS[0] - 1j * np.sin(halves) * PAIRS[15])
    return np.array([(none + half) / 2, (none - half) / 2, quarter - (none + half) / 2]).round()


_ZZ = _zz_parts()


@compiled
def _fill_ground(state: np.ndarray, width: int) -> None:
    for subset in range(1 << width):
        index = 0
        for wire in range(width):
            index |= 3 * (subset >> wire & 1) << 2 * wire
        state[index] = 1


@compiled
def _run(
    state: np.ndarray,
    kinds: np.ndarray,
    wires: np.ndarray,
    angles: np.ndarray,
    pulses: np.ndarray,
    pulse_seconds: np.ndarray,
    slots: np.ndarray,
    pairs: np.ndarray,
    pair_seconds: np.ndarray,
    idling: np.ndarray,
) -> tuple:
    """The state, the digit that holds each wire, and each wire's matrix that is still to apply."""
    width = len(pulses)
    spare, places = np.empty_like(state), np.arange(round(np.log2(len(state))) // 2)
    waiting, clocks = np.empty((width, 4, 4)), np.zeros(width)
    for wire in range(width):
        _reset(waiting, wire)
    # An open block lies in the row of its lower wire, which is its less significant digit.
    blocks, partners = np.empty((width, 256), dtype=state.dtype), np.full(width, -1)
    work = np.empty((3, 256), dtype=state.dtype)
    gate, before, both = work[0], work[1], work[2]
    for position in range(len(kinds)):
        kind, one, other = kinds[position], wires[position, 0], wires[position, 1]
        if kind == RZ:
            _rotate_z(waiting, one, angles[position], 1.0)
        elif kind == SX or kind == X:  # noqa: SIM109
            _pulse(waiting, one, pulses, kind - SX)
            clocks[one] += pulse_seconds[one]
        elif kind == BARRIER:
            _wait_for_all(waiting, clocks, idling)
        else:
            slot = slots[kind, one, other]
            if slot < 0:
                raise ValueError("the circuit has a two-qubit gate that the device lacks")
            low, high, start = min(one, other), max(one, other), max(clocks[one], clocks[other])
            for wire in (low, high):
                _idle(waiting, wire, start - clocks[wire], idling)
                clocks[wire] = start + pair_seconds[slot]
            _columns(gate, pairs[slot], one > other, kind == RZZ, angles[position])
            _take_waiting(before, waiting, low, high)
            if partners[low] == high:
                apply(both, before, blocks[low], 0, 1)
                apply(blocks[low], gate, both, 0, 1)
                continue
            for wire in (low, high):
                if partners[wire] >= 0:
                    _close(spare, state, places, blocks, partners, wire)
                    state, spare = spare, state
            apply(blocks[low], gate, before, 0, 1)
            partners[low], partners[high] = high, low
    for wire in range(width):
        if partners[wire] >= 0:
            _close(spare, state, places, blocks, partners, wire)
            state, spare = spare, state
    _wait_for_all(waiting, clocks, idling)  # all are measured together
    return state, places, waiting


@compiled
def _close(
    out: np.ndarray,
    state: np.ndarray,
    places: np.ndarray,
    blocks: np.ndarray,
    partners: np.ndarray,
    wire: int,
) -> None:
    """Apply the open block of this wire."""
    low, high = min(wire, partners[wire]), max(wire, partners[wire])
    first, second = places[low], places[high]
    apply(out, blocks[low], state, first, second)
    for each in range(len(places)):
        places[each] += int(places[each] < first) + int(places[each] < second)
    places[low], places[high] = 0, 1
    partners[low] = partners[high] = -1


@compiled
def _columns(out: np.ndarray, matrix: np.ndarray, swap: bool, rotates: bool, angle: float) -> None:
    """A gate's matrix column by column, with its wires swapped or after an RZZ."""
    if rotates:
        matrix = matrix @ (_ZZ[0] + np.cos(angle) * _ZZ[1] + np.sin(angle) * _ZZ[2])
    for j in range(16):
        column = j >> 2 | (j & 3) << 2 if swap else j
        for i in range(16):
            value = matrix[i >> 2 | (i & 3) << 2 if swap else i, column]
            out[16 * j + i] = value if abs(value) > NEGLIGIBLE else 0.0


@compiled
def _take_waiting(out: np.ndarray, waiting: np.ndarray, low: int, high: int) -> None:
    for j in range(16):
        for i in range(16):
            value = waiting[low, i & 3, j & 3] * waiting[high, i >> 2, j >> 2]
            out[16 * j + i] = value if abs(value) > NEGLIGIBLE else 0.0
    _reset(waiting, low)
    _reset(waiting, high)


@compiled
def _reset(waiting: np.ndarray, wire: int) -> None:
    for i in range(4):
        for j in range(4):
            waiting[wire, i, j] = i == j


@compiled
def _rotate_z(waiting: np.ndarray, wire: int, angle: float, shrink: float) -> None:
    cosine, sine = shrink * np.cos(angle), shrink * np.sin(angle)
    for j in range(4):
        x, y = waiting[wire, 1, j], waiting[wire, 2, j]
        waiting[wire, 1, j], waiting[wire, 2, j] = cosine * x - sine * y, sine * x + cosine * y


@compiled
def _pulse(waiting: np.ndarray, wire: int, pulses: np.ndarray, which: int) -> None:
    for j in range(4):
        old = (waiting[wire, 0, j], waiting[wire, 1, j], waiting[wire, 2, j], waiting[wire, 3, j])
        for i in range(1, 4):
            total = 0.0
            for k in range(4):
                total += pulses[wire, which, i, k] * old[k]
            waiting[wire, i, j] = total


@compiled
def _idle(waiting: np.ndarray, wire: int, seconds: float, idling: np.ndarray) -> None:
    if seconds > 0:
        _rotate_z(waiting, wire, seconds * idling[wire, 2], np.exp(-seconds * idling[wire, 1]))
        kept = np.exp(-seconds * idling[wire, 0])
        for j in range(4):
            waiting[wire, 3, j] = kept * waiting[wire, 3, j] + (1 - kept) * waiting[wire, 0, j]


@compiled
def _wait_for_all(waiting: np.ndarray, clocks: np.ndarray, idling: np.ndarray) -> None:
    latest = clocks.max()
    for wire in range(len(clocks)):
        _idle(waiting, wire, latest - clocks[wire], idling)
        clocks[wire] = latest


@compiled
def _read(
    state: np.ndarray,
    places: np.ndarray,
    waiting: np.ndarray,
    misreads: np.ndarray,
    read: np.ndarray,
) -> np.ndarray:
    """Turn each digit, from the highest, into the bit that is read from it or trace it out."""
    rows, outcomes = state.astype(np.float64).reshape(1, -1), np.zeros(1, dtype=np.int64)
    for wire in np.argsort(-places):
        size = rows.shape[1] // 4
        bits = np.flatnonzero(read == wire)
        if len(bits) == 0:
            rows = rows[:, :size].copy()
            continue
        up, down = misreads[wire]
        zero = ((1 - up + down) * waiting[wire, 0] + (1 - up - down) * waiting[wire, 3]) / 2
        count = len(rows)
        split = np.zeros((2 * count, size))
        for row in range(count):
            for index in range(size):
                for pauli in range(4):
                    split[row, index] += zero[pauli] * rows[row, pauli * size + index]
                split[count + row, index] = rows[row, index] - split[row, index]
        rows, outcomes = split, np.concatenate((outcomes, outcomes | 1 << bits[0]))
    result = np.empty(len(outcomes))
    for row in range(len(outcomes)):
        result[outcomes[row]] = rows[row, 0]
    return result
