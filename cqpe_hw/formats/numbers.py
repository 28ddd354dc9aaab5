"""Numbers as programs and spreadsheets spell them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from itertools import islice

# Fortran writes D for E, and leaves the letter out of a three-digit exponent.
_NUMBER = re.compile(
    r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq]([+-]?\d+)|(?<=\.\d|\d\d)([+-]\d{3}))?",
    re.ASCII | re.IGNORECASE,
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_ROW = re.compile(r"^[^\n#\d]*\d.*", re.MULTILINE)
_DASHES = str.maketrans(dict.fromkeys("\u2212\u2013\u2010\u2011", "-"))


def plain_minus(text: str) -> str:
    """Replace the dashes that word processors put in place of a minus sign."""
    return text.translate(_DASHES)


def parse_number(text: str, *, decimal_comma: bool = False) -> float:
    """Read one finite number, or raise a `ValueError` that quotes the text."""
    spelled = plain_minus(text.strip())
    match = _NUMBER.fullmatch(spelled.replace(",", ".") if decimal_comma else spelled)
    if match and (match[3] is None or "." in match[1]):
        value = float(f"{match[1]}e{match[2] or match[3] or 0}")
        if math.isfinite(value):
            return value
    if _GROUPED.fullmatch(spelled):
        raise ValueError(f"the comma in {quote(text)} is ambiguous; write it with a decimal point")
    raise ValueError(f"{quote(text)} is not a finite number")


def uses_decimal_comma(numbers: Iterable[str]) -> bool:
    """Whether some comma among these numbers cannot be a thousands separator, as in 0,5."""
    return any("," in text and not _GROUPED.fullmatch(plain_minus(text)) for text in numbers)


def has_more_rows(text: str, limit: int) -> bool:
    """Whether the lines with a number are past a limit. It is quick, and builds nothing."""
    lines = text.count("\n") + (not text.endswith("\n"))
    if lines <= limit or lines > 2 * limit + 200:
        return lines > limit
    return next(islice(_ROW.finditer(text), limit, None), None) is not None


def quote(text: str) -> str:
    """A piece of the user's input, short enough for a message."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
