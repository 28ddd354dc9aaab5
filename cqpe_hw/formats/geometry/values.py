"""Atoms and geometries, and the pieces that every format spells alike."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cqpe_hw.errors import InputError
from cqpe_hw.formats.numbers import parse_number, quote

MAX_ATOMS = 500
MAX_COORDINATE = 1e6
BOHR = 0.52917721092  # angstrom

_ISOTOPES = {"D": "H", "T": "H"}
_DUMMY = re.compile(r"(x|xx|da|bq)_?\d*|-1", re.IGNORECASE)
# As PySCF, Psi4, Gaussian and ORCA write them.
_GHOST = re.compile(r"(?:ghost[-_:]?|x[-_:]|@)([a-z]\w*)|gh\((\w+)\)|(\w+)(?:-bq|:)", re.IGNORECASE)

Position = tuple[float, float, float]


class TextLine(NamedTuple):
    """A line of input, and its place for messages."""

    where: str
    text: str


@dataclass(frozen=True)
class Atom:
    """A centre, in the length unit of its geometry. A ghost has basis functions and no nucleus."""

    symbol: str
    number: int
    position: Position
    ghost: bool = False


@dataclass(frozen=True)
class Geometry:
    """The atoms, and what their source says about them. None is for what it leaves unsaid.

    Attributes:
        atoms: Without dummy atoms.
        charge: The net charge.
        multiplicity: 2S + 1.
        unit: "angstrom" or "bohr".
        notes: What the user should know about how the source was read.
        unit_doubt: Why the unit cannot be told, unless the campaign gives it.
        valence_doubt: Why hydrogens seem to be missing, unless the campaign gives the spin.
        spare_columns: Whether more numbers followed those that were taken as x, y, z.
    """

    atoms: tuple[Atom, ...]
    charge: int | None = None
    multiplicity: int | None = None
    unit: str | None = None
    notes: tuple[str, ...] = ()
    unit_doubt: str = ""
    valence_doubt: str = ""
    spare_columns: bool = False

    @property
    def nuclei(self) -> tuple[Atom, ...]:
        return tuple(atom for atom in self.atoms if not atom.ghost)

    def allows(self, charge: int, multiplicity: int) -> bool:
        """Whether the electrons of this charge can have this multiplicity."""
        electrons = sum(atom.number for atom in self.nuclei) - charge
        return 0 < multiplicity <= electrons + 1 and (electrons + multiplicity) % 2 == 1


def numbered(text: str, name: str) -> list[TextLine]:
    return [TextLine(f"{name}, line {n}", line) for n, line in enumerate(text.split("\n"), 1)]


def check_count(count: int, where: str) -> None:
    if not 0 < count <= MAX_ATOMS:
        raise InputError(f"{where}: {count} atoms; give between 1 and {MAX_ATOMS}")


def number(text: str, where: str) -> float:
    try:
        # The QM9 data set has Mathematica's exponents.
        return parse_number(text.replace("*^", "e"), decimal_comma=True)
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None


def is_number(text: str) -> bool:
    try:
        number(text, "")
    except InputError:
        return False
    return True


def is_integer(text: str) -> bool:
    """Whether a number is written without a point, as counts and flags are."""
    return bool(re.fullmatch(r"[+-]?\d{1,9}", text.strip(), re.ASCII))


def integer(text: str, where: str) -> int:
    if not is_integer(text):
        raise InputError(f"{where}: expected a whole number, not {quote(text)}")
    return int(text)


def element(label: str) -> tuple[str, int] | None:
    """The symbol and atomic number of a label such as "Li", "H1" or "8"."""
    from pyscf.data.elements import ELEMENTS

    if match := re.fullmatch(r"(\d{1,3})([.,]0*)?", label, re.ASCII):
        if 0 < int(match[1]) < len(ELEMENTS):
            return ELEMENTS[int(match[1])], int(match[1])
    elif match := re.fullmatch(r"([A-Za-z]{1,2})_?\d*", label):
        symbol = _ISOTOPES.get(match[1].upper(), match[1].capitalize())
        if symbol in ELEMENTS[1:]:
            return symbol, ELEMENTS.index(symbol)
    return None


def is_label(label: str) -> bool:
    return bool(_DUMMY.fullmatch(label) or element(_without_ghost(label)))


def _without_ghost(label: str) -> str:
    ghost = _GHOST.fullmatch(label)
    return next(filter(None, ghost.groups())) if ghost else label


def atom_at(label: str, position: Sequence[float], where: str) -> Atom | None:
    """The atom of a label, or None for a dummy, which only helps to place others."""
    x, y, z = position
    if max(abs(x), abs(y), abs(z)) > MAX_COORDINATE:
        raise InputError(f"{where}: a coordinate is beyond {MAX_COORDINATE:g}; check its unit")
    if _DUMMY.fullmatch(label):
        return None
    if found := element(_without_ghost(label)):
        return Atom(*found, (x, y, z), bool(_GHOST.fullmatch(label)))
    if label.lower() == "tv":
        raise InputError(f"{where}: Tv makes the system periodic; give a molecule")
    raise InputError(f"{where}: {quote(label)} is not an element's symbol or atomic number")


def geometry_of(centres: Sequence[Atom | None], name: str, *notes: str) -> Geometry:
    atoms = tuple(atom for atom in centres if atom)
    check_count(sum(not atom.ghost for atom in atoms), name)
    if dummies := len(centres) - len(atoms):
        notes += (f"{name}: dummy atoms ({dummies}) get no nucleus and no basis functions",)
    return Geometry(atoms, notes=notes)


def fields(line: str) -> list[str]:
    """Split at semicolons, else at blanks, and at commas only where they cannot be decimal."""
    line = line.split("#")[0].replace('"', " ").strip()
    if ";" in line.rstrip(";"):
        return [field.strip() for field in line.rstrip(";").split(";")]
    words = [word.rstrip(",") for word in line.rstrip(";").split() if word != ","]
    if len(words) >= 4 or not any("," in word for word in words):
        return words
    symbol, *rest = re.split(r"[\s,]\s*,?", line.rstrip(",;"), maxsplit=1)
    return [symbol, *(field.strip() for text in rest for field in text.split(","))]
