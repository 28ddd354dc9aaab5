"""The step, depth and shots at which one candidate reaches a precision for the least price."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from cqpe_hw.campaign.model import MAX_SIGNAL_LENGTH
from cqpe_hw.classical.bias import BiasLaw
from cqpe_hw.evolution.richardson import remainder, richardson
from cqpe_hw.planning.candidates import Candidate
from cqpe_hw.planning.forecast import forecast, promised_bias
from cqpe_hw.planning.noise import NoisePerStep
from cqpe_hw.planning.plan import ExpectedSpectrum
from cqpe_hw.planning.step_search import StepLength, ladder, rounded_down
from cqpe_hw.planning.strengths import fewest_shots
from cqpe_hw.planning.window import FADING_GRID, FADING_STEP

# Fewer times cannot check a fit. Past the second number they are drawn at random.
MIN_TIMES, MAX_TIMES = 8, 40
# Points are spaced by several steps only where that leaves this many.
ENOUGH_TIMES = 24
# The longest time, in units of the signal's life.
DEPTHS = (3.0, 2.0, 1.3)
# The share of the precision that the forecast bias may take.
BIAS_SHARE = 0.6
# The signal-to-noise ratio that the step needs, and then a finer one. Below 5 the recovery is in
# doubt, but one clear step of two is enough.
CLEAR_RATIOS = (6.0, 3.0)
# The chance of a miss that is promised, the one that is aimed at, and the most by which that
# margin may raise the price. It is a luxury, so it is not bought in a long run either.
PROMISED_MISS, SAFE_MISS, SAFETY_PRICE, SAFETY_SHOTS = 0.05, 0.005, 3.0, 4.5e6
MIN_SHOTS = 256
# The shots of a circuit at which errors are worked out. Between them they are interpolated.
KNOTS = 4.0 ** np.arange(0, 16)
# The shares of the variance that the coarse step may get in an extrapolation.
COARSE_SHARES = (0.1, 0.25, 0.5)


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """The times that are measured with one length of step: `indices` x `steps` x `step`."""

    step: float
    steps: int
    indices: NDArray[np.int64]

    @property
    def repeats(self) -> NDArray[np.int64]:
        return self.steps * self.indices

    def price(self, noise: NoisePerStep) -> float:
        """That of one shot of every circuit."""
        return 2 * float((noise.price[0] + noise.price[1] * self.repeats).sum())

    def errors(
        self, expected: ExpectedSpectrum, noise: NoisePerStep, shots: float | NDArray
    ) -> tuple[NDArray, NDArray]:
        """Each level's sigma, and its weight over the error of its weight."""
        spacing = self.steps * self.step
        found = forecast(expected, spacing, self.indices, shots, noise=noise, steps=self.steps)
        return found.sigma, found.signal_to_noise


@dataclass(frozen=True, eq=False)
class Option:
    """A whole plan. Its grids are the step's and, if it is extrapolated, the fine step's."""

    noise: NoisePerStep
    step: StepLength
    grids: tuple[TimeGrid, ...]
    shots: tuple[int, ...]
    sigma: NDArray[np.float64]

    @property
    def total_shots(self) -> int:
        return sum(
            2 * len(grid.indices) * n for grid, n in zip(self.grids, self.shots, strict=True)
        )

    @property
    def price(self) -> float:
        return sum(
            n * grid.price(self.noise) for grid, n in zip(self.grids, self.shots, strict=True)
        )

    @property
    def gates(self) -> int:
        none, each = self.noise.gates
        return round(none + each * max(grid.repeats.max() for grid in self.grids))


class DepthSearch:
    """It keeps every forecast, so that asking for another precision costs little."""

    def __init__(
        self,
        candidate: Candidate,
        law: BiasLaw,
        noise: NoisePerStep,
        *,
        min_shots: int,
        lengths: tuple[float, ...] = (),
    ) -> None:
        """With `lengths`, no other step is tried."""
        self.candidate, self._request, self.law, self.noise = (
            candidate,
            candidate.request,
            law,
            noise,
        )
        self.min_shots, self.expected = max(MIN_SHOTS, 2 * min_shots), candidate.expected
        self._given = lengths
        self._grids: dict[tuple[float, int, int], TimeGrid] = {}
        self._errors: dict[tuple[TimeGrid, float], tuple[NDArray, NDArray]] = {}

    @cached_property
    def _steps(self) -> list[StepLength]:
        return [StepLength.of(self.law, *self._given)] if self._given else self._lengths()

    def deepest(self, step: float) -> TimeGrid | None:
        """The longest times at this step that hold a signal, if the limits allow enough."""
        precision = self._request.plan.precision
        grids = self._depths(step, self._steps_per_point(step, precision), precision)
        return grids[-1] if grids else None

    def cheapest(
        self, precision: float, most_shots: float, *, lowest: int | None = None
    ) -> Option | None:
        """With `lowest`, only that many of the levels, from below, need reach the precision."""
        count = lowest or self.expected.wanted
        shared = (
            math.sqrt(2) if self.expected.signal_to_noise else 1.0
        )  # an excitation has two errors

        def best(miss: float, most_shots: float) -> Option | None:
            options = (
                option
                for step in self._steps
                if self._bound(step)[:count].max() <= BIAS_SHARE * precision
                for option in self._options(
                    step,
                    _room(precision, self._bound(step)[:count], miss) / shared,
                    precision,
                    most_shots,
                )
                if option.total_shots <= most_shots
            )
            return min(options, key=lambda option: option.price, default=None)

        promised = best(PROMISED_MISS, most_shots)
        safe = promised and best(SAFE_MISS, min(most_shots, SAFETY_SHOTS))
        return (
            safe if safe and promised and safe.price <= SAFETY_PRICE * promised.price else promised
        )

    def token(self) -> Option | None:
        """A small plan, to be priced or run although no precision is within reach."""
        plain = (step for step in self._steps if not step.extrapolated)
        step = max(plain, key=lambda step: step.lengths, default=self._steps[-1])
        given = self._request.plan
        steps = max(round((given.time_step or 0) / step.lengths[0]), 1)
        length = given.signal_length or max(MIN_TIMES, given.samples or 0)
        if given.max_time and length * steps * step.lengths[0] > given.max_time * (1 + 1e-9):
            return None
        grids = [self._grid(one, steps, length) for one in step.lengths]
        shots = given.shots or 4 * self.min_shots
        sigma = self._error(grids[-1], shots)[0]
        return Option(self.noise, step, tuple(grids), (shots,) * len(grids), sigma)

    def _bound(self, step: StepLength) -> NDArray[np.float64]:
        if (promise := self._request.promise).gap:
            if self.law.is_modelled:
                return promise.bias(0 * step.bias, step.bound)
            return promise.bias(step.bias, step.bound - np.abs(step.bias))
        return (
            np.maximum(step.bound, promised_bias(step.bias, relative=True))
            if self.expected.signal_to_noise
            else step.bound
        )

    def _lengths(self) -> list[StepLength]:
        given, circuit = self._request.plan, self._request.circuit
        kinds = (
            [circuit.extrapolate] if "extrapolate" in circuit.model_fields_set else [False, True]
        )
        kinds = kinds if self.candidate.step.recipe == "plain" else [False]
        lengths = [circuit.trotter_step] if circuit.trotter_step else []
        if not lengths:
            count = given.signal_length or max(2 * MIN_TIMES, given.samples or 0)
            spacing = FADING_STEP.spacing(self.candidate.prior, given.precision)
            longest = min(spacing, (given.max_time or math.inf) / count, self.candidate.longest)
            longest = given.time_step or longest
            steps = ladder(self.law, longest=rounded_down(longest), precision=given.precision)
            steps = [step for step in steps if step.extrapolated in kinds]
            if steps and not given.time_step:
                return steps
            spacing = given.time_step or longest
            lengths = sorted(
                {spacing / math.ceil(spacing / s.lengths[0] - 0.01) for s in steps}
            ) or [longest]
        return [StepLength.of(self.law, *(h, h / 2)[: 1 + kind]) for h in lengths for kind in kinds]

    def _options(
        self, step: StepLength, room: NDArray, precision: float, most_shots: float
    ) -> Iterator[Option]:
        """Those that bring the sigma of the lowest levels down to `room`."""
        given, floor = self._request.plan, np.zeros(len(step.bound))
        factors: tuple[float, ...] = (1.0,)
        splits: list[tuple[float, ...]] = [(1.0,)]
        if step.extrapolated:
            floor = remainder(step.bound, step.correction)
            factors = richardson(self.law.power, step.ratio)
            splits = [(share, 1 - share) for share in COARSE_SHARES]
        variance = room**2 - floor[: len(room)] ** 2
        if variance.min() <= 0:
            return
        steps = self._steps_per_point(step.lengths[0], precision)
        choices = [self._depths(length, steps, precision) for length in step.lengths]
        for split in splits:
            picks = []
            for grids, share, factor, signal_to_noise in zip(
                choices, split, factors, CLEAR_RATIOS, strict=False
            ):
                sigma = np.sqrt(share * variance) / abs(factor)
                offers = [
                    (self._fewest(grid, sigma, signal_to_noise, most_shots), grid) for grid in grids
                ]
                offers = [offer for offer in offers if offer[0] <= (given.shots or most_shots)]
                picks += sorted(offers, key=lambda one: one[0] * one[1].price(self.noise))[:1]
            if len(picks) == len(factors):
                counts = tuple(given.shots or math.ceil(shots) for shots, _ in picks)
                chosen = tuple(grid for _, grid in picks)
                parts = [
                    f * self._between(grid, n)[0]
                    for f, grid, n in zip(factors, chosen, counts, strict=True)
                ]
                yield Option(
                    self.noise,
                    step,
                    chosen,
                    counts,
                    np.sqrt(floor**2 + np.square(parts).sum(axis=0)),
                )

    def _longest(self, step: float, precision: float) -> float:
        """Past this time the signal is gone, or more is measured than the precision needs."""
        gaps = np.diff(self.expected.energies[: self.expected.wanted])
        needed = max(2 / precision, 2 * np.pi / gaps.min(initial=math.inf))
        steps = min(DEPTHS[0] / max(self.noise.loss[1], 1e-12), self.noise.most_steps)
        return min(steps * step, needed, self._request.plan.max_time or math.inf)

    def _steps_per_point(self, step: float, precision: float) -> int:
        given = self._request.plan
        if given.time_step:
            return round(given.time_step / step)
        count = given.signal_length or max(ENOUGH_TIMES, given.samples or 0)
        spacing = FADING_GRID.spacing(self.candidate.prior, given.precision)
        return max(int(min(spacing, self._longest(step, precision) / count) / step), 1)

    def _depths(self, step: float, steps: int, precision: float) -> list[TimeGrid]:
        given = self._request.plan
        most = min((given.max_time or math.inf) / step, self.noise.most_steps) / steps + 1e-9
        points = min(self._longest(step, precision) / (steps * step) + 1e-9, MAX_SIGNAL_LENGTH)
        fewest = given.samples or MIN_TIMES
        lengths = {max(int(points * depth / DEPTHS[0]), fewest) for depth in DEPTHS}
        lengths = {given.signal_length} if given.signal_length else lengths
        return [self._grid(step, steps, length) for length in sorted(lengths) if length <= most]

    def _grid(self, step: float, steps: int, length: int) -> TimeGrid:
        if (step, steps, length) not in self._grids:
            weights = np.array(self.expected.weights)
            lines = int((weights >= weights[: self.expected.wanted].min() / 10).sum())
            count = min(self._request.plan.samples or max(MAX_TIMES, 5 * lines), length)
            generator = np.random.default_rng([self._request.seed, length])
            indices = np.sort(generator.choice(length, count, replace=False)) + 1
            self._grids[step, steps, length] = TimeGrid(step, steps, indices)
        return self._grids[step, steps, length]

    def _error(self, grid: TimeGrid, shots: float) -> tuple[NDArray, NDArray]:
        if (grid, shots) not in self._errors:
            self._errors[grid, shots] = grid.errors(self.expected, self.noise, shots)
        return self._errors[grid, shots]

    def _between(self, grid: TimeGrid, shots: float) -> NDArray[np.float64]:
        above = int(np.clip(np.searchsorted(KNOTS, shots), 1, len(KNOTS) - 1))
        low, high = (np.maximum(self._error(grid, KNOTS[n]), 1e-30) for n in (above - 1, above))
        return low * (high / low) ** math.log(shots / KNOTS[above - 1], 4)

    def _fewest(
        self, grid: TimeGrid, sigma: NDArray[np.float64], clear: float, most_shots: float
    ) -> float:
        """The shots of each circuit that give these errors and clear levels, or infinity."""

        def shortfall(knot: int) -> float:
            errors, signal_to_noise = (one[: len(sigma)] for one in self._error(grid, KNOTS[knot]))
            return math.log(max((errors / sigma).max(), clear / max(signal_to_noise.min(), 1e-30)))

        least = max(self.min_shots, fewest_shots(self.expected, len(grid.indices)))
        least = self._request.plan.shots or least
        low = max(int(np.searchsorted(KNOTS, least, side="right")) - 1, 0)
        high = min(
            int(np.searchsorted(KNOTS, most_shots / (2 * len(grid.indices)))), len(KNOTS) - 1
        )
        if shortfall(high) > 0:
            return math.inf
        if shortfall(low) <= 0:
            return least
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if shortfall(middle) <= 0 else (middle, high)
        return max(KNOTS[low] * 4 ** (shortfall(low) / (shortfall(low) - shortfall(high))), least)


def _room(precision: float, bias: NDArray[np.float64], miss: float) -> NDArray[np.float64]:
    """The sigma of each level at which one of them is past the precision with this chance."""
    each, far = miss / len(bias), 0.0
    for _ in range(8):  # `far` is the chance of a miss on the side away from the bias
        sigma = (precision - bias) / -ndtri(each - far)
        far = (far + np.minimum(ndtr(-(precision + bias) / sigma), each / 2)) / 2
    return sigma
