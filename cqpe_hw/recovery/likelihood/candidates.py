"""The best guesses at levels that were asked for and do not stand out from the noise."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cqpe_hw.recovery.likelihood.fit import Fit, fit_model
from cqpe_hw.recovery.likelihood.search import FitSearch
from cqpe_hw.recovery.likelihood.solution import Solution
from cqpe_hw.recovery.likelihood.uncertainty import parameter_covariance

# A peak under this share of the weakest line would only put noise among clear levels.
_LEAST_SHARE = 1 / 3
_TRIED = 4


def with_candidates(solution: Solution, search: FitSearch) -> Solution:
    """Make up the number of levels wanted from the highest peaks of the residuals."""
    fit, found = solution.fit, len(solution.weights)
    least = _LEAST_SHARE * solution.weights.min() if found else 0.0
    while len(fit.model) < (solution.wanted or 0) and fit.model.unknowns + 3 < len(search.data):
        trials = [
            fit_model(fit.model.with_lines(*peak), search.data, search.grid)
            for peak in search.peaks(fit, _TRIED)
            if peak[1] > least
        ]
        trials = [trial for trial in trials if _adds_a_line(trial, fit, search)]
        if not trials:
            break
        fit = min(trials, key=lambda trial: trial.misfit)
    if fit is solution.fit:
        return solution
    covariance = parameter_covariance(fit, search.data, search.grid)
    # The peaks that were fitted are probably noise, and must not shrink the levels' error bars.
    covariance[np.diag_indices(found)] = np.maximum(np.diag(covariance)[:found], solution.sigmas**2)
    return replace(solution, fit=fit, covariance=covariance, candidates=len(fit.model) - found)


def _adds_a_line(trial: Fit, fit: Fit, search: FitSearch) -> bool:
    """Whether the new line stands on its own in the window, and leaves the others in place."""
    new, old, grid = trial.model.frequencies, fit.model.frequencies, search.grid
    if len(new) <= len(old) or abs(new[-1] - grid.center) > grid.width / 2:
        return False
    moves, gaps = (np.abs(grid.separation(f - old)) for f in (new[:-1], new[-1:]))
    resolution = np.pi / search.data.duration
    return bool(np.all(moves < resolution / 4) and np.all(gaps > resolution))
