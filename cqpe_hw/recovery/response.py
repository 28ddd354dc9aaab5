"""The lines in the response to a kick at one momentum, at no noise and no Trotter step.

All lengths of step h and all noise factors u are fitted at once:

    y = exp(-D) sum_k A_k sin((w_k + b_k x) t + P),     x = (h / h_max)^2.

Errors make quasiparticles, which damp a line and move it. Those of the state's gates go as u, and
those of the steps pile up as u t / h. So the damping D and the phase P are each a sum of the
products in `noise_terms`, and w_k is what is left where u and x are zero. Second powers of u are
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
GAIN = 30.0
_DAMPING = Damping(first=1e-2, fall=5, retry=1e-3)


@dataclass(frozen=True)
class ResponseModel:
    """The spread of each prior, in radians or e-folds at the longest time and the device's noise.

    `benchmarks.kick` gives the coverage of the error bars that they lead to.
    """

    noise: tuple[float, ...] = (0.15, 1.0, 1.0, 1.5)
    second_order: float = 0.03
    step: float = 2.0
    step_weight: float = 0.2
    width: float = 1.0
    noise_share: float = 0.12
    step_share: float = 0.08
    state_factor: float = 2.0

    def floor(self, noise_shift: float, step_shift: float, excess_energy: float) -> float:
        """The error that the extrapolations leave, and that of a state above the ground level."""
        parts = (self.noise_share * noise_shift, self.step_share * step_shift)
        return math.hypot(*parts, self.state_factor * excess_energy)


RESPONSE = ResponseModel()


@dataclass(frozen=True, eq=False)
class Series:
    """One value for each time, length of step and noise factor. The factor is 0 with no noise."""

    times: Reals
    steps: Reals
    noises: Reals
    values: Reals
    variances: Reals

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
        u, t, count = self.noises, self.depths, self.depths * self.steps.max() / self.steps
        rows = [u, u * t, u * count, u * count * t, u**2 * count, (u * count) ** 2 * t]
        return np.array(rows), np.array([*RESPONSE.noise, *[RESPONSE.second_order] * 2])


@dataclass(frozen=True, eq=False)
class ResponseFit:
    """`vector` has each line's A, w T and b T; the terms of P; and those of D.

    The terms of D end with the step's, and then the line's own width, which no noise explains.
    """

    series: Series
    lines: int
    vector: Reals

    @cached_property
    def _linearised(self) -> tuple[Reals, Reals]:
        series, count = self.series, self.lines
        amplitudes, turns, shifts = self.vector[: 3 * count].reshape(3, count, 1)
        noise, depths = series.noise_terms[0], series.depths
        fading = np.vstack([noise, series.squares, depths])
        phases, dampings = np.split(self.vector[3 * count :], [len(noise)])
        angles = (turns + shifts * series.squares) * depths + phases @ noise
        envelope = np.exp(np.minimum(-dampings @ fading, 5.0))
        along, across = envelope * np.sin(angles), envelope * amplitudes * np.cos(angles)
        total = (amplitudes * along).sum(axis=0)
        slopes = across * depths
        rows = [along, slopes, slopes * series.squares, noise * across.sum(axis=0), -fading * total]
        return total, np.vstack(rows)

    @cached_property
    def _precisions(self) -> Reals:
        noise, own = self.series.noise_terms[1], np.repeat([30.0, 1e3, RESPONSE.step], self.lines)
        return np.concatenate([own, noise, noise, [RESPONSE.step_weight, RESPONSE.width]]) ** -2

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
        series, (noise, _) = self.series, self.series.noise_terms
        phases = self.vector[3 * self.lines :][: len(noise)] @ noise
        rows = self._linearised[1][self.lines : 2 * self.lines]
        weights = (rows**2).sum(axis=0) / series.variances * (series.noises == series.noises.min())
        return float(weights @ (phases / series.times) / max(weights.sum(), 1e-300))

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
        vector[2 * self.lines : 3 * self.lines] = vector[-2] = 0
        signal = ResponseFit(ideal, self.lines, vector).values * np.exp(-2 * ideal.depths**2)
        return 2 / np.pi * times[0] * np.sin(np.outer(energies, times)) @ signal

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
        waves = np.array([self.with_line(w, 0.0)._linearised[1][self.lines] for w in trials])
        pulls = waves @ ((series.values - self.values) / series.variances)
        amplitudes = pulls / (waves**2 @ (1 / series.variances))
        gains = np.pad(pulls * amplitudes, 1)
        peaks = np.flatnonzero((gains[1:-1] >= gains[:-2]) & (gains[1:-1] >= gains[2:]))
        best = peaks[np.argsort(-gains[1:-1][peaks])[:count]]
        return [self.with_line(trials[k], amplitudes[k]) for k in best]


def blank(series: Series, *, fading: float = 0.5) -> ResponseFit:
    """No line yet, and a damping of so many e-folds at the longest time and the device's noise."""
    shared = np.zeros((2, len(series.noise_terms[0])))
    shared[1, 2:4] = fading / 2
    return ResponseFit(series, 0, np.append(shared, [0.0, 0.0]))


def fit_response(series: Series) -> ResponseFit:
    """The fewest lines that explain the series. The first is fitted however faint it is."""
    best = blank(series)
    while best.lines < MAX_LINES and len(series.values) > 8 * best.lines:
        found = min((one.settled() for one in best.next_lines(2)), key=lambda one: one.misfit)
        if best.lines and best.misfit - found.misfit < GAIN * max(found.chi_square, 1):
            break
        best = found
    # sin(-w t) is -sin(w t), so a frequency that has passed zero is the same line.
    own, shared = np.split(best.vector, [3 * best.lines])
    own = own.reshape(3, -1)
    if (own[1] < 0).all():
        own, shared[: len(series.noise_terms[0])] = -own, -shared[: len(series.noise_terms[0])]
    return replace(best, vector=np.append(own, shared))
