"""From the outcomes of one circuit to a value of the signal, with the misreads undone.

A shot counts +1 or -1 by the ancilla if every other qubit that is read shows 0, and nothing if
not. Each qubit is taken to be misread on its own, so the correction is a product over qubits.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cqpe_hw import operators
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.recovery import Readout
from cqpe_hw.recovery.readout import MIN_GAIN, Response, response
from cqpe_hw.store.stored import StoredRun

Reals = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Reading:
    """The mean score of some shots, its mean square, and its shift by each calibration error."""

    shots: int
    mean: float
    square: float
    shifts: Reals


@dataclass(frozen=True, eq=False)
class Calibration:
    """How each classical bit is misread. Bit 0 is the ancilla's."""

    responses: tuple[Response, ...]

    @classmethod
    def of(cls, zeros: Sequence[Counts], ones: Sequence[Counts], *, bits: int) -> Calibration:
        """From the circuits that prepare all zeros and all ones. With neither, it is ideal."""
        (zero_shots, raised), (one_shots, kept) = (_ones(found, bits) for found in (zeros, ones))
        readouts = (
            Readout(zero_shots, int(up), one_shots, one_shots - int(held))
            for up, held in zip(raised, kept, strict=True)
        )
        return cls(tuple(map(response, readouts)))

    def reading(self, counts: Counts) -> Reading:
        digits, tallies = _table(counts, len(self.responses))
        scores = self._scores[:, np.arange(digits.shape[1]), digits].prod(axis=2)
        means = scores @ tallies / counts.shots
        square = scores[0] ** 2 @ tallies / counts.shots
        return Reading(counts.shots, float(means[0]), float(square), means[1:] - means[0])

    @cached_property
    def _scores(self) -> Reals:
        """The factor of each bit and digit: as calibrated, then with each rate one sigma higher."""
        bits = len(self.responses)
        gains, biases = np.tile(
            [(one.gain, one.bias) for one in self.responses], (2 * bits + 1, 1, 1)
        ).T
        for bit, one in enumerate(self.responses):
            sigmas = np.sqrt([one.zero_variance, one.one_variance])
            gains[bit, 2 * bit + 1 : 2 * bit + 3] -= sigmas
            biases[bit, 2 * bit + 1 : 2 * bit + 3] += sigmas * [-1, 1]
        scores = (np.array([1.0, -1.0]) - biases.T[..., None]) / gains.T[..., None]
        scores[:, 1:] = (1 + scores[:, 1:]) / 2
        return scores


def _table(counts: Counts, bits: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The digits of each outcome, and how often it was read."""
    pairs = counts.outcomes if bits > 1 else ((0, counts.zeros), (1, counts.ones))
    outcomes, tallies = operators.as_masks(pairs).reshape(-1, 2).T
    return operators.digits(outcomes, bits).astype(np.int64), tallies.astype(np.int64)


def _ones(found: Sequence[Counts], bits: int) -> tuple[int, NDArray[np.int64]]:
    """The shots, and how many of them read 1 in each bit."""
    tables = [_table(counts, bits) for counts in found]
    ones = sum((tallies @ digits for digits, tallies in tables), np.zeros(bits, np.int64))
    return sum(counts.shots for counts in found), ones


def dead_readout(run: StoredRun) -> str | None:
    """What the calibration circuits showed, if the misreads are too many to undo.

    A Hadamard test needs every qubit that it reads, and a kick most of them.
    """
    kick = run.problem.kick
    bits = kick.sites if kick else run.experiment.qubits if run.plan.design.verify else 1
    for tasks in [tasks for _, tasks in run.stays] or [run.tasks]:
        zero, one = (
            sum((task.counts for task in tasks if task.setting.part == bit), Counts(0, 0))
            for bit in ("zero", "one")
        )
        if not (zero.shots and one.shots):
            continue
        raised, kept = (
            np.array(found.tallied(bits).tallies or [found.ones]) / found.shots
            for found in (zero, one)
        )
        bit = int(np.argsort(kept - raised)[len(kept) // 2 if kick else 0])
        if kept[bit] - raised[bit] < MIN_GAIN:
            return (
                f"the readout of {run.where.device} cannot tell 0 from 1: in the calibration, "
                f"classical bit {bit} misread {raised[bit]:.0%} of zeros and {1 - kept[bit]:.0%} "
                "of ones"
            )
    return None
