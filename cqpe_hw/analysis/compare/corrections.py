"""Classical corrections beside the measured levels, whose energies stay as they are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from cqpe_hw.analysis.compare.naming import tolerance
from cqpe_hw.analysis.result import Level
from cqpe_hw.problems.catalogue import Correction
from cqpe_hw.wording import figure


def corrected(
    levels: Sequence[Level], corrections: Sequence[Correction], *, precision: float
) -> tuple[tuple[Level, ...], list[str]]:
    """Give each line the correction of the one level that it can be, and warn of the others."""
    if not (corrections and levels):
        return tuple(levels), []
    energies = np.array([one.energy for one in corrections])
    misses = np.array([abs(one.energy - (one.trotter_bias or 0.0) - energies) for one in levels])
    fits = misses <= np.array([[tolerance(one, precision)] for one in levels])
    fits &= np.array([[level.spin in (None, one.spin) for one in corrections] for level in levels])
    costs = np.where(fits, misses**2, 2 * (misses[fits] ** 2).sum() + precision**2)
    pairs = {
        row: column
        for row, column in zip(*linear_sum_assignment(costs), strict=True)
        if fits[row, column]
    }
    values: list[float | None] = [None] * len(levels)
    for row, column in pairs.items():
        # A line may be a blend with a level that no other line accounts for.
        if set(np.flatnonzero(fits[row])) <= set(pairs.values()):
            values[row] = corrections[column].value
    found = tuple(
        replace(
            level,
            correction=value,
            corrected_excitation=(
                None if value is None or values[0] is None else level.excitation + value - values[0]
            ),
        )
        for level, value in zip(levels, values, strict=True)
    )
    return found, list(_warnings(found))


def _warnings(levels: Sequence[Level]) -> Iterator[str]:
    for level in levels:
        line = f"the line at {figure(level.energy, 5)}"
        if level.correction is None:
            yield (
                f"{line} has no correction, since it is not clearly one of the levels that were "
                "asked for; set plan.lowest, or tighten plan.precision"
            )
        elif level.correction > 1e-6:
            yield (
                f"NEVPT2 raises {line}, so states outside the active space lie below it, and its "
                "correction means little; take a larger active space"
            )
