"""The covariance of a fit's parameters."""

from __future__ import annotations

import numpy as np

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.grid import Grid
from cqpe_hw.recovery.likelihood.fit import Fit, with_prior
from cqpe_hw.recovery.likelihood.model import shift_spread
from cqpe_hw.recovery.observations import Observations


def parameter_covariance(fit: Fit, data: Observations, grid: Grid) -> Reals:
    """The covariance of frequencies, weights, device terms and free skews, in that order.

    It is the inverse Fisher information under shot noise plus background, plus what the readout
    calibration, a step found from rounded times and the errors behind a decay leave uncertain.
    """
    means, rows = fit.model.linearise(data)
    if len(rows) == 0:
        return np.zeros((0, 0))
    weighted = rows / fit.variances
    information = with_prior(weighted @ rows.T, fit.model.skew_precisions(grid.width))
    if grid.mirrored:  # a line that meets its image has no slope, so only the window bounds it
        information[np.diag_indices(len(fit.model))] += (2 / grid.width) ** 2
    inverse = invert(information)
    covariance = inverse * _small_sample_factor(fit, data)

    device = data.readout
    for sign, variance in ((1, device.zero_variance), (-1, device.one_variance)):
        response = inverse @ weighted @ ((means + sign * data.parity) / device.gain)
        covariance += variance * np.outer(response, response)
    if data.shifts is not None:
        responses = inverse @ weighted @ data.shifts.T
        covariance += responses @ responses.T

    count = len(fit.model)
    stretch = grid.step_error * fit.model.frequencies
    covariance[:count, :count] += np.outer(stretch, stretch)
    model = fit.model
    shifts = shift_spread(model.frequencies, model.weights, model.decay, grid.width)
    covariance[:count, :count] += np.diag(shifts**2)
    return covariance


def invert(information: Reals) -> Reals:
    """The inverse of an information matrix; huge but finite along what the data do not fix."""
    scale = 1 / np.sqrt(np.diag(information) + 1e-100)
    values, vectors = np.linalg.eigh(information * np.outer(scale, scale))
    return (vectors / values.clip(1e-12)) @ vectors.T * np.outer(scale, scale)


def _small_sample_factor(fit: Fit, data: Observations) -> float:
    """Widen two sigma to Student's interval, as far as the noise was estimated and not known.

    With n degrees of freedom, t / 2 is about 1 + 1.25 / n + 1.6 / n^2.
    """
    freedom = max(len(data) - fit.model.unknowns, 1)
    estimated = float(np.mean(1 - data.variances / fit.variances))
    return (1 + estimated * (1.25 / freedom + 1.6 / freedom**2)) ** 2
