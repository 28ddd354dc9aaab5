"""Recognising a bare Hamiltonian file."""

from __future__ import annotations

import os
import re
from pathlib import Path

from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.formats.geometry import geometry_kind
from cqpe_hw.formats.namelist import has_namelist
from cqpe_hw.formats.pauli import is_pauli_sum
from cqpe_hw.formats.text import read_head

_HEAD = 20_000
_TOML = re.compile(
    r"""^[ \t]*+(\[\s*["']?hamiltonian["']?\s*\]|hamiltonian\s*[.=])""", re.MULTILINE
)
_SUFFIXES = {".xyz": "xyz", ".pauli": "pauli", ".paulis": "pauli", ".fcidump": "fcidump"}


def section_for_file(path: str | os.PathLike[str]) -> HamiltonianSection | None:
    """The section that reads an FCIDUMP, geometry or Pauli file, or None for any other.

    Content decides. The name is the fallback, so that a damaged file gets its own reader's message.
    """
    file = Path(path)
    if file.suffix.lower() == ".toml":
        return None
    text = read_head(file)[:_HEAD]
    if _TOML.search(text):
        return None
    key = _by_content(text) or _SUFFIXES.get(file.suffix.lower())
    if key is None and geometry_kind("", file.name):
        key = "geometry"
    if key is None and "fcidump" in file.name.lower():
        key = "fcidump"
    return HamiltonianSection.model_validate({key: str(file.absolute())}) if key else None


def _by_content(text: str) -> str | None:
    if has_namelist(text):
        return "fcidump"
    kind = geometry_kind(text)
    if kind not in (None, "xyz"):
        return "geometry"
    if is_pauli_sum(text):
        return "pauli"
    return kind
