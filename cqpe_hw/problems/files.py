"""Recognising a bare Hamiltonian file."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path

from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.errors import InputError
from cqpe_hw.formats.operators import operator_kind
from cqpe_hw.formats.text import read_head

_HEAD = 20_000
_TOML = re.compile(
    r"""^[ \t]*+(\[\s*["']?hamiltonian["']?\s*\]|hamiltonian\s*[.=])""", re.MULTILINE
)


def section_for_file(path: str | os.PathLike[str]) -> HamiltonianSection | None:
    """The section that reads a Hamiltonian or a geometry, or None for any other file."""
    file = Path(path)
    if file.suffix.lower() == ".toml":
        return None
    with suppress(InputError):  # it may be HDF5, and `operator_kind` reports any other fault
        if _TOML.search(read_head(file)[:_HEAD]):
            return None
    if (kind := operator_kind(file)) is None:
        return None
    key = kind if kind in HamiltonianSection.model_fields else "operator"
    return HamiltonianSection.model_validate({key: str(file.absolute())})
