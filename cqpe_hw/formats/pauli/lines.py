"""A term a line: `0.5 XZI` in Qiskit's order, `0.5 [X2 Z1] +`, or CUDA-Q's `[0.5+0j] IZX`."""

from __future__ import annotations

import re
from collections.abc import Iterator

from cqpe_hw.bounds import MAX_COUNTED_QUBITS
from cqpe_hw.formats.numbers import plain_minus, quote, uses_decimal_comma
from cqpe_hw.formats.pauli.terms import (
    LineError,
    PauliTerm,
    label_of,
    numbered_factors,
    parse_coefficient,
)

_MAX_LINE = MAX_COUNTED_QUBITS + 1000
_MANY = 10_000
_SEPARATORS = " \t,;*:"
_LAST = re.compile(r"(.*?)(\[[^\[\]]*\]|(?<![a-z])[ixyz]+)", re.IGNORECASE | re.ASCII)
_FIRST = re.compile(r"(\[[^\[\]]*\]|[ixyz]+)[ \t,;:]+(.*)", re.IGNORECASE | re.ASCII)
# CUDA-Q up to 0.9 printed the coefficient in square brackets, and qubit 0 leftmost.
_REVERSED = re.compile(r"\[([^\[\]]*j)\] ?([IXYZ]+)")
# A number that needs no further check, and what may stand between it and its label.
_PLAIN = r"^ *+([+-]?\d{1,20}+(?:\.\d{0,40}+)?+(?:[eE](?:-\d{1,3}|\+?0?[1-7]?\d))?)[ \t]++"


def without_plain_rows(text: str) -> tuple[str, Iterator[tuple[str, float]]]:
    """Take out the rows such as `0.5 XZI`, which need no check and are read ten times as fast.

    The text keeps its line numbers, its first such row, and its last line.
    """
    first = re.search(rf"{_PLAIN}([IXYZ]{{1,{MAX_COUNTED_QUBITS}}}+)$", text, re.M | re.ASCII)
    end = text.rstrip().rfind("\n")
    if not first or end <= first.end():
        return text, iter(())
    row = re.compile(rf"{_PLAIN}([IXYZ]{{{len(first[2])}}})$", re.M | re.ASCII)
    body = text[first.end() : end]
    rows = ((match[2], float(match[1])) for match in row.finditer(body))
    return text[: first.end()] + row.sub("", body) + text[end:], rows


def line_terms(text: str) -> tuple[list[PauliTerm], list[str]]:
    """The terms, and warnings about what may have been lost."""
    rows: list[tuple[int, str, str]] = []
    warnings = []
    last = ""
    lines = text.split("\n")
    for number, raw in enumerate(lines, 1):
        if not (line := raw and _clean(raw)):
            continue
        if len(rows) == _MANY:  # a long file that was cut short is refused without the wait
            number_of_last = text.rstrip().count("\n") + 1
            if end := _clean(lines[number_of_last - 1]):
                _term(number_of_last, *_parts(number_of_last, end), True)
        if not rows and is_title(line):
            warnings += skipped_title(number, line)
            continue
        rows.append((number, *_parts(number, line)))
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


def _parts(number: int, line: str) -> tuple[str, str]:
    if parts := _split(line):
        return parts
    raise LineError(
        number, f'expected one term, such as "0.5 XZI" or "0.5 [X2 Z1] +", not {quote(line)}'
    )


def _term(line: int, coefficient: str, operator: str, decimal_comma: bool) -> PauliTerm:
    whole = not operator.startswith("[")
    try:
        label = operator if whole else label_of(numbered_factors(operator[1:-1]))
        return PauliTerm(line, label, parse_coefficient(coefficient, decimal_comma), whole)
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
