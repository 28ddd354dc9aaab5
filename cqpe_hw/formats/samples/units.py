"""The unit of the times, from their heading or from a row of units under the header."""

from __future__ import annotations

import re

from cqpe_hw.formats.numbers import quote

TIME_UNITS = {"au", "fs", "ps", "as", "ns", "us", "\u00b5s", "\u03bcs", "ms", "s"}

_PREFIXES = {"atto": "a", "femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m"}
_SECONDS = re.compile(rf"({'|'.join(_PREFIXES)}|[afpnum]|) ?sec(ond)?s?")
_HARTREE = r"(ha|hartrees?|e_?h)"
_ATOMIC = re.compile(
    rf"a\.? ?u\.?|atomic( units?)?( of time)?|(1|hbar|\u0127|\u210f) ?/ ?{_HARTREE}"
    rf"|{_HARTREE}(\^?-1|\u207b\u00b9)"
)
_NO_UNIT = re.compile(
    r"[-\u2013\u2014\u2212/#1]*|none|n/?a|(dimension|unit)less|a\.? ?u\.?|arb\w*\.?( ?u\w*\.?)?"
    r"|counts?|shots?|n|number|norm\w*\.?"
)


def time_unit(cell: str) -> str:
    """Its symbol, "au" for any spelling of atomic units, "" for none, or else as it is written."""
    text = _bare(cell).lower()
    if _ATOMIC.fullmatch(text):
        return "au"
    if seconds := _SECONDS.fullmatch(text):
        return f"{_PREFIXES.get(seconds[1], seconds[1])}s"
    if text in TIME_UNITS:
        return text
    return "" if _NO_UNIT.fullmatch(text) else _bare(cell)[:40]


def is_unit_row(cells: dict[str, str]) -> bool:
    """Whether these cells, by their role, hold units, and no number or spreadsheet's error."""
    is_value = re.compile(
        r"[-+\u2212]?[\d.,]+([eEdD][-+]?\d+)?|#.+|nan|-?inf|Err:.*", re.IGNORECASE
    )
    return not any(
        is_value.fullmatch(cell) and (cell != "1" or role == "time") for role, cell in cells.items()
    )


def check_pure_number(heading: str, cell: str) -> None:
    """Raise `ValueError` for a unit, such as % or mV, that would scale a column."""
    if not _NO_UNIT.fullmatch(_bare(cell).lower()):
        raise ValueError(
            f"{heading} has the unit {quote(cell)}, but must be a pure number; convert the column, "
            "or remove this row if it gives no units"
        )


def _bare(cell: str) -> str:
    return cell.strip().removeprefix("in ").strip("()[]{} ")
