"""The cells of a file of samples, however it was saved."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.errors import InputError
from cqpe_hw.formats.numbers import has_more_rows, parse_number, quote, uses_decimal_comma
from cqpe_hw.formats.samples.cells import is_comment, split_cells, split_lines, with_units
from cqpe_hw.formats.samples.columns import Header, read_header
from cqpe_hw.formats.samples.units import TIME_UNITS, check_pure_number, is_unit_row, time_unit
from cqpe_hw.formats.text import read_text

MAX_ROWS = 1_000_000
MAX_SHOTS = 10**15

_MEASURED = ("time", "real", "imag", "shots")
_HEADER_LINES = 100
_MAX_HEADER = 100_000
_RULE = re.compile(r"[-=:|+ ]{5,}")
_DATA = re.compile(r"""[-+\u2212\d.,;|eEdD"'\s]*""")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,. '\u2019\xa0\u202f])\d{3}(\1\d{3})*", re.ASCII)

_GROUPED_DECIMAL = re.compile(rf"[+-]?{_THOUSANDS.pattern}(?!\1)[.,]\d+", re.ASCII)


@dataclass(frozen=True)
class CsvTable:
    """The cells of each column that is understood, by its role, and the line of each row."""

    name: str
    header: Header
    lines: list[int]
    cells: dict[str, list[str]]
    settings: dict[str, str]
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, role: str) -> bool:
        return role in self.cells

    @property
    def series(self) -> list[str]:
        return list(dict.fromkeys(self.cells.get("series", ())))

    def first(self, *roles: str) -> str:
        """The first of these roles that has a column, or ""."""
        return next((role for role in roles if role in self), "")

    def heading(self, role: str) -> str:
        return self.header.names[self.header.positions[role]]

    def numbers(self, role: str) -> NDArray[np.float64]:
        return self._parsed(role, lambda cell: _number(role, cell, self._decimal_comma))

    def shots(self, role: str) -> NDArray[np.int64]:
        return self._parsed(role, lambda cell: _shots(cell, self._decimal_comma))

    def refuse(self, wrong: NDArray[np.bool_], role: str, reason: str) -> None:
        """Raise an error at the first row that is wrong, if any is."""
        if wrong.any():
            row = int(wrong.argmax())
            cause = f"{self.heading(role)} is {self.cells[role][row]}, {reason}"
            raise InputError(f"{self.name}, line {self.lines[row]}: {cause}")

    @cached_property
    def _decimal_comma(self) -> bool:
        columns = (self.cells.get(role, ()) for role in ("time", "real", "imag"))
        return uses_decimal_comma(cell for column in columns for cell in column)

    def _parsed(self, role: str, parse: Callable[[str], float]) -> NDArray[Any]:
        if role not in self:
            raise InputError(f"{self.name}: no column named {role}; export the samples again")
        known: dict[str, float] = {}
        for line, cell in zip(self.lines, self.cells[role], strict=True):
            try:
                if cell not in known:
                    known[cell] = parse(cell)
            except ValueError as error:
                raise InputError(f"{self.name}, line {line}: {error}") from None
        return np.array([known[cell] for cell in self.cells[role]])


def read_table(path: str | os.PathLike[str], *, series: str | None = None) -> CsvTable:
    """Read the rows under the header: all of them, or those of one series."""
    from cqpe_hw.recovery.observations import MAX_SAMPLES  # its package loads SciPy

    text, name = read_text(path), str(path)
    if has_more_rows(text, MAX_ROWS + _HEADER_LINES):
        raise InputError(f"{name}: more lines than the limit of {MAX_ROWS:,} rows allows")
    lines, notes = split_lines(text)
    start, delimiter, header = _find_header(lines, name)
    header = _take_units(lines, start, delimiter, header, name)
    if series is not None and "series" not in header.positions:
        raise InputError(f"{name}: no column named series, so --series cannot choose rows")
    numbers, times, settings = [], set(), header.settings
    columns: dict[str, list[str]] = {role: [] for role in header.positions}
    for number, cells in _rows(lines, start, delimiter, header, name):
        if isinstance(cells, Header):  # joined files keep only a window that they share
            settings = settings if cells.settings == settings else {}
        elif series is None or cells[header.positions["series"]] == series:
            numbers.append(number)
            for role, place in header.positions.items():
                columns[role].append(cells[place])
            times.add(columns["time"][-1].lstrip("-"))
            if len(times) > MAX_SAMPLES:
                raise InputError(
                    f"{name}: more distinct times than the limit of {MAX_SAMPLES:,}; "
                    "use a random subset"
                )
    if not 0 < len(numbers) <= MAX_ROWS:
        which = "samples" if series is None else f"series {quote(series)}"
        raise InputError(f"{name}: {len(numbers)} rows of {which}; give between 1 and {MAX_ROWS:,}")
    columns["time"] = [_ungrouped(cell) for cell in columns["time"]]
    filled = {role: cells for role, cells in columns.items() if role == "real" or any(cells)}
    table = CsvTable(name, header, numbers, filled | {"time": columns["time"]}, settings, (*notes,))
    if len(table.series) > 1 and "shots" not in table:
        raise InputError(
            f"{name}: {len(table.series)} series in one file; choose one, as with "
            f"--series={table.series[0][:40]}, or remove that column to pool them"
        )
    return table


def _rows(
    lines: list[str], start: int, delimiter: str, header: Header, name: str
) -> Iterator[tuple[int, list[str] | Header]]:
    """The line number and the cells of each row, or the header where it comes again."""
    width, time = header.width, header.positions["time"]
    measured = [at for role, at in header.positions.items() if role in _MEASURED]
    needed = max(measured) + 1
    for number, line in islice(enumerate(lines, 1), start, None):
        if not line:
            continue
        cells = split_cells(line, delimiter)
        if not any(cells) or is_comment(line, cells, measured) or _RULE.fullmatch(line):
            continue
        if not re.search(r"\d", "".join(cells[time : time + 1])):
            again = read_header(with_units(cells) if delimiter == " " else cells)
            if again.positions == header.positions:
                unit = _take_units(lines, number, delimiter, again, name).time_unit
                if unit not in ("", header.time_unit):
                    raise InputError(
                        f"{name}, line {number}: from here the times are in {unit}, unlike those "
                        "above; convert them to one unit"
                    )
                yield number, again
                continue
        # Between blanks an empty cell leaves no trace, so every later one would move left.
        short = len(cells) < (
            width if delimiter == " " and "shots" not in header.positions else needed
        )
        if short or any(cells[width:]):
            raise InputError(
                f"{name}, line {number}: {len(cells)} cells under {width} headings in "
                f"{quote(line)}; check for a cut line, or decimal commas without quotes"
            )
        yield number, cells + [""] * (width - len(cells))


def _take_units(lines: list[str], at: int, delimiter: str, header: Header, name: str) -> Header:
    """The header with the unit of any row of units under it. That row is blanked."""
    for number in range(at, min(at + 3, len(lines))):
        remark = lines[number].startswith(("# ", "#(", "#["))
        cells = split_cells(lines[number][remark:], delimiter)
        if not any(cells) or _RULE.fullmatch(lines[number]):
            continue
        cells += [""] * (header.width - len(cells))
        units = {role: cells[place] for role, place in header.positions.items() if role != "series"}
        unit = time_unit(units["time"])
        again = read_header(cells).positions == header.positions
        if again or not is_unit_row(units) or (remark and unit not in TIME_UNITS):
            break
        try:
            for role in (role for role in units if role != "time"):
                check_pure_number(header.names[header.positions[role]], units[role])
            if unit and header.time_unit not in ("", unit):
                raise ValueError(f"times are in {unit}, but their heading says {header.time_unit}")
        except ValueError as error:
            raise InputError(f"{name}, line {number + 1}: {error}") from None
        lines[number] = ""
        return replace(header, time_unit=unit or header.time_unit)
    return header


def _find_header(lines: list[str], name: str) -> tuple[int, str, Header]:
    """The line above the data that names the most columns. A title may name some by chance."""
    found: list[tuple[tuple[int, ...], int, str, Header]] = []
    for number, line in enumerate(lines[:_HEADER_LINES], 1):
        if len(line) > _MAX_HEADER:
            continue
        if _DATA.fullmatch(line):
            if len(re.findall(r"[\d.]+", line)) > 1 and any(rank[0] for rank, *_ in found):
                break  # a later header would leave out the rows above it
            continue
        for order, delimiter in enumerate(",;\t| "):
            cells = split_cells(line.lstrip("#%"), delimiter)
            header = read_header(with_units(cells) if delimiter == " " else cells)
            roles = [role in header.positions for role in _MEASURED]
            rank = (all(roles[:2]), sum(roles), not line.startswith("#"), -order)
            found.append(((*rank, -len(header.ignored), -number), number, delimiter, header))
    if not found or (best := max(found, key=lambda one: one[0]))[0][1] == 0:
        raise InputError(f"{name}: no header; the samples need one such as {','.join(_MEASURED)}")
    _, number, delimiter, header = best
    if missing := [role for role in _MEASURED[:2] if role not in header.positions]:
        raise InputError(
            f"{name}: no column named {' or '.join(missing)}; the samples need a header such as "
            f"{','.join(_MEASURED)}"
        )
    if header.clash:
        raise InputError(f"{name}, line {number}: {header.clash}")
    return number, delimiter, header


def _ungrouped(cell: str) -> str:
    """Drop thousands separators where the decimal mark beside them leaves no doubt."""
    match = _GROUPED_DECIMAL.fullmatch(cell)
    return cell.replace(match[1], "") if match else cell


def _number(role: str, cell: str, decimal_comma: bool) -> float:
    if not cell:
        raise ValueError(f"{role} is empty; fill it in or remove the row")
    if decimal_comma and "." in cell:
        raise ValueError(f"{role} is {quote(cell)}, but other numbers have decimal commas")
    return parse_number(cell, decimal_comma=decimal_comma)


def _shots(cell: str, decimal_comma: bool) -> int:
    grouped = _THOUSANDS.fullmatch(cell)
    if grouped and grouped[1] != ("," if decimal_comma else "."):
        cell = cell.replace(grouped[1], "")
    count = parse_number(cell, decimal_comma=decimal_comma) if cell else 0.0
    if not (count.is_integer() and 1 <= count <= MAX_SHOTS):
        raise ValueError(f"shots is {quote(cell)}; give a whole number from 1 to {MAX_SHOTS:.0e}")
    return int(count)
