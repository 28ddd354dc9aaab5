"""The checks behind `reliable`. Each finding says what is wrong and what to change."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.likelihood.fit import fit_model
from cqpe_hw.recovery.likelihood.search import Search
from cqpe_hw.recovery.likelihood.solution import AGREEMENT, MAX_DOUBT, Solution
from cqpe_hw.recovery.likelihood.uncertainty import invert

PROBLEMS = ("few_samples", "missing", "unresolved", "poor_fit", "edge", "rival", "artefact")
MIN_VALUES = 8
# The chi-square that splitting a level must save to cast doubt on it.
_SPLIT_GAIN = 12.0
_EDGE_FRACTION = 0.01


@dataclass(frozen=True)
class Finding:
    """A problem's code and its explanation."""

    code: str
    message: str


def too_few(count: int) -> Finding:
    return Finding(
        "few_samples",
        f"Only {count} values (real or imaginary parts at distinct times other than 0) were "
        "measured, too few to fit and check the levels. Measure more times.",
    )


def diagnose(solution: Solution, search: Search, *, guesses: Reals, shift: float) -> list[Finding]:
    """Every reason to doubt the reported levels."""
    return [
        *_scarce(solution),
        *_missing(solution),
        *_unexpected(solution, guesses, shift),
        *_unresolved(solution, search, guesses, shift),
        *_poor_fit(solution),
        *_edge(solution, guesses, shift),
        *_meets_image(solution, shift),
        *_rivals(solution, shift),
        *_lost_in_crowd(solution, guesses, shift),
        *_out_of_phase(solution, shift),
        *_at_shift(solution, shift),
        *_behind_offset(solution, shift),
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
            f"The line at {solution.frequencies[line] + shift:.6f} is far from every guess, so it "
            "may stand in for a level that is too weak or unresolved. Use longer times, or "
            "improve the initial state.",
        )


def _unresolved(
    solution: Solution, search: Search, guesses: Reals, shift: float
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
                f"The level at {solution.frequencies[line] + shift:.6f} cannot be told apart from "
                "a close neighbour. Use longer times: at least double the longest.",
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


def _crowded(solution: Solution, line: int) -> bool:
    """Whether a line of like weight is barely resolved from this one, so that more may be."""
    linewidth = 1 / solution.data.duration + solution.fit.model.decay
    close = solution.distances(solution.frequencies)[line] < 3 * np.pi * linewidth
    return bool(np.count_nonzero(close & (solution.weights > 0.3 * solution.weights[line])) > 1)


def _displaces(solution: Solution, line: int) -> bool:
    """Whether this line may be two levels, with a blend of weak lines making up the number."""
    weakest = solution.weights[solution.reported].min()
    return bool(
        solution.wanted is not None
        and solution.weights[line] > 1.5 * weakest
        and weakest < 1 - solution.weights[solution.reported].sum()
        and _crowded(solution, line)
    )


def _splits(solution: Solution, search: Search, line: int) -> bool:
    """Whether two lines elsewhere fit the data clearly better than this one."""
    model = solution.fit.model
    starts = list(search.splits(model, line))
    if model.decay:
        # The slow beat of a close pair can pass for a decay.
        starts += search.splits(model.without_term("decay"), line)
    for start in starts:
        split = fit_model(start, solution.data, solution.grid)
        suspect = start.terms != model.terms or _crowded(solution, line)
        needed = _SPLIT_GAIN / 3 if suspect else _SPLIT_GAIN
        if split.misfit < solution.fit.misfit - needed and solution.lacks(split)[line]:
            return True
    return False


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
        if room < max(_EDGE_FRACTION * grid.width, 5 * solution.sigmas[line]):
            yield Finding(
                "edge",
                f"The level at {solution.frequencies[line] + shift:.6f} is at the edge of the "
                f"window, so it may be an alias of one {grid.width:.6g} away. Move the centre "
                "towards it, or shorten the time step.",
            )
    outside = guesses[np.abs(guesses - grid.center) > grid.width / 2]
    if len(outside):
        yield Finding(
            "edge",
            f"The guess {outside[0] + shift:.6f} is outside the window, so that level is missed "
            "or aliased. Move the centre, or shorten the time step.",
        )


def _meets_image(solution: Solution, shift: float) -> Iterator[Finding]:
    """Near zero, or half the window away, real parts cannot part a line from its mirror image."""
    gaps = np.abs(solution.grid.separation(2 * solution.frequencies))
    for line in solution.reported if solution.grid.mirrored else ():
        if gaps[line] < max(np.pi / solution.data.duration, 10 * solution.sigmas[line]):
            yield Finding(
                "unresolved",
                f"The level at {solution.frequencies[line] + shift:.6f} merges with its mirror "
                "image. Measure the imaginary parts too, or use longer times.",
            )


def _rivals(solution: Solution, shift: float) -> Iterator[Finding]:
    for line in solution.reported:
        if solution.doubts[line] <= MAX_DOUBT:
            continue
        rival = next(fit for fit in solution.contenders if solution.lacks(fit)[line])
        others = rival.model.frequencies
        new = others[np.all(AGREEMENT * solution.sigmas < solution.distances(others).T, axis=1)]
        verdict = "does without it"
        if len(new):
            verdict = (
                f"has one at {new[solution.distances(new)[line].argmin()] + shift:.6f} instead"
            )
        yield Finding(
            "rival",
            f"The level at {solution.frequencies[line] + shift:.6f} is in doubt: a solution of "
            f"like likelihood {verdict}. Measure both parts at more, different times.",
        )


def _lost_in_crowd(solution: Solution, guesses: Reals, shift: float) -> Iterator[Finding]:
    """A tie for the last place is harmless among strong lines, or if the guesses settle it."""
    if solution.tie is None:
        return
    last, following = solution.tie
    guessed = solution.distances(guesses).argmin(axis=0)
    settled = last in guessed and following not in guessed
    if not settled and solution.weights[last] < 1 - solution.weights.sum():
        yield Finding(
            "rival",
            f"The level at {solution.frequencies[last] + shift:.6f} is no stronger than the line "
            f"at {solution.frequencies[following] + shift:.6f}, and either may be a blend of weak "
            "lines. Measure more and longer times, give guesses, or ask for fewer levels.",
        )


def _out_of_phase(solution: Solution, shift: float) -> Iterator[Finding]:
    """A true line starts with phase zero. An offset seen from another frame does not."""
    fit, data = solution.fit, solution.data
    if len(solution.reported) == 0:
        return
    # The lines' skews are left out, so that what their prior cannot cover still shows.
    rows = fit.model.linearise(data)[1][: fit.model.parameters]
    weighted = rows / fit.variances
    inverse = invert(weighted @ rows.T)
    for line in solution.reported:
        turn = rows[line] / data.times
        turn = turn - (inverse @ (weighted @ turn)) @ rows
        scaled = turn / fit.variances
        if (scaled @ fit.residuals) ** 2 > 4.2**2 * (scaled @ turn + 1e-9):
            yield Finding(
                "artefact",
                f"The line at {solution.frequencies[line] + shift:.6f} does not start in phase, as "
                "a level must. It may be a device offset, a coherent error or several lines. "
                "Calibrate the readout, check the time origin, or use longer times.",
            )


def _at_shift(solution: Solution, shift: float) -> Iterator[Finding]:
    """On a device that shows its noise, a constant signal is more likely a bias than a level."""
    model, data = solution.fit.model, solution.data
    total, sigma = solution.total_weight
    one_part = len(np.unique(data.phases)) == 1
    if not (solution.device_noise and (model.terms or one_part or total < 1 - 3 * sigma)):
        return
    bias = abs(model.offset) + abs(model.drift) * data.duration
    for line in solution.reported:
        distance = solution.distances(np.zeros(1))[line, 0]
        minor = one_part or model.weights[line] < total / 3
        constant = minor and distance < 3 * solution.sigmas[line]
        swamped = distance * data.duration < np.pi and model.weights[line] < 2 * bias
        if constant or swamped:
            yield Finding(
                "artefact",
                f"The line at {solution.frequencies[line] + shift:.6f} is constant in the frame of "
                "the circuits, like the bias of a noisy ancilla. Calibrate the readout, or "
                "repeat with another energy shift: a true level stays where it is.",
            )


def _behind_offset(solution: Solution, shift: float) -> Iterator[Finding]:
    """An offset costs less than a line, so it can win against a true level near the shift."""
    model, data = solution.fit.model, solution.data
    bias = abs(model.offset) + abs(model.drift) * data.duration
    full = len(solution.reported) == solution.wanted
    if bias == 0 or (full and bias < 0.5 * solution.weights[solution.reported].min()):
        return
    clean = model.without_term("offset").without_term("drift")
    for frequency in np.array([-3.0, -1.0, 1.0, 3.0]) / data.duration:
        level = fit_model(clean.with_lines(frequency, bias), data, solution.grid)
        if level.misfit < solution.fit.misfit + _SPLIT_GAIN / 2:
            yield Finding(
                "artefact",
                f"What was fitted as an offset of the device may be a level near {shift:.6f}. "
                "Calibrate the readout, or repeat with an energy shift further from the levels.",
            )
            return
