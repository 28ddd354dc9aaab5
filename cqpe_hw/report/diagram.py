"""The level diagram."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from cqpe_hw.analysis.result import HARTREE_IN_EV, Level, Result
from cqpe_hw.problems.catalogue import multiplet
from cqpe_hw.report.style import COLOURS, GREY, RED, Plate, energy_name, new_figure, typeset
from cqpe_hw.report.table import with_error

# The bars take this share of the width, and their texts the rest.
BARS = 0.38
INCHES_A_TEXT = 0.3


def diagram(result: Result, *, is_complete: bool = False) -> Plate:
    """With `is_complete`, the run was asked for the lowest levels of every kind."""
    figure, (axes,) = new_figure(height=diagram_height(result))
    draw_levels(axes, result)
    caption = "Each bar is a measured level, and its shading is one standard error either way"
    if len(result.levels) > 1:
        caption += (
            ", which is often thinner than the bar. The lowest is marked with its total energy, "
            "and the others with their gaps to it"
        )
    caption += "."
    if not is_complete:
        caption += " Only levels that the initial state overlaps appear, so there may be others."
    if any(level.label or level.spin is not None for level in result.levels):
        caption += " Spins and labels are those of the classical trial states."
    return Plate("levels", "Energy levels", caption, figure)


def diagram_height(result: Result) -> float:
    count = len(result.levels)
    return 2.2 if count < 2 else max(3.6, 1.2 + INCHES_A_TEXT * count)


def draw_levels(axes: Any, result: Result) -> None:
    """A column of bars for each spin, with each level's figures beside it."""
    levels = result.levels
    axes.grid(False)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    axes.set(xlim=(0, 1), xticks=[])
    if not levels:
        axes.set(yticks=[], ylim=(0, 1))
        axes.text(0.5, 0.5, "No level was found.", ha="center")
        return
    heights, errors = _scale(axes, result)
    spins = sorted({level.spin for level in levels}, key=lambda spin: (spin is None, spin))
    width = BARS / len(spins)
    places = _spread(heights, *axes.get_ylim())
    for level, height, error, place in zip(levels, heights, errors, places, strict=True):
        column = spins.index(level.spin)
        ends = (column + 0.15) * width, (column + 0.95) * width
        colour = COLOURS[column % len(COLOURS)] if result.reliable else GREY
        dashes = "-" if result.reliable else "--"
        axes.plot(ends, (height, height), dashes, color=colour, linewidth=2, gid="level")
        axes.fill_between(ends, height - error, height + error, color=colour, alpha=0.25, lw=0)
        leader = (ends[1], BARS, BARS + 0.04), (height, height, place)
        axes.plot(*leader, ":", color=GREY, linewidth=0.7, zorder=0)
        axes.text(BARS + 0.05, place, _text(level, result), va="center", fontsize=9)
    if spins != [None]:
        axes.set_xticks((np.arange(len(spins)) + 0.55) * width, map(_spin_name, spins), fontsize=9)
        axes.tick_params(axis="x", length=0, rotation=45 if len(spins) > 2 else 0)
    if not result.reliable:  # the figure may be passed on without its page
        axes.set_title("Not reliable", color=RED, loc="left", fontweight="bold")


def _scale(axes: Any, result: Result) -> tuple[list[float], list[float]]:
    """Set up the axis, and give each level's height and error on it."""
    levels, factor = result.levels, HARTREE_IN_EV if result.unit == "hartree" else 1.0
    if len(levels) == 1:
        heights, errors, room = [levels[0].energy], [levels[0].sigma], 3.0
        axes.set_ylabel(energy_name(result.unit))
        axes.ticklabel_format(axis="y", useOffset=False)
    else:
        heights = [level.excitation * factor for level in levels]
        errors, room = [level.excitation_sigma * factor for level in levels], 1.2
        axes.set_ylabel(energy_name(result.unit, gap=True))
    errors = [error if np.isfinite(error) else 0.0 for error in errors]
    margin = max(0.08 * (max(heights) - min(heights)), room * max(errors)) or 1.0
    axes.set_ylim(min(heights) - margin, max(heights) + margin)
    return heights, errors


def _spread(heights: Sequence[float], low: float, high: float) -> list[float]:
    """The places nearest to `heights` at which no two texts overlap."""
    order = np.argsort(heights, kind="stable")  # an anion may lie below the ground level
    gap = (high - low) / max(13, len(heights) + 1)
    steps = gap * np.arange(len(heights))
    packed = isotonic_regression(np.array(heights)[order] - steps).x
    places = np.clip(packed, low + gap / 2, high - gap / 2 - steps[-1]) + steps
    return places[np.argsort(order)].tolist()


def _text(level: Level, result: Result) -> str:
    is_hartree = result.unit == "hartree"
    if level is result.levels[0]:
        figures = with_error(level.energy, level.sigma) + (" Ha" if is_hartree else "")
    else:
        factor = HARTREE_IN_EV if is_hartree else 1.0
        figures = with_error(level.excitation * factor, level.excitation_sigma * factor)
        figures = "+" * (level.excitation >= 0) + figures
        figures += " eV" if is_hartree else ""
    name = typeset(level.label) if level.label else ""
    if (level.degeneracy or 1) > 1:
        name += f" (\N{MULTIPLICATION SIGN}{level.degeneracy})"
    return f"{name}   {figures.replace('-', chr(0x2212))}".strip()


def _spin_name(spin: int | None) -> str:
    return "unsure" if spin is None else multiplet(spin)
