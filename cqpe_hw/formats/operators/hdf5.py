"""An HDF5 file as plain numbers and text, of a bounded size, and from that file alone."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from cqpe_hw.errors import InputError
from cqpe_hw.formats.fcidump_records import MAX_INTEGRAL
from cqpe_hw.formats.foreign import HDF5_MARK
from cqpe_hw.formats.text import MAX_FILE_BYTES, read_bytes

# The most that one array, or a packed file as a whole, may take once unpacked.
MAX_BYTES = 2**30
MAX_ENTRIES = 200_000


@dataclass(frozen=True)
class Archive:
    """A group of an open file, with the name that messages give it."""

    group: h5py.Group
    name: str

    def get(self, key: str) -> Any:
        """The group or dataset at a path, or None. No link out of the file is followed."""
        node = self.group
        for part in filter(None, key.split("/")):
            link = node.get(part, getlink=True) if isinstance(node, h5py.Group) else None
            if link is None:
                return None
            if not isinstance(link, h5py.HardLink):
                raise InputError(f"{self.name}: {key} is a link; give the data that it points to")
            node = node[part]
        return node

    def has(self, key: str) -> bool:
        """OpenFermion writes False for what was not computed."""
        node = self.get(key)
        return node is not None and not (isinstance(node, h5py.Dataset) and node.dtype == bool)

    def entries(self) -> list[str]:
        """The paths of all datasets."""
        found: list[str] = []

        def visit(key: bytes, info: Any) -> bool | None:
            if info.type == h5py.h5o.TYPE_DATASET:
                found.append(key.decode(errors="replace"))
            return len(found) > MAX_ENTRIES or None

        if h5py.h5o.visit(self.group.id, visit, info=True):
            raise InputError(f"{self.name}: over {MAX_ENTRIES:,} entries; set hamiltonian.dataset")
        return found

    def array(self, key: str, shape: tuple[int, ...] | None = None) -> NDArray:
        """Real, finite numbers."""
        dataset = self._dataset(key, MAX_BYTES)
        if dataset.dtype.kind not in "iufc":
            raise InputError(f"{self.name}: {key} does not hold numbers")
        if shape is not None and dataset.shape != shape:
            raise InputError(f"{self.name}: {key} has the shape {dataset.shape}, not {shape}")
        values = np.asarray(dataset[()])
        if np.iscomplexobj(values) and np.abs(values.imag).max(initial=0) > 1e-12:
            raise InputError(f"{self.name}: {key} is complex; write the file with real orbitals")
        values = values.real
        if not -MAX_INTEGRAL <= values.min(initial=0) <= values.max(initial=0) <= MAX_INTEGRAL:
            raise InputError(f"{self.name}: a value of {key} is huge or not finite")
        return values

    def attribute(self, key: str, name: str) -> float | None:
        """A group's or dataset's attribute, if it is one real number."""
        node = self.get(key)
        if node is None or name not in node.attrs:
            return None
        stored = node.attrs.get_id(name)
        if stored.dtype.kind not in "iuf" or stored.shape not in ((), (1,)):
            return None
        value = float(np.ravel(node.attrs[name])[0])
        if not abs(value) <= MAX_INTEGRAL:
            raise InputError(f"{self.name}: {name} is huge or not finite")
        return value

    def is_text(self, key: str) -> bool:
        node = self.get(key)
        is_one = isinstance(node, h5py.Dataset) and node.size == 1
        return is_one and h5py.check_string_dtype(node.dtype) is not None

    def text(self, key: str) -> str:
        data = np.ravel(np.asarray(self._dataset(key, MAX_FILE_BYTES)[()], dtype=object))[0]
        if len(data) > MAX_FILE_BYTES:  # text of a free length is never packed, nor its size told
            raise self._too_large(key, MAX_FILE_BYTES)
        return str(data.decode(errors="replace"))

    def _dataset(self, key: str, limit: int) -> h5py.Dataset:
        dataset = self.get(key)
        if not isinstance(dataset, h5py.Dataset) or dataset.shape is None:
            raise InputError(f"{self.name}: {key} is missing")
        if dataset.is_virtual or dataset.external:
            raise InputError(f"{self.name}: {key} is kept in another file; copy it into this one")
        count = max(math.prod(dataset.shape), math.prod(dataset.chunks or ()))
        if count * dataset.dtype.itemsize > limit:
            raise self._too_large(key, limit)
        return dataset

    def _too_large(self, key: str, limit: int) -> InputError:
        return InputError(
            f"{self.name}: {key} is larger than the limit of {limit // 2**20} MiB once unpacked; "
            "write the Hamiltonian of an active space"
        )


@contextmanager
def opened(path: str) -> Iterator[Archive]:
    """The root of a file, which may be packed, as HamLib's are."""
    with open(path, "rb") as file:
        is_bare = file.read(len(HDF5_MARK)) == HDF5_MARK
    source = path if is_bare else io.BytesIO(read_bytes(path, MAX_BYTES))
    try:
        with h5py.File(source, "r", locking=False) as root:
            yield Archive(root, path)
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError, OverflowError) as error:
        # h5py turns each fault of a file into one of these.
        raise InputError(f"{path}: damaged HDF5 ({error}); is the file cut short?") from None
