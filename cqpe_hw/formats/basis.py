"""Basis sets in NWChem's and Gaussian's formats, as the Basis Set Exchange writes them."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry.values import element, is_integer, is_number, number
from cqpe_hw.formats.numbers import quote
from cqpe_hw.formats.text import read_text

MAX_BYTES = 4 * 2**20
MAX_FIELDS = 100_000
MAX_PRIMITIVES = 64

_MOMENTA = {letter: (momentum,) for momentum, letter in enumerate("SPDFGHI")} | {
    "SP": (0, 1),
    "L": (0, 1),
}
_EXPONENTS = (1e-8, 1e12)


@dataclass(frozen=True)
class Shell:
    """Each row holds an exponent, and its coefficient in each contraction."""

    momentum: int
    rows: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class BasisFile:
    """Shells by element, the elements that have a core potential, and whether it says CARTESIAN."""

    shells: dict[str, list[Shell]]
    potentials: frozenset[str]
    cartesian: bool


@dataclass(frozen=True)
class _Block:
    where: str
    symbols: list[str]
    letters: str
    rows: list[list[float]]
    count: int | None = None
    scale: float = 1.0


def read_basis(path: str | os.PathLike[str]) -> BasisFile:
    """Read every shell. Only numbers are taken from the file, so nothing in it can run."""
    text = re.sub(r"[#!].*", "", read_text(path, limit=MAX_BYTES)).upper()
    if len(text.split()) > MAX_FIELDS:
        raise InputError(
            f"{path}: over {MAX_FIELDS:,} words and numbers; keep only the elements that you need"
        )
    potential = re.search(r"^[ \t]*(ECP\b|\w+[ \t]+0[ \t]*\n[ \t]*\w+-ECP)", text, re.MULTILINE)
    end = potential.start() if potential else len(text)
    cored = re.findall(r"\b([A-Z]{1,2})(?:[ \t]+NELEC|-ECP)", text[end:])
    shells: dict[str, list[Shell]] = {}
    for block in _blocks(text[:end], str(path)):
        for symbol in block.symbols:
            shells.setdefault(symbol, []).extend(_shells(block))
    if not shells:
        raise InputError(f"{path}: holds no shells; give a basis in NWChem's or Gaussian's format")
    return BasisFile(shells, frozenset(map(str.capitalize, cored)), "CARTESIAN" in text)


def _blocks(text: str, name: str) -> list[_Block]:
    blocks: list[_Block] = []
    centres: list[str] = []
    rows: list[list[float]] | None = None
    for index, line in enumerate(text.split("\n"), 1):
        where, words = f"{name}, line {index}", line.split()
        if not words:
            continue
        if rows is not None and is_number(words[0]):
            rows.append([number(word, where) for word in words])
            continue
        rows = None
        if words[0] in ("BASIS", "END", "****", "SPHERICAL", "CARTESIAN"):
            if words[0] == "BASIS" and blocks:
                raise InputError(f"{where}: a second basis begins; keep only the one you want")
            centres = []
        elif len(words) == 2 and words[1] in _MOMENTA and (symbols := _symbols(words[:1])):
            rows = []
            blocks.append(_Block(where, symbols, words[1], rows))
        elif centres and len(words) > 2 and words[0] in _MOMENTA and is_integer(words[1]):
            rows, scale = [], number(words[2], where)
            blocks.append(_Block(where, centres, words[0], rows, int(words[1]), scale))
        elif words[-1] == "0" and (symbols := _symbols(words[:-1])):
            centres = symbols
        else:
            raise InputError(
                f"{where}: {quote(line)} is not part of a basis in NWChem's or Gaussian's format"
            )
    return blocks


def _symbols(words: list[str]) -> list[str]:
    found = [element(word.lstrip("-")) if word.lstrip("-").isalpha() else None for word in words]
    return [one[0] for one in found if one] if all(found) else []


def _shells(block: _Block) -> list[Shell]:
    where, momenta = block.where, _MOMENTA[block.letters]
    if not 0 < len(block.rows) <= MAX_PRIMITIVES or block.count not in (None, len(block.rows)):
        wanted = f"1 to {MAX_PRIMITIVES}" if block.count is None else block.count
        raise InputError(f"{where}: {len(block.rows)} rows follow this shell, not {wanted}")
    width = 3 if len(momenta) == 2 else len(block.rows[0])
    if not 1 < width <= MAX_PRIMITIVES or any(len(row) != width for row in block.rows):
        raise InputError(f"{where}: each row of this shell needs an exponent and its coefficients")
    exponents = [row[0] * block.scale * block.scale for row in block.rows]
    if not all(_EXPONENTS[0] <= exponent <= _EXPONENTS[1] for exponent in exponents):
        raise InputError(f"{where}: exponents must lie between 1e-8 and 1e12")
    columns = list(zip(*block.rows, strict=True))[1:]
    if not all(1e-12 < max(map(abs, column)) < 1e12 for column in columns):
        raise InputError(f"{where}: a column of coefficients is all zero, or beyond 1e12")
    parts = [columns] if len(momenta) == 1 else [[column] for column in columns]
    return [
        Shell(momentum, tuple(zip(exponents, *part, strict=True)))
        for momentum, part in zip(momenta, parts, strict=True)
    ]
