"""The molecule of a Gaussian input file."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import groupby, takewhile

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry import zmatrix
from cqpe_hw.formats.geometry.rows import cartesian
from cqpe_hw.formats.geometry.values import (
    Geometry,
    TextLine,
    check_count,
    fields,
    geometry_of,
    is_number,
    numbered,
)
from cqpe_hw.formats.geometry.zmatrix import Row
from cqpe_hw.formats.numbers import plain_minus, quote

_LINK = re.compile(r"\s*--link1--\s*", re.IGNORECASE)
# The molecule's pair comes first, and then those of any fragments or layers.
_PAIRS = re.compile(r"([+-]?\d\d?)[\s,]+(\d\d?)(?:[\s,]+[+-]?\d\d?[\s,]+-?\d\d?){0,99}")
_CHECKPOINT = re.compile(r"\bgeom\w*[\s=(][^\s]{0,80}?(check|chk)", re.IGNORECASE)


def is_gaussian(text: str) -> bool:
    """Whether a route comes first, and a charge and multiplicity follow a blank line."""
    lines = [line.strip() for line in text.split("\n") if not line.lstrip().startswith(("%", "!"))]
    if not next(filter(None, lines), "").startswith("#"):
        return False
    blocks = [list(group) for filled, group in groupby(lines, bool) if filled]
    # Open Babel leaves the route and the title empty.
    first = 1 if blocks[0] == ["#"] else 2
    return any(_PAIRS.fullmatch(block[0].split("!")[0].strip()) for block in blocks[first:3])


def parse_gaussian(text: str, name: str) -> Geometry:
    """Read the first job. Later jobs must have the same molecule, or none."""
    lines = [
        TextLine(where, plain_minus(line.split("!")[0]).strip())
        for where, line in numbered(text, name)
        if not line.lstrip().startswith(("!", "%"))
    ]
    split = groupby(lines, lambda line: bool(_LINK.fullmatch(line.text)))
    first, *later = [_blocks(list(job)) for is_link, job in split if not is_link] or [[]]
    geometry = _job(first, name)
    for job in filter(None, later):
        if _CHECKPOINT.search(_route(job, name)):
            continue
        if replace(_job(job, name), notes=()) != replace(geometry, notes=()):
            raise InputError(
                f"{job[0][0].where}: a job with another molecule begins; keep only the one you want"
            )
    notes = (f"{name}: only the first job was read",) if any(later) else ()
    return replace(geometry, notes=geometry.notes + notes)


def _blocks(lines: list[TextLine]) -> list[list[TextLine]]:
    return [list(group) for filled, group in groupby(lines, lambda one: bool(one.text)) if filled]


def _route(blocks: list[list[TextLine]], name: str) -> str:
    if not blocks or not blocks[0][0].text.startswith("#"):
        raise InputError(f"{name}: a Gaussian input begins with a route, such as #p hf/sto-3g")
    return " ".join(line.text for line in blocks[0])


def _job(blocks: list[list[TextLine]], name: str) -> Geometry:
    route = _route(blocks, name)
    if _CHECKPOINT.search(route):
        raise InputError(f"{name}: the geometry is in a checkpoint file; write it into the input")
    start = next(
        (i for i in (2, 1) if len(blocks) > i and _PAIRS.fullmatch(blocks[i][0].text)), None
    )
    if start is None or not (pair := _PAIRS.fullmatch(blocks[start][0].text)):
        raise InputError(
            f"{name}: expected the route, a blank line, a title, a blank line, and then the charge "
            'and multiplicity, such as "0 1"'
        )
    body = blocks[start][1:]
    atoms = list(takewhile(lambda line: not zmatrix.HEADING.fullmatch(line.text), body))
    check_count(len(atoms), name)
    rows = [_row(line) for line in atoms]
    after = blocks[start + 1 :]
    _refuse_more_atoms(after)
    variables, notes = zmatrix.read_variables(body[len(atoms) :] + _definitions(rows, after))
    units = re.search(r"\bunits?\s*(?:=\s*)?(\([^)]*\)|\w+)", route.lower())
    options = re.findall(r"\w+", units[1]) if units else []
    if len(rows[0].fields) == 1:
        radians = any(option.startswith("rad") for option in options)
        centres = zmatrix.place(rows, variables, radians=radians)
    else:
        centres = cartesian([_without_flag(row) for row in rows], variables)
    note = (
        f"{name}: its method, basis and options ({quote(route)}) are not used; "
        "hamiltonian.basis sets the basis"
    )
    return replace(
        geometry_of(centres, name, note, *notes),
        charge=int(pair[1]),
        multiplicity=int(pair[2]),
        unit="bohr" if {"au", "bohr", "bohrs"} & set(options) else "angstrom",
    )


def _row(line: TextLine) -> Row:
    """The fields, less the atom's parameters, force-field type and ONIOM layer."""
    if re.search("znuc", line.text, re.IGNORECASE):
        raise InputError(f"{line.where}: a changed nuclear charge is not read; remove Znuc")
    label, *rest = fields(re.sub(r"\([^()]*\)", "", line.text)) or [line.text]
    if typed := re.fullmatch(r"(\w+)-(.*)", label):
        label = label if typed[2].lower() == "bq" else typed[1]
    for end in (3, 4):
        if rest[end : end + 1] in (["H"], ["M"], ["L"]) and all(map(is_number, rest[:end])):
            rest = rest[:end]
    return Row(line.where, [label, *rest])


def _without_flag(row: Row) -> Row:
    label, *rest = row.fields
    flagged = len(rest) == 4 and re.fullmatch(r"0|-\d+", rest[0])
    return Row(row.where, [label, *rest[1:]]) if flagged else row


def _definitions(rows: list[Row], blocks: list[list[TextLine]]) -> list[TextLine]:
    """The blocks of variables and constants, which come before any other section."""
    wanted = {field.lstrip("+-").lower() for row in rows for field in row.fields[1:]}
    lines: list[TextLine] = []
    for block in blocks[:2]:
        found = [match for line in block if (match := zmatrix.DEFINITION.fullmatch(line.text))]
        names = {match[1].lower() for match in found}
        if not names & wanted:
            break
        wanted -= names
        lines += block
    return lines


def _refuse_more_atoms(blocks: list[list[TextLine]]) -> None:
    """A stray blank line would cut the molecule short, and QST2 has a second one."""
    for where, text in (line for block in blocks for line in block):
        row = fields(text)
        points = sum("." in field and is_number(field) for field in row[1:5])
        if points >= 3 and row[0][:1].isalpha():
            raise InputError(
                f"{where}: more atoms follow the blank line that ends the molecule; remove the "
                "blank line, or keep only one molecule"
            )
