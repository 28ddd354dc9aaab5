"""Which kind of Hamiltonian a file holds, and the reader of that kind."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from typing import Literal

from cqpe_hw.bounds import MAX_FCIDUMP_BYTES
from cqpe_hw.errors import InputError
from cqpe_hw.formats.fcidump import Fcidump, read_fcidump
from cqpe_hw.formats.foreign import HDF5_MARK, text_format
from cqpe_hw.formats.geometry import geometry_kind, linked_file
from cqpe_hw.formats.geometry.qcschema import is_qcschema
from cqpe_hw.formats.namelist import has_namelist
from cqpe_hw.formats.operators.fermions import FermionFile, is_fermion_operator, parse_fermions
from cqpe_hw.formats.operators.symmer import is_symmer, parse_symmer
from cqpe_hw.formats.pauli import PauliFile, is_pauli_sum, read_pauli
from cqpe_hw.formats.text import read_bytes, read_head, read_text

Kind = Literal["fcidump", "geometry", "xyz", "pauli", "fermions", "symmer", "hdf5"]

_HEAD = 20_000
_SUFFIXES: dict[str, Kind] = {
    ".xyz": "xyz",
    ".pauli": "pauli",
    ".paulis": "pauli",
    ".fcidump": "fcidump",
}


def operator_kind(path: str | os.PathLike[str]) -> Kind | None:
    """Content decides. The name is the fallback, so that a damaged file gets its reader's message.

    Raises:
        InputError: The file cannot be opened, or is of a known format that is not read.
    """
    file = Path(path)
    if os.path.isfile(file / "metadata.txt"):
        raise InputError(
            f"{path}: a TREXIO folder in the text back end; convert it to HDF5 with "
            "`trexio convert-backend` of trexio-tools, or write an FCIDUMP from it"
        )
    if _is_hdf5(file):
        return "hdf5"
    head = read_head(file)
    if kind := _by_content(head, file):
        return kind
    if file.suffix.lower() in _SUFFIXES:
        return _SUFFIXES[file.suffix.lower()]
    if geometry_kind("", file.name):
        return "geometry"
    return "fcidump" if "fcidump" in file.name.lower() else None


def read_operator(
    path: str, *, dataset: str | None = None, qubits: int | None = None
) -> Fcidump | FermionFile | PauliFile:
    """The integrals or the terms of any file but a geometry.

    Args:
        path: The file.
        dataset: The entry of an HDF5 file that has several.
        qubits: The size of the register, if it is known.
    """
    kind = operator_kind(path)
    if kind == "hdf5":
        from cqpe_hw.formats.operators.datasets import read_hdf5

        return read_hdf5(path, dataset=dataset, qubits=qubits)
    if dataset is not None:
        raise InputError(f"hamiltonian.dataset: {path} is not an HDF5 file; remove the key")
    match kind:
        case "fcidump":
            return read_fcidump(path)
        case "fermions":
            return parse_fermions(read_text(path), path, modes=qubits)
        case "symmer":
            return parse_symmer(read_text(path), path, qubits=qubits)
        case "pauli":
            return read_pauli(path, qubits=qubits)
    raise InputError(
        f"{path}: not a Hamiltonian that is known. hamiltonian.operator reads an FCIDUMP, a Pauli "
        "sum, a fermion operator, a geometry, and the HDF5 of HamLib, OpenFermion or TREXIO"
    )


def file_digest(path: str) -> str:
    """A hash of the content, which line endings and the packing of a text do not change."""
    kind = operator_kind(path)
    if kind == "hdf5":
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    linked = linked_file(path) if kind == "geometry" else None
    limit = MAX_FCIDUMP_BYTES if kind == "fcidump" else None
    text = "".join(read_text(one, limit=limit) for one in (path, linked) if one)
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _is_hdf5(file: Path) -> bool:
    return os.path.isfile(file) and read_bytes(file, len(HDF5_MARK), whole=False) == HDF5_MARK


def _by_content(head: str, file: Path) -> Kind | None:
    text = head[:_HEAD]
    if has_namelist(text):
        return "fcidump"
    if is_symmer(text):
        return "symmer"
    if is_qcschema(head):
        return "geometry"
    if known := text_format(text):
        raise InputError(f"{file}: this is {known}")
    if is_fermion_operator(text):
        return "fermions"
    kind = geometry_kind(text)
    if kind not in (None, "xyz"):
        return "geometry"
    if is_pauli_sum(text):
        return "pauli"
    return "xyz" if kind else None
