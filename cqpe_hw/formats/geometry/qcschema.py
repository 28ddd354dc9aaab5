"""MolSSI's QCSchema: a molecule in JSON, alone or inside the input or result of a job."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry.values import Geometry, atom_at, check_count, geometry_of, number
from cqpe_hw.formats.json_text import is_json, parse_json

_KEY = re.compile(r'"schema_name"\s*:\s*"qc_?schema|"symbols"\s*:\s*\[')
# Where a job keeps its molecule. That of a result comes before that of its input.
_HOLDERS = ("final_molecule", "molecule", "initial_molecule", "input_data")


def is_qcschema(text: str) -> bool:
    return bool(_KEY.search(text)) and is_json(text)


def parse_qcschema(text: str, name: str) -> Geometry:
    """Coordinates are in bohr, and an atom that is not `real` is a ghost."""
    molecule, notes = _molecule(text, name)
    symbols, values = molecule["symbols"], molecule.get("geometry")
    if not isinstance(symbols, list) or not isinstance(values, list):
        raise InputError(f"{name}: a QCSchema molecule needs the lists symbols and geometry")
    check_count(len(symbols), name)
    flat = [one for row in values for one in (row if isinstance(row, list) else [row])]
    if len(flat) != 3 * len(symbols):
        raise InputError(
            f"{name}: geometry has {len(flat)} numbers, but {len(symbols)} symbols need "
            f"{3 * len(symbols)}"
        )
    real = molecule.get("real") or [True] * len(symbols)
    is_listed = isinstance(real, list) and len(real) == len(symbols)
    if not is_listed or any(one not in (True, False) for one in real):
        raise InputError(f"{name}: real must be true or false for each of the symbols")
    places = [number(str(one), f"{name}, geometry") for one in flat]
    atoms = [
        atom_at(
            "@" * (not real[n]) + str(symbol).strip(), places[3 * n : 3 * n + 3], f"{name}, symbols"
        )
        for n, symbol in enumerate(symbols)
    ]
    charge = _whole(molecule.get("molecular_charge"), f"{name}, molecular_charge")
    if charge is None and isinstance(parts := molecule.get("fragment_charges"), list):
        charge = sum(_whole(one, f"{name}, fragment_charges") or 0 for one in parts)
    multiplicity = _whole(molecule.get("molecular_multiplicity"), f"{name}, molecular_multiplicity")
    parts = molecule.get("fragment_multiplicities")
    if multiplicity is None and isinstance(parts, list):  # the schema couples them to high spin
        spins = ((_whole(one, f"{name}, fragment_multiplicities") or 1) - 1 for one in parts)
        multiplicity = 1 + sum(spins)
    unit = str(molecule.get("units") or "bohr").lower()
    if unit not in ("bohr", "angstrom"):
        raise InputError(f"{name}: units is {unit!r:.40}; QCSchema's coordinates are in bohr")
    geometry = geometry_of(atoms, name, *notes)
    return replace(geometry, charge=charge, multiplicity=multiplicity, unit=unit)


def _molecule(text: str, name: str) -> tuple[dict[str, Any], list[str]]:
    data = parse_json(text, name)
    if isinstance(data, list):
        if len(data) != 1:
            raise InputError(f"{name}: a list of {len(data)} records; keep the one that you want")
        data = data[0]
    notes = []
    while isinstance(data, dict) and "symbols" not in data:
        key = next((one for one in _HOLDERS if data.get(one)), "")
        data = data.get(key)
        notes = [f"{name}: only its {key} is read; its method, basis and results are not used"]
    if not isinstance(data, dict):
        raise InputError(f"{name}: no QCSchema molecule, which has symbols and geometry, is in it")
    return data, notes


def _whole(value: object, where: str) -> int | None:
    if value is None:
        return None
    found = number(str(value), where)
    if abs(found - round(found)) > 1e-6:
        raise InputError(f"{where}: {found:g} is not a whole number")
    return round(found)
