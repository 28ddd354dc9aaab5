"""The look of every figure."""

from __future__ import annotations

import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure

BLUE, ORANGE, GREY, GREEN = "#1f5fa8", "#c8571b", "#8a8f98", "#2b7a4b"


def new_figure(*, rows: int = 1, columns: int = 1, height: float = 3.2) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(8.6, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, sharex="col", squeeze=False).ravel())
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        one.grid(color="#e6e8eb", linewidth=0.6)
        one.set_axisbelow(True)
    return figure, axes


def rendered(figure: Figure, kind: str) -> bytes:
    """The same bytes for the same figure: no date, and no random ids."""
    buffer = io.BytesIO()
    metadata = dict.fromkeys(
        ("Date", "Creator", "Format", "Type") if kind == "svg" else ("Software",)
    )
    with matplotlib.rc_context({"svg.hashsalt": "cqpe-hw"}):
        figure.savefig(buffer, format=kind, dpi=130, metadata=metadata)
    return buffer.getvalue()
