"""The paper's rule for times and shots, and the shortest signal for which it keeps the promise."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.campaign.model import MAX_SAMPLES, MAX_SHOTS, MAX_SIGNAL_LENGTH, PlanSection
from cqpe_hw.errors import InputError
from cqpe_hw.planning.forecast import CLEAR_RATIO, Forecast, forecast
from cqpe_hw.planning.plan import ExpectedSpectrum

MIN_LENGTH = 32


@dataclass(frozen=True, eq=False)
class Schedule:
    """Distinct grid points from 1..`length`, in random order, and the shots of each circuit."""

    length: int
    sparsity: int
    indices: NDArray[np.int64]
    shots: int


def paper_rule(sparsity: int, length: int) -> tuple[int, int]:
    """The numbers of samples and shots for s lines on N points."""
    k = sparsity * max(math.log(sparsity), 1)
    samples = min(max(math.ceil(k * math.log(length)), 1), length)
    return samples, max(math.ceil(math.sqrt(k * length * math.log(length))), 1)


@dataclass(frozen=True, eq=False)
class Scheduler:
    """Fills in what the user's `[plan]` leaves out.

    Attributes:
        given: The user's values, which are kept.
        expected: The expected spectrum.
        time_step: The grid's spacing.
        bias: The expected Trotter bias of each level.
        extrapolation: The power of the step in the bias, if the levels are extrapolated.
        min_shots: The fewest shots that the device takes.
        seed: Seeds the times.
    """

    given: PlanSection
    expected: ExpectedSpectrum
    time_step: float
    bias: NDArray[np.float64]
    extrapolation: int | None
    min_shots: int
    seed: int

    def schedule(self) -> Schedule:
        if self.given.signal_length:
            return self._at(self.given.signal_length)
        longest = self._longest()
        length = min(max(MIN_LENGTH, self.given.samples or 0, self._resolving()), longest)
        while not self._suffices(found := self._at(length)):
            if length == longest:
                return self._with_more_shots(found)
            length = min(math.ceil(length * 1.06), longest)
        return found

    def forecast(self, schedule: Schedule) -> Forecast:
        shots = np.full(len(schedule.indices), schedule.shots)
        found = forecast(self.expected, self.time_step, schedule.indices, shots)
        return found.extrapolated(self.extrapolation) if self.extrapolation else found

    def _longest(self) -> int:
        if self.given.max_time is None:
            return MAX_SIGNAL_LENGTH
        return min(math.floor(self.given.max_time / self.time_step + 1e-9), MAX_SIGNAL_LENGTH)

    def _resolving(self) -> int:
        """The length at which the two closest levels drift half a turn apart."""
        gaps = np.diff(self.expected.energies[: self.expected.wanted])
        return math.ceil(1.1 * np.pi / (gaps.min() * self.time_step)) if len(gaps) else 0

    def _at(self, length: int) -> Schedule:
        """The rule at this length, with s raised until the weakest level stands clear."""
        if self.given.sparsity:
            return self._draw(length, self.given.sparsity)
        weights = np.array(self.expected.weights)
        lines = int((weights >= weights[: self.expected.wanted].min() / 4).sum())
        found = self._draw(length, max(3, lines))
        while not self.given.samples and len(found.indices) < min(length, MAX_SAMPLES // 10):
            if self._is_clear(found):
                break
            found = self._draw(length, math.ceil(found.sparsity * 1.1))
        return found

    def _is_clear(self, schedule: Schedule) -> bool:
        # Unresolved levels blur each other's weights, and more samples would not cure that.
        weakest = min(self.expected.weights[: self.expected.wanted])
        others = np.array(self.expected.weights[self.expected.wanted :])
        noise = (
            1 / schedule.shots
            + self.expected.background
            + (others[others < weakest / 4] ** 2).sum() / 2
        )
        return bool(weakest * math.sqrt(len(schedule.indices) / noise) >= CLEAR_RATIO)

    def _draw(self, length: int, sparsity: int) -> Schedule:
        samples, shots = paper_rule(sparsity, length)
        generator = np.random.default_rng([self.seed, length])
        count = min(self.given.samples or samples, MAX_SAMPLES)
        indices = generator.choice(length, count, replace=False) + 1
        return Schedule(length, sparsity, indices, self.given.shots or max(shots, self.min_shots))

    def _suffices(self, schedule: Schedule) -> bool:
        found = self.forecast(schedule)
        # A user's coarse step must not send the length to infinity.
        bias = np.minimum(np.abs(self.bias), self.given.precision / 2)
        # With the shots fixed, a longer signal would make no level much clearer.
        clear = self.given.shots is not None or found.signal_to_noise.min() >= 0.8 * CLEAR_RATIO
        return clear and found.reach(bias) <= self.given.precision

    def _with_more_shots(self, schedule: Schedule) -> Schedule:
        """At the longest time allowed, buy the rest of the precision with shots if they can."""
        if self.given.max_time is None:
            raise InputError(
                f"{self.given.binding_key} = {self.given.stated()} needs a signal of more than "
                f"{MAX_SIGNAL_LENGTH:,} points; loosen it, ask for fewer plan.levels, "
                "or raise plan.time_step"
            )
        more = schedule
        while not self.given.shots and more.shots < min(1e4 * schedule.shots, MAX_SHOTS / 2):
            more = replace(more, shots=math.ceil(more.shots * 1.15))
            if self._suffices(more):
                return more
        return schedule
