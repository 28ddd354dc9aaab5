"""FCIDUMP files, as Molpro, PySCF, Q-Chem, Psi4, block2, Dice and qiskit-nature write them."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.bounds import MAX_COUNTED_ORBITALS, MAX_FCIDUMP_BYTES
from cqpe_hw.errors import InputError
from cqpe_hw.formats import fourfold
from cqpe_hw.formats.fcidump_records import AGREEMENT, Records, read_records
from cqpe_hw.formats.namelist import Namelist, read_namelist
from cqpe_hw.formats.text import read_head, read_text

MAX_ORBITALS = MAX_COUNTED_ORBITALS

_UNSUPPORTED = {
    "TREL": "relativistic integrals",
    "COMPLEX": "complex integrals",
    "ITGENERAL": "one-electron integrals of no symmetry, which may be complex",
    "SYMLZ": "complex orbitals of definite Lz",
    "ITC": "transcorrelated integrals",
    "ST": "transcorrelated integrals",
}
_READ = {"NORB", "NELEC", "MS2", "UHF", "IUHF", "NPROP", "ISYM", "IGENERAL"}
# Labels of orbitals, and a solver's settings. None of them changes the Hamiltonian.
_HARMLESS = {"ORBSYM", "SYML", "PNTGRP", "NIRREP", "PROPBITLEN", "OCC", "CLOSED", "FROZEN"}
_HARMLESS |= {"NROOT", "MAXIT", "THR", "THRRES", "IPRTIM", "MEMORY", "TITLE"}
_NOT_EIGHTFOLD = (
    "the file must be in chemists' notation, mark unrestricted orbitals with IUHF or UHF, and hold "
    f"real orbitals, or up to {fourfold.MAX_COMPLEX_ORBITALS} restricted complex ones that combine "
    "into real ones. Give any other Hamiltonian as a Pauli sum"
)

_Blocks = tuple[NDArray[np.float64], ...]


@dataclass(frozen=True, eq=False)
class Fcidump:
    """Real integrals in chemists' notation, with orbitals in the file's order.

    Attributes:
        electrons: NELEC.
        spin: MS2, if the header has it. It is not checked against `electrons`.
        constant: The core energy.
        one: h[p, q]: one block for both spins, or alpha and beta blocks.
        two: (pq|rs) by `pair_index`: one block, or alpha-alpha, alpha-beta and beta-beta blocks.
        warnings: What the user should know about how the file was read.
        combined: The sets of the file's complex orbitals that were combined into real ones.
    """

    electrons: int
    spin: int | None
    constant: float
    one: tuple[NDArray[np.float64], ...]
    two: tuple[NDArray[np.float64], ...]
    warnings: tuple[str, ...]
    combined: tuple[tuple[int, ...], ...] = ()


def pair_index(p: NDArray, q: NDArray) -> NDArray[np.int64]:
    """The position of an unordered pair of orbitals in a packed lower triangle."""
    high = np.maximum(p, q)
    return high * (high + 1) // 2 + np.minimum(p, q)


def read_fcidump(path: str | os.PathLike[str]) -> Fcidump:
    """Read restricted or unrestricted integrals.

    Raises:
        InputError: The file is malformed, visibly cut short, too large, or not of real integrals.
    """
    text = read_text(path, limit=MAX_FCIDUMP_BYTES)
    header = read_namelist(text, str(path))
    read_records(text, header, first_only=True)  # these say best if the values are complex
    size, electrons = _check_header(header)
    records = read_records(text, header)
    del text
    orbitals, spins, spatial, constants = _layout(records, header, size)
    if electrons > 2 * orbitals:
        raise InputError(f"{path}: NELEC = {electrons} electrons do not fit in {orbitals} orbitals")
    one = _one_electron(records, orbitals, spins, spatial)
    real, notes = _from_complex(records, header, one, spins, spatial)
    if real:
        lower = np.tril_indices(orbitals)
        one, two = (real.one,), (real.two[lower][:, *lower],)
    blocks = two if real else _two_electron(records, orbitals, spins, spatial)
    constant, warnings = _core_energy(records, constants)
    warnings += [*_check_complete(records, one, blocks), *notes]
    if (irrep := max(header.integers("ISYM"), default=1)) > 1:
        warnings.append(f"{path}: ISYM = {irrep} is not used; levels of every symmetry count")
    combined = real.combined if real else ()
    return Fcidump(electrons, header.integer("MS2"), constant, one, blocks, (*warnings,), combined)


def read_size(path: str | os.PathLike[str]) -> int | None:
    """The orbitals, if the first lines settle them. `read_fcidump` reports any fault."""
    if not os.path.isfile(path):
        return None
    try:
        header = read_namelist(read_head(path), str(path))
        return None if header.is_set("UHF") else header.integer("NORB")
    except InputError:
        return None


def _check_header(header: Namelist) -> tuple[int, int]:
    size, electrons = header.integer("NORB"), header.integer("NELEC")
    if size is None or electrons is None or min(size, electrons) < 1:
        raise InputError(f"{header.name}: the header needs a positive NORB and NELEC")
    if size > MAX_ORBITALS:
        raise InputError(
            f"{header.name}: NORB = {size}, above the limit of {MAX_ORBITALS}; "
            "write the integrals of an active space"
        )
    for key, kind in _UNSUPPORTED.items():
        if header.is_set(key):
            raise InputError(
                f"{header.name}: {key} announces {kind}; write the file with real orbitals"
            )
    for key in header.values:
        if key not in _READ | _HARMLESS and header.is_set(key):
            raise InputError(
                f"{header.name}: the header's {key} is not known, and may change what the "
                "integrals mean; if it does not, remove it"
            )
    if header.is_set("IGENERAL") and not _is_spatial(header, size, electrons):
        raise InputError(
            f"{header.name}: with IGENERAL, NORB = {size} may count spin orbitals. If it does, "
            "write the file in spatial orbitals; if it counts spatial ones, remove IGENERAL"
        )
    return size, electrons


def _is_spatial(header: Namelist, size: int, electrons: int) -> bool:
    """block2 sets IGENERAL for either kind. Spin orbitals come in pairs, of one electron each."""
    irreps = header.values.get("ORBSYM", [])
    is_odd = len(irreps) == size and any(irreps.count(one) % 2 for one in irreps)
    return is_odd or size % 2 == 1 or electrons > size or any(map(header.is_set, ("IUHF", "UHF")))


def _from_complex(
    records: Records, header: Namelist, one: _Blocks, spins: NDArray | None, spatial: NDArray
) -> tuple[fourfold.RealOrbitals | None, list[str]]:
    """The integrals in real orbitals, if the file's are complex, and any warnings."""
    chosen, size = records.rank == 4, len(one[0])
    orbitals, values = spatial[chosen], records.values[chosen]
    # IGENERAL lists every partner, and on a mesh of three or more k-points orbitals are complex.
    is_complete = header.is_set("IGENERAL") or max(header.integers("NPROP"), default=0) > 2
    modes = orbitals if spins is None else orbitals + size * spins[chosen]
    listing = fourfold.listing_of(modes, values, is_complete=is_complete)
    if listing == "eightfold":
        return None, []
    real = None
    if spins is None and size <= fourfold.MAX_COMPLEX_ORBITALS:
        two = fourfold.unpacked(orbitals, values, size)
        clash = np.zeros_like(chosen)
        clash[chosen] = np.abs(two[tuple(orbitals.T)] - values) > AGREEMENT
        records.refuse(clash, f"differs from an integral that must equal it; {_NOT_EIGHTFOLD}")
        real = fourfold.in_real_orbitals(one[0], two)
        if not real and listing == "either" and fourfold.in_real_orbitals(0 * one[0], two):
            listing = "fourfold"  # as for plane waves with a twisted boundary
    if real and listing != "exchange":
        return real, [
            f"{records.name} has the fourfold symmetry of complex orbitals, so each orbital and "
            "its conjugate were replaced by their real and imaginary parts. The levels are the "
            "same, but determinants and circuits refer to the new orbitals"
        ]
    if listing == "fourfold":
        _two_electron(records, size, spins, spatial)  # this names a line, if two records differ
        raise InputError(
            f"{records.name}: the integrals have only the fourfold symmetry of complex orbitals, "
            f"since some (pq|rs) is listed without (qp|rs); {_NOT_EIGHTFOLD}"
        )
    doubt = (
        f"{records.name} lists some (pq|rs) without (qp|rs), which was taken to equal it, as in "
        "real orbitals; if the orbitals are complex, list those partners too, even where zero"
    )
    return None, [doubt] if real or listing == "either" else []


def _layout(
    records: Records, header: Namelist, size: int
) -> tuple[int, NDArray | None, NDArray, NDArray[np.bool_]]:
    """Tell the four layouts apart.

    Returns:
        The number of spatial orbitals; the spin of each index, or None if they are restricted;
        the spatial orbital of each index, from 0; and which records may be the core energy.
    """
    rank, indices = records.rank, records.indices - 1
    constants = rank == 0
    unrestricted = header.is_set("IUHF") or header.is_set("UHF")
    section = np.cumsum(constants, dtype=np.int32) - constants
    filled = [np.count_nonzero(np.bincount(section[rank == kind])) for kind in (4, 2)]
    beyond = (indices >= size).any(axis=1)
    if header.is_set("IUHF") or filled == [3, 2]:
        # Molpro: aa, bb and ab, then a and b, each closed by a record of zeros.
        records.refuse(beyond, f"an index is above NORB = {size}")
        if constants.sum() < 5:
            raise InputError(
                f"{records.name}: an unrestricted file has five blocks, each closed by a line of "
                f"zeros, but only {constants.sum()} are closed; is the file cut short?"
            )
        misplaced = (rank == 4) & (section > 2) | (rank == 2) & ~np.isin(section, (3, 4))
        records.refuse(misplaced, "this integral lies in the wrong unrestricted block")
        spins = np.array([[0, 0, 0, 0], [1, 1, 1, 1], [0, 0, 1, 1], [0] * 4, [1] * 4, [0] * 4])
        return size, spins[np.minimum(section, 5)], indices, constants & (section >= 5)
    if beyond.any():
        # qiskit-nature: beta orbitals are numbered after the alpha ones.
        on_diagonal = indices[(rank == 2) & (indices[:, 0] == indices[:, 1]), 0]
        both = set(range(2 * size)) <= set(on_diagonal.tolist())
        records.refuse(
            (indices >= 2 * size).any(axis=1) if both else beyond,
            f"an index is above NORB = {size}; if the file is unrestricted, it is cut short",
        )
        return size, indices // size, indices % size, constants
    if unrestricted:
        # Q-Chem, Psi4 and NECI: NORB counts spin orbitals, and the odd ones are alpha.
        if size % 2:
            raise InputError(f"{records.name}: with UHF, NORB counts spin orbitals; {size} is odd")
        return size // 2, indices % 2, indices // 2, constants
    return size, None, indices, constants


def _spin_conserving(records: Records, spins: NDArray | None) -> NDArray[np.int8]:
    """The rank of each record, or -1 for a zero between orbitals of opposite spin."""
    rank = records.rank
    if spins is None:
        return rank
    mixed = (rank >= 2) & (spins[:, 0] != spins[:, 1]) | (rank == 4) & (spins[:, 2] != spins[:, 3])
    records.refuse(
        mixed & (records.values != 0),
        "the integral turns alpha into beta; check NORB and UHF in the header",
    )
    return np.where(mixed, -1, rank)


def _one_electron(records: Records, size: int, spins: NDArray | None, spatial: NDArray) -> _Blocks:
    chosen = _spin_conserving(records, spins) == 2
    blocks = [chosen] if spins is None else [chosen & (spins[:, 0] == spin) for spin in (0, 1)]
    return tuple(_fill(records, block, spatial[:, 0], spatial[:, 1], size) for block in blocks)


def _two_electron(records: Records, size: int, spins: NDArray | None, spatial: NDArray) -> _Blocks:
    chosen, pairs = _spin_conserving(records, spins) == 4, size * (size + 1) // 2
    pq, rs = (pair_index(*spatial[:, at : at + 2].T.astype(np.int32)) for at in (0, 2))
    if spins is None:
        return (_fill(records, chosen, pq, rs, pairs),)
    left, right = spins[:, 0], spins[:, 2]
    pq, rs = np.where(left > right, rs, pq), np.where(left > right, pq, rs)
    return tuple(
        _fill(records, chosen & (left + right == both), pq, rs, pairs, symmetric=both != 1)
        for both in range(3)
    )


def _fill(
    records: Records,
    chosen: NDArray[np.bool_],
    rows: NDArray,
    columns: NDArray,
    size: int,
    *,
    symmetric: bool = True,
) -> NDArray[np.float64]:
    """A matrix from the chosen records. Those that give the same element must agree."""
    rows, columns, values = rows[chosen], columns[chosen], records.values[chosen]
    if symmetric:
        rows, columns = np.maximum(rows, columns), np.minimum(rows, columns)
    matrix = np.zeros((size, size))
    np.put(matrix, (rows.astype(np.int64) * size + columns)[::-1], values[::-1])  # the first wins
    if symmetric:
        matrix[columns, rows] = matrix[rows, columns]
    clash = np.zeros_like(chosen)
    clash[chosen] = np.abs(matrix[rows, columns] - values) > AGREEMENT
    records.refuse(
        clash, f"differs from an earlier integral that symmetry makes equal to it; {_NOT_EIGHTFOLD}"
    )
    return matrix


def _core_energy(records: Records, constants: NDArray[np.bool_]) -> tuple[float, list[str]]:
    if not constants.any():
        return 0.0, [
            f"{records.name} has no core energy (a last line that ends in 0 0 0 0), so it may be "
            "cut short; the energies leave out nuclear repulsion"
        ]
    values = records.values[constants]
    energy = float(values[np.argmax(values != 0)])
    records.refuse(
        constants & (records.values != 0) & (records.values != energy),
        "a second, different core energy; keep one",
    )
    return energy, []


def _check_complete(records: Records, one: _Blocks, two: _Blocks) -> list[str]:
    """Refuse what a cut leaves. A model may lack some integrals, but it has its core energy."""
    rank = records.rank
    if not (rank == 2).any():
        raise InputError(f"{records.name}: no one-electron integrals; is the file cut short?")
    closed = rank[-1] == 0 or (rank[-1] == 1 and (rank == 0).any())
    orbitals = np.arange(len(one[0]))
    same = pair_index(orbitals, orbitals)
    for diagonals in (
        np.array([h.diagonal() for h in one]),
        np.array([g[same, same] for g in two]),
    ):
        if not closed and diagonals.any() and not diagonals.all():
            raise InputError(
                f"{records.name}: orbital {np.argmin(diagonals.all(axis=0)) + 1} lacks integrals, "
                "and the file does not end with its core energy; is the file cut short?"
            )
    used = one[0].any(axis=0) | two[0][:, same].any(axis=0)
    if not used.all():
        raise InputError(
            f"{records.name}: orbital {np.argmin(used) + 1} has no integrals; check NORB"
        )
    if not (rank == 4).any():
        return [f"{records.name} has no two-electron integrals"]
    return []
