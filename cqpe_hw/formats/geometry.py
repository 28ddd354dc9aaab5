"""Molecular geometries, from an XYZ file or from the `atoms` key."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass

from cqpe_hw.errors import InputError
from cqpe_hw.formats.numbers import parse_number, quote
from cqpe_hw.formats.text import read_text

MAX_ATOMS = 500
MAX_COORDINATE = 1e6

_ISOTOPES = {"D": "H", "T": "H"}
_COUNT = re.compile(r"[\s\"]*(\d{1,9})(\s+atoms?)?[\s\",;]*", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Atom:
    """A nucleus, in the length unit of its geometry."""

    symbol: str
    number: int
    position: tuple[float, float, float]


@dataclass(frozen=True)
class Geometry:
    """The atoms, and the comment line if they came from a file."""

    atoms: tuple[Atom, ...]
    comment: str = ""


def parse_atoms(text: str) -> Geometry:
    """Read "Li 0 0 0; H 0 0 1.66", with a semicolon or a new line between atoms."""
    entries = [entry for entry in re.split("[;\r\n]", text) if _has_content(entry)]
    _check_count(len(entries), "hamiltonian.atoms")
    atoms = []
    for index, entry in enumerate(entries, 1):
        where = f"hamiltonian.atoms, atom {index}"
        if len(_fields(entry)) > 4:
            raise InputError(f"{where}: {quote(entry)} has too many fields; put ; between atoms")
        atoms.append(_atom(entry, where))
    return Geometry(tuple(atoms))


def read_xyz(path: str | os.PathLike[str]) -> Geometry:
    """Read one geometry. The count and comment lines may be absent; further columns are ignored."""
    lines = list(enumerate(read_text(path).split("\n"), 1))
    comment, rows = _split_header([line for line in lines if line[1].strip(' \t,;"')], str(path))
    _check_count(len(rows), str(path))
    layout = re.search(r"properties\s*=\s*\"?(\S+)", comment, re.IGNORECASE)
    if layout and not re.match(r"\w+:[si]:1:pos:r:3", layout[1], re.IGNORECASE):
        raise InputError(f"{path}: Properties must begin with species and pos; reorder the columns")
    atoms = tuple(_atom(text, f"{path}, line {number}") for number, text in rows)
    numbered = all(atom.position[0] == atom.number for atom in atoms)
    if numbered and len(_fields(rows[0][1])) > 4:
        raise InputError(
            f"{path}: the second column holds nuclear charges, not x; remove that column"
        )
    return Geometry(atoms, comment)


def is_atom(line: str) -> bool:
    """Whether a line holds an element and three coordinates."""
    try:
        _atom(line, "")
    except InputError:
        return False
    return True


def _split_header(lines: list[tuple[int, str]], name: str) -> tuple[str, list[tuple[int, str]]]:
    """Separate the comment from the atoms' lines, and check these against the stated count."""
    start = next((i for i, line in enumerate(lines[:5]) if _COUNT.fullmatch(line[1])), None)
    if start is None or any(is_atom(text) for _, text in lines[:start]):
        return "", [line for line in lines if _has_content(line[1])]
    count_line, count_text = lines[start]
    count = int(re.findall(r"\d+", count_text)[0])
    _check_count(count, f"{name}, line {count_line}")
    rest = lines[start + 1 :]
    comment = ""
    if rest and _starts_with_comment(rest, count, adjacent=rest[0][0] == count_line + 1):
        comment, rest = rest[0][1], rest[1:]
    rows = [line for line in rest if _has_content(line[1])]
    if len(rows) > count and _COUNT.fullmatch(rows[count][1]):
        raise InputError(
            f"{name}, line {rows[count][0]}: a second geometry begins; keep only the one you want"
        )
    if len(rows) != count:
        raise InputError(
            f"{name}, line {count_line}: announces {count} atoms, but {len(rows)} lines follow the "
            "comment; correct the count, or check that the file is whole"
        )
    return comment, rows


def _starts_with_comment(lines: list[tuple[int, str]], count: int, *, adjacent: bool) -> bool:
    """Whether the first line after the count is the comment, which may be empty or missing."""
    if not is_atom(lines[0][1]):
        return adjacent or len(lines) > count
    # Words such as "H2 0 1 0.74 scan" read as an atom, but are laid out unlike the others.
    spare = adjacent and len(lines) == count + 1
    return spare and len(_fields(lines[0][1])) != len(_fields(lines[1][1]))


def _has_content(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")


def _check_count(count: int, where: str) -> None:
    if not 0 < count <= MAX_ATOMS:
        raise InputError(f"{where}: {count} atoms; give between 1 and {MAX_ATOMS}")


def _fields(line: str) -> list[str]:
    """Split at semicolons, else at blanks, and at commas only where they cannot be decimal."""
    line = line.split("#")[0].replace('"', " ").strip()
    if ";" in line.rstrip(";"):
        return [field.strip() for field in line.rstrip(";").split(";")]
    fields = [field.rstrip(",") for field in line.rstrip(";").split() if field != ","]
    if len(fields) >= 4:
        return fields
    symbol, *rest = re.split(r"\s*,\s*|\s+", line.rstrip(",;"), maxsplit=1)
    return [symbol, *(field.strip() for text in rest for field in text.split(","))]


def _atom(line: str, where: str) -> Atom:
    fields = _fields(line)
    if len(fields) < 4:
        raise InputError(
            f'{where}: expected an element and x, y, z, such as "H 0 0 0.74", not {quote(line)}'
        )
    try:
        x, y, z = (parse_number(field, decimal_comma=True) for field in fields[1:4])
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None
    if max(abs(x), abs(y), abs(z)) > MAX_COORDINATE:
        raise InputError(f"{where}: a coordinate is beyond {MAX_COORDINATE:g}; check its unit")
    return Atom(*_element(fields[0], where), (x, y, z))


def _element(label: str, where: str) -> tuple[str, int]:
    from pyscf.data.elements import ELEMENTS

    if match := re.fullmatch(r"(\d{1,3})(\.0*)?", label, re.ASCII):
        if 0 < int(match[1]) < len(ELEMENTS):
            return ELEMENTS[int(match[1])], int(match[1])
    elif match := re.fullmatch(r"([A-Za-z]{1,2})_?\d*", label):
        symbol = _ISOTOPES.get(match[1].upper(), match[1].capitalize())
        if symbol in ELEMENTS[1:]:
            return symbol, ELEMENTS.index(symbol)
    raise InputError(f"{where}: {quote(label)} is not an element's symbol or atomic number")
