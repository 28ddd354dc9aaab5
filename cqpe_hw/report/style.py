"""The look of every figure."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from cqpe_hw.report.table import printable

BLUE, ORANGE, GREY, GREEN, RED = "#1f5fa8", "#c8571b", "#8a8f98", "#2b7a4b", "#b3261e"
COLOURS = (BLUE, ORANGE, GREEN, "#7b4fa3", "#a8821f", "#1f8f9e", "#b03a75", "#444b54")
WIDE, NARROW = 8.6, 4.5

_IRREP = r"(Sigma|Pi|Delta|Phi|Gamma|[A-Z])_?(\d*[gu]?)(o|[+-]$|['\"]*)"
_TERM = re.compile(rf"(\d+) (\d+)({_IRREP}(?:\+{_IRREP})*)")


class Picture(Figure):
    """A figure that a notebook shows although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", dpi=100)


@dataclass(frozen=True)
class Plate:
    """A figure of a page. `name` ends the name of its file."""

    name: str
    title: str
    caption: str
    figure: Figure


def new_figure(
    *, rows: int = 1, columns: int = 1, height: float = 3.2, width: float = WIDE
) -> tuple[Figure, list[Any]]:
    figure = Picture(figsize=(width, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, sharex="col", squeeze=False).ravel())
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        one.grid(color="#e6e8eb", linewidth=0.6)
        one.set_axisbelow(True)
    return figure, axes


@contextmanager
def narrowed(figure: Figure) -> Iterator[None]:
    width, height = figure.get_size_inches()
    figure.set_size_inches(NARROW, height)
    try:
        yield
    finally:
        figure.set_size_inches(width, height)


def energy_name(unit: str, *, gap: bool = False) -> str:
    """An axis of total energies, or of gaps. A molecule's gaps are drawn in eV."""
    if unit == "hartree":
        return "excitation energy (eV)" if gap else "total energy (Ha)"
    return f"{'gap' if gap else 'energy'} ({unit or 'input units'})"


def literal(text: str) -> str:
    """Text that Matplotlib shows as it stands."""
    return printable(text).replace("$", r"\$")


def typeset(label: str) -> str:
    """A label such as "1 3B1" as a term symbol. Any other stays as it is."""
    if not (match := _TERM.fullmatch(label)):
        return literal(label)
    rank, multiplicity, irreps = match.groups()[:3]
    return rf"{rank}$\,^{{{multiplicity}}}\mathrm{{{re.sub(_IRREP, _symbol, irreps)}}}$"


def _symbol(irrep: re.Match[str]) -> str:
    letter, below, above = irrep.groups()
    above = above.replace('"', "''").replace("'", r"\prime")
    scripts = (f"_{{{below}}}" if below else "") + (f"^{{{above}}}" if above else "")
    return (f"\\{letter}" if len(letter) > 1 else letter) + scripts


def tick_logarithms(axes: Any) -> None:
    """A few numbered ticks on each log axis, even on one that crosses no power of ten."""
    for axis in (axes.xaxis, axes.yaxis):
        low, high = sorted(axis.get_view_interval())
        if axis.get_scale() != "log" or high > 100 * low:
            continue
        axis.set_major_locator(LogLocator(subs=(1, 3)) if high > 12 * low else MaxNLocator(4))
        axis.set_major_formatter("{x:g}" if high < 1e4 else lambda x, _: f"{x:.3g}")
        axis.set_minor_locator(NullLocator())


def rendered(figure: Figure, kind: str, *, dpi: int = 130) -> bytes:
    """The same bytes for the same figure: no date, and no random ids."""
    buffer = io.BytesIO()
    metadata = dict.fromkeys(
        ("Date", "Creator", "Format", "Type") if kind == "svg" else ("Software",)
    )
    with matplotlib.rc_context({"svg.hashsalt": "cqpe-hw"}):
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=metadata)
    return buffer.getvalue()
