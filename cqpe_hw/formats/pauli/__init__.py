"""Pauli sums as text: a term a line, or as the field's libraries print them."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from typing import cast

from cqpe_hw.bounds import MAX_COUNTED_QUBITS
from cqpe_hw.errors import InputError
from cqpe_hw.formats.numbers import has_more_rows, plain_minus
from cqpe_hw.formats.pauli.expressions import expression_terms, is_expression
from cqpe_hw.formats.pauli.lines import (
    is_term,
    is_title,
    line_terms,
    skipped_title,
    without_plain_rows,
)
from cqpe_hw.formats.pauli.literals import is_literal, literal_terms
from cqpe_hw.formats.pauli.terms import (
    MAX_COEFFICIENT,
    MAX_LETTERS,
    MAX_TERMS,
    LineError,
    PauliTerm,
)
from cqpe_hw.formats.text import read_head, read_text

__all__ = [
    "HERMITIAN_TOLERANCE",
    "MAX_COEFFICIENT",
    "MAX_TERMS",
    "PauliFile",
    "is_pauli_sum",
    "is_term",
    "long_sum_qubits",
    "parse_pauli",
    "read_pauli",
]

# An imaginary part this far below the largest coefficient is rounding.
HERMITIAN_TOLERANCE = 1e-10
MAX_PRINTED_CHARACTERS = 16_000_000

_HEAD = 20_000
_SLOW_BYTES = 2**20
_REMARK = re.compile(r"(?:#|//|^```).*", re.MULTILINE)
# What a script or a notebook prints before the sum, such as `H =` or `Out[3]:`.
_CAPTION = re.compile(r"[A-Za-z][\w \[\]]{0,60}[=:](?<!wires=) *")
_QUOTES = str.maketrans("\u2018\u2019\u201c\u201d\xa0\t", "''\"\"  ")

_Rows = Iterable[tuple[str, float]]
_Parser = Callable[[str], Iterable[PauliTerm]]


@dataclass(frozen=True)
class PauliFile:
    """Real coefficients by label, in Qiskit order. Labels are equally long, and may be all I.

    A data set may also say by which `mapping` the qubits hold fermions, and how many `electrons`.
    """

    terms: dict[str, float]
    warnings: tuple[str, ...] = ()
    mapping: str | None = None
    electrons: int | None = None


def read_pauli(path: str | os.PathLike[str], *, qubits: int | None = None) -> PauliFile:
    """Read a Hermitian sum, adding up repeated terms.

    Args:
        path: The file.
        qubits: The size of the register, if it is known.
    """
    return parse_pauli(read_text(path), str(path), qubits=qubits)


def parse_pauli(text: str, path: str, *, qubits: int | None = None) -> PauliFile:
    """`read_pauli` of a text. Messages name it by `path`."""
    try:
        terms, plain, warnings = _terms(text)
        return PauliFile(_summed(terms, plain, qubits), tuple(f"{path}, {one}" for one in warnings))
    except ValueError as error:
        raise InputError(f"{path}{',' if isinstance(error, LineError) else ':'} {error}") from None


def long_sum_qubits(path: str | os.PathLike[str]) -> int | None:
    """The register of a sum that is slow to read, if its first lines settle it."""
    if not os.path.isfile(path) or os.path.getsize(path) < _SLOW_BYTES:
        return None
    head = read_head(path)[:_HEAD].rpartition("\n")[0]
    with suppress(ValueError):
        return next((len(term.label) for term in line_terms(head)[0] if term.whole), None)
    return None


def is_pauli_sum(text: str) -> bool:
    """Whether the start of a file looks like a Pauli sum in any spelling."""
    return _printed(text) is not None or any(map(is_term, text[:_HEAD].split("\n")))


def _terms(text: str) -> tuple[list[PauliTerm], _Rows, list[str]]:
    """The terms, any plain rows that were read apart from them, and warnings."""
    printed = _printed(text)
    if printed is None:
        above = takewhile(is_title, text[:_HEAD].split("\n"))
        if has_more_rows(text[sum(len(line) + 1 for line in above) :], MAX_TERMS):
            raise ValueError(f"more lines than the limit of {MAX_TERMS:,} terms allows")
        # Labels are written out in full, so a long and wide sum is refused before it is read.
        widest = max(map(int, re.findall(r"[XYZ](\d{4})\b", text)), default=0)
        _check_letters(text.count("\n"), widest)
        rest, plain = without_plain_rows(text)
        terms, warnings = line_terms(rest)
        return terms, plain, warnings
    if len(text) > MAX_PRINTED_CHARACTERS:
        raise ValueError(
            f"longer than the limit of {MAX_PRINTED_CHARACTERS:,} characters for a printed sum; "
            'write one term a line, such as "0.5 XZI"'
        )
    parser, skipped = printed
    *titles, body = _plain(text).split("\n", skipped)
    warnings = [w for number, title in enumerate(titles, 1) for w in skipped_title(number, title)]
    return list(parser("\n" * skipped + _without_caption(body))), (), warnings


def _printed(text: str) -> tuple[_Parser, int] | None:
    """The parser of a printed sum and the lines above it, or None for a table of terms."""
    lines = _plain(text[:_HEAD]).split("\n")
    for start, line in enumerate(lines):
        if not line.strip():
            continue
        if is_literal(_without_caption("\n".join(lines[start:]))):
            return literal_terms, start
        opens = _without_caption(line).startswith("(") or is_expression(line)
        if opens or not is_title(line):
            return (expression_terms, start) if any(map(is_expression, lines[start:])) else None
    return None


def _plain(text: str) -> str:
    return _REMARK.sub("", plain_minus(text).translate(_QUOTES))


def _without_caption(text: str) -> str:
    text = text.strip()
    caption = _CAPTION.match(text)
    return text[caption.end() :] if caption else text


def _summed(terms: list[PauliTerm], plain: _Rows, qubits: int | None) -> dict[str, float]:
    if not 0 < len(terms) <= MAX_TERMS:
        raise ValueError(f"{len(terms)} Pauli terms; give between 1 and {MAX_TERMS:,}")
    width = _width(terms, qubits)
    sums: dict[str, complex] = {}
    lines: dict[str, int] = {}
    for term in terms:
        if not abs(term.coefficient.real) + abs(term.coefficient.imag) <= 2 * MAX_COEFFICIENT:
            raise LineError(term.line, f"a coefficient is above the limit of {MAX_COEFFICIENT:g}")
        label = term.label.rjust(width, "I")
        sums[label] = sums.get(label, 0) + term.coefficient
        lines.setdefault(label, term.line)
    for label, real in plain:
        sums[label] = sums.get(label, 0) + real
    sizes = (abs(value) for label, value in sums.items() if label.strip("I"))
    scale = max(sizes, default=0.0) if any(sums[label].imag for label in lines) else 0.0
    for label, line in lines.items():
        if abs((value := sums[label]).imag) > HERMITIAN_TOLERANCE * max(scale, abs(value)):
            raise LineError(
                line,
                f"the sum is not Hermitian, since {label} has the coefficient {value}; "
                "each must be real",
            )
        sums[label] = float(value.real)
    return cast(dict[str, float], sums)


def _check_letters(terms: int, qubits: int) -> None:
    if terms * qubits > MAX_LETTERS:
        raise ValueError(
            f"{terms:,} terms on {qubits:,} qubits, whose product is above the limit of "
            f"{MAX_LETTERS:,}"
        )


def _width(terms: list[PauliTerm], qubits: int | None) -> int:
    """The size of the register, which every term must fit."""
    width = next((len(term.label) for term in terms if term.whole), qubits)
    if qubits not in (None, width):
        raise ValueError(f"the labels have {width} qubits, not hamiltonian.qubits")
    width = width or max(len(term.label) for term in terms)
    if width > MAX_COUNTED_QUBITS:
        raise ValueError(f"{width} qubits, above the limit of {MAX_COUNTED_QUBITS:,}")
    _check_letters(len(terms), width)
    for line, label, _, whole in terms:
        if whole and len(label) != width:
            raise LineError(
                line, f"{label[:70]!r} has {len(label)} qubits, but the first label has {width}"
            )
        if len(label) > width:
            raise LineError(
                line,
                f"qubit {len(label) - 1} is beyond the limit of {width} qubits, counted from 0",
            )
    return width
