"""A table of plain text, which the terminal, Markdown and HTML each render in their own way."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

# Control characters, and those that reorder text, could make a terminal show something else.
_UNSAFE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


@dataclass(frozen=True)
class Table:
    """With no header, the rows are pairs of a name and a value.

    `lead` goes above them, and `remarks` below.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    remarks: Sequence[str] = ()
    lead: str = ""


def printable(text: str) -> str:
    return _UNSAFE.sub(lambda match: ascii(match.group())[1:-1], text)


def markdown(tables: Sequence[Table], heading: str) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*\[\]<>|&#]|\b_|_\b)", r"\\\1", printable(text).replace("\n", " "))

    def row(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(escaped, cells))} |"

    blocks = [f"# {escaped(heading)}"]
    for table in tables:
        blocks.append(f"## {escaped(table.title)}")
        blocks += [escaped(table.lead)] * bool(table.lead)
        if table.rows:
            header = table.header or [""] * len(table.rows[0])
            blocks.append(
                "\n".join([row(header), "|---" * len(header) + "|", *map(row, table.rows)])
            )
        blocks += map(escaped, table.remarks)
    return "\n\n".join(blocks) + "\n"


def decimals(sigma: float) -> int:
    """Places that show two digits of an error."""
    return min(max(1 - math.floor(math.log10(sigma)), 0), 12) if 0 < sigma < math.inf else 6


def with_error(value: float, sigma: float) -> str:
    return f"{value:.{decimals(sigma)}f} ± {sigma:.{decimals(sigma)}f}"


def number(value: float | None) -> str:
    if value is None:
        return "unknown"
    if isinstance(value, int) and value < 10**9:
        return f"{value:,}"
    return f"{value:,.0f}" if 1e3 <= value < 1e5 else f"{value:.3g}"


def dollars(value: float | None) -> str:
    return "unknown" if value is None else f"${value:,.2f}"


def duration(seconds: float) -> str:
    for unit, size in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{number(seconds / size)} {unit}"
    for unit, size_in_seconds in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size_in_seconds:
            return f"{seconds / size_in_seconds:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"
