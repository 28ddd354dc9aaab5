"""Extended XYZ, as ASE writes it: the charges and magnetic moments in the atoms' columns."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry.values import Geometry, number
from cqpe_hw.formats.geometry.zmatrix import Row

_LAYOUT = re.compile(r"properties\s*=\s*\"?([^\s\"]+)", re.IGNORECASE)
_CHARGES = re.compile(r"q|(?!nuclear|core|born)\w*charges?|mulliken|hirshfeld")
_MOMENTS = re.compile(r"\w*(magmoms?|magnetic_moments?|spins?|spin_\w+)|moments?")
# How far a sum of rounded populations may be from a whole number.
_ROUNDING = 0.05


def layout_of(comment: str, name: str) -> str | None:
    """The comment's list of columns, if it has one."""
    found = _LAYOUT.search(comment)
    if found and not re.match(r"\w+:[si]:1:pos:r:3", found[1], re.IGNORECASE):
        raise InputError(f"{name}: Properties must begin with species and pos; reorder the columns")
    return found[1].lower() if found else None


def with_columns(geometry: Geometry, layout: str, rows: list[Row], name: str) -> Geometry:
    """Take the charge, and 2S, from the columns' sums, unless the comment has given them."""
    charges, notes = _sums(layout, rows, _CHARGES), list(geometry.notes)

    def settled(what: str, said: int | None, sums: dict[str, float], offset: int) -> int | None:
        values = {round(total) + offset for total in sums.values()}
        is_whole = all(abs(total - round(total)) <= _ROUNDING for total in sums.values())
        if not sums or (is_whole and values == {said}):
            return said
        value = min(values)
        fits = what == "charge" or geometry.allows(geometry.charge or 0, value)
        columns = " and ".join(f"{key} add up to {total:.4g}" for key, total in sums.items())
        if said is None and is_whole and len(values) == 1 and fits:
            if value != offset:
                notes.append(f"{name}: {columns}, which gives {what} {value} (hamiltonian.{what})")
            return value
        notes.append(
            f"{name}: {columns}, which "
            f"{f'settles no {what}' if said is None else f'is not the {what} of the comment'}, "
            f"and was not used; hamiltonian.{what} settles it"
        )
        return said

    geometry = replace(geometry, charge=settled("charge", geometry.charge, charges, 0))
    moments = {key: abs(total) for key, total in _sums(layout, rows, _MOMENTS).items()}
    multiplicity = settled("multiplicity", geometry.multiplicity, moments, 1)
    return replace(geometry, multiplicity=multiplicity, notes=tuple(notes))


def _sums(layout: str, rows: list[Row], wanted: re.Pattern[str]) -> dict[str, float]:
    """Each wanted column's sum, or its length for a vector. ASE writes zeros for what is unset."""
    sums = {}
    for key, start, width in _columns(layout):
        if wanted.fullmatch(key) and width in (1, 3):
            for where, cells in rows:
                if len(cells) < start + width:
                    raise InputError(f"{where}: Properties announces {key}, but the row has none")
            table = [[number(c, at) for c in cells[start : start + width]] for at, cells in rows]
            totals = [math.fsum(column) for column in zip(*table, strict=True)]
            if any(map(any, table)):
                sums[key] = totals[0] if width == 1 else math.hypot(*totals)
    return sums


def _columns(layout: str) -> Iterator[tuple[str, int, int]]:
    """The name, first cell and width of each column of numbers."""
    start = 0
    for key, kind, width in re.findall(r"(?<![^:])([^:]+):([sirl]):(\d{1,4})", layout):
        if kind in "ri":
            yield key, start, int(width)
        start += int(width)
