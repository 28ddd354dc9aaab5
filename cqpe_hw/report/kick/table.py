"""The table of a kick: its gap, and then its lines by momentum."""

from __future__ import annotations

import math

from cqpe_hw.analysis.result import Result, Transition
from cqpe_hw.report.table import Table, with_error


def gap_words(result: Result) -> str:
    if result.gap is not None:
        unit = " Ha" * (result.unit == "hartree")
        return f"gap {with_error(result.gap, result.gap_sigma or 0.0)}{unit}"
    return "a continuum, and no gap" if result.continuum else "no gap"


def shown_lines(result: Result) -> tuple[Transition, ...]:
    """A continuum has sharp edges, which would pass for a band."""
    return () if result.continuum else result.transitions


def kick_table(result: Result) -> Table:
    lines = shown_lines(result)
    has_momenta = any(line.momentum is not None for line in lines)

    def cells(line: Transition) -> dict[str, str]:
        row = {"momentum / pi": f"{(line.momentum or 0.0) / math.pi:.3f}"} if has_momenta else {}
        return row | {
            "transition": with_error(line.excitation, line.excitation_sigma),
            "amplitude": with_error(line.strength, line.strength_sigma),
            "": "the gap" * (line.excitation == result.gap),
        }

    rows = [cells(line) for line in lines]
    remarks = []
    if rows:
        remarks.append(
            "± is one standard error, with what noise, the Trotter step and the state leave."
        )
    if rows and not has_momenta:
        remarks.append("These sites form no chain whose couplings repeat, so there is no momentum.")
    if result.continuum:
        remarks.append("`cqpe-hw report` draws its broadened spectrum.")
    header = list(rows[0]) if rows else []
    values = [list(row.values()) for row in rows]
    return Table(result.description, header, values, remarks, lead=_finding(result))


def _finding(result: Result) -> str:
    if result.gap is not None:
        return gap_words(result).replace("gap", "The gap is") + "."
    if result.continuum:
        return "The spectrum begins with a continuum, so no gap can be given."
    return "No gap was found."
