"""What a twin does to a circuit: the noise of its calibration, and errors that none states."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from cqpe_hw.campaign.section import Section
from cqpe_hw.devices.chip import Chip, Operation
from cqpe_hw.devices.gates import CX, CZ, ECR, NAMES, RZZ
from cqpe_hw.devices.twin.engine import Channels
from cqpe_hw.devices.twin.transfer import PAIRS, PAULIS, Real, gate_noise, of_unitaries

Size = Annotated[float, Field(strict=True, ge=0, le=100)]

HERON_DETUNING = 3e3
HERON_GATE_SECONDS = 68e-9
# Slower two-qubit gates are those of an ion trap, whose qubits keep their frequency far better.
SLOW_GATE_SECONDS = 1e-5
# Each hidden error drifts as a sine, with a period between these numbers of rounds.
DRIFT_PERIODS = (4.0, 16.0)

_II, _ZI, _IZ, _IX, _ZX, _ZZ, _XI, _YX = PAIRS[[0, 3, 12, 4, 7, 15, 1, 6]]
# Each gate, and the generator of its over-rotation. All entangle as much as a controlled phase.
_GATES = {
    CZ: ((_II + _ZI + _IZ - _ZZ) / 2, (_II - _ZI - _IZ + _ZZ) / 4),
    CX: ((_II + _ZI + _IX - _ZX) / 2, (_II - _ZI - _IX + _ZX) / 4),
    ECR: ((_XI - _YX) / np.sqrt(2), -_ZX / 4),
    RZZ: (_II, -_ZZ / 4),
}


class Flaws(Section):
    """How a twin differs from its calibration."""

    hidden: Size = 1.0
    """A factor on all the hidden errors. With 0 the twin has the calibration's noise alone."""
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    """Chooses the hidden errors of each qubit and coupler."""
    over_rotation: Size = 0.03
    """Each two-qubit gate turns too far by between half of this and all of it, in radians."""
    stray_phase: Size = 0.015
    """Each two-qubit gate turns either qubit about Z by up to this, in radians."""
    pulse_error: Size = 0.003
    """The share by which a qubit's SX and X turn too far or too little."""
    detuning: Annotated[float, Field(strict=True, ge=0, le=1e9)] | None = None
    """The typical error of a qubit's frequency, in Hz. Default: 3,000, and less for ions."""
    drift: Size = 0.2
    """The share of itself by which each hidden error wanders during a run."""
    calibration_factor: Size = 1.0
    """The true gate errors, misreads and decay rates over the stated ones."""


@dataclass(frozen=True, eq=False)
class Drifting:
    """Errors that wander slowly about their means."""

    means: Real
    periods: Real
    phases: Real

    def at(self, moment: float, drift: float) -> Real:
        return self.means * (1 + drift * np.sin(2 * np.pi * (moment / self.periods + self.phases)))


class Twin:
    """Some qubits of a chip, as they really behave. Wire i is the qubit `labels[i]`.

    Attributes:
        gates: The kind and the wires of each two-qubit gate.
        qubit_errors: For each wire, the share by which its pulses are off and its detuning in Hz.
        gate_errors: For each gate, its over-rotation and the stray phase of either wire.
    """

    def __init__(self, chip: Chip, labels: tuple[int, ...], flaws: Flaws) -> None:
        self._flaws = flaws
        couplers = _couplers(chip, labels)
        self.gates = tuple(couplers)
        self._noise = _calibrated(chip, labels, couplers, flaws.calibration_factor)
        detuning = _usual_detuning(chip) if flaws.detuning is None else flaws.detuning
        self.qubit_errors = _qubit_errors(labels, flaws, detuning)
        pairs = [(labels[one], labels[other]) for _, one, other in self.gates]
        self.gate_errors = _gate_errors(pairs, flaws)
        parts = np.array([_GATES[kind] for kind, _, _ in self.gates]).reshape(-1, 2, 4, 4)
        self._ideal, (self._speeds, self._axes) = parts[:, 0], np.linalg.eigh(parts[:, 1])
        self._channels = lru_cache(maxsize=256)(self._build)

    def channels(self, moment: float = 0.0) -> Channels:
        """The device as it is after `moment` rounds of a run."""
        return self._channels(moment if self._flaws.drift and self._flaws.hidden else 0.0)

    def _build(self, moment: float) -> Channels:
        noise = self._noise
        shares, detunings = self.qubit_errors.at(moment, self._flaws.drift).T
        halves = np.outer(1 + shares, [np.pi / 4, np.pi / 2]).reshape(-1, 1, 1)
        pulses = of_unitaries(np.cos(halves) * PAULIS[0] - 1j * np.sin(halves) * PAULIS[1])
        pairs = of_unitaries(self._unitaries(self.gate_errors.at(moment, self._flaws.drift)))
        return replace(
            noise,
            pulses=noise.pulses @ pulses.reshape(-1, 2, 4, 4),
            pairs=noise.pairs @ pairs,
            idling=np.column_stack([noise.idling[:, :2], 2 * np.pi * detunings]),
        )

    def _unitaries(self, errors: Real) -> NDArray[np.complex128]:
        phases = np.exp(1j * errors[:, :1] * self._speeds)[:, None]
        excess = (self._axes * phases) @ self._axes.conj().mT
        strays = np.exp(-0.5j * errors[:, 1:] @ np.array([_ZI.diagonal(), _IZ.diagonal()]))
        return strays[:, :, None] * (self._ideal @ excess)


@lru_cache(maxsize=8)
def twin_for(chip: Chip, labels: tuple[int, ...], flaws: Flaws) -> Twin:
    return Twin(chip, labels, flaws)


def _couplers(chip: Chip, labels: tuple[int, ...]) -> dict[tuple[int, int, int], Operation]:
    """The chip's two-qubit gates among these qubits, by kind and wires."""
    found = {}
    for kind in (kind for kind in _GATES if NAMES[kind] in chip.basis):
        for one, other in np.ndindex(len(labels), len(labels)):
            gate = chip.couplers.get((labels[one], labels[other]))
            if gate is None and kind in (CZ, RZZ):
                gate = chip.couplers.get((labels[other], labels[one]))
            if gate is not None:
                found[kind, one, other] = gate
    return found


def _calibrated(
    chip: Chip,
    labels: tuple[int, ...],
    couplers: dict[tuple[int, int, int], Operation],
    factor: float,
) -> Channels:
    """The stochastic noise that follows each gate, without the gate."""
    qubits = [chip.qubits[label] for label in labels]
    # No qubit keeps its phase for more than twice T1, though some calibrations say so.
    rates = factor * np.array([(1 / q.t1, max(1 / q.t2, 0.5 / q.t1)) for q in qubits])
    pulses = [
        [gate_noise(factor * qubit.gate.error, qubit.gate.seconds, rates[[wire]])] * 2
        for wire, qubit in enumerate(qubits)
    ]
    pairs = {
        place: gate_noise(factor * gate.error, gate.seconds, rates[list(place[1:])])
        for place, gate in couplers.items()
    }
    stated = np.array([qubit.misreads or (qubit.readout.error,) * 2 for qubit in qubits])
    misreads = np.minimum(factor * stated, np.maximum(stated, 0.5))
    return replace(
        Channels.timeless(np.array(pulses), pairs, misreads),
        pulse_seconds=np.array([qubit.gate.seconds for qubit in qubits], dtype=float),
        pair_seconds=np.array([gate.seconds for gate in couplers.values()], dtype=float),
        idling=np.column_stack([rates, np.zeros(len(qubits))]),
    )


def _usual_detuning(chip: Chip) -> float:
    seconds = float(np.median([gate.seconds for gate in chip.couplers.values()] or [0.0]))
    return HERON_DETUNING * (HERON_GATE_SECONDS / seconds if seconds > SLOW_GATE_SECONDS else 1)


def _qubit_errors(labels: tuple[int, ...], flaws: Flaws, detuning: float) -> Drifting:
    dice = np.array([_dice(flaws.seed, 1, label) for label in labels])
    signs = np.where(dice[:, 0, :2] < 0.5, -1, 1)
    sizes = [(flaws.pulse_error, detuning * (0.5 + size)) for size in dice[:, 0, 2]]
    return _drifting(flaws.hidden * signs * np.array(sizes), dice[:, :, :2])


def _gate_errors(pairs: list[tuple[int, int]], flaws: Flaws) -> Drifting:
    # A coupler has one set of errors, whichever qubit is named first.
    dice = np.array(
        [
            _dice(flaws.seed, 2, *sorted(pair))[:, [0, 1, 2] if pair[0] < pair[1] else [0, 2, 1]]
            for pair in pairs
        ]
    ).reshape(-1, 3, 3)
    excess = flaws.over_rotation * (1 + dice[:, 0, :1]) / 2
    strays = flaws.stray_phase * (2 * dice[:, 0, 1:] - 1)
    return _drifting(flaws.hidden * np.hstack([excess, strays]), dice)


def _drifting(means: Real, dice: Real) -> Drifting:
    shortest, longest = DRIFT_PERIODS
    return Drifting(means, shortest + (longest - shortest) * dice[:, 1], dice[:, 2])


def _dice(*key: int) -> Real:
    """Uniform numbers for sizes, periods and phases, from bits that NumPy promises to keep."""
    return np.random.PCG64(key).random_raw((3, 3)) / 2.0**64
