"""XYZ files, bare tables of atoms, and the `atoms` key."""

from __future__ import annotations

import re
from dataclasses import replace

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry import zmatrix
from cqpe_hw.formats.geometry.comments import ELECTRONIC, with_comment
from cqpe_hw.formats.geometry.extended import layout_of, with_columns
from cqpe_hw.formats.geometry.rows import cartesian, is_atom, read_table
from cqpe_hw.formats.geometry.values import (
    Geometry,
    TextLine,
    check_count,
    fields,
    geometry_of,
    is_integer,
    is_label,
    is_number,
    numbered,
)
from cqpe_hw.formats.geometry.zmatrix import Row

_COUNT = re.compile(r"[\s\"]*(\d{1,9})(\s+atoms?)?[\s\",;]*", re.ASCII | re.IGNORECASE)
_RULE = re.compile(r"\s*[-=*]{4}[-=*\s]*")
_CHARGE_LINE = re.compile(r"\s*([+-]?\d)[\s,]+(\d\d?)\s*")
_ASSIGNMENT = re.compile(r"\s*\w+\s*=")


def parse_atoms(text: str) -> Geometry:
    """Read "Li 0 0 0; H 0 0 1.66" or a Z-matrix, with a semicolon or a new line between atoms."""
    name = "hamiltonian.atoms"
    entries = [entry for entry in re.split("[;\r\n]", text) if _has_content(entry)]
    lines = [TextLine(f"{name}, atom {index}", entry) for index, entry in enumerate(entries, 1)]
    return _bare_table(lines, name, spare_columns=False)


def parse_xyz(text: str, name: str) -> Geometry:
    """Read one geometry. The count and comment lines may be absent."""
    lines = numbered(text, name)
    filled = [index for index, line in enumerate(lines) if line.text.strip(' \t,;"')]
    for index in filled[:5]:
        if is_atom(lines[index].text) or _starts_zmatrix(lines[index].text):
            break
        if _COUNT.fullmatch(lines[index].text):
            rest = [lines[later] for later in filled if later > index]
            adjacent = index + 1 in filled[:6]
            return _counted(lines[:index], lines[index], rest, name, adjacent=adjacent)
    return _uncounted([lines[index] for index in filled], name)


def _counted(
    above: list[TextLine], header: TextLine, rest: list[TextLine], name: str, *, adjacent: bool
) -> Geometry:
    count = int(re.findall(r"\d+", header.text)[0])
    check_count(count, header.where)
    comment = ""
    if rest and _starts_with_comment(rest, count, adjacent=adjacent):
        comment, rest = rest[0].text, rest[1:]
    lines = [line for line in rest if _has_content(line.text)]
    rows, trailing = _rows(lines[:count]), lines[count:]
    if len(rows) == count and len(rows[0].fields) == 1:
        geometry = _bare_table(lines, name, spare_columns=False)
        return with_comment(geometry, comment, name)
    symbols = bool(rows) and not is_number(rows[0].fields[0])
    extra = [line for line in trailing if _may_be_atom(line.text, symbols=symbols)]
    if extra:
        for line in trailing[: trailing.index(extra[0])]:
            if _COUNT.fullmatch(line.text):
                raise InputError(
                    f"{line.where}: a second geometry begins; keep only the one you want"
                )
    if extra or len(rows) < count:
        raise InputError(
            f"{header.where}: announces {count} atoms, but {len(rows) + len(extra)} lines follow "
            "the comment; correct the count, or check that the file is whole"
        )
    if layout := layout_of(comment, name):
        geometry = geometry_of(cartesian([Row(at, row[:4]) for at, row in rows], {}), name)
    else:
        _check_heading(TextLine(name, comment), rows)
        geometry = read_table(rows, {}, name, spare_columns=True)
    others = [*above, *trailing, *(line for line in rest if not _has_content(line.text))]
    remarks = [line.text for line in others if ELECTRONIC.search(line.text)]
    if len(trailing) == 1 and _CHARGE_LINE.fullmatch(trailing[0].text):  # or it may be a bond
        remarks.append(trailing[0].text)
    geometry = with_comment(geometry, comment, name, remarks="; ".join(remarks))
    return with_columns(geometry, layout, rows, name) if layout else geometry


def _uncounted(lines: list[TextLine], name: str) -> Geometry:
    """Read rows under any headings, as they are cut from a program's output."""
    ruled = any(_RULE.fullmatch(line.text) for line in lines)
    lines = [line for line in lines if not _RULE.fullmatch(line.text)]
    start = next((i for i, line in enumerate(lines) if not _is_heading(line.text)), len(lines))
    headings = "; ".join(line.text for line in lines[:start])
    asides = [text for _, text in lines[start:] if not _has_content(text)]
    body = [line for line in lines[start:] if _has_content(line.text)]
    if any(_has_content(line.text) for line in lines[:start]):
        axes = "".join(re.findall(r"\b[xyz]\b", lines[start - 1].text.lower()))
        only_numbers = all(is_number(field) for _, row in _rows(body[:1]) for field in row)
        if axes not in ("", "xyz") or (only_numbers and not (ruled or axes)):
            raise InputError(
                f"{lines[start - 1].where}: expected columns of an element and x, y, z"
            )
    if start:
        _check_heading(lines[start - 1], _rows(body[:1]))
    geometry = _bare_table(body, name, spare_columns=True)
    commented = with_comment(
        geometry, headings, name, remarks="; ".join(filter(ELECTRONIC.search, asides))
    )
    if geometry.charge is None:
        return commented
    return replace(commented, charge=geometry.charge, multiplicity=geometry.multiplicity)


def _check_heading(heading: TextLine, rows: list[Row]) -> None:
    """Refuse a table whose own heading puts another quantity between the element and x."""
    words = re.findall(r"[a-z]+", heading.text.lower())
    other = re.search(r"\b(q|charge|mass|weight|radius|occ\w*) x y z\b", " ".join(words))
    if other and rows and len(rows[0].fields) > 4:
        raise InputError(
            f"{heading.where}: the heading puts {other[1]} before x; keep only the element and "
            "x, y, z"
        )


def _bare_table(lines: list[TextLine], name: str, *, spare_columns: bool) -> Geometry:
    """Rows, after any line of charge and multiplicity and before any variables."""
    # Some programs define the variables first.
    lines = sorted(lines, key=lambda line: bool(_ASSIGNMENT.match(line.text)))
    pair = _CHARGE_LINE.fullmatch(lines[0].text) if lines else None
    lines = lines[1:] if pair else lines
    internal = bool(lines) and len(fields(lines[0].text)) == 1
    end = next(
        (i for i, line in enumerate(lines) if _is_variable(line.text, internal=internal)),
        len(lines),
    )
    check_count(end, name)
    variables, notes = zmatrix.read_variables(
        [TextLine(where, text.split("#")[0]) for where, text in lines[end:]]
    )
    rows = _rows(lines[:end])
    used = {field.lstrip("+-").lower() for row in rows for field in row.fields[1:]}
    for where, (label, *_) in _rows(lines[end:]):
        if is_label(label) and label.lower() not in used:
            raise InputError(f"{where}: {label} is neither a whole row nor a variable of any row")
    geometry = read_table(rows, variables, name, spare_columns=spare_columns)
    geometry = replace(geometry, notes=(*geometry.notes, *notes))
    return replace(geometry, charge=int(pair[1]), multiplicity=int(pair[2])) if pair else geometry


def _rows(lines: list[TextLine]) -> list[Row]:
    return [Row(where, fields(text) or [text]) for where, text in lines]


def _is_variable(text: str, *, internal: bool) -> bool:
    if zmatrix.HEADING.fullmatch(text) or _ASSIGNMENT.match(text):
        return True
    row = fields(text)
    scanned = len(row) > 2 and is_number(row[1]) and not is_integer(row[1])
    return internal and (len(row) == 2 or scanned)


def _is_heading(text: str) -> bool:
    if not _has_content(text):
        return True
    row = fields(text)
    if row and is_label(row[0]) and (len(row) in (1, 4) or is_number(row[1])):
        return False
    if not re.search(r"\d", text):
        return True
    if _ASSIGNMENT.match(text) and not ELECTRONIC.match(text.strip()):
        return False
    # With digits, it must be unlike an atom, even a mistyped one.
    numbers = [is_number(field) for field in row]
    return bool(row) and not numbers[0] and 2 * sum(numbers) < len(row)


def _starts_zmatrix(text: str) -> bool:
    return is_label(text.strip()) and not is_number(text) and len(text.strip()) == 1


def _may_be_atom(text: str, *, symbols: bool) -> bool:
    """Whether a line after the last atom looks like one more, whole or damaged."""
    row = fields(text)
    if len(row) > 1 and not is_number(row[0]):
        return (is_label(row[0]) and is_number(row[1])) or is_atom(text)
    return not symbols and is_atom(text)


def _starts_with_comment(lines: list[TextLine], count: int, *, adjacent: bool) -> bool:
    """Whether the first line after the count is the comment, which may be empty or missing."""
    if not is_atom(lines[0].text):
        return adjacent or (len(lines) > count and not _starts_zmatrix(lines[0].text))
    # Words such as "H2 0 1 0.74 scan" read as an atom, but are laid out unlike the others.
    spare = adjacent and len(lines) > count and is_atom(lines[count].text)
    return spare and len(fields(lines[0].text)) != len(fields(lines[1].text))


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")
