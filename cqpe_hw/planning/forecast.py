"""The error that a set of times and shots will give, from the Fisher information."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from cqpe_hw.planning.noise import NoisePerStep
from cqpe_hw.planning.plan import ExpectedSpectrum
from cqpe_hw.recovery.fading import forecast_errors
from cqpe_hw.recovery.likelihood.model import shift_spread, skew_spread

# The gain in chi-square from which the recovery can be expected to fit a line.
DETECTED = 30.0
MAX_FITTED = 40
# How many standard errors of its weight each level should stand above zero.
CLEAR_RATIO = 10.0


@dataclass(frozen=True, eq=False)
class Forecast:
    """For each level:

    Attributes:
        sigma: Its standard error.
        pull: How far close lines that are too weak to fit will move it.
        signal_to_noise: Its weight over the error of its weight.
        relative: Whether each level after the first is an excitation from that one.
    """

    sigma: NDArray[np.float64]
    pull: NDArray[np.float64]
    signal_to_noise: NDArray[np.float64]
    relative: bool = False

    def extrapolated(self, power: int) -> Forecast:
        """The same for the value at zero step, from two such runs."""
        return replace(self, sigma=self.sigma * np.hypot(2**power, 1) / (2**power - 1))

    def reach(self, bias: NDArray[np.float64]) -> float:
        """The precision that can be promised for all levels at once."""
        bias = promised_bias(bias, relative=self.relative)
        return float((bias + np.abs(self.pull) + safety(len(bias)) * self.sigma).max())


def promised_bias(bias: NDArray[np.float64], *, relative: bool) -> NDArray[np.float64]:
    """The size of each level's bias, or of its excitation's where that is promised and larger."""
    return np.maximum(np.abs(bias), np.abs(bias - bias[0]) * relative)


def safety(levels: int) -> float:
    """Sigmas to allow, for 99% over all levels. The promise is 95%; the rest is for bad luck."""
    return float(ndtri(1 - 0.005 / levels))


def chance_within(sigma: NDArray, bias: NDArray, precision: float) -> float:
    """That every level is within e: the product of Phi((e - b) / s) - Phi(-(e + b) / s)."""
    return float(np.prod(ndtr((precision - bias) / sigma) - ndtr(-(precision + bias) / sigma)))


def forecast(
    expected: ExpectedSpectrum,
    time_step: float,
    indices: NDArray[np.int64],
    shots: NDArray | float,
    *,
    contrast: NDArray[np.float64] | float = 1.0,
    noise: NoisePerStep | None = None,
    steps: int = 1,
) -> Forecast:
    """The Cramer-Rao bound, sigma^2 = diag (J^T W J)^-1, of the fit that the samples will get.

    The levels and every other line that stands out are fitted, and the rest act as noise. Twirled
    circuits of `steps` steps a point lose signal by their `noise`, and get the fit for a fading
    signal. Other circuits keep the share `contrast` at each time.
    """
    energies, weights = np.array(expected.energies), np.array(expected.weights)
    times = indices * time_step
    if noise is not None:
        sigma, signal_to_noise = forecast_errors(
            energies,
            weights * np.exp(-max(noise.loss[0], 0.0)),
            expected.wanted,
            noise.loss[1] * steps / time_step,
            times,
            noise.variances(steps * indices, float(weights @ weights)) / shots,
            verified=noise.verified,
            width=2 * np.pi / time_step,
        )
        return Forecast(sigma, 0 * sigma, signal_to_noise)
    waves = (contrast * np.exp(-1j * np.outer(energies, times))).T
    atoms, slopes = _parts(waves), _parts(-1j * times[:, None] * waves * weights)
    # A part near +-1 has little shot noise, but the fit cannot count on less than this.
    counts = np.tile(shots, 2)
    shot_noise = np.maximum(1 - (atoms @ weights) ** 2, np.minimum(0.1 + 4 / counts, 1)) / counts
    damping = np.tile(np.broadcast_to(contrast, times.shape), 2) ** 2

    def whitened(fitted: NDArray[np.bool_]) -> tuple[NDArray, NDArray]:
        background = expected.background + (weights[~fitted] ** 2).sum() / 2
        scale = (shot_noise + damping * background) ** -0.5
        return scale, np.hstack([slopes[:, fitted], atoms[:, fitted]]) * scale[:, None]

    fitted = np.arange(len(weights)) < expected.wanted
    for line in range(expected.wanted, min(len(weights), MAX_FITTED, len(times) // 2)):
        scale, jacobian = whitened(fitted)
        signal = weights[line] * atoms[:, line] * scale
        if signal @ signal < DETECTED:
            break
        left = signal - jacobian @ np.linalg.lstsq(jacobian, signal)[0]
        fitted[line] = left @ left > DETECTED

    scale, jacobian = whitened(fitted)
    held, shifts = jacobian, np.zeros(expected.wanted)
    if decay := decay_rate(times, contrast):
        fading = (energies[fitted], weights[fitted], decay, 2 * np.pi / time_step)
        # As in the fit, each line gets its own turn and decay, which further rows hold near zero.
        spread, shifts = skew_spread(*fading), shift_spread(*fading)
        lines = (waves * weights)[:, fitted]
        skews = _parts(np.hstack([1j * lines, times[:, None] * lines]))
        jacobian = np.hstack([jacobian, skews * scale[:, None] * spread])
        held = np.vstack([jacobian, np.eye(jacobian.shape[1])[-len(spread) :]])
    covariance = inverse_information(held)
    levels = slice(expected.wanted)
    # The grid folds far lines back, so closeness is judged by the phase that a spacing turns.
    turns = np.angle(np.exp(1j * time_step * (energies - energies[levels, None])))
    close = ~fitted & (np.abs(turns) < 2 * np.pi / indices.max())
    response = (covariance @ jacobian.T)[levels] * scale @ atoms
    errors = np.sqrt(np.diag(covariance))
    signal_to_noise = weights[levels] / errors[fitted.sum() :][levels]
    sigma = np.hypot(errors[levels], shifts[levels])
    pull = (response * weights * close).sum(axis=1)
    if not expected.signal_to_noise:
        return Forecast(sigma, pull, signal_to_noise)
    # Close lines that are too weak to fit add to a strength as well.
    blend = ((covariance @ jacobian.T)[fitted.sum() :][levels] * scale @ atoms * close) @ weights
    signal_to_noise = 1 / (
        1 / signal_to_noise + np.abs(blend) / weights[levels] / safety(expected.wanted)
    )
    return Forecast(np.append(sigma[0], np.hypot(sigma[1:], sigma[0])), pull, signal_to_noise, True)


def decay_rate(times: NDArray, contrast: NDArray[np.float64] | float) -> float:
    """The rate at which a contrast fades from the earliest time to the latest."""
    left = np.maximum(contrast, 1e-100)
    return float(np.log(left.max() / left.min()) / np.ptp(times)) if np.ptp(times) else 0.0


def inverse_information(jacobian: NDArray[np.float64]) -> NDArray[np.float64]:
    """The covariance of a least-squares fit; huge, but finite, where it is undetermined."""
    norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-100)
    scaled = jacobian / norms
    return np.linalg.inv(scaled.T @ scaled + 1e-13 * np.eye(len(norms))) / np.outer(norms, norms)


def _parts(values: NDArray) -> NDArray[np.float64]:
    return np.vstack([values.real, values.imag])
