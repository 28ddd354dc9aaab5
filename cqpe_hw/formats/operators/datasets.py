"""Whose HDF5 a file is. HamLib's has the text of an OpenFermion operator in each entry."""

from __future__ import annotations

import difflib
import re
from dataclasses import replace

import h5py

from cqpe_hw.errors import InputError
from cqpe_hw.formats.fcidump import Fcidump
from cqpe_hw.formats.foreign import TO_FCIDUMP
from cqpe_hw.formats.operators.errors import SeveralEntries
from cqpe_hw.formats.operators.fermions import FermionFile, is_fermion_operator, parse_fermions
from cqpe_hw.formats.operators.hdf5 import Archive, opened
from cqpe_hw.formats.operators.integrals import molecular_data, trexio
from cqpe_hw.formats.pauli import PauliFile, is_pauli_sum, parse_pauli

_SHOWN = 12
_ENCODING = re.compile(r"(?<![a-z])(jw|bk|parity)(?![a-z])", re.IGNORECASE)
_MAPPINGS = {"jw": "jordan_wigner", "bk": "bravyi_kitaev", "parity": "parity"}
# The entries that mark other programs' files.
_FOREIGN = (
    (
        ("mol", "scf"),
        "a PySCF checkpoint, which has no integrals and is never evaluated; write them with "
        "pyscf.tools.fcidump.from_chkfile('FCIDUMP', checkpoint)",
    ),
    (
        ("molecule", "wavefunction"),
        "qiskit-nature's QCSchema; pass qcschema_to_problem(QCSchema.from_hdf5(file)) to "
        "cqpe_hw.problem_from",
    ),
    (
        ("Hamiltonian/hcore",),
        f"a QMCPACK Hamiltonian; multiply its Cholesky vectors out, and write {TO_FCIDUMP}",
    ),
    (
        ("hcore", "LXmn"),
        f"an ipie Hamiltonian; multiply its Cholesky vectors out, and write {TO_FCIDUMP}",
    ),
)


def read_hdf5(
    path: str, *, dataset: str | None, qubits: int | None
) -> Fcidump | FermionFile | PauliFile:
    with opened(path) as archive:
        if dataset is not None:
            node = archive.get(dataset)
            if node is None:
                raise InputError(
                    f"hamiltonian.dataset: {path} has no {dataset!r}; it has "
                    + _listed(archive.entries(), dataset)
                )
            if not isinstance(node, h5py.Group):
                return _entry(archive, dataset, qubits)
            archive = Archive(node, f"{path}, {dataset}")
        if archive.get("one_body_integrals") is not None and archive.has("multiplicity"):
            return molecular_data(archive)
        if archive.has("mo_2e_int") and archive.has("nucleus"):
            return trexio(archive)
        _refuse_foreign(archive)
        entries = archive.entries()
        texts = entries if len(entries) > _SHOWN else list(filter(archive.is_text, entries))
        if len(texts) == 1:
            return _entry(archive, texts[0], qubits)
        if not any(map(archive.is_text, texts)):
            raise InputError(
                f"{archive.name}: HDF5, but not HamLib's, OpenFermion's or TREXIO's. It has "
                f"{_listed(entries)}; read integrals with h5py, and write {TO_FCIDUMP}"
            )
        prefix = f"{dataset.strip('/')}/" if dataset else ""
        texts = [prefix + one for one in texts]
        raise SeveralEntries(
            f"{archive.name} has {len(texts):,} entries; set hamiltonian.dataset to one of "
            + _listed(texts),
            texts,
        )


def _entry(archive: Archive, key: str, qubits: int | None) -> FermionFile | PauliFile:
    name = f"{archive.name}, {key}"
    text = archive.text(key) if archive.is_text(key) else ""
    if is_fermion_operator(text[:20_000]):
        return parse_fermions(text, name, modes=qubits)
    if not is_pauli_sum(text):
        raise InputError(
            f"{name}: not the text of a Pauli sum or a fermion operator; set hamiltonian.dataset "
            "to an entry that is. HamLib's graphs, clauses and d-level operators are not read"
        )
    file = parse_pauli(text, name, qubits=qubits)
    # A qubit that is in no term changes no level, but it does count for particles and states.
    stated = int(archive.attribute(key, "nqubits") or 0)
    if qubits is None and stated > len(next(iter(file.terms))):
        file = parse_pauli(text, name, qubits=stated)
    encoding = _ENCODING.search(key)
    return replace(file, mapping=_MAPPINGS[encoding[1].lower()] if encoding else None)


def _refuse_foreign(archive: Archive) -> None:
    if any(key.startswith("qp.") or key.startswith("qml.") for key in archive.group.attrs):
        raise InputError(
            f"{archive.name}: this is a PennyLane data set; open it with qml.data.Dataset.open, "
            "and save str(dataset.hamiltonian) as text"
        )
    for keys, words in _FOREIGN:
        if all(map(archive.has, keys)):
            raise InputError(f"{archive.name}: this is {words}")


def _listed(entries: list[str], near: str | None = None) -> str:
    shown = entries[:_SHOWN]
    if near and len(entries) > _SHOWN:
        shown = difflib.get_close_matches(near[:200], entries[:5000], _SHOWN, 0.0)
    more = f" and {len(entries) - len(shown):,} more" * (len(entries) > len(shown))
    return (", ".join(f"{one!r:.120}" for one in shown) or "no entry") + more
