"""MOL and SDF files, V2000 and V3000. They often hold drawings, or leave hydrogens implied."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry.comments import with_titles
from cqpe_hw.formats.geometry.values import (
    Atom,
    Geometry,
    TextLine,
    atom_at,
    check_count,
    geometry_of,
    integer,
    number,
    numbered,
)
from cqpe_hw.formats.numbers import quote

_COUNTS = re.compile(r"^[ \t\d]{6,40}V([23])000[ \t]*$", re.MULTILINE | re.IGNORECASE)
_ITEM = re.compile(
    r"^>.{0,20}<((?:total_|spin_)?(?:charge|multiplicity))>.*\n(.*)", re.MULTILINE | re.IGNORECASE
)
_CHARGE_CODES = {1: 3, 2: 2, 3: 1, 5: -1, 6: -2, 7: -3}
_DOUBLET_CODE = 4
# The electrons that each kind of radical (singlet, doublet, triplet) keeps from bonding.
_UNBONDED = {0: 0, 1: 2, 2: 1, 3: 2}
_ORDERS = {1: 1.0, 2: 2.0, 3: 3.0, 4: 1.5}
_OUTER_ELECTRONS = {
    symbol: count
    for count, group in enumerate(("B", "C Si", "N P As", "O S Se", "F Cl Br I"), 3)
    for symbol in group.split()
}


@dataclass(frozen=True)
class _Site:
    atom: Atom
    charge: int = 0
    radical: int = 0
    valence: int = 0  # 0 is the element's usual one, and -1 is none


_Bond = tuple[int, int, int]


def is_molfile(text: str) -> bool:
    return bool(_COUNTS.search(text) or re.search(r"^M  END", text, re.MULTILINE))


def parse_molfile(text: str, name: str) -> Geometry:
    """Read the only record, with its formal charges and radicals."""
    record, _, others = text.partition("\n$$$$")
    if others.replace("$$$$", "").strip() or record.count("\nM  END") > 1:
        raise InputError(f"{name}: holds several molecules; keep only the one you want")
    lines = numbered(record, name)
    start = next((i for i, line in enumerate(lines) if _COUNTS.match(line.text)), 3)
    end = next((i for i, line in enumerate(lines) if line.text.split() == ["M", "END"]), 0)
    if end <= start:
        raise InputError(f'{name}: no line "M  END" follows the atoms; check that it is whole')
    table = lines[start:end]
    sites, bonds = _v3000(table) if "V3000" in table[0].text.upper() else _v2000(table)
    if not all(0 <= end < len(sites) for bond in bonds for end in bond[:2]):
        raise InputError(f"{name}: a bond names an atom that is not there")
    notes = _drawing_notes(sites, bonds, lines[max(start - 2, 0)].text, name)
    radicals = [site.radical for site in sites if site.radical]
    if len(radicals) > 1:
        notes.append(
            f"{name}: {len(radicals)} radical centres leave the total spin open; "
            "hamiltonian.multiplicity sets it"
        )
    geometry = replace(
        geometry_of([site.atom for site in sites], name, *notes),
        charge=sum(site.charge for site in sites),
        multiplicity=radicals[0] if len(radicals) == 1 else None,
        unit="angstrom",
        valence_doubt=_missing_hydrogens(sites, bonds),
    )
    items = [f"{key}={value}" for key, value in _ITEM.findall(record)]
    return with_titles(geometry, [*(line.text for line in lines[:start]), *items], name)


def _atom(label: str, coordinates: list[str], where: str) -> Atom:
    if len(coordinates) != 3:
        raise InputError(f"{where}: expected x, y, z and an element")
    if atom := atom_at(label, [number(text, where) for text in coordinates], where):
        return atom
    raise InputError(f"{where}: {quote(label)} stands for any atom; give its element")


def _columns(line: TextLine, count: int) -> list[int]:
    """Whole numbers three columns wide, which touch from 100 on."""
    words = line.text.split()[:count]
    if len(words) < count or any(len(word) > 3 for word in words):
        words = [line.text[3 * index : 3 * index + 3] for index in range(count)]
    return [integer(word, line.where) for word in words]


def _v2000(lines: list[TextLine]) -> tuple[list[_Site], list[_Bond]]:
    atoms, bonds = _columns(lines[0], 2)
    check_count(atoms, lines[0].where)
    if not 0 <= bonds < len(lines) - atoms:
        raise InputError(f"{lines[0].where}: announces more atoms and bonds than follow")
    sites = []
    for where, text in lines[1 : 1 + atoms]:
        words = re.sub(r"(?<=\d)-", " -", text).split()
        atom = _atom("".join(words[3:4]), words[:3], where)
        _, code, _, _, _, valence = (integer(word, where) for word in [*words[4:], *"000000"][:6])
        radical = 2 if code == _DOUBLET_CODE else 0
        sites.append(
            _Site(atom, _CHARGE_CODES.get(code, 0), radical, -1 if valence == 15 else valence)
        )
    table = [_columns(line, 3) for line in lines[1 + atoms : 1 + atoms + bonds]]
    properties = [line for line in lines if re.match(r"\s*M\s+(CHG|RAD)", line.text)]
    if properties:  # they replace all that the atoms' lines say
        sites = [replace(site, charge=0, radical=0) for site in sites]
    for where, text in properties:
        values = [integer(word, where) for word in text.split()[2:]]
        if not values or len(values) != 1 + 2 * values[0]:
            raise InputError(f"{where}: expected a count, and that many atoms with their values")
        for index, value in zip(values[1::2], values[2::2], strict=True):
            if not 0 < index <= atoms:
                raise InputError(f"{where}: there is no atom {index}")
            site = sites[index - 1]
            charged = "CHG" in text
            sites[index - 1] = (
                replace(site, charge=value) if charged else replace(site, radical=value)
            )
    return sites, [(one - 1, other - 1, kind) for one, other, kind in table]


def _v3000(lines: list[TextLine]) -> tuple[list[_Site], list[_Bond]]:
    sites: list[_Site] = []
    bonds, places, block, carried, announced = [], {}, "", "", 0
    for where, text in lines[1:]:
        text = carried + re.sub(r"^\s*M\s+V30 ?", "", text).rstrip()
        carried = text[:-1][:1000] if text.endswith("-") else ""
        words = [*text.upper().split(), *[""] * 4]
        if carried or not words[0]:
            continue
        if words[0] in ("BEGIN", "END"):
            block = words[1] if words[0] == "BEGIN" else ""
        elif words[0] == "COUNTS":
            announced = integer(words[1], where)
            check_count(announced, where)
        elif block == "ATOM":
            check_count(len(sites) + 1, where)
            keys = dict(re.findall(r"\b(CHG|RAD|VAL)=(\S+)", text.upper()))
            values = (integer(keys.get(key, "0"), where) for key in ("CHG", "RAD", "VAL"))
            places[words[0]] = len(sites)
            sites.append(_Site(_atom(words[1], words[2:5], where), *values))
        elif block == "BOND":
            kind = integer(words[1], where)
            bonds.append((places.get(words[2], -1), places.get(words[3], -1), kind))
    if len(sites) != announced or not sites:
        raise InputError(f"{lines[0].where}: announces {announced} atoms, but {len(sites)} follow")
    return sites, bonds


def _drawing_notes(sites: list[_Site], bonds: list[_Bond], header: str, name: str) -> list[str]:
    """Refuse a drawing, and note what may be one."""
    flag = re.search(r"([23])D(?![A-Za-z])", header[10:])
    dimensions = flag[1] if flag else ""
    if len(sites) == 1 or any(site.atom.position[2] for site in sites):
        return []
    ends = [(sites[one].atom, sites[other].atom) for one, other, _ in bonds]
    lengths = [math.dist(one.position, other.position) for one, other in ends]
    kinds = {frozenset((one.symbol, other.symbol)) for one, other in ends}
    if dimensions == "2" or (len(kinds) > 1 and max(lengths) - min(lengths) < 1e-3):
        raise InputError(
            f"{name}: this is a 2-D drawing, whose lengths and angles are not the molecule's; "
            "export 3-D coordinates. If it is a true flat geometry, save it as XYZ"
        )
    if dimensions == "3":
        return []
    return [f"{name}: every z is 0; check that this is a geometry and not a 2-D drawing"]


def _missing_hydrogens(sites: list[_Site], bonds: list[_Bond]) -> str:
    if not bonds and len(sites) > 1 and any(site.atom.symbol == "H" for site in sites):
        return ""  # coordinates alone, with their hydrogens
    orders = [0.0] * len(sites)
    for one, other, kind in bonds:
        orders[one] += _ORDERS.get(kind, 1)
        orders[other] += _ORDERS.get(kind, 1)
    for index, (site, order) in enumerate(zip(sites, orders, strict=True), 1):
        if site.atom.symbol in _OUTER_ELECTRONS:
            outer = _OUTER_ELECTRONS[site.atom.symbol] - site.charge
            usual = min(outer, 8 - outer) - _UNBONDED.get(site.radical, 0)
        else:
            usual = 0
        if order + 0.5 < (site.valence or usual):
            return f"atom {index} ({site.atom.symbol}) has too few bonds, so hydrogens are implied"
    return ""
