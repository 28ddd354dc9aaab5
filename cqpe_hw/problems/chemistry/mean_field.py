"""Orbitals of pure symmetry from a mean field, and the integrals of an active space among them."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyscf import ao2mo, gto

from cqpe_hw.errors import InputError
from cqpe_hw.problems.chemistry.active_space import ActiveRequest
from cqpe_hw.problems.chemistry.avas import atomic_targets, by_atomic_orbitals
from cqpe_hw.problems.chemistry.correlation import (
    frontier_correlation,
    left_out,
    natural_orbitals,
    natural_ranks,
)
from cqpe_hw.problems.chemistry.disk_cache import molecule_key, remembered
from cqpe_hw.problems.chemistry.frozen_core import Core, core_among
from cqpe_hw.problems.chemistry.hartree_fock import stored_field
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.chemistry.orbitals import CASSCF, Orbitals
from cqpe_hw.problems.chemistry.point_group import (
    averaged_field,
    breaks_symmetry,
    keeps_more_symmetry,
    orbital_symmetry,
    with_symmetry,
)
from cqpe_hw.problems.qubits.repeatable import clusters, repeatable
from cqpe_hw.ties import canonical_columns

_DEGENERATE = 1e-7
# A geometry that is symmetric to PySCF's tolerance leaves forbidden integrals below this.
_FORBIDDEN = 1e-4
# Two spaces of orbitals are the same ones if no direction of either has less overlap than this.
_SAME_ORBITALS = 0.5
_SPLIT = "so levels that should be degenerate are split"
PART_OF_A_SHELL = (
    f"the active space or the frozen orbitals lack the symmetry of the nuclei, {_SPLIT}; choose "
    "active_electrons and active_orbitals so that each degenerate shell is all in or all out"
)
UNEVEN = (
    f"Hartree-Fock fills a degenerate shell unevenly, {_SPLIT}; determinants and circuits are "
    "written in its orbitals, and any other state takes averaged ones"
)


class Choice(NamedTuple):
    """An active space in one mean field. It `is_split` if it or its core breaks the symmetry."""

    integrals: Integrals
    orbitals: NDArray[np.float64]
    is_split: bool


@repeatable()
def molecule_integrals(
    molecule: gto.Mole, request: ActiveRequest, *, shells: Core | None = None
) -> Integrals:
    """The active space in the orbitals that are asked for, and in averaged ones if those help."""
    request.check(molecule.nao, molecule.nelec)
    if request.avas:
        atomic_targets(molecule, request.avas)  # refuses a wrong label before the wait
    key = [*molecule_key(molecule), replace(request, most=0), shells]
    found = remembered(key, lambda: _integrals(molecule, request, shells))
    ActiveRequest(most=request.most).check(found.orbitals, found.electrons)
    return found


def _integrals(molecule: gto.Mole, request: ActiveRequest, shells: Core | None) -> Integrals:
    field = stored_field(with_symmetry(molecule))
    plain = _active_space(field, request, shells)
    if not plain.is_split or request.natural or (averaged := averaged_field(field)) is None:
        return plain.integrals
    with suppress(InputError):  # a list of orbitals may not fit the averaged ones
        even = _active_space(averaged, request, shells)
        overlaps = np.linalg.svd(even.orbitals.T @ field.get_ovlp() @ plain.orbitals)[1]
        is_meant = not isinstance(request.orbitals, tuple) or overlaps.min() > _SAME_ORBITALS
        if is_meant and (not even.is_split or keeps_more_symmetry(even.integrals, plain.integrals)):
            warnings = (UNEVEN if w == PART_OF_A_SHELL else w for w in plain.integrals.warnings)
            return replace(plain.integrals, averaged=even.integrals, warnings=tuple(warnings))
    return plain.integrals


def _active_space(field: Any, request: ActiveRequest, shells: Core | None) -> Choice:
    orbitals, ranks = _canonical(field)
    notes: list[str] = []
    if request.natural:
        orbitals = natural_orbitals(field, orbitals)
        ranks = natural_ranks(orbitals)
    if request.avas:
        orbitals, notes = by_atomic_orbitals(field.mol, orbitals, request)
        request = replace(request, electrons=None, orbitals=orbitals.active)
        ranks = np.arange(len(orbitals), dtype=float)
    filling = orbitals.filling
    inner, mixed = core_among(field.mol, shells or Core(()), orbitals.coefficients[:, filling == 2])
    space = request.select(_occupied(filling), ranks, inner=inner)
    orbitals = replace(orbitals, core=space.core, active=space.active)
    choice = in_active_space(
        field, orbitals, splits=space.warnings, is_deliberate=isinstance(request.orbitals, tuple)
    )
    warnings = [*notes, *mixed, *choice.integrals.warnings]
    if not field.converged:
        warnings.append(
            "Hartree-Fock did not converge; the initial state may be poor, and the energies of "
            "an active space depend on these orbitals"
        )
    return choice._replace(integrals=replace(choice.integrals, warnings=tuple(warnings)))


def _canonical(field: Any) -> tuple[Orbitals, NDArray[np.float64]]:
    """The mean field's own orbitals, and the energies by which they are ranked."""
    columns, ranks, filling, irreps = settled_orbitals(field)
    orbitals = Orbitals(columns, ranks, filling, filling.astype(float), irreps, "Hartree-Fock")
    if not hasattr(field, "even_field"):
        return orbitals, ranks
    shares = (columns.T @ field.get_ovlp() @ field.mo_coeff) ** 2
    energies, occupations = (shares @ values for values in field.even_field)
    return replace(orbitals, energies=energies, occupations=occupations, kind="averaged"), ranks


def _occupied(filling: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.array([filling > 0, filling > 1], dtype=np.int64)


def in_active_space(
    field: Any, orbitals: Orbitals, *, splits: tuple[str, ...] = (), is_deliberate: bool
) -> Choice:
    """The integrals of the active orbitals, with warnings of what the choice splits or omits.

    `splits` are warnings of split shells that are known already.
    """
    core, active = orbitals.columns(orbitals.core), orbitals.columns(orbitals.active)
    chosen, is_part = list(orbitals.active), len(orbitals.active) < len(orbitals)
    density = 2 * core @ core.T
    coulomb, exchange = field.get_jk(field.mol, density)
    bare, screening = field.get_hcore(), coulomb - exchange / 2
    is_split = is_part and breaks_symmetry(
        field, density, active @ active.T, is_relaxed=orbitals.kind == CASSCF
    )
    if is_part and orbitals.correlation is None:
        orbitals = replace(orbitals, correlation=frontier_correlation(field, orbitals))
    symmetry = orbital_symmetry(field.mol, active, core)
    if is_split and symmetry and not symmetry.rotations:
        symmetry = None  # the name of one component would pass for that of the level
    integrals = Integrals(
        float(field.energy_nuc() + np.vdot(density, bare + screening / 2)),
        (active.T @ (bare + screening) @ active,),
        (repulsion(field, active, active),),
        _occupied(orbitals.filling)[:, chosen],
        active.T @ field.mol.intor_symmetric("int1e_r") @ active,
        symmetry,
        warnings=(
            *(splits or [PART_OF_A_SHELL] * is_split),
            *left_out(orbitals, is_deliberate=is_deliberate),
        ),
        source=orbitals,
    )
    return Choice(_symmetrised(integrals, orbitals.irreps[chosen]), active, is_split)


def repulsion(field: Any, left: NDArray, right: NDArray) -> NDArray[np.float64]:
    """(pq|rs) by pairs, with p and q among the left orbitals and r and s among the right."""
    source = field.mol if field._eri is None else field._eri
    pairs = left.shape[1] * (left.shape[1] + 1) // 2
    if not isinstance(source, gto.Mole):
        source = ao2mo.restore(8, source, len(left))
    return np.reshape(ao2mo.kernel(source, (left, left, right, right)), (pairs, pairs))


def settled_orbitals(field: Any) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Coefficients, energies, occupations and irreps, free of arbitrary signs and rotations."""
    filling, energies = np.rint(field.mo_occ).astype(np.int64), np.array(field.mo_energy)
    symmetric = hasattr(field, "get_orbsym")
    irreps = np.array(field.get_orbsym(field.mo_coeff)) if symmetric else np.zeros_like(filling)
    orbitals = np.array(field.mo_coeff)
    order = []
    for occupation in (2, 1, 0):
        shell = np.flatnonzero(filling == occupation)
        shell = shell[np.argsort(energies[shell], kind="stable")]
        for level in clusters(energies[shell], _DEGENERATE):
            for irrep in np.unique(irreps[shell[level]]):
                members = shell[level][irreps[shell[level]] == irrep]
                orbitals[:, members] = canonical_columns(orbitals[:, members])
                energies[members] = energies[shell[level[0]]]
                order += members.tolist()
    return orbitals[:, order], energies[order], filling[order], irreps[order]


def _symmetrised(integrals: Integrals, irreps: NDArray[np.int64]) -> Integrals:
    """Zero what the point group forbids. PySCF numbers Abelian irreps so that XOR multiplies."""
    products = irreps[:, None] ^ irreps
    pairs = products[np.tril_indices(len(irreps))]
    one, two = integrals.one[0], integrals.two[0]
    forbidden_one, forbidden_two = products != 0, pairs[:, None] != pairs
    if max(np.abs(one * forbidden_one).max(), np.abs(two * forbidden_two).max()) > _FORBIDDEN:
        return integrals
    return replace(integrals, one=(one * ~forbidden_one,), two=(two * ~forbidden_two,))
