"""Which format a geometry is in. Content decides, and the file's name is the fallback."""

from __future__ import annotations

import os
import re
from pathlib import Path

from cqpe_hw.errors import InputError
from cqpe_hw.formats.foreign import text_format
from cqpe_hw.formats.geometry import gaussian, molfile, orca, pdb, qcschema, xyz
from cqpe_hw.formats.geometry.rows import is_atom
from cqpe_hw.formats.geometry.values import Geometry, is_integer, is_label
from cqpe_hw.formats.text import read_text

MAX_BYTES = 2**20
MAX_LINES = 20_000
MAX_LINE_LENGTH = 10_000

_SUFFIXES = {
    ".gjf": "gaussian",
    ".com": "gaussian",
    ".gau": "gaussian",
    ".mol": "molfile",
    ".sdf": "molfile",
    ".pdb": "pdb",
    ".xyz": "xyz",
    ".zmat": "xyz",
    ".gzmat": "gaussian",
}
_OUTPUT = re.compile(r"Entering Gaussian System|\* O   R   C   A \*")
_ZMATRIX = re.compile(
    r"^[ \t]*(\w+)[ \t]*\n[ \t]*\w+[ \t,]+(1|\1)[ \t,]+[\w.]+[ \t]*$", re.MULTILINE
)


def geometry_kind(text: str, name: str = "") -> str | None:
    """The format that a text, or else the name of its file, shows."""
    if qcschema.is_qcschema(text):
        return "qcschema"
    lines = text.split("\n")
    if len(lines) > 2 and is_integer(lines[0]) and is_atom(lines[2]):  # whatever its comment says
        return "xyz"
    for kind, fits in (
        ("output", _OUTPUT.search),
        ("molfile", molfile.is_molfile),
        ("pdb", pdb.is_pdb),
        ("orca", orca.is_orca),
        ("gaussian", gaussian.is_gaussian),
    ):
        if fits(text):
            return kind
    named = _SUFFIXES.get(Path(name).suffix.lower())
    if named == "gaussian" and re.match(r"\s*[%#!]", text):
        return named
    internal = _ZMATRIX.search(text)
    if (internal and is_label(internal[1])) or any(map(is_atom, lines)):
        return "xyz"
    return named


def read_geometry(path: str | os.PathLike[str]) -> Geometry:
    """Read the one molecule of an XYZ, Z-matrix, Gaussian, ORCA, MOL, SDF, PDB or QCSchema file."""
    return _read(Path(path), linked=False)


def linked_file(path: str | os.PathLike[str]) -> Path | None:
    """The file that holds the coordinates, if this one only points to it."""
    name = orca.linked_name(_text(Path(path)))
    return Path(path).parent / name if name else None


def _read(path: Path, *, linked: bool) -> Geometry:
    text, name = _text(path), str(path)
    match geometry_kind(text, name):
        case "output":
            raise InputError(
                f"{name}: a program's output may hold many geometries; copy the table that you "
                "want into a file of its own"
            )
        case "qcschema":
            return qcschema.parse_qcschema(text, name)
        case "molfile":
            return molfile.parse_molfile(text, name)
        case "pdb":
            return pdb.parse_pdb(text, name)
        case "gaussian":
            return gaussian.parse_gaussian(text, name)
        case "orca" if linked:
            raise InputError(f"{name}: expected coordinates, not another ORCA input")
        case "orca":
            return orca.parse_orca(text, name, lambda to: _read(path.parent / to, linked=True))
    if known := text_format(text):
        raise InputError(f"{name}: this is {known}")
    return xyz.parse_xyz(text, name)


def _text(path: Path) -> str:
    text = read_text(path, limit=MAX_BYTES)
    if qcschema.is_qcschema(text):  # it is often one long line
        return text
    lines = text.split("\n")
    if len(lines) > MAX_LINES or max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(
            f"{path}: a geometry may have {MAX_LINES:,} lines of {MAX_LINE_LENGTH:,} characters; "
            "keep only the molecule that you want"
        )
    # Runs of blanks mean something only within the 80 columns of a PDB or MOL line.
    return re.sub(r"[^\S\n]{81,}", " " * 80, text.replace("\u00a0", " "))
