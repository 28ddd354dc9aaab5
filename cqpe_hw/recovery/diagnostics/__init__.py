"""The checks behind `reliable`. Each finding says what is wrong and what to change."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtri

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.diagnostics.artefacts import at_shift, behind_offset, in_drift, out_of_phase
from cqpe_hw.recovery.diagnostics.finding import THRESHOLDS, Finding
from cqpe_hw.recovery.diagnostics.neighbours import lost_in_crowd, meets_image, rivals, unresolved
from cqpe_hw.recovery.likelihood.loose import is_faint
from cqpe_hw.recovery.likelihood.search import FitSearch
from cqpe_hw.recovery.likelihood.solution import Solution
from cqpe_hw.wording import figure

__all__ = ["PROBLEMS", "Finding", "basic_findings", "diagnose", "too_few"]

PROBLEMS = ("few_samples", "missing", "unresolved", "poor_fit", "edge", "rival", "artefact")
MIN_VALUES = 8


def too_few(count: int) -> Finding:
    return Finding(
        "few_samples",
        f"Only {count} values (real or imaginary parts at distinct times other than 0) were "
        "measured, too few to fit and check the levels. Measure more times.",
    )


def diagnose(
    solution: Solution, search: FitSearch, *, guesses: Reals, shift: float
) -> list[Finding]:
    """Every reason to doubt the reported levels."""
    return [
        *_scarce(solution),
        *_missing(solution),
        *_unexpected(solution, guesses, shift),
        *unresolved(solution, search, guesses, shift),
        *(() if _is_device_noise(solution) else _poor_fit(solution)),
        *_edge(solution, guesses, shift),
        *meets_image(solution, shift),
        *rivals(solution, shift),
        *lost_in_crowd(solution, guesses, shift),
        *out_of_phase(solution, shift),
        *at_shift(solution, shift),
        *behind_offset(solution, shift),
        *in_drift(solution, shift),
    ]


def basic_findings(solution: Solution, *, guesses: Reals, shift: float) -> list[Finding]:
    """The reasons for doubt that hold whatever model was fitted."""
    return [
        *_scarce(solution),
        *_missing(solution),
        *_unexpected(solution, guesses, shift),
        *_poor_fit(solution),
        *_edge(solution, guesses, shift),
    ]


def _scarce(solution: Solution) -> Iterator[Finding]:
    if len(solution.data) < max(MIN_VALUES, 4 * len(solution.reported)):
        yield too_few(len(solution.data))


def _missing(solution: Solution) -> Iterator[Finding]:
    found = len(solution.reported)
    if found == 0:
        yield Finding(
            "missing",
            "No level stands out from the noise. Measure more times or more shots, and check "
            "that the window holds the levels.",
        )
    elif found < (solution.wanted or 0):
        yield Finding(
            "missing",
            f"Only {found} of the {solution.wanted} levels stand out from the noise. The others "
            "may be too weak (measure more times and shots, or improve the initial state) or "
            f"within about {np.pi / solution.data.duration:.2g} of another (use longer times).",
        )


def _unexpected(solution: Solution, guesses: Reals, shift: float) -> Iterator[Finding]:
    """With a guess for each level, a stray line has probably taken a missing level's place."""
    if not 2 <= len(guesses) == len(solution.reported) == solution.wanted:
        return
    misses = solution.distances(guesses)[solution.reported].min(axis=1)
    usual = max(np.sort(misses)[(len(misses) - 1) // 2], np.pi / solution.data.duration)
    for line in solution.reported[misses > max(5 * usual, np.ptp(guesses))]:
        yield Finding(
            "missing",
            f"The line at {figure(solution.frequencies[line] + shift)} is far from every guess, so "
            "it may stand in for a level that is too weak or unresolved. Use longer times, or "
            "improve the initial state.",
        )


def _is_device_noise(solution: Solution) -> bool:
    return solution.noisy and (
        solution.chi_square < THRESHOLDS.max_scatter**2 or is_faint(solution)
    )


def _poor_fit(solution: Solution) -> Iterator[Finding]:
    """Residuals beyond shot noise are harmless only if weak lines can account for them."""
    freedom = solution.freedom
    least = solution.chi_square * freedom / chdtri(freedom, 1e-4)
    known = solution.data.known_noise
    if (known and least <= 1) or len(solution.weights) == 0:
        return
    total, total_sigma = solution.total_weight
    unexplained = 2 * solution.fit.background
    # The weight left over gives the most power when it all sits in one line.
    possible = (max(1 - total, 0) + 2 * total_sigma) ** 2
    if not known:  # what weak lines cannot account for is the noise
        unexplained = min(unexplained, possible)
    if known and least > 1.5 and unexplained * (1 - 1 / least) > possible:
        yield Finding(
            "poor_fit",
            f"The residuals are {np.sqrt(solution.chi_square):.1f} times the shot noise, more "
            "than weak lines can explain. Check the times, the shots and the sign of the "
            "imaginary part, and whether the device drifted.",
        )
    elif unexplained > 0.5 * (solution.weights**2).sum():
        share = unexplained / (unexplained + (solution.weights**2).sum())
        yield Finding(
            "poor_fit",
            f"The fitted lines leave {share:.0%} of the signal's power unexplained, so strong "
            "levels may be hidden. Measure more times, or improve the initial state.",
        )


def _edge(solution: Solution, guesses: Reals, shift: float) -> Iterator[Finding]:
    grid = solution.grid
    for line in solution.reported:
        room = grid.width / 2 - abs(solution.frequencies[line] - grid.center)
        if room < max(THRESHOLDS.edge * grid.width, 5 * solution.sigmas[line]):
            yield Finding(
                "edge",
                f"The level at {figure(solution.frequencies[line] + shift)} is at the edge of the "
                f"window, so it may be an alias of one {grid.width:.6g} away. Move the centre "
                "towards it, or shorten the time step.",
            )
    outside = guesses[np.abs(guesses - grid.center) > grid.width / 2]
    if len(outside):
        yield Finding(
            "edge",
            f"The guess {figure(outside[0] + shift)} is outside the window, so that level is "
            "missed or aliased. Move the centre, or shorten the time step.",
        )
