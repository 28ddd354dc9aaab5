"""The channels that a device applies for the pieces of a circuit, twirled or as compiled."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from copy import copy
from dataclasses import replace
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit.library import RZZGate, get_standard_gate_name_mapping

from cqpe_hw.circuits.compiler import Piece
from cqpe_hw.circuits.layers import ENTANGLERS, IDLE
from cqpe_hw.circuits.twirl import ECHO_LAYERS, ROUNDING
from cqpe_hw.devices.gates import BARRIER, NAMES, RZ, RZZ, SX, Gates, X
from cqpe_hw.devices.twin.engine import Channels
from cqpe_hw.devices.twin.transfer import Real, of_unitaries, relaxation
from cqpe_hw.providers.wide.line import PairChannel


@cache
def _ideal(kind: int) -> Real:
    """The channel of a Clifford gate, which permutes the Pauli strings with signs."""
    return of_unitaries(get_standard_gate_name_mapping()[NAMES[kind]].to_matrix()[None])[0].round()


def noiseless(width: int) -> Channels:
    """A perfect device with every kind of entangler between any two wires."""
    kinds = [NAMES.index(name) for name in ENTANGLERS]
    pulses = np.tile([_ideal(SX), _ideal(X)], (width, 1, 1, 1))
    pairs = {(kind, 0, 1): _ideal(kind) for kind in kinds}
    device = Channels.timeless(pulses, pairs, np.zeros((width, 2)))
    return replace(device, slots=np.broadcast_to(device.slots[:, :1, 1:2], device.slots.shape))


class Noise(ABC):
    """Follows a circuit piece by piece. What befalls one wire waits for its next gate on two."""

    def __init__(self, device: Channels) -> None:
        self._device = device
        self._waiting = np.tile(np.eye(4), (len(device.pulses), 1, 1))

    @abstractmethod
    def through(self, piece: Piece) -> list[PairChannel]:
        """The channels of the next piece."""

    @abstractmethod
    def _finish(self) -> None:
        """Let all wires wait for the measurement."""

    def readout(self) -> Real:
        """End the circuit. For each wire, the rows that give its I and its Z as it is misread."""
        self._finish()
        up, down = self._device.misreads.T
        rows = np.zeros((len(up), 2, 4))
        rows[:, 0, 0], rows[:, 1, 0], rows[:, 1, 3] = 1, down - up, 1 - up - down
        return rows @ self._waiting

    def branch(self) -> Self:
        """A copy that goes on by itself."""
        other = copy(self)
        vars(other).update({k: v.copy() for k, v in vars(self).items() if hasattr(v, "copy")})
        return other

    def _slot(self, kind: int, one: int, other: int) -> int:
        if (slot := self._device.slots[kind, one, other]) < 0:
            raise ValueError("the circuit has a two-qubit gate that the device lacks")
        return slot

    def _gate(self, matrix: Real, one: int, other: int) -> PairChannel:
        high, low = self._waiting[other], self._waiting[one]
        before = (high[:, None, :, None] * low[:, None, :]).reshape(16, 16)
        self._waiting[one] = self._waiting[other] = np.eye(4)
        return other, one, matrix @ before


class TwirledNoise(Noise):
    """The mean over the twirls of `circuits/twirl.py`, in which every error is a Pauli channel.

    A gate with the channel N and the ideal channel G becomes diag(N G^T) G. A pulse depolarises
    with its own infidelity, since the frames turn its axis at random. A wire that waits decays
    with T2, T2 and T1. Each layer is applied 1 + 2 k times, where k is one of the two whole
    numbers nearest to (scale - 1) / 2, and has that mean.
    """

    def __init__(self, device: Channels, scale: float = 1.0) -> None:
        super().__init__(device)
        self._scale = scale
        self._unitaries = np.tile(np.eye(2, dtype=np.complex128), (len(device.pulses), 1, 1))
        self._idle_layers = np.zeros(len(device.pulses))
        traces = np.einsum("wpij,pij->pw", device.pulses, np.array([_ideal(SX), _ideal(X)]))
        self._sx_shrink, self._x_shrink = np.maximum(traces - 1, 0) / 3

    def through(self, piece: Piece) -> list[PairChannel]:
        layers, channels = piece.layers, []
        self._unitaries = layers.singles[0] @ self._unitaries
        for kinds, targets, after in zip(
            layers.kinds, layers.targets, layers.singles[1:], strict=True
        ):
            channels += self._layer(kinds, targets)
            self._unitaries = after
        return channels

    def _finish(self) -> None:
        pulses = _pulses(self._unitaries)
        seconds = self._device.pulse_seconds
        waits = (np.ceil(pulses) * seconds).max() - pulses * seconds
        self._waiting = self._decay(pulses, waits) @ of_unitaries(self._unitaries) @ self._waiting

    def _layer(self, kinds: NDArray[np.int64], targets: NDArray[np.int64]) -> list[PairChannel]:
        device, is_idle = self._device, kinds == IDLE
        first = np.flatnonzero(targets != IDLE).tolist()
        second = targets[first]
        slots = [self._slot(kinds[one], one, targets[one]) for one in first]
        partner, gate_seconds = np.arange(len(kinds)), np.zeros(len(kinds))
        partner[first], partner[second] = second, first
        gate_seconds[first] = gate_seconds[second] = device.pair_seconds[slots]

        def timing(pulses: Real) -> tuple[Real, Real]:
            """The waits for the partner before the gate, and for the barrier after it."""
            own = pulses * device.pulse_seconds
            start = np.maximum(own, own[partner])
            end = (np.ceil(pulses) * device.pulse_seconds + gate_seconds).max()
            return start - own, end - start - gate_seconds

        pulses = _pulses(self._unitaries)
        # Within an echo a wire keeps its frame, so that an empty gap has no pulse.
        pulses[is_idle & (self._idle_layers > 0) & (pulses < 1)] = 0
        before, after = timing(pulses)
        self._waiting = self._decay(pulses, before) @ of_unitaries(self._unitaries) @ self._waiting

        # Between the copies of a layer there is nothing but the change of frame.
        flips = np.where(is_idle, 0.0, 0.5)
        between = np.add(*timing(flips))
        inner = self._decay(flips, between).diagonal(axis1=1, axis2=2)
        gates = device.pairs[slots] * np.abs([_ideal(kind) for kind in kinds[first]])
        again = gates * (inner[second, :, None] * inner[first, None, :]).reshape(-1, 1, 16)
        pairs = (self._scale - 1) / 2
        share = pairs - math.floor(pairs)
        gates = np.linalg.matrix_power(again, 2 * math.floor(pairs)) @ gates
        gates = (1 - share) * gates + share * again @ again @ gates
        channels = [self._gate(*gate) for gate in zip(gates, first, second, strict=True)]

        idle_layers = is_idle * (self._idle_layers + self._scale)
        echoes = is_idle * (_echo_pulses(idle_layers) - _echo_pulses(self._idle_layers))
        after += is_idle * (self._scale - 1) * between - echoes * device.pulse_seconds
        self._waiting = self._decay(echoes, np.maximum(after, 0), are_flips=True) @ self._waiting
        self._idle_layers = idle_layers
        return channels

    def _decay(self, pulses: Real, seconds: Real, *, are_flips: bool = False) -> Real:
        """For each wire, the Pauli channel of so many pulses and so long a wait.

        Half a pulse is an X in half of the twirls. Whole ones are SX, unless they `are_flips`.
        """
        along, across, detuning = self._device.idling.T
        shrink = np.where(are_flips | (pulses < 1), self._x_shrink, self._sx_shrink) ** pulses
        channels = np.zeros((len(pulses), 4, 4))
        channels[:, 0, 0], channels[:, 3, 3] = 1, shrink * np.exp(-seconds * along)
        channels[:, 1, 1] = shrink * np.exp(-seconds * across) * np.cos(seconds * detuning)
        channels[:, 2, 2] = channels[:, 1, 1]
        return channels


def _pulses(unitaries: NDArray[np.complex128]) -> Real:
    """The mean number of pulses of each gate between random frames."""
    theta = 2 * np.arctan2(np.abs(unitaries[:, 1, 0]), np.abs(unitaries[:, 0, 0]))
    tilt = np.abs(theta - np.pi / 2)
    return np.where(tilt < ROUNDING, 1.0, np.where(tilt > np.pi / 2 - ROUNDING, 0.5, 2.0))


def _echo_pulses(layers: Real) -> Real:
    """The mean pulses among so many idle layers: one an echo, and a half between two echoes."""
    echoes, rest = np.divmod(np.maximum(layers - 1, 0), ECHO_LAYERS)
    return 1.5 * echoes + np.minimum(rest, 1)


class CompiledNoise(Noise):
    """Each gate as the device does it, coherent errors included, on the exact engine's schedule."""

    def __init__(self, device: Channels) -> None:
        super().__init__(device)
        self._clocks = np.zeros(len(device.pulses))

    def through(self, piece: Piece) -> list[PairChannel]:
        device, gates, channels = self._device, Gates.from_circuit(piece.circuit), []
        for kind, (one, other), angle in zip(gates.kinds, gates.wires, gates.angles, strict=True):
            if kind == RZ:
                self._waiting[one] = _about_z(angle) @ self._waiting[one]
            elif kind in (SX, X):
                self._waiting[one] = device.pulses[one, kind - SX] @ self._waiting[one]
                self._clocks[one] += device.pulse_seconds[one]
            elif kind == BARRIER:
                self._finish()
            else:
                slot = self._slot(kind, one, other)
                self._meet([one, other])
                self._clocks[[one, other]] += device.pair_seconds[slot]
                matrix = device.pairs[slot]
                if kind == RZZ:
                    matrix = matrix @ of_unitaries(RZZGate(angle).to_matrix()[None])[0]
                channels.append(self._gate(matrix, one, other))
        return channels

    def _finish(self) -> None:
        self._meet(list(range(len(self._clocks))))

    def _meet(self, wires: list[int]) -> None:
        latest = self._clocks[wires].max()
        for wire in wires:
            if (seconds := latest - self._clocks[wire]) > 0:
                rates = self._device.idling[wire]
                idle = relaxation(seconds, rates[:2]) @ _about_z(seconds * rates[2])
                self._waiting[wire], self._clocks[wire] = idle @ self._waiting[wire], latest


def _about_z(angle: float) -> Real:
    cosine, sine = math.cos(angle), math.sin(angle)
    return np.array([[1, 0, 0, 0], [0, cosine, -sine, 0], [0, sine, cosine, 0], [0, 0, 0, 1]])
