"""The paper's rule for times and shots, and the shortest signal for which it keeps the promise."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.campaign.model import MAX_SAMPLES, MAX_SHOTS, MAX_SIGNAL_LENGTH, PlanSection
from cqpe_hw.errors import InputError
from cqpe_hw.planning.forecast import CLEAR_RATIO, Forecast, forecast
from cqpe_hw.planning.plan import ExpectedSpectrum

MIN_LENGTH = 32
# Under a cap: the most shots of a run, and the ratio of the lengths that are tried.
MOST_CAPPED_SHOTS, RUNG = 10**8, 1.04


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
        free = self._shortest()
        if free and free.length <= self._longest():
            return free
        if self.given.max_time is None or self.given.shots:
            return self._with_more_shots(self._at(self._longest()))
        return self._under_cap(free.shots * len(free.indices) if free else 0)

    def _shortest(self) -> Schedule | None:
        """The rule at the least length that suffices, whatever `max_time` is."""
        length = max(MIN_LENGTH, self.given.samples or 0, self._resolving())
        # So far past a cap, its shots say nothing of those under the cap.
        longest = min(max(8 * self._longest(), MIN_LENGTH), MAX_SIGNAL_LENGTH)
        length = min(length, longest)
        while not self._suffices(found := self._at(length)):
            if length == longest:
                return None
            length = min(math.ceil(length * 1.06), longest)
        return found

    def _under_cap(self, fewest: int) -> Schedule:
        """The schedule of fewest shots in all, but `fewest` at least, at any length within the cap.

        The lengths and their times do not depend on the cap. A lower cap has only fewer of them to
        choose from, so the shots never fall with it.
        """
        longest = self._longest()
        rungs = {round(RUNG**n) for n in range(math.ceil(math.log(longest + 1, RUNG)) + 1)}
        lengths = [
            n for n in sorted(rungs, reverse=True) if (self.given.samples or 1) <= n <= longest
        ]
        best, most = None, MOST_CAPPED_SHOTS // 2
        for length in lengths or [longest]:
            # Shots go as 1 / length^2 at best, so chance does not make up for much of it.
            if length < 0.6 * (best.length if best else longest):
                break
            for spread in self._spreads(length):
                count = len(spread.indices)
                least = max(math.ceil(fewest / count), self.min_shots)
                if found := self._fewest_shots(spread, least, (most - 1) // count):
                    best, most = found, found.shots * count
        return best or self._at(longest)

    def _spreads(self, length: int) -> Iterator[Schedule]:
        """One time from each of equal stretches, so that little is left to the luck of a draw.

        There are as many as by the rule, and then more, which average weak lines away.
        """
        rule = self._at(length)
        most = len(rule.indices) if self.given.samples else min(length, MAX_SAMPLES // 10)
        for count in sorted({min(factor * len(rule.indices), most) for factor in (1, 2, 6)}):
            edges = np.arange(count + 1) * length // count
            generator = np.random.default_rng([self.seed, length, count])
            indices = generator.permutation(generator.integers(edges[:-1], edges[1:]) + 1)
            yield replace(rule, indices=indices)

    def _fewest_shots(self, schedule: Schedule, low: int, high: int) -> Schedule | None:
        """Between these bounds, to 2%."""
        if low > high or not self._suffices(replace(schedule, shots=high)):
            return None
        low -= 1
        while high - low > max(1, high // 50):
            middle = max(math.isqrt(low * high), low + 1)
            is_enough = self._suffices(replace(schedule, shots=middle))
            low, high = (low, middle) if is_enough else (middle, high)
        return replace(schedule, shots=high)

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
