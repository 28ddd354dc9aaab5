"""The figure of a spectrum: a stick for each transition, under their broadened sum."""

from __future__ import annotations

from typing import Any

import numpy as np

from cqpe_hw.analysis.result import Result
from cqpe_hw.report.style import BLUE, ORANGE, Plate, new_figure
from cqpe_hw.report.transitions import Axes

# The full width at half height, as a share of the range that is drawn.
WIDTH_SHARE = 0.03


def sticks(result: Result) -> Plate:
    figure, (axes,) = new_figure(height=3.6)
    width, names = draw_spectrum(axes, result), Axes.of(result)
    caption = (
        "Each stick is a measured transition, with one standard error either way. The curve "
        f"gives each a Gaussian of the stick's height and a width of {width:g}"
        f"{' eV' * bool(names.unit)} at half height. That width is not measured."
    )
    return Plate("transitions", names.title, caption, figure)


def draw_spectrum(axes: Any, result: Result) -> float:
    """Returns the width by which the lines are broadened."""
    names = Axes.of(result)
    axes.set(xlabel=names.energy + names.unit, ylabel=names.strength)
    if not result.transitions:
        axes.text(0.5, 0.5, "No transition was found.", ha="center", transform=axes.transAxes)
        return 0.0
    energies, errors, strengths, strength_errors = np.array(
        [
            (
                t.excitation * names.scale,
                t.excitation_sigma * names.scale,
                t.strength,
                t.strength_sigma,
            )
            for t in result.transitions
        ]
    ).T
    span = max(np.ptp(energies), np.abs(energies).max() / 2, 100 * errors.min())
    width = float(f"{WIDTH_SHARE * span:.1g}")
    grid = np.linspace(energies.min() - 4 * width, energies.max() + 4 * width, 1200)
    curve = strengths @ np.exp(-4 * np.log(2) * ((grid - energies[:, None]) / width) ** 2)
    axes.fill_between(grid, curve, color=BLUE, alpha=0.12, linewidth=0)
    axes.plot(grid, curve, color=BLUE, linewidth=1.2, label="broadened")
    axes.vlines(energies, 0, strengths, color=ORANGE, linewidth=1.6, label="transitions")
    axes.errorbar(
        energies,
        strengths,
        strength_errors,
        errors,
        "none",
        ecolor="black",
        elinewidth=0.8,
        capsize=2,
    )
    named = [(one, x) for one, x in zip(result.transitions, energies, strict=True) if one.label]
    drawn: list[float] = []
    for one, x in sorted(named, key=lambda pair: -abs(pair[0].strength)):
        if all(abs(x - other) > 2 * width for other in drawn):  # the stronger has the room
            place = (x, max(float(np.interp(x, grid, curve)), one.strength + one.strength_sigma))
            offset = {"xytext": (0, 3), "textcoords": "offset points"}
            axes.annotate(one.label, place, ha="center", fontsize="x-small", **offset)
            drawn.append(x)
    top = max(curve.max(), 0.0)
    axes.set(xlim=(grid[0], grid[-1]), ylim=(1.2 * min(curve.min(), 0.0), 1.25 * top or None))
    axes.legend(fontsize="small", frameon=False, ncols=2, loc="upper right")
    return width
