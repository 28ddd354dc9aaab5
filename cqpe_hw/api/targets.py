"""The files that an export or a report may replace."""

from __future__ import annotations

from pathlib import Path

from cqpe_hw.errors import InputError
from cqpe_hw.store import STORE_NAME


def check_target(path: Path, *, example: str, opening: bytes) -> None:
    """Refuse to write over a file of another kind, such as a campaign or a store."""
    foreign = path.is_dir() or path.name == STORE_NAME
    if path.is_file() and path.suffix.lower() != Path(example).suffix:
        with path.open("rb") as file:
            foreign |= file.read(len(opening)) not in (opening, b"")
    if foreign:
        raise InputError(f"{path}: this holds something else; give a file such as {example}")
