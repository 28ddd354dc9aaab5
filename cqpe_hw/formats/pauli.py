"""Pauli sums as text: `0.5 XZI` in Qiskit's order, or OpenFermion's `0.5 [X2 Z1] +`."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass

from cqpe_hw.errors import InputError
from cqpe_hw.formats.numbers import parse_number, plain_minus, quote, uses_decimal_comma
from cqpe_hw.formats.text import read_text
from cqpe_hw.operators import MAX_QUBITS

MAX_TERMS = 2_000_000
MAX_COEFFICIENT = 1e100
# An imaginary part this far below the largest coefficient is rounding.
HERMITIAN_TOLERANCE = 1e-10

_MAX_LINE = 1000
_SEPARATORS = " \t,;*:"
_LAST = re.compile(r"(.*?)(\[[^\[\]]*\]|(?<![a-z])[ixyz]+)", re.IGNORECASE | re.ASCII)
_FIRST = re.compile(r"(\[[^\[\]]*\]|[ixyz]+)[ \t,;:]+(.*)", re.IGNORECASE | re.ASCII)
_FACTOR = re.compile(r"([IXYZ])(\d{1,9})", re.ASCII)
_COMPLEX = re.compile(r"(.*[^edq+-](?=[+-]))?(.+)j", re.IGNORECASE)


@dataclass(frozen=True)
class PauliFile:
    """Real coefficients by label, in Qiskit order. Labels are equally long, and may be all I."""

    terms: dict[str, float]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Row:
    line: int
    coefficient: str
    operator: str


def read_pauli(path: str | os.PathLike[str], *, qubits: int | None = None) -> PauliFile:
    """Read a Hermitian sum, adding up repeated terms.

    Args:
        path: The file.
        qubits: The size of the register, if it is known.
    """
    rows, warnings = _rows(read_text(path), str(path))
    decimal_comma = uses_decimal_comma(row.coefficient for row in rows)
    width = next((len(row.operator) for row in rows if row.operator[0] != "["), qubits)
    if qubits not in (None, width):
        raise InputError(f"{path}: the labels have {width} qubits, not hamiltonian.qubits")
    sums: dict[str, complex] = {}
    lines: dict[str, int] = {}
    for row in rows:
        try:
            label = _label(row.operator, width).lstrip("I")
            sums[label] = sums.get(label, 0) + _coefficient(row.coefficient, decimal_comma)
        except ValueError as error:
            raise InputError(f"{path}, line {row.line}: {error}") from None
        lines.setdefault(label, row.line)
    width = width or max(1, *map(len, sums))
    if width > MAX_QUBITS:
        raise InputError(f"{path}: {width} qubits, above the limit of {MAX_QUBITS}")
    scale = max(abs(value) for label, value in sums.items() if label or len(sums) == 1)
    for label, value in sums.items():
        if abs(value.imag) > HERMITIAN_TOLERANCE * max(scale, abs(value)):
            raise InputError(
                f"{path}, line {lines[label]}: the sum is not Hermitian, since "
                f"{label.rjust(width, 'I')} has the coefficient {value}; each must be real"
            )
    terms = {label.rjust(width, "I"): value.real for label, value in sums.items()}
    return PauliFile(terms, tuple(warnings))


def is_term(line: str) -> bool:
    """Whether a line holds a coefficient and a Pauli string."""
    parts = _split(_clean(line))
    try:
        if parts:
            _label(parts[1], None)
            _coefficient(parts[0], True)
            return True
    except ValueError:
        pass
    return False


def _rows(text: str, name: str) -> tuple[list[_Row], list[str]]:
    if text.count("\n") > 2 * MAX_TERMS:
        raise InputError(f"{name}: more lines than the limit of {MAX_TERMS:,} terms allows")
    rows: list[_Row] = []
    warnings = []
    last = ""
    for number, raw in enumerate(text.split("\n"), 1):
        line = _clean(raw)
        if not line:
            continue
        if not rows and not is_term(line) and _is_title(line):
            if re.search(r"\d", line):
                warnings.append(f"{name}, line {number}: {quote(line)} was skipped as a title")
            continue
        parts = _split(line)
        if parts is None:
            raise InputError(
                f'{name}, line {number}: expected one term, such as "0.5 XZI" or "0.5 [X2 Z1] +", '
                f"not {quote(line)}"
            )
        rows.append(_Row(number, *parts))
        last = line
    if not 0 < len(rows) <= MAX_TERMS:
        raise InputError(f"{name}: {len(rows)} Pauli terms; give between 1 and {MAX_TERMS:,}")
    if last.endswith("+"):
        warnings.append(f"{name} ends with +, so it may have been cut short")
    return rows, warnings


def _clean(line: str) -> str:
    line = plain_minus(line.split("#")[0].split("//")[0]).replace('"', " ").replace("'", " ")
    return " ".join(line.split()).strip(" ,;")


def _is_title(line: str) -> bool:
    """Whether a line above the terms is words, and not a term with a slip in it."""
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
    if match := _LAST.fullmatch(line):
        coefficient, operator = match.groups()
    elif match := _FIRST.fullmatch(line):
        operator, coefficient = match.groups()
    else:
        return None
    coefficient = coefficient.strip(_SEPARATORS)
    return (coefficient, operator.upper()) if coefficient else None


def _label(operator: str, width: int | None) -> str:
    if not operator.startswith("["):
        if width not in (None, len(operator)):
            raise ValueError(
                f"{quote(operator)} has {len(operator)} qubits, but the first label has {width}"
            )
        return operator
    letters: dict[int, str] = {}
    for factor in operator[1:-1].replace(",", " ").split():
        match = _FACTOR.fullmatch(factor)
        if not match:
            raise ValueError(f"{quote(factor)} is not a Pauli operator and a qubit, such as X2")
        qubit, size = int(match[2]), min(width or MAX_QUBITS, MAX_QUBITS)
        if qubit in letters:
            raise ValueError(f"qubit {qubit} appears twice; multiply its operators out")
        if qubit >= size:
            raise ValueError(f"qubit {qubit} is beyond the limit of {size} qubits, counted from 0")
        letters[qubit] = match[1]
    return "".join(letters.get(qubit, "I") for qubit in range(max(letters, default=0), -1, -1))


def _coefficient(text: str, decimal_comma: bool) -> complex:
    """Read `0.5`, `- 0.5`, `+ -0.5`, `(0.5+0j)`, or a bare sign."""
    text = re.sub(r" ?([-+()]) ?", r"\1", text)
    sign = 1
    if re.match(r"[+-]([(+-]|$)", text):
        sign, text = (-1 if text[0] == "-" else 1), text[1:]
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1] or "()"
    match = _COMPLEX.fullmatch(text)
    parts = (match[1] or "0", match[2]) if match else (text or "1", "0")
    real, imag = (parse_number(part, decimal_comma=decimal_comma) for part in parts)
    if max(abs(real), abs(imag)) > MAX_COEFFICIENT:
        raise ValueError(f"{quote(text)} is above the limit of {MAX_COEFFICIENT:g}")
    return sign * complex(real, imag)
