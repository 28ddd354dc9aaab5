"""The paper's rule for the times of a spectrum, with the shots that its strengths need."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from cqpe_hw.campaign.model import MAX_SAMPLES, MAX_SHOTS
from cqpe_hw.planning.times.rule import MIN_LENGTH, Schedule, Scheduler

# With so many shots every faint line shows, and fitting them all takes times, which cost no more.
MIN_TIMES = 64


@dataclass(frozen=True, eq=False)
class StrengthScheduler(Scheduler):
    """The paper's rule for the times, with the shots that the strengths need.

    A strength gains nothing from a time beyond that which resolves its line. So the shots are set
    by the strengths, and the length is then the cheapest at which the energies are precise too.
    With `rough` the energies are left to later rounds. `is_edge` says that the lines are those
    above `spectrum.down_to`.
    """

    rough: bool = False
    is_edge: bool = False

    def schedule(self) -> Schedule:
        if self.given.signal_length:
            return self._sized(self.given.signal_length)[0]
        longest = self._longest()
        length = min(max(MIN_LENGTH, self.given.samples or 0, self._resolving()), longest)
        best, least = None, math.inf
        while True:
            found, is_enough = self._sized(length)
            cost = found.shots * float(found.indices.sum())
            if is_enough and cost < least:
                best, least = found, cost
            # Past the optimum the cost rises with the length. Given shots leave nothing to gain.
            if best and (self.given.shots or cost > 1.15 * least or length > 3 * best.length):
                return best
            if length == longest:
                return best or self._with_more_shots(found)
            length = min(math.ceil(length * 1.2), longest)

    def _resolving(self) -> int:
        """An edge is a few strong lines, often close, whose energies are precise at short times.

        The fit doubts two of like weight that have not drifted a turn and a half apart.
        """
        wanted = self.expected.wanted
        energies, weights = (
            self.expected.energies[:wanted],
            np.array(self.expected.weights[:wanted]),
        )
        alike = np.maximum(weights[1:] / weights[:-1], weights[:-1] / weights[1:]) < 4
        gap = np.diff(energies)[alike].min(initial=np.inf) if self.is_edge else np.inf
        return max(super()._resolving(), math.ceil(3.2 * np.pi / (gap * self.time_step)))

    def _sized(self, length: int) -> tuple[Schedule, bool]:
        """Times and shots at one length, and whether they keep the promise."""
        weights = np.array(self.expected.weights)
        lines = int(
            (
                weights
                >= 4 * (weights[: self.expected.wanted] / self.expected.signal_to_noise).min()
            ).sum()
        )
        found = self._draw(length, self.given.sparsity or max(3, lines))
        is_free = not (self.given.sparsity or self.given.samples)
        while is_free and len(found.indices) < min(length, MIN_TIMES):
            found = self._draw(length, found.sparsity + 1)
        while True:
            sized, is_clear = self._with_shots(found)
            if is_clear or not is_free or len(found.indices) >= min(length, MAX_SAMPLES // 10):
                break
            found = self._draw(length, math.ceil(found.sparsity * 1.6))
        if self.rough:
            return sized, is_clear
        bias = np.clip(self.bias, -self.given.precision / 3, self.given.precision / 3)
        is_precise = self.forecast(sized).reach(bias) <= self.given.precision
        return sized, is_precise and (is_clear or not is_free or bool(self.given.shots))

    def _with_shots(self, schedule: Schedule) -> tuple[Schedule, bool]:
        """The fewest shots that make every line clear enough, unless weak lines prevent it."""
        needed = np.array(self.expected.signal_to_noise)
        floor = (needed / self.expected.weights[: len(needed)]).max() ** 2 / len(schedule.indices)
        shots = self.given.shots or min(max(math.ceil(0.7 * floor), self.min_shots, 20), MAX_SHOTS)
        for _ in range(6):
            schedule = replace(schedule, shots=shots)
            lack = float((needed / self.forecast(schedule).signal_to_noise).max())
            if lack <= 1 or self.given.shots:
                return schedule, True
            if shots * lack**2 > max(16 * floor, 2 * self.min_shots, 100):
                break
            shots = min(math.ceil(shots * max(lack**2, 1.02) * 1.04), MAX_SHOTS)
        return schedule, False
