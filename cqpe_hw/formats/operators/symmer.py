"""Symmer's JSON: a Pauli sum with qubit 0 leftmost, beside facts about its molecule."""

from __future__ import annotations

import re
from dataclasses import replace

from cqpe_hw.errors import InputError
from cqpe_hw.formats.json_text import is_json, parse_json
from cqpe_hw.formats.numbers import parse_number
from cqpe_hw.formats.pauli import PauliFile, parse_pauli

_TERMS = re.compile(r'"hamiltonian"\s*:\s*\{\s*"[IXYZ]+"\s*:\s*\[')
_MAPPINGS = {"jw": "jordan_wigner", "bk": "bravyi_kitaev"}


def is_symmer(text: str) -> bool:
    return bool(_TERMS.search(text)) and is_json(text)


def parse_symmer(text: str, name: str, *, qubits: int | None = None) -> PauliFile:
    content = parse_json(text, name)
    content = content if isinstance(content, dict) else {}
    terms, data = content.get("hamiltonian"), content.get("data")
    if not isinstance(terms, dict) or not isinstance(data, dict):
        raise InputError(
            f"{name}: this is like Symmer's JSON, but lacks its hamiltonian or data, so the order "
            "of its qubits is not known; save the terms alone, with qubit 0 rightmost"
        )
    lines = []
    for label, value in terms.items():
        if not (isinstance(value, list) and len(value) == 2 and re.fullmatch("[IXYZ]+", label)):
            raise InputError(f"{name}: {label!r:.70} is not a Pauli label with [real, imaginary]")
        real, imag = (_number(one, f"{name}, {label:.70}") for one in value)
        lines.append(f"({real!r}{imag:+}j) {label[::-1]}")
    file = parse_pauli("\n".join(lines), f"{name}, in its list of terms", qubits=qubits)
    particles, encoding = data.get("n_particles"), str(data.get("qubit_encoding") or "jw").lower()
    if isinstance(particles, dict):
        particles = particles.get("total")
    mapping = _MAPPINGS.get(encoding, encoding)
    if mapping not in ("jordan_wigner", "bravyi_kitaev", "parity"):
        unknown = f"{name}: its qubit_encoding is not known, so n_particles is not used"
        return replace(file, warnings=(*file.warnings, unknown))
    count = 0.0 if particles is None else _number(particles, f"{name}, n_particles")
    if not count.is_integer():
        raise InputError(f"{name}, n_particles: {count:g} is not a whole number")
    return replace(file, mapping=mapping, electrons=int(count) or None)


def _number(value: object, where: str) -> float:
    try:
        return parse_number(str(value))
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None
