"""The curves of a sweep, and its errors."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cqpe_hw.analysis.result import HARTREE_IN_EV
from cqpe_hw.report.style import (
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    Plate,
    energy_name,
    literal,
    new_figure,
    tick_logarithms,
    typeset,
)
from cqpe_hw.report.sweep.curves import Curve, curves, is_scan, named_levels, positions, scanned_key
from cqpe_hw.report.sweep.record import Record
from cqpe_hw.report.sweep.tables import has_gaps

DASHES, MARKERS = ("-", "--", "-.", ":"), "os^Dv<>p"
MAX_LEGEND = 16
# Of each quantity that is drawn, the key of its error.
SIGMAS = {"energy": "sigma", "excitation": "excitation_sigma", "error": "sigma"}


def overview(record: Record) -> Figure:
    """The curves, and beside them a scan's gaps or any other sweep's errors."""
    if is_scan(scanned_key(record.members)) and not has_gaps(record):
        figure, (left,) = new_figure(height=4.2)
    else:
        figure, (left, right) = new_figure(columns=2, height=4.2)
        if has_gaps(record):
            draw_curves(right, record, "excitation")
        else:
            _draw_scaling(right, record)
    _legend(figure, draw_curves(left, record), columns=4)
    return figure


def sweep_plates(record: Record) -> Iterator[Plate]:
    levels = [level for member in record.members for level in named_levels(member).values()]
    if not levels:
        return
    if not is_scan(key := scanned_key(record.members)) and key != "seed":
        figure, (axes,) = new_figure(height=3.6)
        _draw_scaling(axes, record)
        caption = (
            "T_runtime is shots x evolution time, summed over a run. At the Heisenberg limit, "
            "ten times as much gives a tenth of the error."
        )
        yield Plate("scaling", "Error against effort", caption, figure)
    if record.is_kicked:
        caption = (
            "Each point is the gap of one run, with one standard error. Lines only guide the eye, "
            "and leave out the hollow points, which are not reliable. A continuum has no point."
        )
        yield _plate(record, "energy", "curves", "The gap", caption)
        return
    caption = (
        "Each point is a level of one run. Its bar is one standard error, and is often smaller "
        "than the point. Lines join levels of one label, or else of one place in the order, and "
        "only guide the eye. They leave out the hollow points, which are not reliable."
    )
    yield _plate(record, "energy", "curves", "Energy curves", caption)
    if has_gaps(record):
        caption = "Each level above the lowest that the same run measured."
        yield _plate(record, "excitation", "gaps", "Gaps", caption)
    if any(level.get("exact") is not None for level in levels):
        caption = (
            "Each level less the nearest exact one of the same Hamiltonian, which for a molecule "
            "is full CI in the same orbitals. About two bars in three should reach zero, and "
            "fewer where the Trotter bias, which they leave out, is as large as they are."
        )
        yield _plate(record, "error", "errors", "Distance from the exact levels", caption)


def draw_curves(axes: Any, record: Record, quantity: str = "energy") -> list[Line2D]:
    """Draw a key of SIGMAS against the scanned key, and return the entries of a legend."""
    key = scanned_key(record.members)
    found, (places, ticks) = curves(record.members, key), positions(record.members, key)
    names = list(dict.fromkeys(curve.name for curve in found))
    settings = list(dict.fromkeys(curve.setting for curve in found))
    factor, title = _scale(record.unit, quantity)
    if record.is_kicked:
        title = f"gap ({'Ha' if record.unit == 'hartree' else 'input units'})"
    entries = []
    for curve in found:
        level, setting = names.index(curve.name), settings.index(curve.setting)
        hue = level if len(names) > 1 else setting
        look = {
            "color": COLOURS[hue % len(COLOURS)],
            "marker": MARKERS[(setting + hue // len(COLOURS)) % len(MARKERS)],
            "markersize": 4,
        }
        is_joined = not ticks and key != "seed" and quantity != "error"
        dashes = DASHES[setting % len(DASHES)] if is_joined else "none"
        if is_joined:
            line = np.array(curve.line(quantity)) * factor
            axes.plot(curve.places, line, dashes, color=look["color"], lw=1.2, gid=curve.name)
        _draw_points(axes, curve, quantity, factor, look)
        label = ", ".join(filter(None, [typeset(curve.name), literal(curve.setting)]))
        entries.append(Line2D([], [], linestyle=dashes, label=label, **look))  # type: ignore[arg-type]
    if any(named_levels(member) and not member["reliable"] for member in record.members):
        hollow = Line2D([], [], ls="none", marker="o", mfc="white", c=GREY, label="not reliable")
        entries.insert(min(len(entries), MAX_LEGEND - 1), hollow)
    axes.set(xlabel=literal(record.title_of(key)), ylabel=title)
    axes.ticklabel_format(axis="y", useOffset=False)
    measured = [x for x, one in zip(places, record.members, strict=True) if named_levels(one)]
    if ticks:
        axes.set_xticks(range(len(ticks)), map(literal, ticks), rotation=20, ha="right")
    elif key != "seed" and _is_geometric(measured):
        axes.set_xscale("log")
        tick_logarithms(axes)
    else:
        axes.locator_params(axis="x", nbins=6, integer=all(one % 1 == 0 for one in places))
    return entries[:MAX_LEGEND]


def _is_geometric(places: list[float]) -> bool:
    """Whether the values span a decade in steps that grow, as a list of precisions does."""
    if not places or not 0 < 10 * min(places) <= max(places):
        return False
    steps = np.diff(sorted(set(places)))
    return len(steps) < 2 or steps.max() > 3 * steps.min()


def _scale(unit: str, quantity: str) -> tuple[float, str]:
    is_hartree = unit == "hartree"
    if quantity == "error":
        return (1000, "measured - exact (mHa)") if is_hartree else (1, "measured - exact")
    is_gap = quantity == "excitation"
    return HARTREE_IN_EV if is_gap and is_hartree else 1, energy_name(unit, gap=is_gap)


def _draw_points(axes: Any, curve: Curve, quantity: str, factor: float, look: dict) -> None:
    for reliable in (True, False):
        points = [
            (
                place,
                level["energy"] - level["exact"] if quantity == "error" else level[quantity],
                level[SIGMAS[quantity]],
            )
            for place, there in zip(curve.places, curve.points, strict=True)
            for member, level in there
            if member["reliable"] is reliable
            and (quantity != "error" or level["exact"] is not None)
        ]
        if points:
            x, y, sigma = np.array(points).T
            face = look["color"] if reliable else "white"
            axes.errorbar(x, y * factor, sigma * factor, ls="none", capsize=2, mfc=face, **look)


def _plate(record: Record, quantity: str, name: str, title: str, caption: str) -> Plate:
    figure, (axes,) = new_figure(height=4.6 if quantity == "energy" else 3.6)
    if quantity == "error":
        axes.axhline(0, color=GREY, linewidth=0.8)
    _legend(figure, draw_curves(axes, record, quantity), columns=3)
    return Plate(name, title, caption, figure)


def _legend(figure: Figure, entries: list[Line2D], *, columns: int) -> None:
    if len(entries) > 1 or (entries and entries[0].get_label() not in ("level 0", "gap")):
        is_long = any("=" in str(entry.get_label()) for entry in entries)
        columns = max(1, columns - 2 * is_long)
        figure.set_figheight(figure.get_figheight() + 0.2 * (len(entries) // columns))
        figure.legend(
            handles=entries, loc="outside upper center", ncols=columns, fontsize=9, frameon=False
        )


def _draw_scaling(axes: Any, record: Record) -> None:
    points = [
        (member["resources"]["t_runtime"], member["reliable"], level)
        for member in record.members
        for level in named_levels(member).values()
        if member.get("resources")
    ]
    for reliable, colour, label in ((True, BLUE, ""), (False, GREY, ", not reliable")):
        if chosen := [(time, lv["sigma"]) for time, trusted, lv in points if trusted is reliable]:
            axes.loglog(*np.array(chosen).T, "o", ms=3, c=colour, label=f"standard error{label}")
    known = [
        (time, lv["energy"] - lv["exact"]) for time, _, lv in points if lv["exact"] is not None
    ]
    if known:
        axes.loglog(*np.abs(known).T, "x", ms=3, color=ORANGE, label="distance from exact")
    if points:
        axes.legend(fontsize="small")
    tick_logarithms(axes)
    axes.set(xlabel="T_runtime", ylabel="error (Ha)" if record.unit == "hartree" else "error")
