"""The search for the best set of lines, which also remembers the runners-up."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from cqpe_hw.recovery.arrays import Complexes, Integers, Reals
from cqpe_hw.recovery.grid import Grid
from cqpe_hw.recovery.likelihood.fit import TERM_PRICES, Fit, fit_model
from cqpe_hw.recovery.likelihood.model import DEVICE_TERMS, Model, term_derivative
from cqpe_hw.recovery.observations import Observations
from cqpe_hw.recovery.scan import Scanner, highest_peaks

MAX_LINES = 48
# A solution that trails the leader of its round by more than this is not pursued.
_BEAM_MARGIN = 16.0
# Only solutions this close to the best can become rivals.
_KEPT_MARGIN = 30.0
COHERENCE_PRICE = 4.0
# Lines times values, beyond which fits are dear and chance rivals unheard of.
_PLENTY = 20_000

Key = tuple[tuple[str, ...], bytes]


def is_dense(data: Observations, grid: Grid) -> bool:
    """Whether nearly every step up to the longest time is measured."""
    return len(np.unique(data.times)) >= 0.9 * grid.length


class FitSearch:
    """A beam search that adds a line at a time and refits all of them.

    With few samples the highest peak is often false, and a purely greedy search never recovers
    from it. So several partial solutions are carried along, and lines that fade are dropped.
    """

    def __init__(
        self,
        data: Observations,
        grid: Grid,
        *,
        wanted: int,
        device_noise: bool,
        empty: Model | None = None,
    ) -> None:
        """`empty` has no lines. It says what is free in each, and which terms every fit holds."""
        self.empty = empty = Model() if empty is None else empty
        self.data = data
        self.grid = grid
        self._wanted = wanted
        self._terms: tuple[str, ...] = DEVICE_TERMS if device_noise else ()
        # A common phase needs the sign of each line, which real parts lack. Free phases hold it.
        if grid.mirrored or empty.free_phases:
            self._terms = tuple(term for term in self._terms if term != "phase")
        settled = {*empty.terms, "decay"} if empty.decay_range else empty.terms
        self._terms = tuple(term for term in self._terms if term not in settled)
        self._scanner = Scanner(data, grid)
        each = 3 + 2 * empty.free_phases + 2 * bool(empty.decay_range)
        self._max_lines = min(MAX_LINES, (len(data) - 1) // each)
        # False peaks die out as samples grow, just as each fit becomes dear.
        # Where every step is measured there are no false peaks but the noise's own.
        in_noise = is_dense(data, grid) and (self.empty.is_loose or not data.known_noise)
        self._width = int(np.clip((200 if in_noise else 1000) // len(data), 1, 10))
        self._fits: dict[Key, Fit] = {}
        self._expanded: set[Key] = set()
        self.attempt(self.empty)

    def anew(self, empty: Model, guesses: Reals) -> FitSearch:
        """A finished search of the same data, for another kind of model."""
        data = replace(self.data, coherence=0.0)
        search = FitSearch(data, self.grid, wanted=self._wanted, device_noise=True, empty=empty)
        search.run(guesses)
        return search

    @property
    def best(self) -> Fit:
        return min(self._fits.values(), key=lambda fit: fit.cost)

    def contenders(self) -> list[Fit]:
        """The best solutions seen, best first."""
        return sorted(self._fits.values(), key=lambda fit: fit.cost)

    def run(self, guesses: Reals) -> None:
        """Search from nothing and from the guesses, then settle on the best."""
        self._grow([self._fit(self.empty)])
        if len(guesses):
            self._grow([self.start_from(guesses), self._start_near(guesses)])
        self._improve()
        self.settle()

    def settle(self) -> None:
        """Take the shot noise from the best solution, and weigh the contenders again under it."""
        contenders = self.contenders()[: 2 * self._width]
        self.data = self.data.expecting(contenders[0].model.signal(self.data.times))
        self.data = self._with_coherence(contenders[0].model)
        self._fits, self._expanded = {}, set()
        for fit in contenders:
            self.attempt(fit.model)
        self._improve()

    def _with_coherence(self, model: Model) -> Observations:
        """The data with the early excess of background that suits them, if any does.

        Left out, that excess would be fitted as a decay or as lines that are not there.
        """
        starts = [model, model.without_term("decay")] if model.decay else [model]
        if len(model) > 1:
            starts += [start.without_lines(int(model.weights.argmin())) for start in starts]

        def cost(data: Observations) -> float:
            price = COHERENCE_PRICE if data.coherence else 0.0
            return price + min(fit_model(start, data, self.grid).cost for start in starts)

        times = self.data.duration * np.array([0, 0.03, 0.15, 0.75])
        return min((replace(self.data, coherence=float(time)) for time in times), key=cost)

    def start_from(self, frequencies: Reals) -> Fit:
        """The fit that starts with a line at each frequency."""
        frequencies = np.unique(frequencies)[: self._max_lines]
        basis = np.cos(frequencies * self.data.times[:, None] + self.data.phases[:, None])
        weights = np.linalg.lstsq(basis, self.data.values, rcond=1e-3)[0]
        return self.attempt(self.empty.with_lines(frequencies, weights.clip(0.01, 1.0)))

    def attempt(self, start: Model) -> Fit:
        """Fit from a start, drop what fades, and add the device terms that pay."""
        fit = self._fit(start)
        while len(fit.model) and fit.strengths.min() < 2:
            fit = self._fit(fit.model.without_lines(int(fit.strengths.argmin())))
        for term in self._terms:
            # The frequencies absorb most of a phase, so only a full fit can reveal one.
            if term == "phase" or term in fit.model.terms:
                continue
            if self._promise(fit, term) > TERM_PRICES[term] - 3:
                fit = min(fit, self._fit(fit.model.with_term(term)), key=lambda fit: fit.cost)
        return fit

    def splits(self, model: Model, line: int) -> Iterator[Model]:
        """Starts in which a line has become two, closer than a scan can tell apart."""
        frequency, weight = model.frequencies[line], model.weights[line]
        rest, phase = model.without_lines(line), model.line_skews[0, line]
        for share, gap in ((0.5, 1.5), (0.15, 3.0), (0.85, 3.0)):
            offsets = np.array([share - 1, share]) * gap / self.data.duration
            yield rest.with_lines(frequency + offsets, weight * np.array([share, 1 - share]), phase)

    def _fit(self, start: Model) -> Fit:
        fit = fit_model(start, self.data, self.grid)
        # Off the grid nothing folds back, so a line can walk out of the window.
        outside = np.abs(fit.model.frequencies - self.grid.center) > 0.51 * self.grid.width
        if outside.any():
            return self._fit(fit.model.without_lines(outside))
        self._remember(fit)
        return fit

    def _remember(self, fit: Fit) -> None:
        key = self._key(fit)
        if key not in self._fits or fit.cost < self._fits[key].cost:
            self._fits[key] = fit
            limit = self.best.cost + _KEPT_MARGIN
            self._fits = {key: kept for key, kept in self._fits.items() if kept.cost < limit}

    def _key(self, fit: Fit) -> Key:
        cells = np.round(np.sort(fit.model.frequencies) * self.data.duration * 2).astype(np.int64)
        return fit.model.terms, cells.tobytes()

    def _promise(self, fit: Fit, term: str) -> float:
        """The chi-square that a device term would save, to first order."""
        expected = self.data.values - fit.residuals
        change = term_derivative(term, expected, self.data)
        if term == "decay" and len(fit.model):
            # The weights absorb the mean loss, so only the trend counts.
            scaled = expected / fit.variances
            change = change - expected * (scaled @ change) / (scaled @ expected + 1e-100)
        elif term == "decay":
            return 0.0
        scaled = change / fit.variances
        return float((scaled @ fit.residuals) ** 2 / (scaled @ change + 1e-100))

    def _grow(self, beam: list[Fit]) -> None:
        """Add lines until that has stopped paying for longer than hidden lines could explain."""
        record, idle = min(fit.cost for fit in beam), 0
        for _ in range(2 * MAX_LINES):
            beam = self._select(child for fit in beam for child in self._children(fit))
            if not beam:
                return
            leader = beam[0]
            record, idle = min(record, leader.cost), 0 if leader.cost < record else idle + 1
            if idle >= self._patience(leader) or leader.cost > self.best.cost + 6 * _BEAM_MARGIN:
                return

    def _patience(self, fit: Fit) -> int:
        """Lines of like weight mask each other, and pay only once most of them are in."""
        unexplained = 2 * fit.background
        if fit.background < 0.3 * np.median(self.data.variances):
            return 1
        if unexplained < 0.05 * (fit.model.weights**2).sum():
            return 2
        return max(5, self._wanted)

    def _select(self, fits: Iterable[Fit]) -> list[Fit]:
        fresh = {key: fit for fit in fits if (key := self._key(fit)) not in self._expanded}
        beam = sorted(fresh.values(), key=lambda fit: fit.cost)[: self._width]
        # Once the residual is small beside the lines, a false peak cannot mislead much.
        if beam and 2 * beam[0].background < 0.05 * (beam[0].model.weights ** 2).sum():
            beam = beam[:2]
        return [fit for fit in beam if fit.cost < beam[0].cost + _BEAM_MARGIN]

    def _children(self, fit: Fit) -> Iterator[Fit]:
        self._expanded.add(self._key(fit))
        if len(fit.model) < self._max_lines:
            count = self._width if len(fit.model) == 0 else min(4, self._width + 1)
            for peak in self.peaks(fit, count):
                yield self.attempt(fit.model.with_lines(*peak))

    def _scan(self, fit: Fit) -> tuple[Reals, Complexes]:
        """The weight that a new line would take at each frequency, bare and with its phase."""
        envelope = np.exp(-fit.model.decay * self.data.times)
        scaled = envelope / fit.variances
        values = 2 * scaled * fit.residuals / (scaled @ envelope + 1e-100)
        if fit.model.free_phases:
            amplitudes = self._scanner.transform(values)
            return np.abs(amplitudes), amplitudes
        curve = self._scanner.correlate(values)
        return curve, cast(Complexes, curve)

    def peaks(self, fit: Fit, count: int, share: float = 0.6) -> list[tuple[float, float, float]]:
        """The frequency, weight and phase of the best new lines, down to a share of the highest."""
        curve, amplitudes = self._scan(fit)
        peaks = highest_peaks(curve, count, above=share * max(curve.max(), 0.0))
        columns = self._scanner.frequency(peaks), curve[peaks].clip(0, 1)
        return list(zip(*columns, -np.angle(amplitudes[peaks]), strict=True))

    def _start_near(self, guesses: Reals) -> Fit:
        """Take the best peak near each guess in turn, for guesses too rough to fit from."""
        fit = self._fit(self.empty)
        reach = max(0.01 * self.grid.width, 2 * np.pi / self.data.duration)
        waiting = list(np.unique(guesses))
        while waiting and len(fit.model) < self._max_lines:
            peaks = self.peaks(fit, 500, share=0.3)
            frequencies = np.array([frequency for frequency, _, _ in peaks])
            distances = np.abs(self.grid.separation(frequencies[:, None] - np.array(waiting)))
            near = np.flatnonzero(distances.min(axis=1) < reach)
            if len(near) == 0:
                break
            waiting.pop(int(distances[near[0]].argmin()))
            fit = self.attempt(fit.model.with_lines(*peaks[near[0]]))
        return fit

    def _improve(self) -> None:
        """Drop, move and split each line of the best solution until none of that helps.

        The failures matter too: they are the rivals that the diagnostics weigh.
        """
        for _ in range(MAX_LINES):
            best = self.best
            self._vary_terms(best)
            for line in self._lines_to_vary(best):
                self._vary(best, int(line))
                if self.best.cost < best.cost - 1:
                    break
            self._grow([self.best])
            if self.best.cost > best.cost - 1:
                return

    def _lines_to_vary(self, fit: Fit) -> Integers:
        """The lines from the faintest up. With plenty of data, only the two ends can be wrong."""
        lines = np.argsort(fit.strengths)
        if len(lines) * len(self.data) < _PLENTY:
            return lines
        return np.append(lines[:2], lines[2:][-max(self._wanted, 4) :])

    def _vary_terms(self, fit: Fit) -> None:
        for term in self._terms:
            if term not in fit.model.terms:
                # Only a term that pays is kept. A free phase loosens every frequency, so
                # otherwise it would be a standing rival.
                trial = fit_model(fit.model.with_term(term), self.data, self.grid)
                if trial.cost < fit.cost:
                    self.attempt(trial.model)
                continue
            # A line near frequency zero can pass for an offset, and a close pair for a decay.
            without = self._fit(fit.model.without_term(term))
            if len(without.model) < self._max_lines:
                for peak in self.peaks(without, 2):
                    self._fit(without.model.with_lines(*peak))
                for line in np.argsort(-without.model.weights)[:2]:
                    self._fit(next(self.splits(without.model, int(line))))

    def _vary(self, fit: Fit, line: int) -> None:
        without = self._fit(fit.model.without_lines(line))
        for frequency, weight, phase in self.peaks(without, min(4, self._width + 1)):
            moved = self.grid.separation(frequency - fit.model.frequencies[line : line + 1])
            if abs(moved[0]) * self.data.duration > 0.5:
                self.attempt(without.model.with_lines(frequency, weight, phase))
        if len(fit.model) < self._max_lines:
            self.attempt(next(self.splits(fit.model, line)))
        times = self.data.times
        if times.mean() > 4 * times.std():
            # Late, close times give fringes too alike in height for the scan to rank.
            for fringes in (-2, -1, 1, 2):
                shifted = fit.model.frequencies.copy()
                shifted[line] += 2 * np.pi * fringes / times.mean()
                self.attempt(replace(fit.model, frequencies=shifted))
