"""Turning a solution into the levels and remarks that users see."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import chdtri

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.diagnostics import Finding
from cqpe_hw.recovery.likelihood.baseline import has_baseline
from cqpe_hw.recovery.likelihood.blends import blend_widths
from cqpe_hw.recovery.likelihood.solution import Solution
from cqpe_hw.recovery.spectrum import Line
from cqpe_hw.wording import figure


@dataclass(frozen=True, eq=False)
class LineTable:
    """The lines as reported, with any doubt that the method's own errors add."""

    levels: tuple[Line, ...]
    other_lines: tuple[Line, ...]
    covariance: Reals
    findings: tuple[Finding, ...] = ()


def fitted_table(solution: Solution, music: Reals, shift: float) -> LineTable:
    """The fit's lines, each beside MUSIC's nearest peak."""
    count = len(solution.frequencies)
    peaks: list[float | None] = [None] * count
    distances = solution.distances(music)
    for line, peak in zip(*linear_sum_assignment(np.sqrt(distances)), strict=True):
        if distances[line, peak] * solution.data.duration < 2 * np.pi:
            peaks[line] = float(music[peak] + shift)
    lines = lines_of(
        solution.frequencies + shift,
        solution.covariance[:count, :count],
        solution.weights,
        solution.weight_sigmas,
        peaks,
        ground=int(solution.reported[0]) if count else 0,
    )
    lines = _marked(lines, solution, np.arange(count))
    others = [line for line in np.argsort(solution.frequencies) if line not in solution.reported]
    return LineTable(
        tuple(lines[line] for line in solution.reported),
        tuple(lines[line] for line in others),
        solution.covariance[np.ix_(solution.reported, solution.reported)],
    )


def method_table(solution: Solution, frequencies: Reals, shift: float, *, method: str) -> LineTable:
    """Another method's frequencies, with error bars borrowed from the likelihood.

    The truth is about sigma from the fitted line, so an estimate d from that line has a mean
    square error of sigma^2 + d^2.
    """
    grid, frequencies = solution.grid, np.sort(solution.grid.fold(frequencies))
    reported = solution.reported
    if len(frequencies) == 0:
        nothing = Finding("missing", f"The method {method!r} finds no levels. Use 'auto'.")
        return LineTable((), (), np.zeros((0, 0)), (nothing,) if len(reported) else ())
    rows, columns = linear_sum_assignment(np.sqrt(solution.distances(frequencies)[reported]))
    paired = np.full(len(frequencies), -1)
    paired[columns] = reported[rows]
    lines = np.where(paired < 0, solution.distances(frequencies).argmin(axis=0), paired)
    misses = frequencies - solution.frequencies[lines]
    covariance = solution.covariance[np.ix_(lines, lines)] + np.outer(misses, misses)
    energies = frequencies + shift
    levels = lines_of(
        energies,
        covariance,
        solution.weights[lines],
        solution.weight_sigmas[lines],
        [float(energy) if method == "ivdst-music" else None for energy in energies],
        ground=0,
    )
    stray = (np.abs(grid.separation(misses)) * solution.data.duration > np.pi) | (paired < 0)
    findings = [
        Finding(
            "rival",
            f"The method {method!r} puts a level at {figure(energy)}, which the likelihood does "
            "not support. Use the method 'auto'.",
        )
        for energy in energies[stray]
    ]
    if len(frequencies) < len(reported):
        message = f"The method {method!r} finds only {len(frequencies)} levels. Use 'auto'."
        findings.append(Finding("missing", message))
    return LineTable(tuple(_marked(levels, solution, lines)), (), covariance, tuple(findings))


def _marked(levels: list[Line], solution: Solution, lines: np.ndarray) -> list[Line]:
    """The levels, with what their fitted lines say of blends and of chance."""
    widths, found = blend_widths(solution), len(solution.weights) - solution.candidates
    model = solution.fit.model
    return [
        replace(
            level,
            blend_width=float(widths[line]),
            candidate=bool(line >= found),
            decay_rate=float(model.line_decays[line]) if model.decay_range else None,
        )
        for level, line in zip(levels, lines, strict=True)
    ]


def level_findings(levels: tuple[Line, ...]) -> Iterator[Finding]:
    if guessed := [figure(level.energy) for level in levels if level.candidate]:
        yield Finding(
            "missing",
            f"The best candidates are given in their place: {', '.join(guessed)}. They may be "
            "peaks of the noise, and their error bars hold only if they are not.",
        )


def blend_remarks(levels: tuple[Line, ...]) -> Iterator[str]:
    """One note for all levels, since nearly every line is known better than it is resolved."""
    if widths := [width for one in levels if (width := one.blend_width) and width > one.sigma]:
        sizes = " to ".join(dict.fromkeys(f"{pick(widths):.2g}" for pick in (min, max)))
        yield (
            f"The number of levels was not given. Levels up to {sizes} apart (each line's "
            "blend_width) would show as one line at their mean, which its sigma does not cover. "
            "Give the number of levels, or use longer times."
        )


def lines_of(
    energies: Reals,
    covariance: Reals,
    weights: Reals,
    weight_sigmas: Reals,
    music: list[float | None],
    *,
    ground: int,
) -> list[Line]:
    return [
        Line(
            energy=float(energy),
            sigma=float(np.sqrt(covariance[k, k])),
            weight=float(weights[k]),
            weight_sigma=float(weight_sigmas[k]),
            music_energy=music[k],
            excitation=float(energy - energies[ground]),
            excitation_sigma=float(
                np.sqrt(
                    abs(covariance[k, k] + covariance[ground, ground] - 2 * covariance[k, ground])
                )
            ),
        )
        for k, energy in enumerate(energies)
    ]


def contrast(solution: Solution) -> float:
    """The signal's size at time zero, where the data show that it is below 1.

    Without a sample at time zero, lost contrast and weight in weak lines look the same. The
    shortfall is then put down to contrast unless the residuals show weak lines on a clean device.
    """
    if not solution.device_noise:
        return 1.0
    if solution.data.origin is not None:
        value, variance = solution.data.origin
        variance += 0 if solution.data.known_noise else solution.fit.background
        return max(value, 0.0) if value < 1 - 3 * np.sqrt(variance) else 1.0
    total, sigma = solution.total_weight
    if total == 0 or total > 1 - 3 * sigma:
        return 1.0
    crowded = _has_background(solution) or len(solution.reported) < len(solution.weights)
    model = solution.fit.model
    return total if model.terms or model.is_loose or not crowded else 1.0


def _has_background(solution: Solution) -> bool:
    return bool(solution.chi_square * solution.freedom > chdtri(solution.freedom, 0.01))


def remarks(solution: Solution, shift: float) -> Iterator[str]:
    """What the fit noticed that does not put the levels in doubt."""
    model = solution.fit.model
    if len(model) == 0:
        return
    if model.decay:
        yield (
            f"The signal decays to 1/e at time {1 / model.decay:.4g}. Times far beyond that add "
            "little. Without device noise, a decay means levels too close to resolve."
        )
    if model.decay_range:
        yield (
            "Each line was fitted with a decay rate of its own. A band of levels that is about as "
            "wide as that rate would look the same."
        )
    if has_baseline(solution):
        size = f"{model.offset:.3g}" if solution.grid.mirrored else f"{model.baseline:.3g}"
        yield (
            f"A baseline of {size} was fitted and removed. A level within "
            f"{1 / solution.data.duration:.2g} of {figure(shift)} would look the same."
        )
    elif model.offset or model.drift:
        yield "The device adds an offset to both parts of the signal. It was fitted and removed."
    if model.phase:
        yield f"The signal is turned by {-model.phase:.2g} radians. That was fitted and removed."
    if model.free_phases:
        yield (
            "The lines were fitted with phases of their own, as coherent errors or a wrong time "
            "origin leave them. That about doubles the error bars, and weights are not overlaps."
        )
    if solution.widened:
        yield (
            "The error bars allow for coherent errors of the device, which may turn or move a line "
            "unseen, since the signal is far below full size or does not follow the model."
        )
    if (seen := contrast(solution)) < 1:
        cause = "" if solution.data.origin else " (lost to the device, or to lines too weak to see)"
        yield f"The signal has {seen:.0%} of its full size{cause}. Weights are not scaled up."
    if not solution.data.known_noise:
        yield (
            "With no shots or errors given, the noise was estimated from what the fit leaves: "
            f"{np.sqrt(np.median(solution.fit.variances)):.2g} in each value."
        )
    elif _has_background(solution):
        yield (
            f"Weak lines or other noise add {np.sqrt(solution.fit.background):.2g} to each value. "
            "The error bars include it. More times reduce its effect, and more shots do not."
        )
    elif solution.chi_square * solution.freedom < chdtri(solution.freedom, 1 - 1e-6) / 2:
        yield "The values are less noisy than their shots imply. The error bars follow the shots."
    if solution.tie:
        last, following = solution.frequencies[list(solution.tie)] + shift
        yield (
            f"The line at {figure(following)} is about as strong as the level at {figure(last)}. "
            "Ask for more levels to see both."
        )
