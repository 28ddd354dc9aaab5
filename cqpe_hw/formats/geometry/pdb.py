"""The atoms of a PDB file, by its fixed columns, or by its words where those have slipped."""

from __future__ import annotations

import re
from dataclasses import replace

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry.comments import with_titles
from cqpe_hw.formats.geometry.values import (
    Geometry,
    TextLine,
    atom_at,
    check_count,
    element,
    geometry_of,
    number,
    numbered,
)
from cqpe_hw.formats.numbers import quote

_RECORD = re.compile(r"^[ \t]*(ATOM[ \t]|HETATM)[ \t]*\d+[ \t]+\w", re.MULTILINE)
# Name, residue, x, y, z, and the element with its charge.
_WORDS = re.compile(
    r"(?:ATOM|HETATM) ?\d+ (\S{1,4}) (\w{1,3}) (?:[A-Za-z] ?)?-?\d+"
    r" (-?\d+\.\d+) (-?\d+\.\d+) (-?\d+\.\d+)(?: \d+\.\d+){0,2}(?: ([A-Za-z]{1,2})(\d[+-])?)?"
)
_TITLE = re.compile(r"^(?:TITLE|COMPND|HEADER|REMARK)\b[ \t\d]*(.*)", re.MULTILINE)
_WATER = ("HOH", "WAT", "SOL", "H2O", "DOD")


def is_pdb(text: str) -> bool:
    return bool(_RECORD.search(text))


def parse_pdb(text: str, name: str) -> Geometry:
    """Read the only model, with its formal charges."""
    records: list[TextLine] = []
    ended = False
    for where, line in numbered(text, name):
        ended |= bool(records) and line.startswith(("END", "MODEL"))
        if line.lstrip().upper().startswith(("ATOM ", "ATOM\t", "HETATM")):
            if ended:
                raise InputError(f"{where}: a second model begins; keep only the one you want")
            records.append(TextLine(where, line.ljust(80)))
    check_count(len(records), name)
    aligned = [_aligned(record) for record in records]
    records = [record for record, _ in aligned]
    if len(places := {line[16] for _, line in records} - {" "}) > 1:
        raise InputError(
            f"{name}: atoms have the alternate locations {', '.join(sorted(places))} in column "
            "17; keep only one of them"
        )
    atoms = [atom_at(_symbol(record), position, record.where) for record, position in aligned]
    geometry = geometry_of(atoms, name)
    charges = [_charge(record) for record in records]
    geometry = replace(geometry, charge=sum(charges) if any(charges) else None, unit="angstrom")
    geometry = with_titles(geometry, _TITLE.findall(text), name)
    symbols = {atom.symbol for atom in geometry.atoms}
    if "H" in symbols or not symbols & {"C", "N", "O"}:
        return geometry
    alpha = any(one.text[12:16].strip() == "CA" and _symbol(one) == "C" for one in records)
    if alpha or any(line[17:20] in _WATER for _, line in records):
        return replace(geometry, valence_doubt="its water or amino acids have no hydrogens")
    note = f"{name}: has no hydrogens, which PDB files often leave out; none were added"
    return replace(geometry, notes=(*geometry.notes, note))


def _aligned(record: TextLine) -> tuple[TextLine, list[float]]:
    """The record with its names in their columns, and its position."""
    where, line = record
    words = _WORDS.fullmatch(" ".join(line.split()))
    slipped = words and words[6] and line[76:78].strip() != words[6]
    if line[34:51:8] == "..." and line[29] == " " and not slipped:
        return record, [number(line[start : start + 8], where) for start in (30, 38, 46)]
    if not words:
        raise InputError(
            f"{where}: x, y and z must fill columns 31 to 54, with three decimals each; export "
            "the file again, or save it as XYZ"
        )
    label, residue, x, y, z, symbol, charge = words.groups("")
    line = f"{'':12}{label:4} {residue:59}{symbol:>2}{charge:2}"
    return TextLine(where, line), [number(text, where) for text in (x, y, z)]


def _symbol(record: TextLine) -> str:
    """The element column, or else the atom's name where that can mean only one element."""
    where, line = record
    if stated := re.fullmatch(r"([A-Za-z]{1,2})(\d?[+-]|[+-]\d|0)?", line[75:80].strip()):
        return stated[1]
    label = line[12:16]
    letters = "".join(re.findall("[A-Za-z]+", label)[:1])
    one, two = letters[:1], letters[:2]
    if len(letters) < 2 or not element(two):
        return one or label
    if two[1].islower() or not element(one) or line[17:20].strip().upper() == two.upper():
        return two
    if two in ("CL", "BR"):
        return two
    # A one-letter element stands in the second column, unless its name needs all four.
    if not label[0].isalpha() or (one == "H" and label[3] != " "):
        return one
    raise InputError(
        f"{where}: the name {quote(label)} may mean {one} or {two.capitalize()}; put the element "
        "in columns 77 and 78"
    )


def _charge(record: TextLine) -> int:
    text = record.text[78:80].strip()
    if not (sign := re.search("[+-]", text)):
        return 0
    if not re.fullmatch(r"\d?[+-]|[+-]\d", text, re.ASCII):
        raise InputError(f"{record.where}: {quote(text)} is not a charge such as 1+ or 2-")
    return int(sign[0] + (text.strip("+-") or "1"))
