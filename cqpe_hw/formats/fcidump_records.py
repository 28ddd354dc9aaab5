"""The lines under an FCIDUMP file's header: a value and four indices each."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.errors import InputError
from cqpe_hw.formats.namelist import Namelist
from cqpe_hw.formats.numbers import parse_number, quote

MAX_INTEGRAL = 1e12
# Two records of one integral may differ by rounding, but by no more.
AGREEMENT = 1e-6

_CHUNK = 2**18
_RECORD = np.dtype([("value", np.float64), ("indices", np.int16, 4)])
_COMPLEX = "the integrals are complex; write the file with real orbitals"


@dataclass(frozen=True, eq=False)
class Records:
    """Orbitals are counted from 1, and 0 stands for no orbital."""

    name: str
    lines: NDArray[np.int32]
    values: NDArray[np.float64]
    indices: NDArray[np.int16]

    @cached_property
    def rank(self) -> NDArray[np.int8]:
        """4 for two electrons, 2 for one, 1 for an orbital energy and 0 for a constant."""
        return np.add.reduce([column != 0 for column in self.indices.T], dtype=np.int8)

    def refuse(self, wrong: NDArray[np.bool_] | np.bool_, cause: str) -> None:
        if wrong.any():
            raise InputError(f"{self.name}, line {self.lines[np.argmax(wrong)]}: {cause}")


def read_records(text: str, header: Namelist, *, first_only: bool = False) -> Records:
    lines, tables = [np.zeros(0, np.int32)], [np.zeros(0, _RECORD)]
    for number, chunk in _chunks(text, header.end):
        numbers, table = _plain(chunk, number) or _line_by_line(chunk, number, header.name)
        lines.append(numbers)
        tables.append(table)
        if first_only:
            break
    values, indices = (np.concatenate([one[key] for one in tables]) for key in ("value", "indices"))
    records = Records(header.name, np.concatenate(lines), values, indices)
    records.refuse(~(np.abs(values) <= MAX_INTEGRAL), "the value is huge or not finite")
    records.refuse((indices < 0).any(axis=1), "an index is negative")
    gaps = ((indices[:, :-1] == 0) & (indices[:, 1:] > 0)).any(axis=1)
    records.refuse(
        gaps | (records.rank == 3), "the indices are not i j k l, i j 0 0, i 0 0 0 or 0 0 0 0"
    )
    return records


def _chunks(text: str, start: int) -> Iterator[tuple[int, str]]:
    """Runs of whole lines, each with the number of its first."""
    number = text.count("\n", 0, start) + 1
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        chunk = text[start:end]
        if not chunk.isspace():
            yield number, chunk
        number, start = number + chunk.count("\n"), end


def _plain(chunk: str, number: int) -> tuple[NDArray[np.int32], NDArray] | None:
    """NumPy's reader is five times as fast, where every line is a record of the plainest kind."""
    lines = chunk.rstrip().split("\n")
    with suppress(ValueError):
        table = np.loadtxt(lines, _RECORD, comments=None, ndmin=1)
        if len(table) == len(lines):
            return np.arange(number, number + len(lines), dtype=np.int32), table
    return None


def _line_by_line(chunk: str, first: int, name: str) -> tuple[NDArray[np.int32], NDArray]:
    numbers, rows = [], []
    for number, line in enumerate(chunk.split("\n"), first):
        if (line := line.partition("!")[0].partition("#")[0].strip()).strip(',;"'):
            try:
                rows.append(_parse_record(line))
            except ValueError as error:
                raise InputError(f"{name}, line {number}: {error}") from None
            if max(map(abs, rows[-1][1])) >= 2**15:
                raise InputError(f"{name}, line {number}: an index is too large")
            numbers.append(number)
    return np.array(numbers, np.int32), np.array(rows, _RECORD)


def _parse_record(line: str) -> tuple[float, tuple[int, ...]]:
    if len(line) > 1000:
        raise ValueError(f"expected a value and four indices, not {quote(line)}")
    with suppress(ValueError):
        first, p, q, r, s = line.split()
        return float(first.replace("D", "E")), (int(p), int(q), int(r), int(s))
    if match := re.fullmatch(r"\(([^,]*),([^,]*)\)(.*)", line):
        if parse_number(match[2]):
            raise ValueError(_COMPLEX)
        line = f"{match[1]} {match[3]}"
    fields = [field.strip(",") for field in re.split(r'[\s;"]+', line) if field.strip(",")]
    if len(fields) < 5 and "." in line:
        fields = re.split(r"\s*,\s*|\s+", line.strip(", "))
    if len(fields) == 6 or (len(fields) == 5 and re.search(r"\d[ij]\)?$", fields[0])):
        raise ValueError(f"{quote(line)} has two parts to its value, so {_COMPLEX}")
    if len(fields) != 5 or not all(re.fullmatch("[0-9]{1,9}", field) for field in fields[1:]):
        raise ValueError(
            f"expected a value and four indices, not {quote(line)}; is the file cut short?"
        )
    return parse_number(fields[0], decimal_comma=True), tuple(map(int, fields[1:]))
