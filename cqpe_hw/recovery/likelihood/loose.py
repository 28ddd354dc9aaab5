"""A looser model for measured data: lines with phases of their own, in noise beyond the shots.

Coherent errors in preparing and reading the state mix the lines' amplitudes, which dephases each
line and leaves its frequency alone. A free phase doubles the error of that frequency, so phases
are freed only where the evidence is for it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import chdtri, expit

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.likelihood.fit import TERM_PRICES, Fit, fit_model
from cqpe_hw.recovery.likelihood.search import COHERENCE_PRICE, MAX_LINES, FitSearch, is_dense
from cqpe_hw.recovery.likelihood.solution import Solution
from cqpe_hw.recovery.observations import Observations

# Odds of one to seven for free phases, once over half of the signal is lost.
_LOSSY_PRICE = 4.0
# The noise around a line is measured over this many resolution cells on each side.
_NEIGHBOURHOOD = 12


def with_own_phases(
    strict: Solution, search: FitSearch, guesses: Reals
) -> tuple[Solution, FitSearch]:
    """The solution of the model that the data choose, and the search that found it."""
    solution = strict
    if phase_price(strict) < TERM_PRICES["phase"] or _hints_at_phases(strict, search):
        free = search.anew(replace(search.empty, free_phases=True), guesses)
        loose = Solution.of(free, wanted=strict.wanted, device_noise=True)
        solution, chosen = _choose(strict, loose)
        search = free if chosen else search
    return solution, search


def is_faint(solution: Solution) -> bool:
    """Whether the signal has less power than a state on as many lines as can be fitted must have.

    The device has then most likely lost nearly all of it, and errors rival what is left.
    """
    fit = solution.fit
    unseen = 3**2 * 2 / (1 / fit.variances).sum()
    weak = 2 * fit.background if solution.data.known_noise else 0.0
    return bool(solution.weights @ solution.weights + unseen + weak < 1 / MAX_LINES)


def dephased(solution: Solution) -> np.ndarray:
    """Which lines start over three sigma out of phase, where phases are free."""
    model = solution.fit.model
    sigmas = np.sqrt(np.diag(solution.covariance)[model.parameters :][: len(model)])
    return np.abs(np.angle(np.exp(1j * model.line_skews[0]))) > 3 * sigmas


def noise_nearby(solution: Solution) -> Reals:
    """The residuals' power around each line over that of white noise, or 1 if they are alike.

    A device that drifts while the times are measured in order adds noise at low frequencies.
    """
    data, fit = solution.data, solution.fit
    offsets = 2 * np.pi / data.duration * np.arange(2, _NEIGHBOURHOOD + 2)
    waves = np.exp(1j * np.outer(np.append(offsets, -offsets), data.times))
    lines = np.exp(1j * (np.outer(data.times, solution.frequencies) + data.phases[:, None]))
    sums = waves @ (lines * (fit.residuals / fit.variances)[:, None])
    ratios = (np.abs(sums) ** 2).mean(axis=0) / (1 / fit.variances).sum()
    freedom = 2 * len(waves)
    return np.where(ratios * freedom > chdtri(freedom, 0.01), ratios, 1.0)


def _hints_at_phases(strict: Solution, search: FitSearch) -> bool:
    """Whether freeing the phases, or one more line of any phase, would gain beyond chance."""
    fit, data = strict.fit, strict.data
    model = replace(fit.model, free_phases=True).without_term("phase")
    if len(model):
        gain = fit.misfit - fit_model(model, data, strict.grid, steps=8).misfit
        if gain > chdtri(len(model), 1e-3):
            return True
    power = (np.exp(-2 * model.decay * data.times) / fit.variances).sum() / 2
    cells = strict.grid.width * data.duration / np.pi
    peaks = search.peaks(replace(fit, model=model), 1)
    return any(weight**2 * power > 2 * np.log(10 * cells) for _, weight, _ in peaks)


def phase_price(solution: Solution) -> float:
    """-2 log of the prior odds of free phases, which grow with what the device has lost."""
    if is_faint(solution):
        return 0.0
    halved = is_dense(solution.data, solution.grid) and solution.weights.sum() < 0.5
    return _LOSSY_PRICE if halved else TERM_PRICES["phase"]


def _choose(strict: Solution, loose: Solution) -> tuple[Solution, bool]:
    """The winner by evidence, and whether it is the loose one."""
    price = max(phase_price(strict), phase_price(loose))
    offset = price + noise_price(loose.data) - noise_price(strict.data)
    lead = strict.fit.cost - loose.fit.cost - offset
    # Weak lines that crowd together are dephased too, so on a strong signal a level must be.
    if price == TERM_PRICES["phase"] and not dephased(loose)[loose.reported].any():
        return strict, False
    wins = lead > 0 or len(strict.weights) == len(loose.weights) == 0
    winner, loser = (loose, strict) if wins else (strict, loose)
    if price == 0:  # each model is then a rival to the other
        rivals = [_repriced(fit, -offset if wins else offset) for fit in loser.contenders]
        winner = replace(winner, contenders=(*winner.contenders, *rivals))
    return winner if wins else hedged(winner, loose, float(expit(lead / 2))), wins


def noise_price(data: Observations) -> float:
    return COHERENCE_PRICE if data.coherence else 0.0


def _repriced(fit: Fit, extra: float) -> Fit:
    return replace(fit, cost=fit.cost + extra)


def hedged(strict: Solution, loose: Solution, chance: float | Reals) -> Solution:
    """Each frequency's mean square error, given the chance that phases are free after all."""
    if len(loose.weights) == 0:
        return strict
    misses = strict.distances(loose.frequencies)
    errors = misses.min(axis=1) ** 2 + loose.sigmas[misses.argmin(axis=1)] ** 2
    # A line that the loose model lacks is a matter for the rivals.
    errors = np.minimum(errors, (np.pi / strict.data.duration) ** 2)
    covariance = strict.covariance.copy()
    covariance[np.diag_indices(len(errors))] += chance * (errors - strict.sigmas**2).clip(0)
    return replace(strict, covariance=covariance)
