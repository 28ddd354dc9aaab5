"""Symmer's JSON: a Pauli sum with qubit 0 leftmost, beside facts about its molecule."""

from __future__ import annotations

import json
import re
from dataclasses import replace

from cqpe_hw.errors import InputError
from cqpe_hw.formats.pauli import PauliFile, parse_pauli

_TERMS = re.compile(r'"hamiltonian"\s*:\s*\{\s*"[IXYZ]+"\s*:\s*\[')
_MAPPINGS = {"jw": "jordan_wigner", "bk": "bravyi_kitaev"}


def is_symmer(text: str) -> bool:
    return text.lstrip().startswith("{") and bool(_TERMS.search(text))


def parse_symmer(text: str, name: str, *, qubits: int | None = None) -> PauliFile:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid JSON ({error}); is the file cut short?") from None
    terms, data = content.get("hamiltonian"), content.get("data")
    if not isinstance(terms, dict) or not isinstance(data, dict):
        raise InputError(
            f"{name}: this is like Symmer's JSON, but lacks its hamiltonian or data, so the order "
            "of its qubits is not known; save the terms alone, with qubit 0 rightmost"
        )
    lines = []
    for label, value in terms.items():
        match value:
            case [int() | float() as real, int() | float() as imag] if label.isalpha():
                lines.append(f"({real!r}{imag:+}j) {label[::-1]}")
            case _:
                raise InputError(f"{name}: the term {label!r:.70} needs [real, imaginary]")
    file = parse_pauli("\n".join(lines), f"{name}, in its list of terms", qubits=qubits)
    particles, encoding = data.get("n_particles"), str(data.get("qubit_encoding")).lower()
    if isinstance(particles, dict):
        particles = particles.get("total")
    mapping = _MAPPINGS.get(encoding, encoding)
    if mapping not in ("jordan_wigner", "bravyi_kitaev", "parity"):
        return file
    return replace(file, mapping=mapping, electrons=particles if type(particles) is int else None)
