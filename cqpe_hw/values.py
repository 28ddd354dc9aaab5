"""Equality by content, for frozen values that hold arrays. Caches are keyed on it."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cached_property
from typing import Any

import numpy as np


class ByValue:
    """The base of a frozen dataclass with `eq=False`. Its arrays must not change afterwards."""

    @cached_property
    def fingerprint(self) -> bytes:
        digest = hashlib.sha256(type(self).__name__.encode())
        for part in _parts(_contents(self)):
            digest.update(part)
        return digest.digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ByValue) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)


def frozen(value: Any) -> Any:
    """A value from JSON, with its lists as tuples at every depth."""
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value


def _contents(value: Any) -> list[Any]:
    return [getattr(value, field.name) for field in fields(value)]


def _parts(value: Any) -> Iterator[bytes]:
    if isinstance(value, ByValue):
        yield value.fingerprint
    elif isinstance(value, np.ndarray) and value.dtype == object:  # wide masks, as pointers
        try:
            yield from _parts(value.astype(np.int64))
        except OverflowError:
            yield f"{value.shape}{[hex(mask) for mask in value.flat]}".encode()
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, Mapping):
        yield from _parts(list(value.items()))
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _parts(item)
    elif is_dataclass(value):
        yield from _parts(_contents(value))
    else:
        yield f"{value!r},".encode()
