"""From the fit of ideal lines to that of a measured series, as far as its data call for."""

from __future__ import annotations

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.likelihood.allowances import with_allowances
from cqpe_hw.recovery.likelihood.baseline import on_baseline, suspected_baseline, without_bias
from cqpe_hw.recovery.likelihood.decays import total_cost, with_own_decays
from cqpe_hw.recovery.likelihood.loose import with_own_phases
from cqpe_hw.recovery.likelihood.search import FitSearch
from cqpe_hw.recovery.likelihood.solution import Solution

# With fewer values to spare, the noise is too uncertain to judge a looser model by.
MIN_FREEDOM = 20


def as_measured(strict: Solution, search: FitSearch, guesses: Reals) -> tuple[Solution, FitSearch]:
    """The solution of the model that the data choose, and the search that found it."""
    # Ideal lines may use up a short series in mimicking one that fades.
    if len(strict.data) - min(strict.fit.model.unknowns, len(strict.data) // 2) < MIN_FREEDOM:
        return strict, search
    solution, search = _loosened(strict, search, guesses)
    # A search that finds the constant only on its way may have spent lines on it by then.
    if (baseline := suspected_baseline(solution)) is not None:
        other = search.anew(baseline, guesses)
        first = Solution.of(other, wanted=strict.wanted, device_noise=True)
        found = [(on_baseline(solution, baseline), search), _loosened(first, other, guesses)]
        # A constant stays a level if the number asked for cannot be had without it.
        needed = min(strict.wanted or 1, len(solution.weights))
        found = [pair for pair in found if len(pair[0].weights) >= needed]
        solution, search = min([(solution, search), *found], key=lambda pair: total_cost(pair[0]))
    if solution.freedom < MIN_FREEDOM:
        return solution, search
    return with_allowances(without_bias(solution)), search


def _loosened(solution: Solution, search: FitSearch, guesses: Reals) -> tuple[Solution, FitSearch]:
    if solution.freedom >= MIN_FREEDOM:
        solution, search = with_own_phases(solution, search, guesses)
    return with_own_decays(solution, search, guesses)
