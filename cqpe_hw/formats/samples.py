"""Samples of z(t) as CSV: `time,real,imag,shots`."""

from __future__ import annotations

import csv
import os
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from cqpe_hw.errors import InputError
from cqpe_hw.formats.numbers import parse_number, quote, uses_decimal_comma
from cqpe_hw.formats.text import read_text

if TYPE_CHECKING:
    from cqpe_hw.recovery.samples import Samples

COLUMNS = ("time", "real", "imag", "shots")
MAX_ROWS = 1_000_000
MAX_SHOTS = 10**15
# Each measured part is within 1, so a rotated one is within the square root of 2.
MAX_PART = 1.5

_HEADER_LINES = 100
_SYNONYMS = {"t": "time", "times": "time", "re": "real", "im": "imag", "imaginary": "imag"}
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,. '\u2019\xa0\u202f])\d{3}(\1\d{3})*", re.ASCII)

_GROUPED_DECIMAL = re.compile(rf"[+-]?{_THOUSANDS.pattern}(?!\1)[.,]\d+", re.ASCII)


def read_samples(path: str | os.PathLike[str]) -> Samples:
    """Read samples. Columns are found by name, and others are ignored."""
    from cqpe_hw.recovery.samples import Samples  # its package loads SciPy

    text = read_text(path)
    if text.count("\n") > 2 * MAX_ROWS:
        raise InputError(f"{path}: more lines than the limit of {MAX_ROWS:,} rows allows")
    rows = list(_rows(text.split("\n"), str(path)))
    if not 0 < len(rows) <= MAX_ROWS:
        raise InputError(f"{path}: {len(rows)} rows of samples; give between 1 and {MAX_ROWS:,}")
    for _, cells in rows:
        cells[0] = _ungrouped(cells[0])
    numbers = [cell for _, cells in rows for cell in cells[:3]]
    decimal_comma = uses_decimal_comma(numbers)
    signal, shots = [], []
    for line, cells in rows:
        try:
            signal.append(_signal(cells[:3], decimal_comma))
            shots.append(_shots(cells[3], decimal_comma))
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    times, real, imag = np.array(signal).T
    counts = np.array(shots, dtype=np.int64)
    return Samples(times.copy(), real + 1j * imag, counts, counts.copy())


def format_samples(samples: Samples) -> str:
    """The CSV of z(t) itself, with the shift undone, for the times that have both parts."""
    values = samples.values * np.exp(-1j * samples.shift * samples.times)
    shots = np.minimum(samples.real_shots, samples.imag_shots)
    rows = [
        f"{float(time)!r},{float(value.real)!r},{float(value.imag)!r},{int(count)}"
        for time, value, count in zip(samples.times, values, shots, strict=True)
        if count > 0
    ]
    return "\n".join([",".join(COLUMNS), *rows, ""])


def _rows(lines: list[str], name: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and the four cells of each row under the header."""
    start, delimiter, header = _find_header(lines, name)
    for column in COLUMNS:
        if header.count(column) > 1:
            raise InputError(f"{name}, line {start}: two columns are named {column}; keep one")
    width = max(index for index, column in enumerate(header) if column) + 1
    positions = [header.index(column) for column in COLUMNS]
    for number, line in enumerate(lines[start:], start + 1):
        cells = _cells(line, delimiter)
        if not any(cells) or _is_comment(line, cells) or _names(cells) == header:
            continue
        if len(cells) <= max(positions) or any(cells[width:]):
            raise InputError(
                f"{name}, line {number}: {len(cells)} cells under {width} headings in "
                f"{quote(line)}; check for a cut line, or decimal commas without quotes"
            )
        yield number, [cells[position] for position in positions]


def _is_comment(line: str, cells: list[str]) -> bool:
    """Whether a line is a remark, and not a row that opens with an error such as #DIV/0!."""
    if len(cells) > 1 and re.fullmatch(r"#+|#[^a-z\s]*[A-Z][^a-z\s]*", cells[0]):
        return not all(re.search(r"\d|^#|^$", cell) for cell in cells[1:])
    return line.lstrip(' \t"').startswith(("#", "```"))


def _find_header(lines: list[str], name: str) -> tuple[int, str, list[str]]:
    best: list[str] = []
    for number, line in enumerate(lines[:_HEADER_LINES], 1):
        for delimiter in ",;\t| ":
            header = _names(_cells(line.lstrip("#"), delimiter))
            found = [column for column in COLUMNS if column in header]
            if len(found) == len(COLUMNS):
                return number, delimiter, header
            best = max(best, found, key=len)
    missing = [column for column in COLUMNS if column not in best]
    cause = f"no column named {' or '.join(missing)}" if len(best) > 1 else "no header"
    raise InputError(f"{name}: {cause}; the samples need the header {','.join(COLUMNS)}")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _names(cells: list[str]) -> list[str]:
    names = [cell.strip("'").lower() for cell in cells]
    return [_SYNONYMS.get(name, name) for name in names]


def _ungrouped(cell: str) -> str:
    """Drop thousands separators where the decimal mark beside them leaves no doubt."""
    match = _GROUPED_DECIMAL.fullmatch(cell)
    return cell.replace(match[1], "") if match else cell


def _signal(cells: list[str], decimal_comma: bool) -> list[float]:
    numbers = []
    for column, cell in zip(COLUMNS, cells, strict=False):
        if not cell:
            raise ValueError(f"{column} is empty; fill it in or remove the row")
        if decimal_comma and "." in cell:
            raise ValueError(f"{column} is {quote(cell)}, but other numbers have decimal commas")
        numbers.append(parse_number(cell, decimal_comma=decimal_comma))
        if column != "time" and abs(numbers[-1]) > MAX_PART:
            raise ValueError(f"{column} is {cell}, but it is P(0) - P(1), between -1 and 1")
    return numbers


def _shots(cell: str, decimal_comma: bool) -> int:
    grouped = _THOUSANDS.fullmatch(cell)
    if grouped and grouped[1] != ("," if decimal_comma else "."):
        cell = cell.replace(grouped[1], "")
    count = parse_number(cell, decimal_comma=decimal_comma) if cell else 0.0
    if not (count.is_integer() and 1 <= count <= MAX_SHOTS):
        raise ValueError(f"shots is {quote(cell)}; give a whole number from 1 to {MAX_SHOTS:.0e}")
    return int(count)
