"""The lines in the response to a kick at one momentum, at no noise and no Trotter step.

All lengths of step h and all noise factors u are fitted at once:

    y = exp(-D) sum_k A_k sin((w_k + b_k x) t + P),     x = (h / h_max)^2.

Errors make quasiparticles, which damp a line and move it. By time t a site has gathered e(t) of
them, in the state's gates and in each step. The damping D and the phase P each grow with e(t), with
its integral, and with e(t) sqrt(t) as wave packets spread. Other products, and second powers, are
held near zero by priors, so that the data's doubt of them is in the error of w_k.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.marquardt import Damping, levenberg_marquardt

MAX_LINES = 3
# The fall in chi-square that earns one more line, in units of the chi-square of a value.
GAIN = 16.0
# Lines are at least so many radians apart at the longest time. Closer ones mimic a damping.
MIN_PARTING = 4.0
_DAMPING = Damping(first=1e-2, fall=5, retry=1e-3)


@dataclass(frozen=True)
class ResponseModel:
    """The spreads of priors, in radians or e-folds at the longest time, and what is left over.

    They were set on noiseless and noisy chains; `benchmarks.kick` gives the coverage.

    Attributes:
        noise: Those of the terms that grow with the errors gathered, at the device's noise.
        uneven: Those of the terms by which the state's errors may act unlike the steps'.
        second_order: Those of second powers of the noise.
        step: That of the longest step's phase.
        step_damping: Those of what it takes from the amplitude, at once and with time.
        width: That of a line's own damping.
        amplitude: That of a line's amplitude.
        noise_share, step_share: The share of each shift that its extrapolation may leave.
        state_factor: A state that is x a site above the ground level moves a line by about this
            times sqrt(x E), where E is the most energy that turning one site can take.
    """

    noise: tuple[float, ...] = (3.0, 3.0, 1.0)
    uneven: float = 0.04
    second_order: float = 0.015
    step: float = 2.0
    step_damping: tuple[float, ...] = (0.2, 0.3)
    width: float = 2.0
    amplitude: float = 5.0
    noise_share: float = 0.11
    step_share: float = 0.12
    state_factor: float = 0.11

    def floor(self, noise_shift: float, step_shift: float, state_error: float) -> float:
        """The error that the extrapolations leave, and that of a state above the ground level."""
        parts = (self.noise_share * noise_shift, self.step_share * step_shift)
        return math.hypot(*parts, self.state_factor * state_error)


RESPONSE = ResponseModel()


@dataclass(frozen=True, eq=False)
class Series:
    """One value for each time, length of step and noise factor. The factor is 0 with no noise.

    The gates outside the steps have as many errors as `lead` steps.
    """

    times: Reals
    steps: Reals
    noises: Reals
    values: Reals
    variances: Reals
    lead: float = 0.0

    @cached_property
    def duration(self) -> float:
        return float(self.times.max())

    @cached_property
    def depths(self) -> Reals:
        return self.times / self.duration

    @cached_property
    def squares(self) -> Reals:
        return (self.steps / self.steps.max()) ** 2

    @cached_property
    def noise_terms(self) -> tuple[Reals, Reals]:
        """A row for each product, and the spread of its prior."""
        u, t, steps, lead = self.noises, self.depths, self.times / self.steps, self.lead
        gathered = u * (lead + steps) / (lead + steps.max())
        integral = u * t * (lead + steps / 2) / (lead + steps.max() / 2)
        rows = [gathered, integral, gathered * np.sqrt(t), u, u * t, u * steps / steps.max()]
        spreads = [*RESPONSE.noise, *[RESPONSE.uneven] * 3, *[RESPONSE.second_order] * 2]
        return np.array([*rows, gathered**2, gathered * integral]), np.array(spreads)

    @cached_property
    def damping_terms(self) -> Reals:
        """Those of the noise, the step's two, and a line's own width."""
        own = [self.squares, self.squares**2 * self.depths, self.depths]
        return np.vstack([self.noise_terms[0], own])


@dataclass(frozen=True, eq=False)
class ResponseFit:
    """`vector` has each line's A, w T and b T; the terms of P; and those of D."""

    series: Series
    lines: int
    vector: Reals

    @cached_property
    def _shared(self) -> tuple[Reals, Reals]:
        """P and exp(-D)."""
        noise = self.series.noise_terms[0]
        phases, dampings = np.split(self.vector[3 * self.lines :], [len(noise)])
        return phases @ noise, np.exp(np.minimum(-dampings @ self.series.damping_terms, 5.0))

    @cached_property
    def _linearised(self) -> tuple[Reals, Reals]:
        series, count = self.series, self.lines
        amplitudes, turns, shifts = self.vector[: 3 * count].reshape(3, count, 1)
        (phases, envelope), noise, depths = self._shared, series.noise_terms[0], series.depths
        angles = (turns + shifts * series.squares) * depths + phases
        along, across = envelope * np.sin(angles), envelope * amplitudes * np.cos(angles)
        total = (amplitudes * along).sum(axis=0)
        slopes = across * depths
        rows = [
            along,
            slopes,
            slopes * series.squares,
            noise * across.sum(axis=0),
            -series.damping_terms * total,
        ]
        return total, np.vstack(rows)

    @cached_property
    def _precisions(self) -> Reals:
        noise, own = (
            self.series.noise_terms[1],
            np.repeat([RESPONSE.amplitude, 1e3, RESPONSE.step], self.lines),
        )
        return np.concatenate([own, noise, noise, [*RESPONSE.step_damping, RESPONSE.width]]) ** -2

    @property
    def values(self) -> Reals:
        return self._linearised[0]

    @cached_property
    def misfit(self) -> float:
        squares = (self.series.values - self.values) ** 2 @ (1 / self.series.variances)
        return float(squares + self._precisions @ self.vector**2)

    @cached_property
    def _information(self) -> Reals:
        rows = self._linearised[1]
        return rows / self.series.variances @ rows.T

    @cached_property
    def chi_square(self) -> float:
        """For each degree of freedom that the fit leaves."""
        taken = np.trace(
            np.linalg.solve(self._information + np.diag(self._precisions), self._information)
        )
        squares = (self.series.values - self.values) ** 2 @ (1 / self.series.variances)
        return float(squares / max(len(self.values) - taken, 1))

    @cached_property
    def covariance(self) -> Reals:
        """What the lines leave unexplained counts as noise."""
        normal = self._information / max(self.chi_square, 1) + np.diag(self._precisions)
        return np.linalg.inv(normal).astype(np.float64)

    @property
    def _errors(self) -> Reals:
        return np.sqrt(np.abs(np.diag(self.covariance)))

    @property
    def amplitudes(self) -> tuple[Reals, Reals]:
        return self.vector[: self.lines], self._errors[: self.lines]

    @property
    def frequencies(self) -> tuple[Reals, Reals]:
        own = slice(self.lines, 2 * self.lines)
        return self.vector[own] / self.series.duration, self._errors[own] / self.series.duration

    @property
    def sizes(self) -> Reals:
        """The root mean square of each line's signal. A slow line shows little of its amplitude."""
        waves = self._linearised[1][: self.lines]
        return np.abs(self.amplitudes[0]) * np.sqrt(np.mean(waves**2, axis=1))

    @property
    def step_shifts(self) -> Reals:
        """Those of the longest step."""
        return self.vector[2 * self.lines : 3 * self.lines] / self.series.duration

    @property
    def width(self) -> tuple[float, float]:
        """The rate at which the signal would fade with no noise, and its error."""
        return self.vector[-1] / self.series.duration, self._errors[-1] / self.series.duration

    @property
    def noise_shift(self) -> float:
        """How far the least noise that was measured moves the lines, as a plain fit would see."""
        series, (phases, _) = self.series, self._shared
        rows = self._linearised[1][self.lines : 2 * self.lines]
        weights = (rows**2).sum(axis=0) / series.variances * (series.noises == series.noises.min())
        return float(weights @ (phases / series.times) / max(weights.sum(), 1e-300))

    @property
    def unexplained(self) -> float:
        """The root mean square of what the lines leave beyond the noise, over that of the lines."""
        return math.sqrt(max(self.chi_square - 1, 0) * len(self.values)) / max(
            self.signal_to_noise, 1e-9
        )

    @property
    def signal_to_noise(self) -> float:
        return math.sqrt(self.values**2 @ (1 / self.series.variances))

    def broadened(self, energies: Reals) -> Reals:
        """S(w) = (2 / pi) integral of y(t) sin(w t) exp(-2 (t / T)^2), with no noise and no step.

        The fitted signal stands in for the few times that were measured.
        """
        times = np.linspace(0, self.series.duration, 200)[1:]
        ideal = Series(times, np.ones(len(times)), 0 * times, 0 * times, 0 * times)
        vector = self.vector.copy()
        vector[2 * self.lines : 3 * self.lines] = vector[-3:-1] = 0
        signal = ResponseFit(ideal, self.lines, vector).values * np.exp(-2 * ideal.depths**2)
        return 2 / np.pi * times[0] * np.sin(np.outer(energies, times)) @ signal

    @property
    def is_parted(self) -> bool:
        turns = np.sort(np.abs(self.vector[self.lines : 2 * self.lines]))
        return bool((np.diff(turns) >= MIN_PARTING).all())

    def settled(self) -> ResponseFit:
        def attempt(fit: ResponseFit, damping: float) -> tuple[ResponseFit, float]:
            normal = fit._information + np.diag(fit._precisions)
            pull = fit._linearised[1] @ ((fit.series.values - fit.values) / fit.series.variances)
            normal[np.diag_indices_from(normal)] *= 1 + damping
            step = np.linalg.solve(normal, pull - fit._precisions * fit.vector)
            trial = replace(fit, vector=fit.vector + step)
            return trial, fit.misfit - trial.misfit

        return levenberg_marquardt(self, attempt, _DAMPING, steps=200, tolerance=1e-4)

    def with_line(self, frequency: float, amplitude: float) -> ResponseFit:
        own, shared = np.split(self.vector, [3 * self.lines])
        line = [amplitude, frequency * self.series.duration, 0.0]
        own = np.column_stack([own.reshape(3, -1), line])
        return ResponseFit(self.series, self.lines + 1, np.append(own, shared))

    def next_lines(self, count: int) -> list[ResponseFit]:
        """With one more line, at each of the best peaks of what is left."""
        series = self.series
        trials = (
            np.arange(0.5, np.pi * series.duration / series.steps.max(), 0.25) / series.duration
        )
        phases, envelope = self._shared
        waves = envelope * np.sin(np.outer(trials, series.times) + phases)
        pulls = waves @ ((series.values - self.values) / series.variances)
        amplitudes = pulls / (waves**2 @ (1 / series.variances))
        apart = np.abs(trials[:, None] - np.abs(self.frequencies[0])).min(axis=1, initial=np.inf)
        gains = np.pad(pulls * amplitudes * (apart * series.duration > MIN_PARTING), 1)
        peaks = np.flatnonzero((gains[1:-1] >= gains[:-2]) & (gains[1:-1] >= gains[2:]))
        best = peaks[np.argsort(-gains[1:-1][peaks])[:count]]
        return [self.with_line(trials[k], amplitudes[k]) for k in best]


def blank(series: Series, *, fading: float = 0.5) -> ResponseFit:
    """No line yet, and a damping of so many e-folds at the longest time and the device's noise."""
    shared = np.zeros((2, len(series.noise_terms[0])))
    shared[1, :2] = fading / 2
    return ResponseFit(series, 0, np.append(shared, np.zeros(3)))


def fit_response(series: Series) -> ResponseFit:
    """The fewest lines that explain the series. The first is fitted however faint it is."""
    fits = [min((one.settled() for one in blank(series).next_lines(3)), key=lambda one: one.misfit)]
    # Two more lines may pay where one does not, as they share a continuum.
    while fits[-1].chi_square > 1.3 and fits[-1].lines < min(MAX_LINES, len(series.values) / 10):
        trials = [found for one in fits[-1].next_lines(3) if (found := one.settled()).is_parted]
        if not trials:
            break
        fits.append(min(trials, key=lambda one: one.misfit))
    unit = max(fits[-1].chi_square, 1)
    best = min(fits, key=lambda one: one.misfit + GAIN * unit * one.lines)
    # sin(-w t) is -sin(w t), so a frequency that has passed zero is the same line.
    own, shared = np.split(best.vector, [3 * best.lines])
    own = own.reshape(3, -1)
    if (own[1] < 0).all():
        own, shared[: len(series.noise_terms[0])] = -own, -shared[: len(series.noise_terms[0])]
    return replace(best, vector=np.append(own, shared))
