"""Whether twirled data fade, and their levels if they do."""

from __future__ import annotations

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.fading.fit import Fitter
from cqpe_hw.recovery.fading.posterior import Posterior, posterior
from cqpe_hw.recovery.fading.search import ModeSearch
from cqpe_hw.recovery.grid import Grid
from cqpe_hw.recovery.likelihood.model import Model
from cqpe_hw.recovery.observations import Observations

# A signal fades if the longest time is at least this many decay times.
MIN_DEPTH = 0.3
# Beyond these, the search would be slow, and the general one has values enough.
MAX_VALUES, MAX_LENGTH = 600, 4000


def is_short(data: Observations, grid: Grid) -> bool:
    """Whether the times are so few and so dense that the search needs no start."""
    return grid.regular and grid.length <= len(data)


def fit_fading(
    data: Observations,
    grid: Grid,
    start: Model,
    guesses: Reals,
    wanted: int | None,
    *,
    verified: bool,
) -> Posterior | None:
    """The levels, or None if the data do not suit this model."""
    if len(data) > MAX_VALUES or grid.length > MAX_LENGTH:
        return None
    search = ModeSearch(Fitter(data, grid, verified=verified))
    search.run([start.frequencies, guesses], start.decay or 2 / data.duration)
    if search.best.lines.decay * data.duration < MIN_DEPTH:
        return None
    return posterior(search, wanted)
