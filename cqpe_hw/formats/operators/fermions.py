"""Sums of ladder operators, as OpenFermion and qiskit-nature print them: a term a line."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.bounds import MAX_COUNTED_QUBITS
from cqpe_hw.errors import InputError
from cqpe_hw.formats.numbers import plain_minus, quote, uses_decimal_comma
from cqpe_hw.formats.pauli.lines import is_title, skipped_title
from cqpe_hw.formats.pauli.terms import MAX_TERMS, parse_coefficient

MAX_LADDERS = 12
_MAX_LINE = 1000
# `0.5 [1^ 0] +`, and `+ 0.5 * ( +_1 -_0 )`.
_OPENFERMION = re.compile(r"([^\[\]]*)\[([\d^ ,]*)\][ ,;]*\+?", re.ASCII)
_NATURE = re.compile(r"(.*)\* ?\(((?: ?[+-]_\d+)*) ?\)", re.ASCII)
_SIGN = re.compile(r"\[[\d ]*\d\^[\d^ \t\xa0]*\]|\( ?\+_\d+ |\A\s*Fermion(ic )?Operator")
_NATURE_SIZE = re.compile(r"number spin orbitals=(\d{1,9}), number terms=(\d{1,9})")

# For each ladder operator of a product, from the left, whether it creates.
Pattern = tuple[bool, ...]
# The modes of some products, a row for each, and their coefficients.
Products = tuple[NDArray[np.int64], NDArray[np.complex128]]


@dataclass(frozen=True, eq=False)
class FermionFile:
    """Products of ladder operators on modes that are counted from 0, in the file's own order."""

    modes: int
    products: dict[Pattern, Products]
    warnings: tuple[str, ...] = ()


def is_fermion_operator(text: str) -> bool:
    return bool(_SIGN.search(re.sub("#.*", "", text)))


def parse_fermions(text: str, name: str, *, modes: int | None = None) -> FermionFile:
    """`modes` is their number, where the highest are in no term."""
    if text.count("[") + text.count("*") > MAX_TERMS or text.count("\n") > 2 * MAX_TERMS + 200:
        raise InputError(f"{name}: more lines than the limit of {MAX_TERMS:,} terms allows")
    rows, warnings = _rows(text, name)
    if stated := _NATURE_SIZE.search(text[:_MAX_LINE]):
        modes = modes or int(stated[1])
        if len(rows) != int(stated[2]):
            raise InputError(f"{name}: {len(rows)} of its {stated[2]} terms; is it cut short?")
    if (modes or 0) > MAX_COUNTED_QUBITS:
        raise InputError(f"{name}: {modes} modes, above the limit of {MAX_COUNTED_QUBITS:,}")
    decimal_comma = uses_decimal_comma(coefficient for _, coefficient, _ in rows)
    grouped: dict[Pattern, tuple[list[list[int]], list[complex]]] = defaultdict(lambda: ([], []))
    for line, coefficient, ladders in rows:
        try:
            pattern, indices = _ladders(ladders, modes or MAX_COUNTED_QUBITS)
            grouped[pattern][1].append(parse_coefficient(coefficient, decimal_comma))
        except ValueError as error:
            raise InputError(f"{name}, line {line}: {error}") from None
        grouped[pattern][0].append(indices)
    products = {
        pattern: (np.array(indices, np.int64), np.array(values, np.complex128))
        for pattern, (indices, values) in grouped.items()
    }
    used = max((int(indices.max(initial=-1)) + 1 for indices, _ in products.values()), default=0)
    if not used:
        raise InputError(f'{name}: no term acts on a mode, as "0.5 [1^ 0]" does')
    return FermionFile(modes or used, products, tuple(f"{name}, {one}" for one in warnings))


def _rows(text: str, name: str) -> tuple[list[tuple[int, str, str]], list[str]]:
    """The line, the coefficient and the ladder operators of each term, and warnings."""
    rows: list[tuple[int, str, str]] = []
    warnings, last = [], ""
    for number, raw in enumerate(plain_minus(text).replace('"', " ").split("\n"), 1):
        line = " ".join(raw.partition("#")[0].split()).strip(" ,;")
        if not line or line.startswith("```") or _NATURE_SIZE.fullmatch(line):
            continue
        is_short = len(line) <= _MAX_LINE
        if is_short and (match := _OPENFERMION.fullmatch(line) or _NATURE.fullmatch(line)):
            rows.append((number, match[1].strip(" ,;*"), match[2]))
        elif not rows and is_title(line):
            warnings += skipped_title(number, line)
        elif is_short and re.fullmatch(r"[-+ (]*[\d.][-+\d.ej() ]*", line) and "[" not in text:
            rows.append((number, line, ""))  # qiskit-nature's constant
        else:
            raise InputError(
                f'{name}, line {number}: expected one term, such as "0.5 [1^ 0] +", not '
                f"{quote(line)}"
            )
        last = line
    if rows and last.endswith("+"):
        raise InputError(
            f"{name}, line {rows[-1][0]}: the file ends with +, so it seems to be cut short; if "
            "it is whole, remove that sign"
        )
    return rows, warnings


def _ladders(text: str, modes: int) -> tuple[Pattern, list[int]]:
    words = text.replace(",", " ").split()
    if len(words) > MAX_LADDERS:
        raise ValueError(f"{len(words)} ladder operators, above the limit of {MAX_LADDERS}")
    indices = []
    for word in words:
        digits = word[2:] if word[1:2] == "_" else word.removesuffix("^")
        if not digits.isdigit():
            raise ValueError(f"{quote(word)} is not a ladder operator, such as 2 or 2^")
        if int(digits) >= modes:
            raise ValueError(f"mode {digits} is beyond the {modes:,} modes, counted from 0")
        indices.append(int(digits))
    return tuple(word[-1] == "^" or word[0] == "+" for word in words), indices
