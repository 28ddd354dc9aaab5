"""The refusal that a caller can answer by itself."""

from __future__ import annotations

from collections.abc import Sequence

from cqpe_hw.errors import InputError


class SeveralEntries(InputError):
    """An HDF5 file has these `entries`, and none was chosen."""

    def __init__(self, message: str, entries: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.entries = entries
