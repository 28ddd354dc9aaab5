"""Mean fields and what is made of them, kept on disk under a hash of all that determines each.

An entry is a NumPy archive of arrays and JSON, without pickles. One that is damaged, or that
other code or libraries made, is made again. A folder that cannot be written only costs time.
"""

from __future__ import annotations

import hashlib
import inspect
import io
import json
import os
import platform
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyscf
import scipy

from cqpe_hw.errors import InputError
from cqpe_hw.formats.output import write_file
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.chemistry.orbitals import Orbitals
from cqpe_hw.problems.chemistry.symmetry import Symmetry
from cqpe_hw.values import ByValue

VARIABLE = "CQPE_HW_CACHE"
# Past either limit, the entries that were used longest ago are removed.
MAX_BYTES, MAX_ENTRIES = 2**30, 4000

_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Integrals, Orbitals, Symmetry)}
_ENTRY = re.compile(r"[0-9a-f]{64}\.entry")

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class _Key(ByValue):
    parts: Sequence[Any]


def cache_folder() -> Path | None:
    """None if the cache is turned off."""
    if given := os.environ.get(VARIABLE):
        return None if given.lower() == "off" else Path(os.path.expanduser(given))
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(home, "cqpe-hw") if os.path.isabs(home) else None


def molecule_key(molecule: Any) -> list[Any]:
    """All that PySCF's integrals and electrons follow from."""
    tables = (molecule._atm, molecule._bas, molecule._env, molecule._ecpbas)
    return [*map(np.asarray, tables), molecule._pseudo, molecule.cart, molecule.nelec]


def remembered(key: Sequence[Any], make: Callable[[], Value]) -> Value:
    """What `make` gives, which `key` and the code must determine. Read or made, its bits agree."""
    code = _code_digest(Path(inspect.getfile(make)))
    name = _Key([code, make.__qualname__, *key]).fingerprint.hex()
    path = (folder := cache_folder()) and folder / f"{name}.entry"
    if path:
        with suppress(OSError):
            data = path.read_bytes()
            if data[:32] == _seal(name, data[32:]):
                with suppress(OSError):
                    path.touch()
                return _unpacked(data[32:])
    packed = _packed(make())
    if path and len(packed) < MAX_BYTES / 4:
        with suppress(InputError, OSError):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_file(path, _seal(name, packed) + packed)
            _prune(path.parent)
    return _unpacked(packed)


def _seal(name: str, packed: bytes) -> bytes:
    """It covers the name too, so that an entry under another's name is not taken for it."""
    return hashlib.sha256(name.encode() + packed).digest()


@cache
def _code_digest(maker: Path) -> str:
    """Of the libraries' versions, and of the source that makes orbitals."""
    here = Path(__file__).parent
    versions = (pyscf.__version__, np.__version__, scipy.__version__, platform.machine())
    digest = hashlib.sha256(repr(versions).encode())
    for path in (maker, here.parents[1] / "ties.py", *sorted(here.glob("*.py"))):
        with suppress(OSError):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _packed(value: Any) -> bytes:
    arrays: list[np.ndarray] = []

    def plain(one: Any) -> Any:
        if isinstance(one, np.ndarray):
            arrays.append(np.asarray(one))
            return {"array": len(arrays)}
        if is_dataclass(one):
            parts = {field.name: plain(getattr(one, field.name)) for field in fields(one)}
            return {"kind": type(one).__name__, "fields": parts}
        if isinstance(one, tuple):
            return [plain(item) for item in one]
        return one.item() if isinstance(one, np.generic) else one

    tree, file = json.dumps(plain(value)), io.BytesIO()
    np.savez(file, np.array(tree), *arrays)
    return file.getvalue()


def _unpacked(packed: bytes) -> Any:
    archive = np.load(io.BytesIO(packed), allow_pickle=False)

    def built(one: Any) -> Any:
        if isinstance(one, list):
            return tuple(map(built, one))
        if not isinstance(one, dict):
            return one
        if "array" in one:
            return archive[f"arr_{one['array']}"]
        return _KINDS[one["kind"]](**{name: built(part) for name, part in one["fields"].items()})

    return built(json.loads(archive["arr_0"].item()))


def _prune(folder: Path) -> None:
    """Only files that are named as entries are ever removed."""
    entries = [(one.stat(), one) for one in folder.iterdir() if _ENTRY.fullmatch(one.name)]
    total = 0
    for rank, (stat, path) in enumerate(sorted(entries, key=lambda one: -one[0].st_mtime_ns)):
        total += stat.st_size
        if total > MAX_BYTES or rank >= MAX_ENTRIES:
            path.unlink(missing_ok=True)
