"""The look of every figure."""

from __future__ import annotations

import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

BLUE, ORANGE, GREY, GREEN = "#1f5fa8", "#c8571b", "#8a8f98", "#2b7a4b"


def new_figure(*, rows: int = 1, columns: int = 1, height: float = 3.2) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(8.6, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, sharex="col", squeeze=False).ravel())
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        one.grid(color="#e6e8eb", linewidth=0.6)
        one.set_axisbelow(True)
    return figure, axes


def tick_logarithms(axes: Any) -> None:
    """A few numbered ticks on each log axis, even on one that crosses no power of ten."""
    for axis in (axes.xaxis, axes.yaxis):
        low, high = sorted(axis.get_view_interval())
        if axis.get_scale() != "log" or high > 100 * low:
            continue
        axis.set_major_locator(LogLocator(subs=(1, 3)) if high > 12 * low else MaxNLocator(4))
        axis.set_major_formatter("{x:g}" if high < 1e4 else lambda x, _: f"{x:.3g}")
        axis.set_minor_locator(NullLocator())


def rendered(figure: Figure, kind: str) -> bytes:
    """The same bytes for the same figure: no date, and no random ids."""
    buffer = io.BytesIO()
    metadata = dict.fromkeys(
        ("Date", "Creator", "Format", "Type") if kind == "svg" else ("Software",)
    )
    with matplotlib.rc_context({"svg.hashsalt": "cqpe-hw"}):
        figure.savefig(buffer, format=kind, dpi=130, metadata=metadata)
    return buffer.getvalue()
