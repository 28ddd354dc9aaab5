"""Levels that another line may blur, hide or replace."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.diagnostics.finding import THRESHOLDS, Finding
from cqpe_hw.recovery.likelihood.fit import fit_model
from cqpe_hw.recovery.likelihood.loose import is_faint
from cqpe_hw.recovery.likelihood.search import FitSearch
from cqpe_hw.recovery.likelihood.solution import AGREEMENT, MAX_DOUBT, Solution
from cqpe_hw.recovery.likelihood.uncertainty import invert
from cqpe_hw.wording import figure


def unresolved(
    solution: Solution, search: FitSearch, guesses: Reals, shift: float
) -> Iterator[Finding]:
    for line in solution.reported:
        if (
            _overlaps(solution, line)
            or _guessed_twice(solution, line, guesses)
            or _displaces(solution, line)
            or _splits(solution, search, line)
        ):
            yield Finding(
                "unresolved",
                f"The level at {figure(solution.frequencies[line] + shift)} cannot be told apart "
                "from a close neighbour. Use longer times: at least double the longest.",
            )


def _overlaps(solution: Solution, line: int) -> bool:
    """Whether a fitted neighbour is so close that the two trade weight and position."""
    gaps = solution.distances(solution.frequencies)[line]
    close = gaps * solution.data.duration < np.pi
    close[line] = False
    blurred = gaps < 5 * np.hypot(solution.sigmas, solution.sigmas[line])
    # A faint neighbour is always blurred. It matters once it unsettles this line's weight.
    traded = solution.weight_sigmas[line] > 0.15 * solution.weights[line]
    alike = solution.weights > 0.3 * solution.weights[line]
    return bool(np.any(close & blurred & (alike | traded)))


def _guessed_twice(solution: Solution, line: int, guesses: Reals) -> bool:
    """Whether more distinct guesses than fitted lines lie around this one."""
    resolution = np.pi / solution.data.duration
    near = guesses[solution.distances(guesses)[line] < resolution]
    distinct = 1 + np.count_nonzero(np.diff(near) > 2 * AGREEMENT * solution.sigmas[line])
    lines = np.count_nonzero(solution.distances(solution.frequencies)[line] < 2 * resolution)
    return bool(distinct > lines)


def _crowd(solution: Solution, line: int) -> set[int]:
    """The lines of like weight that are barely resolved from this one, so that more may be."""
    linewidth = 1 / solution.data.duration + solution.fit.model.line_decays[line]
    close = solution.distances(solution.frequencies)[line] < 3 * np.pi * linewidth
    alike = solution.weights > 0.3 * solution.weights[line]
    return set(np.flatnonzero(close & alike).tolist()) - {line}


def _displaces(solution: Solution, line: int) -> bool:
    """Whether this line may be two levels, with a blend of weak lines making up the number.

    The weakest level is not both that blend and the sign that levels crowd here.
    """
    last = solution.reported[solution.weights[solution.reported].argmin()]
    weakest, sigmas = solution.weights[last], solution.weight_sigmas
    # Levels of like weight pass the ratio by chance, so it must hold by a standard error.
    margin = np.hypot(sigmas[line], THRESHOLDS.heavy * sigmas[last])
    return bool(
        solution.wanted is not None
        and solution.weights[line] > THRESHOLDS.heavy * weakest + margin
        and weakest < 1 - solution.weights[solution.reported].sum()
        and _crowd(solution, line) - {last}
    )


def _splits(solution: Solution, search: FitSearch, line: int) -> bool:
    """Whether two lines elsewhere fit the data clearly better than this one."""
    model = solution.fit.model
    starts = list(search.splits(model, line))
    if model.decay:
        # The slow beat of a close pair can pass for a decay.
        starts += search.splits(model.without_term("decay"), line)
    for start in starts:
        split = fit_model(start, solution.data, solution.grid)
        suspect = start.terms != model.terms or _crowd(solution, line)
        needed = THRESHOLDS.split_gain / 3 if suspect else THRESHOLDS.split_gain
        if split.misfit < solution.fit.misfit - needed and solution.lacks(split)[line]:
            return True
    return False


def meets_image(solution: Solution, shift: float) -> Iterator[Finding]:
    """Near zero, or half the window away, real parts cannot part a line from its mirror image."""
    gaps = np.abs(solution.grid.separation(2 * solution.frequencies))
    for line in solution.reported if solution.grid.mirrored else ():
        if gaps[line] < max(np.pi / solution.data.duration, 10 * solution.sigmas[line]):
            yield Finding(
                "unresolved",
                f"The level at {figure(solution.frequencies[line] + shift)} merges with its mirror "
                "image. Measure the imaginary parts too, or use longer times.",
            )


def rivals(solution: Solution, shift: float) -> Iterator[Finding]:
    for line in solution.reported:
        if solution.doubts[line] <= MAX_DOUBT:
            continue
        rival = next(fit for fit in solution.contenders if solution.lacks(fit)[line])
        others = rival.model.frequencies
        new = others[np.all(AGREEMENT * solution.sigmas < solution.distances(others).T, axis=1)]
        verdict = "does without it"
        if len(new):
            verdict = (
                f"has one at {figure(new[solution.distances(new)[line].argmin()] + shift)} instead"
            )
        yield Finding(
            "rival",
            f"The level at {figure(solution.frequencies[line] + shift)} is in doubt: a solution of "
            f"like likelihood {verdict}. Measure both parts at more, different times.",
        )


def lost_in_crowd(solution: Solution, guesses: Reals, shift: float) -> Iterator[Finding]:
    """A tie for the last place is harmless among strong lines, or if the guesses settle it."""
    if solution.tie is None:
        return
    last, following = solution.tie
    guessed = solution.distances(guesses).argmin(axis=0)
    settled = last in guessed and following not in guessed
    if not settled and _may_be_blend(solution, last) and not _outlasts(solution, last, following):
        yield Finding(
            "rival",
            f"The level at {figure(solution.frequencies[last] + shift)} is no stronger than the "
            f"line at {figure(solution.frequencies[following] + shift)}, and either may be a blend "
            "of weak lines. Measure more and longer times, give guesses, or ask for fewer levels.",
        )


def _may_be_blend(solution: Solution, line: int) -> bool:
    """Whether the weight that no line holds could gather to as much as this line's."""
    weight, left = solution.weights[line], 1 - solution.weights.sum()
    if weight >= left or (solution.noisy and is_faint(solution)):
        return False
    cells = np.ptp(solution.frequencies) * np.median(solution.data.times) * 2 / np.pi
    return bool(weight < left / 2 or weight < THRESHOLDS.bunching * left / cells)


def _outlasts(solution: Solution, line: int, other: int) -> bool:
    """Whether a line leads another at the later times. A blend fades, and a level does not."""
    fit, count = solution.fit, len(solution.weights)
    later = solution.data.times > np.median(solution.data.times)
    rows = fit.model.linearise(solution.data)[1][count : 2 * count, later]
    weighted = rows / fit.variances[later]
    covariance = invert(weighted @ rows.T)
    weights = solution.weights + covariance @ weighted @ fit.residuals[later]
    lead = np.eye(count)[line] - np.eye(count)[other]
    return bool(lead @ weights > np.sqrt(lead @ covariance @ lead))
