"""The levels of a search: the lowest lines that count, and what the data exclude beneath them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.campaign.model import PlanSection
from cqpe_hw.planning.plan import Plan
from cqpe_hw.recovery import Line, Spectrum
from cqpe_hw.recovery.selection import Selection
from cqpe_hw.store.stored import StoredRun
from cqpe_hw.wording import figure

# A line counts from this share of `min_weight`, since its measured weight may fall that far short.
COUNTS_FROM = 0.6
# In units of the precision: a line that is nearer to a level than this is not excluded.
CLEARANCE = 10


def lowest_lines(asked: PlanSection) -> Selection:
    least = COUNTS_FROM * (asked.min_weight or 0)

    def choose(energies: NDArray, weights: NDArray) -> NDArray[np.intp]:
        return np.flatnonzero(weights >= least)[: asked.lowest]

    return Selection(choose, asked.level_error / 2, asked.lowest, CLEARANCE * asked.level_error)


def lowest_of_strongest(lowest: int, strongest: int) -> Selection:
    """Stronger lines above the levels may stay a crowd, which a fading signal cannot part."""

    def choose(energies: NDArray, weights: NDArray) -> NDArray[np.intp]:
        return np.sort(np.argsort(-weights)[:strongest])[:lowest]

    return Selection(choose, 0.0)


def search_doubts(asked: PlanSection, spectrum: Spectrum) -> Iterator[str]:
    """Each makes the result unreliable."""
    if not (spectrum.exclusion and asked.min_weight and asked.lowest):
        return
    if spectrum.exclusion.weight > asked.min_weight:
        yield (
            f"the data still allow a line of weight {spectrum.exclusion.weight:.2g} that is not "
            f"reported, above plan.min_weight = {asked.min_weight:g}, so a level may be missing"
        )
    elif (found := len(spectrum.levels)) < asked.lowest:
        yield (
            f"the state has {found} line{'s' * (found != 1)} of weight {asked.min_weight:g} or "
            f"more, not {asked.lowest}; lower plan.min_weight, or give another state"
        )


def weight_below(plan: Plan, level: Line, precision: float) -> float:
    """The least share of the state that lies below a level which is d above the mean energy.

    With the spread s it is d^2 / (d^2 + s^2), by Cantelli's inequality.
    """
    mean, spread = plan.moments
    above = level.energy - mean - precision - 3 * level.sigma
    return above**2 / (above**2 + spread**2) if above > 0 else 0.0


def crowd_below(run: StoredRun, spectrum: Spectrum, levels: Sequence[Line]) -> Iterator[str]:
    """Lines that are each too faint to count may hold much of the state together."""
    asked = run.campaign.plan
    if spectrum.exclusion and levels and asked.min_weight:
        share = weight_below(run.plan, levels[0], asked.precision)
        if share > asked.min_weight:
            yield (
                f"the level at {figure(levels[0].energy)} is above the state's mean energy, so it "
                f"is not the ground level: fainter lines below it hold {share:.0%} of the state or "
                "more; lower plan.min_weight, or give a better state"
            )


def fainter_lines(spectrum: Spectrum) -> Iterator[str]:
    """A warning that casts no doubt on the levels, which are the lowest that count."""
    for line in spectrum.other_lines if spectrum.exclusion and spectrum.levels else ():
        if line.energy < spectrum.levels[-1].energy and line.weight > 5 * line.weight_sigma:
            yield (
                f"a line of weight {line.weight:.2g}, too faint to count, lies at "
                f"{figure(line.energy)}. It is a lower level or an alias of a high one; a new run "
                "with a smaller plan.min_weight tells which"
            )
            return
