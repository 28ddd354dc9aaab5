"""Error bars for what a device does to a series and the fit does not hold."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.likelihood.fit import fit_model, with_prior
from cqpe_hw.recovery.likelihood.loose import hedged, is_faint, noise_nearby
from cqpe_hw.recovery.likelihood.search import is_dense
from cqpe_hw.recovery.likelihood.solution import Solution
from cqpe_hw.recovery.likelihood.uncertainty import invert


@dataclass(frozen=True)
class CoherentErrors:
    """What they are taken to do. `benchmarks.recovery_measured` gives the coverage.

    Attributes:
        lost: Between these shares of the signal, the prior odds that a line is turned rise to 1.
        phase: The least size of such a turn, in radians, that the error bars are to cover.
        turn: The radians by which they turn a faint line over the whole series. It was set on the
            series from ibmq_manila, as was `most`.
        most: That adds no more than this many times the line's error from noise.
    """

    lost: tuple[float, float] = (0.1, 0.5)
    phase: float = 0.12
    turn: float = 0.6
    most: float = 2.0


COHERENT = CoherentErrors()
# A wandering phase is followed through these modes, for these variances in square radians.
_MODES, _SIZES = np.pi * (np.arange(12) + 0.5), np.geomspace(1e-10, 4, 80)
# A line allows any variance whose chi-square is within this of its best.
_ALLOWED_LOSS = 2.0
# A sideband of it has less than this share of its line's weight.
_SIDEBAND = 0.2


def with_allowances(solution: Solution) -> Solution:
    """Take the residuals for noise where they can hide no level, and allow for what they show.

    Among few, scattered times, lines of like weight mask each other. Where every step is
    measured, or the signal is faint, there are none to be masked.
    """
    faint, count = is_faint(solution), len(solution.weights)
    if not (faint or is_dense(solution.data, solution.grid)):
        return solution
    if count == 0:
        return replace(solution, noisy=True)
    is_clean = not faint and _is_clean_crowd(solution)
    turned = solution if is_clean else _with_unseen_phases(solution)
    scale = np.ones(len(solution.covariance))
    scale[: 2 * count] = np.tile(np.sqrt(noise_nearby(solution)), 2)
    covariance = turned.covariance * np.outer(scale, scale)
    added = np.zeros(count)
    if not (is_clean or _is_shot_noise(solution)):
        added += _wander(solution)
        if faint:
            moved = (COHERENT.turn / solution.data.duration) ** 2
            added += np.minimum(moved, COHERENT.most**2 * np.diag(covariance)[:count])
    covariance[np.diag_indices(count)] += added
    widened = bool(added.any() or np.any(turned.sigmas > 1.2 * solution.sigmas))
    return replace(solution, covariance=covariance, noisy=True, widened=widened)


def _is_clean_crowd(solution: Solution) -> bool:
    """Whether a rich spectrum shows no device, so that weak lines are what the fit leaves."""
    model = solution.fit.model
    is_rich = np.count_nonzero(model.weights > 0.1 * model.weights.max()) > 3
    return bool(is_rich and not (model.terms or model.is_loose))


def _is_shot_noise(solution: Solution) -> bool:
    """Whether the shots are known, and account for the residuals."""
    misfit = solution.chi_square * solution.freedom
    return solution.data.known_noise and bool(misfit < chdtri(solution.freedom, 0.01))


def _with_unseen_phases(solution: Solution) -> Solution:
    """A phase too small to be seen still moves its line, and is likely where much is lost.

    Measured as phi +/- s, it gives the odds (s / `phase`) exp(phi^2 / 2 s^2) of a turned line.
    These stand for the chance, so data that pin the phase to zero keep their error bars.
    """
    model, data = solution.fit.model, solution.data
    # Weak lines that show in the residuals hold at least this much of the rest.
    weak = np.sqrt(2 * solution.fit.background) if data.known_noise else 0.0
    lost = 1 - model.weights.sum() - weak
    prior = float(np.interp(lost, COHERENT.lost, (0, 1)))
    if model.free_phases or prior == 0:
        return solution
    start = replace(model, free_phases=True).without_term("phase")
    free = solution.refitted(fit_model(start, data, solution.grid))
    if len(free.weights) != len(model):
        return hedged(solution, free, prior)
    sigmas = np.sqrt(np.diag(free.covariance)[free.fit.model.parameters :][: len(model)])
    pulls = ((free.fit.model.line_skews[0] - model.phase) / sigmas).clip(-10, 10)
    odds = prior * sigmas / COHERENT.phase * np.exp(pulls**2 / 2)
    return hedged(solution, free, np.minimum(odds, 1.0))


def _wander(solution: Solution) -> Reals:
    """The variance that wandering phases add to each frequency, where the series shows them.

    A random walk that reaches the variance q at time T is sum_n a_n sqrt(2) sin(k_n t / T) / k_n,
    with k_n = (n - 1/2) pi and a_n of variance q. Its slope moves the line unseen, with the
    variance 6 q / 5 T^2. Its bends stay in the residuals, and give q by their marginal likelihood.
    A line takes the q of all lines together, as far as its own bends allow.
    """
    fit, data, model = solution.fit, solution.data, solution.fit.model
    is_side = np.zeros(len(model), bool)
    if model.free_phases:  # faint lines of any phase, beside a strong one, may be those bends
        gaps = solution.distances(model.frequencies) * data.duration
        is_faint_beside = model.weights[:, None] < _SIDEBAND * model.weights
        is_side = ((gaps < _MODES[-1]) & is_faint_beside).any(axis=1)
        model = model.without_lines(is_side)
    means, rows = model.linearise(data)
    weighted = rows / fit.variances
    inverse = invert(with_prior(weighted @ rows.T, model.skew_precisions(solution.grid.width)))
    shapes = np.sqrt(2) * np.sin(np.outer(_MODES, data.times / data.duration)) / _MODES[:, None]
    gains = np.empty((len(model), len(_SIZES)))
    for line in range(len(model)):
        bends = shapes * rows[line] / data.times
        own = (bends - bends @ weighted.T @ inverse @ rows) / fit.variances
        information, directions = np.linalg.eigh(own @ bends.T)
        scores = directions.T @ own @ (data.values - means)
        grown = 1 + np.outer(_SIZES, information.clip(0))
        gains[line] = (_SIZES[:, None] * scores**2 / grown - np.log(grown)).sum(axis=1)
    together, sizes = gains.sum(axis=0), np.zeros(len(is_side))
    if together.max() > chdtri(1, 0.02):  # one-sided, so by chance in 1% of series
        sizes += np.average(_SIZES, weights=np.exp((together - together.max()) / 2))
        allowed = gains > gains.max(axis=1, keepdims=True) - _ALLOWED_LOSS
        sizes[~is_side] = np.minimum(sizes[~is_side], (allowed * _SIZES).max(axis=1))
    return 1.2 * sizes / data.duration**2
