"""What the columns of a table of atoms mean. All the rows decide together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import takewhile

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry import zmatrix
from cqpe_hw.formats.geometry.values import (
    Atom,
    Geometry,
    atom_at,
    check_count,
    element,
    fields,
    geometry_of,
    is_integer,
    is_label,
    is_number,
    number,
)
from cqpe_hw.formats.geometry.zmatrix import Row
from cqpe_hw.formats.numbers import quote

_REMEDY = "keep only the element and x, y, z"


def is_atom(line: str) -> bool:
    """Whether a line holds an element and three numbers, perhaps after its serial number."""
    row = fields(line)
    if len(row) > 4 and is_integer(row[0]) and not is_number(row[1]):
        row = row[1:]
    return len(row) >= 4 and all(map(is_number, row[1:4])) and is_label(row[0])


def cartesian(rows: Sequence[Row], variables: Mapping[str, float]) -> list[Atom | None]:
    """The atoms of rows that are known to hold an element and x, y, z, and nothing else."""
    atoms = []
    for where, row in rows:
        if len(row) != 4:
            raise InputError(
                f'{where}: expected an element and x, y, z, such as "H 0 0 0.74", not '
                f"{quote(' '.join(row))}"
            )
        position = [zmatrix.value_of(text, variables, where) for text in row[1:]]
        atoms.append(atom_at(row[0], position, where))
    return atoms


def read_table(
    rows: Sequence[Row], variables: Mapping[str, float], name: str, *, spare_columns: bool
) -> Geometry:
    """Read rows of unknown layout. With `spare_columns`, other data may follow z."""
    check_count(len(rows), name)
    if len(rows[0].fields) == 1:
        return geometry_of(zmatrix.place(rows, variables), name)
    if zmatrix.is_orca_internal(rows):
        note = f"{name}: the rows were read as internal coordinates in ORCA's layout"
        return geometry_of(zmatrix.place(zmatrix.from_orca_internal(rows), variables), name, note)
    _refuse_internal_rows(rows)
    rows, notes = _without_serials(rows), []
    numbers = [list(takewhile(is_number, row.fields[1:])) for row in rows]
    if min(map(len, numbers)) >= 3 and max(map(len, numbers)) > 3:
        _refuse_other_layouts(rows, numbers)
        if _has_flags(rows, numbers, spare_columns=spare_columns):
            rows = [Row(where, [row[0], *row[2:]]) for where, row in rows]
            notes.append(f"{name}: the 0 or -1 before x was read as Gaussian's freeze flag")
        elif all(is_integer(row[0]) for row in numbers):
            notes.append(f"{name}: the first three numbers of each row were read as x, y, z")
    for where, row in rows:
        if len(row) > 4 and (variables or not spare_columns):
            raise InputError(
                f"{where}: {quote(' '.join(row))} has too many fields; put ; between atoms, and "
                f"{_REMEDY}"
            )
        if len(row) > 4 and is_atom(" ".join(row[4:])) and not is_number(row[4]):
            raise InputError(f"{where}: this line holds two atoms; give each a line")
    atoms = cartesian([Row(where, row[:4]) for where, row in rows], variables)
    spare = any(len(row) > 4 and is_number(row[4]) for _, row in rows)
    return replace(geometry_of(atoms, name, *notes), spare_columns=spare)


def _refuse_internal_rows(rows: Sequence[Row]) -> None:
    """Rows that point at earlier atoms, in a table that is not a whole Z-matrix."""
    for index, (where, row) in enumerate(rows):
        for others in (row[1:6:2], row[1:3]):
            earlier = {int(text) for text in others if is_integer(text) and 0 < int(text) <= index}
            if len(row) > 4 and len(earlier) == len(others) and not is_integer(row[0]):
                raise InputError(
                    f"{where}: the whole numbers may be earlier atoms, as in a Z-matrix, or "
                    f"coordinates; {_REMEDY}, or begin a Z-matrix with an element alone"
                )


def _without_serials(rows: Sequence[Row]) -> Sequence[Row]:
    """Drop the column that counts the atoms of an output table, and Gaussian's type column."""
    table = [row.fields for row in rows]
    if not all(len(row) > 4 and is_integer(row[0]) for row in table):
        return rows
    if not any(is_number(row[1]) for row in table):
        return [Row(where, row[1:]) for where, row in rows]
    serial = [int(row[0]) for row in table] == list(range(1, len(table) + 1))
    if serial and all(
        len(row) <= 6 and all(map(is_integer, row[:-3])) and not any(map(is_integer, row[-3:]))
        for row in table
    ):
        if all(row[1] == "0" for row in table):  # atomic numbers and freeze flags
            return rows
        if any(len(row) == 6 and int(row[2]) for row in table):
            raise InputError(f"{rows[0].where}: some atomic types are not 0; {_REMEDY}")
        return [Row(where, [row[1], *row[-3:]]) for where, row in rows]
    return rows


def _refuse_other_layouts(rows: Sequence[Row], numbers: list[list[str]]) -> None:
    from pyscf.data.elements import MASSES

    where = rows[0].where
    firsts = [
        (number(row[0], where), found[1])
        for row, (_, (label, *_)) in zip(numbers, rows, strict=True)
        if (found := element(label))
    ]
    if firsts and all(value == charge for value, charge in firsts):
        raise InputError(
            f"{where}: the column after the element holds nuclear charges, not x; {_REMEDY}"
        )
    if firsts and all(abs(value / MASSES[charge] - 1) < 0.02 for value, charge in firsts):
        raise InputError(f"{where}: the column after the element holds masses, not x; {_REMEDY}")
    flagged = all(
        len(row) >= 6 and {flag.lstrip("+-") for flag in row[1:6:2]} <= {"0", "1"}
        for row in numbers
    )
    if flagged and any(not is_integer(text) for row in numbers for text in row[0:6:2]):
        raise InputError(
            f"{where}: a flag follows each value, as in MOPAC, so these may be Cartesian or "
            f"internal coordinates; {_REMEDY}, or write a Z-matrix"
        )
    if len(set(map(len, numbers))) > 1:
        for row, (place, _) in zip(numbers, rows, strict=True):
            if len(row) > 3 and is_integer(row[0]):
                raise InputError(
                    f"{place}: the rows differ in length, so {row[0]} may be x, a flag or an "
                    f"atom's number; {_REMEDY}"
                )


def _has_flags(rows: Sequence[Row], numbers: list[list[str]], *, spare_columns: bool) -> bool:
    """Whether a freeze flag comes before x. Whole numbers there are otherwise a doubt."""
    if not all(len(row) > 3 and is_integer(row[0]) for row in numbers):
        return False
    where = rows[0].where
    values = [[number(text, where) for text in row] for row in numbers]
    four = all(len(row) == 4 for row in numbers)
    flags = four and {row[0] for row in values} <= {0, -1}
    # A program writes every coordinate with a point, and a person may not.
    printed = not any(is_integer(text) for row in numbers for text in row[1:4])
    apart = len({tuple(row[:3]) for row in values}) == len(values)
    last = [row[3] for row in values]
    # Partial charges add up to a whole number.
    charges = spare_columns and apart and any(last) and abs(sum(last) - round(sum(last))) < 2e-3
    if flags and (not apart or (printed and not charges)):
        return True
    serial = [row[0] for row in values] == list(range(1, len(values) + 1))
    if not printed and (charges if four else not serial):
        return False
    raise InputError(
        f"{where}: the whole number after the element may be x, or a flag or index before x; "
        f"{_REMEDY}"
    )
