"""The molecule of an ORCA input file."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry import zmatrix
from cqpe_hw.formats.geometry.rows import cartesian
from cqpe_hw.formats.geometry.values import (
    Geometry,
    TextLine,
    check_count,
    fields,
    geometry_of,
    integer,
    numbered,
)
from cqpe_hw.formats.geometry.zmatrix import Row
from cqpe_hw.formats.numbers import plain_minus, quote

_START = re.compile(
    r"^[ \t]*(?:\*[ \t]*(xyz|internal|int|gzmt|pdb)(file)?\b(.*)|%coords\b)",
    re.IGNORECASE | re.MULTILINE,
)
# An atom's own basis, its mass, its fragment, and the mark of a frozen coordinate.
_EXTRAS = re.compile(r"\bnew(?:aux\w*|gto|ecp)\b.*|\bM ?= ?\S+|\(\d+\)|\$", re.IGNORECASE)


def is_orca(text: str) -> bool:
    return bool(_START.search(text))


def linked_name(text: str) -> str | None:
    """The file that `*xyzfile` or its like points to."""
    match = _START.search(text)
    words = match[3].split("#")[0].split(maxsplit=2) if match and match[2] else []
    return words[2].strip(' \t*"') or None if len(words) == 3 else None


def parse_orca(text: str, name: str, read_linked: Callable[[str], Geometry]) -> Geometry:
    """Read the one block of coordinates, which may point to another file."""
    lines = [TextLine(where, line.split("#")[0].strip()) for where, line in numbered(text, name)]
    lines = [line for line in lines if line.text]
    starts = [(i, match) for i, line in enumerate(lines) if (match := _START.match(line.text))]
    if not starts:
        raise InputError(f'{name}: expected coordinates after a line such as "* xyz 0 1"')
    if len(starts) > 1:
        raise InputError(
            f"{lines[starts[1][0]].where}: a second geometry begins; keep only the one you want"
        )
    start, match = starts[0]
    keywords = " ".join(line.text[1:].strip() for line in lines if line.text.startswith("!"))
    bohr = any(word in ("bohrs", "bohr") for word in keywords.lower().split())
    if match[1]:
        geometry = _starred(match, lines[start:], name, read_linked)
    else:
        geometry = _coords_block(lines[start:], name)
    note = (
        f"{name}: its method, basis and options ({quote(keywords)}) are not used; "
        "hamiltonian.basis sets the basis"
    )
    geometry = replace(geometry, notes=(note, *geometry.notes))
    if match[2] and bohr and geometry.unit != "bohr":
        doubt = "it says Bohrs, but the file that it points to is usually in angstrom"
        return replace(geometry, unit=None, unit_doubt=doubt)
    return replace(geometry, unit="bohr" if bohr else geometry.unit or "angstrom")


def _starred(
    match: re.Match[str], lines: list[TextLine], name: str, read_linked: Callable[[str], Geometry]
) -> Geometry:
    where, words = lines[0].where, plain_minus(match[3]).replace(",", " ").split()
    if len(words) < 2 or (len(words) > 2 and not match[2]):
        raise InputError(f'{where}: expected the charge and multiplicity, as in "* xyz 0 1"')
    if match[2]:
        if not (linked := linked_name(lines[0].text)):
            raise InputError(f"{where}: expected a file name after the charge and multiplicity")
        geometry = read_linked(linked)
    else:
        end = next((i for i, line in enumerate(lines) if i and line.text.endswith("*")), None)
        if end is None:
            raise InputError(f"{where}: no * closes the coordinates; check that the file is whole")
        last = TextLine(lines[end].where, lines[end].text.rstrip("* "))
        geometry = _atoms(match[1], [*lines[1:end], last], name)
    return replace(geometry, charge=integer(words[0], where), multiplicity=integer(words[1], where))


def _coords_block(lines: list[TextLine], name: str) -> Geometry:
    where, words = lines[0].where, [line.text.lower() for line in lines]
    if "coords" not in words or "end" not in words[words.index("coords") :]:
        raise InputError(f'{where}: expected the atoms between lines "coords" and "end"')
    start = words.index("coords")
    end = words.index("end", start)
    settings = " ".join(words[:start] + words[end + 1 : [*words, "end"].index("end", end + 1)])
    keys = dict(re.findall(r"\b(ctyp|charge|mult|units)[\s=]+([^\s;]+)", settings))
    return replace(
        _atoms(keys.get("ctyp", "xyz"), lines[start + 1 : end], name),
        charge=integer(keys.get("charge", "0"), where),
        multiplicity=integer(keys.get("mult", "1"), where),
        unit="bohr" if keys.get("units", "").startswith("bohr") else None,
    )


def _atoms(kind: str, lines: list[TextLine], name: str) -> Geometry:
    check_count(sum(bool(line.text) for line in lines), name)
    rows = []
    for where, text in lines:
        if re.match(r"q\s|\w+ ?>", text, re.IGNORECASE) or re.search(r"\b[Zz] ?=", text):
            raise InputError(
                f"{where}: point charges, embedding potentials and changed nuclear charges are "
                "not read; remove them, or give the Hamiltonian as an FCIDUMP"
            )
        if "{" in text:
            raise InputError(f"{where}: parameters in braces are not read; write their values")
        if row := fields(re.sub(r"^(\w+)\s*:", r"\1: ", _EXTRAS.sub(" ", text))):
            rows.append(Row(where, row))
    if kind.lower().startswith("int"):
        return geometry_of(zmatrix.place(zmatrix.from_orca_internal(rows), {}), name)
    if kind.lower() == "gzmt":
        return geometry_of(zmatrix.place(rows, {}), name)
    return geometry_of(cartesian(rows, {}), name)
