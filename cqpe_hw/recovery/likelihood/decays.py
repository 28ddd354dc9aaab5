"""Lines that each fade at a rate of their own: z(t) = sum_k w_k exp(-i E_k t - G_k t).

Among scattered times a blend of weak lines passes for such a line, so this model is tried only
where nearly every step is measured.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.likelihood.fit import TERM_PRICES, fit_model
from cqpe_hw.recovery.likelihood.loose import is_faint, noise_price, phase_price
from cqpe_hw.recovery.likelihood.search import FitSearch, is_dense
from cqpe_hw.recovery.likelihood.solution import Solution

# The range of a line's own rate, in units of one over the longest time.
_RANGE = 10.0
# A spectrum of more lines is a crowd, in which any band would pass for a line that fades.
_MOST_LINES = 16
# So is one of more lines than this, if one of them does not fade at all.
_MOST_BESIDE_SHARP = 3


def with_own_decays(
    common: Solution, search: FitSearch, guesses: Reals
) -> tuple[Solution, FitSearch]:
    """The winner by evidence, and the search that found it."""
    model, data = common.fit.model, common.data
    decay_range = _RANGE / data.duration
    if not (is_dense(data, common.grid) and _hints_at_decays(common, decay_range)):
        return common, search
    found = [(common, search)]
    for free_phases in dict.fromkeys((False, model.free_phases)):
        own = search.anew(
            replace(search.empty, free_phases=free_phases, decay_range=decay_range), guesses
        )
        own.attempt((model if free_phases else model.in_phase()).with_own_decays(decay_range))
        solution = Solution.of(own, wanted=common.wanted, device_noise=True)
        if len(solution.weights) > 1 and (model.decay or not _has_bands(solution)):
            found.append((solution, own))
    return min(found, key=lambda pair: total_cost(pair[0]))


def total_cost(solution: Solution) -> float:
    """-2 log(evidence), with the prior odds of its kind of model."""
    model = solution.fit.model
    cost = solution.fit.cost + noise_price(solution.data)
    cost += phase_price(solution) if model.free_phases else 0.0
    return cost + TERM_PRICES["decay"] * bool(model.decay_range)


def _has_bands(solution: Solution) -> bool:
    """Whether this is a rich spectrum on a device with no decay, whose broad lines are bands."""
    count = len(solution.weights)
    sigmas = np.sqrt(np.diag(solution.covariance)[-count:])
    is_sharp = solution.fit.model.line_decays < 3 * sigmas
    return bool(count > _MOST_BESIDE_SHARP and is_sharp.any())


def _hints_at_decays(solution: Solution, decay_range: float) -> bool:
    """Whether anything fades, or close lines may mimic that, or free rates gain beyond chance."""
    fit, data, count = solution.fit, solution.data, len(solution.weights)
    if not 0 < count <= _MOST_LINES:
        return False
    gaps = solution.distances(solution.frequencies)[np.triu_indices(count, 1)]
    is_close = gaps.min(initial=np.inf) * data.duration < 3 * np.pi
    if not is_faint(solution) and (fit.model.decay or data.coherence or is_close):
        return True
    freed = fit_model(fit.model.with_own_decays(decay_range), data, solution.grid, steps=8)
    return bool(count > 1 and fit.misfit - freed.misfit > chdtri(count, 1e-3))
