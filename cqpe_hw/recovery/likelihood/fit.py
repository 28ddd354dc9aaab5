"""The likelihood fit from one start, and the score by which fits are compared."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dposv

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.grid import Grid
from cqpe_hw.recovery.likelihood.model import Model
from cqpe_hw.recovery.marquardt import Damping, levenberg_marquardt
from cqpe_hw.recovery.observations import Observations

# The chi-square that a device term must save to be fitted.
TERM_PRICES = {"decay": 9.0, "offset": 11.0, "drift": 12.0, "phase": 11.0, "imbalance": 11.0}
# The prior of a weight is flat in its logarithm, over this many e-folds.
_WEIGHT_RANGE = 10.0
# How softly the total weight is held to at most 1.
_TOTAL_SLACK = 0.01
_DAMPING = Damping(first=1e-4, fall=5, retry=0.01)
# A model, its derivatives and residuals, the background, and the values' variances.
_Point = tuple[Model, Reals, Reals, float, Reals]


@dataclass(frozen=True, eq=False)
class Fit:
    """A local optimum of the likelihood.

    Attributes:
        model: The fitted parameters.
        background: The variance that unmodelled lines add to each value, at long times
            and before any decay.
        residuals: Measured less expected values.
        variances: Shot noise plus background, for each value.
        strengths: Each weight over its standard error, were the other lines known.
        misfit: -2 log(likelihood), up to a constant.
        cost: -2 log(evidence): the misfit plus the price of every parameter.
    """

    model: Model
    background: float
    residuals: Reals
    variances: Reals
    strengths: Reals
    misfit: float
    cost: float


def fit_model(
    start: Model, data: Observations, grid: Grid, *, steps: int = 25, tolerance: float = 0.02
) -> Fit:
    """Levenberg-Marquardt on the model, in turn with the background that its residuals imply.

    A line whose weight reaches zero is dropped.
    """

    def attempt(point: _Point, damping: float) -> tuple[_Point, float]:
        model, rows, residuals, background, variances = point
        if len(rows) == 0:
            return point, 0.0
        precisions, prior = 1 / variances, model.skew_precisions(grid.width)
        trial = model.moved(_step(model, rows, residuals, precisions, prior, damping, data))
        # Both are weighed under the prior that gave the step.
        gain = _skew(model, prior) - _skew(trial, prior)
        if len(trial) and trial.weights.min() <= 0:
            trial = trial.without_lines(trial.weights <= 0)
        means, rows = trial.linearise(data)
        left = data.values - means
        gain += float((residuals**2 - left**2) @ precisions)
        gain += _excess_weight(model, data) - _excess_weight(trial, data)
        if gain > 0:
            point = trial, rows, left, *_background(trial, left, data, background)
        return point, gain

    means, rows = start.linearise(data)
    first = start, rows, data.values - means, *_background(start, data.values - means, data, None)
    model, rows, residuals, background, _ = levenberg_marquardt(
        first, attempt, _DAMPING, steps=steps, tolerance=tolerance
    )
    background, variances = _background(model, residuals, data, background)
    misfit = (residuals**2 / variances + np.log(variances)).sum() + _excess_weight(model, data)
    misfit += _skew(model, model.skew_precisions(grid.width))
    strengths, price = _price(model, rows, variances, data, grid)
    if grid.mirrored and model.skews is not None:  # a line's image has the opposite phase
        own_phases = np.where(grid.is_image(model.frequencies), -model.skews[0], model.skews[0])
        model = replace(model, skews=np.array([own_phases, model.skews[1]]))
    model = replace(model, frequencies=grid.fold(model.frequencies))
    return Fit(model, background, residuals, variances, strengths, misfit, misfit + price)


def _step(
    model: Model,
    rows: Reals,
    residuals: Reals,
    precisions: Reals,
    prior: Reals,
    damping: float,
    data: Observations,
) -> Reals:
    """A damped step with D = diag(J^T W J + P), which keeps the total weight from passing 1."""
    weighted = rows * precisions
    normal = with_prior(weighted @ rows.T, prior)
    normal.flat[:: len(normal) + 1] *= 1 + damping
    normal.flat[:: len(normal) + 1] += 1e-100
    weights = slice(len(model), 2 * len(model))
    sides = np.zeros((len(normal), 2))
    sides[:, 0] = weighted @ residuals
    if len(prior):
        sides[-len(prior) :, 0] -= prior * model.held_skews
    sides[weights, 1] = 1
    _, solution, failed = dposv(normal, sides)
    if failed:
        return np.zeros(len(normal))
    step, pull = solution.T
    excess = model.weights.sum() + step[weights].sum() - 1
    if excess > 0:
        return step - pull * excess / (_total_variance(data) + pull[weights].sum())
    return step


def with_prior(information: Reals, prior: Reals) -> Reals:
    """Add, in place, the precisions of the last parameters: the lines' skews."""
    if len(prior):
        information[-len(prior) :, -len(prior) :] += np.diag(prior)
    return information


def _skew(model: Model, prior: Reals) -> float:
    return float(prior @ model.held_skews**2) if len(prior) else 0.0


def _total_variance(data: Observations) -> float:
    return _TOTAL_SLACK**2 + data.gain_variance


def _excess_weight(model: Model, data: Observations) -> float:
    return max(model.weights.sum() - 1, 0.0) ** 2 / _total_variance(data)


def _background(
    model: Model, residuals: Reals, data: Observations, guess: float | None
) -> tuple[float, Reals]:
    """One scoring step towards the restricted maximum-likelihood background."""
    freedom = max(len(data) - model.unknowns, 1)
    excess = residuals**2 * (len(data) / freedom) - data.variances
    shape = data.background_shape
    if model.decay and data.known_noise:
        # Weak lines fade like the strong ones. The floor leaves room for errors that do not.
        shape = shape * np.exp(-2 * model.decay * data.times).clip(0.05)
    if guess is None:
        guess = max(excess.sum() / shape.sum(), 0.0)
    leverage = shape / (data.variances + guess * shape) ** 2
    background = max(float(leverage @ excess / (leverage * shape).sum()), 0.0)
    return background, data.variances + background * shape


def _price(
    model: Model, rows: Reals, variances: Reals, data: Observations, grid: Grid
) -> tuple[Reals, float]:
    """Each line's strength, and the Occam factors: prior volume over posterior volume.

    The frequency's factor is what keeps the highest of thousands of noise peaks from counting
    as a line.
    """
    count = len(model)
    information = rows[: 2 * count] ** 2 @ (1 / variances) + 1e-100
    strengths = model.weights * np.sqrt(information[count:])
    # The Gaussian volume is meaningless for a faint line, so it pays as one at the threshold.
    floored = np.maximum(strengths, 4.0)
    spread = np.sqrt(information[:count]) / np.maximum(strengths, 1e-100)
    cells = np.maximum(grid.width / (1 + grid.mirrored) * spread, 2 * np.pi)
    price = 2 * np.log(cells * floored**2 * _WEIGHT_RANGE / (2 * np.pi)).sum()
    if model.free_skews:
        price += np.log1p(
            rows[-2 * count :] ** 2 @ (1 / variances) / model.skew_precisions(grid.width)
        ).sum()
    if model.free_phases:
        # A phase and a frequency trade off, so together they fill more than the two factors say.
        times, precisions = data.times, 1 / variances
        shared = (precisions @ times) ** 2 / (precisions.sum() * (precisions @ times**2))
        price += count * np.log(max(1 - shared, 0.01))
    return strengths, float(price) + sum(TERM_PRICES[term] for term in model.terms)
