"""Integrals in HDF5: OpenFermion's `MolecularData`, and TREXIO."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.errors import InputError
from cqpe_hw.formats import fourfold
from cqpe_hw.formats.fcidump import MAX_ORBITALS, Fcidump, pair_index
from cqpe_hw.formats.fcidump_records import AGREEMENT
from cqpe_hw.formats.foreign import TO_FCIDUMP
from cqpe_hw.formats.operators.hdf5 import Archive

Array = NDArray[np.float64]


def molecular_data(archive: Archive) -> Fcidump:
    """OpenFermion's h[p, q, r, s] multiplies a+_p a+_q a_r a_s, and so is (ps|qr)."""
    name = archive.name
    # Older versions spell a missing array as an empty one.
    keys = ("one_body_integrals", "two_body_integrals")
    if not all(archive.has(key) and getattr(archive.get(key), "shape", None) for key in keys):
        raise InputError(
            f"{name}: this MolecularData has no integrals; compute them with "
            "openfermionpyscf.run_pyscf and save it again, or give hamiltonian.atoms"
        )
    size = _checked_size(archive.get(keys[0]).shape[0], name)
    two = archive.array(keys[1], (size,) * 4).transpose(0, 3, 1, 2)
    one = _symmetric(archive.array(keys[0], (size, size)), name)
    for p in range(size):  # a slice at a time, to spare a copy of the whole
        if max(np.abs(two[p] - m).max() for m in (two[:, p], two[:, :, p].transpose(2, 0, 1))) > (
            AGREEMENT
        ):
            raise _not_eightfold(name, "OpenFermion's order, h[p, q, r, s] = (ps|qr)")
    electrons, spin = (int(archive.array(key, ())) for key in ("n_electrons", "multiplicity"))
    constant, warnings = _constant(
        float(archive.array("nuclear_repulsion", ())) if archive.has("nuclear_repulsion") else None,
        name,
    )
    if archive.has("n_orbitals") and (stated := int(archive.array("n_orbitals", ()))) != size:
        warnings.append(
            f"{name} has integrals of {size} of its {stated} orbitals; if a core was frozen, set "
            "hamiltonian.electrons to the number that is left"
        )
    lower = np.tril_indices(size)
    packed = np.asarray(two[lower][:, *lower], dtype=np.float64)
    return Fcidump(electrons, spin - 1, constant, (one,), (packed,), tuple(warnings))


def trexio(archive: Archive) -> Fcidump:
    """The integrals over molecular orbitals. TREXIO lists <pr|qs> = (pq|rs), counted from 0."""
    name = archive.name
    size = _check_trexio(archive)
    core = _core_hamiltonian(archive, size)
    spins = np.zeros(size, np.int64)
    if archive.has("mo/mo_spin"):
        spins = (archive.array("mo/mo_spin", (size,)) != 0).astype(np.int64)
    sets = [np.flatnonzero(spins == spin) for spin in np.unique(spins)]
    if len({len(one) for one in sets}) > 1:
        raise InputError(f"{name}: mo_spin must mark as many beta orbitals as alpha ones")
    one = tuple(_symmetric(core[np.ix_(members, members)], name) for members in sets)
    up, down, total = (
        archive.attribute("electron", f"electron_{key}") for key in ("up_num", "dn_num", "num")
    )
    spin = None if up is None or down is None else int(up - down)
    constant, warnings = _constant(archive.attribute("nucleus", "nucleus_repulsion"), name)
    electrons = int(total or (up or 0) + (down or 0))
    return Fcidump(electrons, spin, constant, one, _repulsions(archive, sets), tuple(warnings))


def _check_trexio(archive: Archive) -> int:
    """The number of orbitals, if they are real and orthonormal, and have integrals."""
    name = archive.name
    if not archive.has("mo_2e_int/mo_2e_int_eri_values"):
        has_vectors = archive.has("mo_2e_int/mo_2e_int_eri_cholesky_values")
        remedy = (
            "multiply its Cholesky vectors out"
            if has_vectors
            else "export them too (export_mo_two_e_ints in Quantum Package), or transform them"
        )
        raise InputError(
            f"{name}: this TREXIO file has no mo_2e_int_eri, the repulsions of its molecular "
            f"orbitals; {remedy} and write {TO_FCIDUMP}"
        )
    if archive.attribute("pbc", "pbc_periodic"):
        raise InputError(
            f"{name}: this TREXIO file is of a periodic system; write an FCIDUMP whose core "
            "energy has the Madelung term"
        )
    size = _checked_size(int(archive.attribute("mo", "mo_num") or 0), name)
    for key in ("mo/mo_coefficient_im", "mo_1e_int/mo_1e_int_core_hamiltonian_im"):
        if archive.has(key) and archive.array(key).any():
            raise InputError(f"{name}: {key} is not zero; write the file with real orbitals")
    if archive.has(key := "mo_1e_int/mo_1e_int_overlap") and not archive.has("mo/mo_spin"):  # noqa: SIM102
        if np.abs(archive.array(key, (size, size)) - np.eye(size)).max() > AGREEMENT:
            raise InputError(f"{name}: by {key}, the orbitals are not orthonormal; make them so")
    return size


def _core_hamiltonian(archive: Archive, size: int) -> Array:
    keys = ["core_hamiltonian"]
    if not archive.has("mo_1e_int/mo_1e_int_core_hamiltonian"):
        has_ecp = archive.has("mo_1e_int/mo_1e_int_ecp") or archive.attribute("ecp", "ecp_num")
        if archive.has("mo_1e_int/mo_1e_int_kinetic"):
            keys = ["kinetic", "potential_n_e", *["ecp"] * bool(has_ecp)]
    return np.sum([archive.array(f"mo_1e_int/mo_1e_int_{key}", (size, size)) for key in keys], 0)


def _repulsions(archive: Archive, sets: list[NDArray[np.intp]]) -> tuple[Array, ...]:
    """The blocks of `Fcidump.two`, for one set of orbitals or for one of each spin."""
    name, size = archive.name, len(sets[0])
    values = archive.array("mo_2e_int/mo_2e_int_eri_values").ravel()
    indices = archive.array("mo_2e_int/mo_2e_int_eri_indices", (4 * len(values),))
    if not len(values) or indices.min() < 0 or indices.max() >= size * len(sets):
        raise InputError(f"{name}: the indices of mo_2e_int_eri must count its orbitals from 0")
    modes = np.argsort(np.concatenate(sets)).astype(np.int16)  # alpha first
    indices = modes[indices.astype(np.int16).reshape(-1, 4)[:, [0, 2, 1, 3]]]
    # The spatial integral of a pair of opposite spins is no part of the Hamiltonian.
    spins = indices // size
    kept = (spins[:, 0] == spins[:, 1]) & (spins[:, 2] == spins[:, 3])
    indices, values, (left, right) = indices[kept], values[kept], spins[kept][:, ::2].T
    wrong = _not_eightfold(name, "physicists' order, <pr|qs> = (pq|rs)")
    if fourfold.listing_of(indices, values, is_complete=False) == "fourfold":
        raise wrong
    pq, rs = (pair_index(*(indices[:, at : at + 2] % size).T.astype(np.int32)) for at in (0, 2))
    pq, rs = np.where(left > right, rs, pq), np.where(left > right, pq, rs)
    blocks = []
    for both in range(2 * len(sets) - 1):
        rows, columns, own = (one[left + right == both] for one in (pq, rs, values))
        if not len(own):
            raise InputError(f"{name}: mo_2e_int_eri lacks the integrals of one pair of spins")
        block = np.zeros((size * (size + 1) // 2,) * 2)
        block[rows, columns] = own
        if both != 1:
            block[columns, rows] = own
        if np.abs(block[rows, columns] - own).max() > AGREEMENT:
            raise wrong
        blocks.append(block)
    return tuple(blocks)


def _checked_size(size: int, name: str) -> int:
    if not 0 < size <= MAX_ORBITALS:
        raise InputError(
            f"{name}: {size} orbitals, and the limit is 1 to {MAX_ORBITALS}; write the integrals "
            "of an active space"
        )
    return size


def _symmetric(one: NDArray, name: str) -> Array:
    if np.abs(one - one.T).max() > AGREEMENT:
        raise InputError(f"{name}: the one-electron integrals are not symmetric, as they must be")
    return np.asarray(one, dtype=np.float64)


def _constant(value: float | None, name: str) -> tuple[float, list[str]]:
    if value is None:
        return 0.0, [f"{name} has no nuclear repulsion, so the energies leave it out"]
    return value, []


def _not_eightfold(name: str, order: str) -> InputError:
    return InputError(
        f"{name}: the two-electron integrals lack the eightfold symmetry of real orbitals; they "
        f"must be in {order}. Give any other Hamiltonian as a fermion operator or a Pauli sum"
    )
