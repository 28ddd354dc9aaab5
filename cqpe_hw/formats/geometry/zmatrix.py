"""Internal coordinates, and the variables that stand for them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry.values import (
    MAX_COORDINATE,
    Atom,
    TextLine,
    atom_at,
    is_integer,
    is_number,
    number,
)
from cqpe_hw.formats.numbers import plain_minus, quote

HEADING = re.compile(r"\s*(variables|constants)\s*(:\s*)?", re.IGNORECASE)
DEFINITION = re.compile(r"\s*([A-Za-z]\w*)(?:\s*[=,]\s*|\s+)([^\s=]+)(\s.*)?")
_NEXT = re.compile(r"(?<=[\d.])[ \t,;]+(?=[A-Za-z]\w*[ \t]*=)")  # as in "r=0.96, a=104.5"
_FORMS = ("O", "H 1 0.96", "H 1 0.96 2 104.5", "H 1 0.96 2 104.5 3 120")
_STRAIGHT = 1e-6


class Row(NamedTuple):
    """The fields of one atom, and their place for messages."""

    where: str
    fields: list[str]


def read_variables(lines: Sequence[TextLine]) -> tuple[dict[str, float], list[str]]:
    """Values by lower-case name, from lines such as "r = 0.96", and notes on them."""
    values: dict[str, float] = {}
    notes = []
    entries = [TextLine(where, entry) for where, text in lines for entry in _NEXT.split(text)]
    for where, text in entries:
        if not text.strip() or HEADING.fullmatch(text):
            continue
        match = DEFINITION.fullmatch(text.rstrip(" \t,;"))
        rest = (match[3] or "").lower().split() if match else []
        if not match or not all(is_number(word) or word in ("s", "f", "d") for word in rest):
            raise InputError(f'{where}: expected a variable, such as "r = 0.96", not {quote(text)}')
        value = number(match[2], where)
        if values.setdefault(match[1].lower(), value) != value:
            raise InputError(f"{where}: {match[1]} already has another value; keep one")
        if any(map(is_number, rest)):
            notes.append(f"{where}: only the first value of {match[1]}, {value:g}, is used")
    return values, notes


def value_of(text: str, variables: Mapping[str, float], where: str) -> float:
    """A number, or a variable with an optional sign."""
    match = re.fullmatch(r"([+-]?)([A-Za-z]\w*)", plain_minus(text))
    if not match:
        return number(text, where)
    if match[2].lower() not in variables:
        raise InputError(f"{where}: {quote(match[2])} is neither a number nor a defined variable")
    return variables[match[2].lower()] * (-1 if match[1] == "-" else 1)


def is_orca_internal(rows: Sequence[Row]) -> bool:
    """Whether each row has three whole numbers that point at earlier atoms, and three more."""
    for index, (_, row) in enumerate(rows):
        if len(row) != 7 or not all(map(is_integer, row[1:4])):
            return False
        if not all(0 < int(other) <= index for other in row[1:4][:index]):
            return False
    return len(rows) > 1 and not any(map(int, rows[0].fields[1:4]))


def from_orca_internal(rows: Sequence[Row]) -> list[Row]:
    """Rewrite "H 1 2 3 r a d" as "H 1 r 2 a 3 d"."""
    rewritten = []
    for index, (where, row) in enumerate(rows):
        if len(row) != 7:
            raise InputError(
                f"{where}: expected an element, three atoms, a length, an angle and a dihedral"
            )
        pairs = list(zip(row[1:4], row[4:], strict=True))[:index]
        rewritten.append(Row(where, [row[0], *(field for pair in pairs for field in pair)]))
    return rewritten


def place(
    rows: Sequence[Row], variables: Mapping[str, float], *, radians: bool = False
) -> list[Atom | None]:
    """The atoms of a Z-matrix: the first at the origin, the second on z, the third in xz."""
    points: list[NDArray[np.float64]] = []
    labels = [row.fields[0].lower() for row in rows]
    for index, (where, row) in enumerate(rows):
        if len(row) == 8 and is_integer(row[7]):
            if int(row[7]):
                raise InputError(f"{where}: a second bond angle is not read; give a dihedral")
            row = row[:7]
        if len(row) != 1 + 2 * min(index, 3):
            raise InputError(
                f'{where}: expected a Z-matrix row such as "{_FORMS[min(index, 3)]}", not '
                f"{quote(' '.join(row))}"
            )
        others = [_reference(text, labels[:index], where) for text in row[1::2]]
        if len(set(others)) < len(others):
            raise InputError(f"{where}: the row refers to one atom twice; name different ones")
        values = [value_of(text, variables, where) for text in row[2::2]]
        values[1:] = values[1:] if radians else map(math.radians, values[1:])
        points.append(_point([points[other] for other in others], values, where))
    return [
        atom_at(row.fields[0], (point.round(12) + 0.0).tolist(), row.where)
        for row, point in zip(rows, points, strict=True)
    ]


def _reference(text: str, labels: list[str], where: str) -> int:
    if is_integer(text) and 0 < int(text) <= len(labels):
        return int(text) - 1
    if not is_integer(text) and labels.count(text.lower()) == 1:
        return labels.index(text.lower())
    raise InputError(
        f"{where}: {quote(text)} does not name one earlier atom; count the atoms from 1"
    )


def _point(others: list[NDArray], values: list[float], where: str) -> NDArray[np.float64]:
    if not others:
        return np.zeros(3)
    length, angle, dihedral = [*values, 0.0, 0.0][:3]
    if not 0 < length <= MAX_COORDINATE:
        raise InputError(f"{where}: a bond length of {length:g} is impossible")
    if len(others) == 1:
        return np.array([0.0, 0.0, length])
    if not 0 <= angle <= math.pi + 1e-4:
        raise InputError(f"{where}: a bond angle must lie between 0 and 180 degrees")
    axis = others[1] - others[0]
    if np.linalg.norm(axis) < _STRAIGHT:
        raise InputError(f"{where}: the atoms that this row refers to are in one place")
    axis = axis / np.linalg.norm(axis)
    if math.sin(angle) < _STRAIGHT:
        return others[0] + length * math.cos(angle) * axis
    side = others[2] - others[1] if len(others) == 3 else np.array([1.0, 0.0, 0.0])
    side = side - (side @ axis) * axis
    if np.linalg.norm(side) < _STRAIGHT:
        raise InputError(
            f"{where}: the three atoms that this row refers to are in line, so the dihedral has "
            "no meaning; refer to a dummy atom X off that line"
        )
    side = side / np.linalg.norm(side)
    across = math.cos(dihedral) * side - math.sin(dihedral) * np.cross(axis, side)
    return others[0] + length * (math.cos(angle) * axis + math.sin(angle) * across)
