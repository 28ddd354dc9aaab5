"""A term a line: `0.5 XZI` in Qiskit's order, `0.5 [X2 Z1] +`, or CUDA-Q's `[0.5+0j] IZX`."""

from __future__ import annotations

import re

from cqpe_hw.bounds import MAX_OUTLINED_QUBITS
from cqpe_hw.formats.numbers import plain_minus, quote, uses_decimal_comma
from cqpe_hw.formats.pauli.terms import (
    LineError,
    Term,
    label_of,
    numbered_factors,
    parse_coefficient,
)

_MAX_LINE = MAX_OUTLINED_QUBITS + 1000
_SEPARATORS = " \t,;*:"
_LAST = re.compile(r"(.*?)(\[[^\[\]]*\]|(?<![a-z])[ixyz]+)", re.IGNORECASE | re.ASCII)
_FIRST = re.compile(r"(\[[^\[\]]*\]|[ixyz]+)[ \t,;:]+(.*)", re.IGNORECASE | re.ASCII)
# CUDA-Q up to 0.9 printed the coefficient in square brackets, and qubit 0 leftmost.
_REVERSED = re.compile(r"\[([^\[\]]*j)\] ?([IXYZ]+)")


def line_terms(text: str) -> tuple[list[Term], list[str]]:
    """The terms, and warnings about what may have been lost."""
    rows: list[tuple[int, str, str]] = []
    warnings = []
    last = ""
    for number, raw in enumerate(text.split("\n"), 1):
        line = _clean(raw)
        if not line:
            continue
        if not rows and is_title(line):
            warnings += skipped_title(number, line)
            continue
        parts = _split(line)
        if parts is None:
            raise LineError(
                number,
                f'expected one term, such as "0.5 XZI" or "0.5 [X2 Z1] +", not {quote(line)}',
            )
        rows.append((number, *parts))
        last = line
    if last.endswith("+"):
        warnings.append(f"line {rows[-1][0]}: the file ends with +, so it may have been cut short")
    decimal_comma = uses_decimal_comma(coefficient for _, coefficient, _ in rows)
    return [_term(*row, decimal_comma) for row in rows], warnings


def is_term(line: str) -> bool:
    """Whether a line holds a coefficient and a Pauli string."""
    parts = _split(_clean(line))
    try:
        return bool(parts and _term(0, *parts, True))
    except ValueError:
        return False


def is_title(line: str) -> bool:
    """Whether a line above the terms is words, and not a term with a slip in it."""
    line = _clean(line)
    return not line or (not is_term(line) and _is_words(line))


def skipped_title(number: int, line: str) -> list[str]:
    """A warning if the title has a number, which may have been meant as a term."""
    return [f"line {number}: {quote(line)} was skipped as a title"] * bool(re.search(r"\d", line))


def _term(line: int, coefficient: str, operator: str, decimal_comma: bool) -> Term:
    whole = not operator.startswith("[")
    try:
        label = operator if whole else label_of(numbered_factors(operator[1:-1]))
        return Term(line, label, parse_coefficient(coefficient, decimal_comma), whole)
    except ValueError as error:
        raise LineError(line, error) from None


def _clean(line: str) -> str:
    line = plain_minus(line.split("#")[0].split("//")[0]).replace('"', " ").replace("'", " ")
    return " ".join(line.split()).strip(" ,;")


def _is_words(line: str) -> bool:
    line = line[:_MAX_LINE].rstrip(" +")
    words = re.findall(r"[^\W\d_]+", line)
    has_words = any(len(word) > 2 and not word.isupper() for word in words)
    if re.match(r"$|[-+(.\d\[]|[ixyz]+\b(?! [a-z]{2})", line, re.I) or _LAST.fullmatch(line):
        return False
    return has_words or not re.search(r"\d[.,]\d| \d+$|\b[IXYZ]+\b", line)


def _split(line: str) -> tuple[str, str] | None:
    """The coefficient and the operator, whichever comes first."""
    if len(line) > _MAX_LINE:
        return None
    line = line.removesuffix("+").rstrip(" ,;")
    if match := _REVERSED.fullmatch(line):
        coefficient, operator = match[1], match[2][::-1]
    elif match := _LAST.fullmatch(line):
        coefficient, operator = match.groups()
    elif match := _FIRST.fullmatch(line):
        operator, coefficient = match.groups()
    else:
        return None
    coefficient = coefficient.strip(_SEPARATORS)
    return (coefficient, operator.upper()) if coefficient else None
