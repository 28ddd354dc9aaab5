"""The orbitals as a chemist reads them: a list of those near the active space, and Molden text."""

from __future__ import annotations

import io
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.errors import InputError
from cqpe_hw.problems.chemistry.orbitals import Array, Orbitals
from cqpe_hw.problems.qubits.repeatable import repeatable

# So many frozen and so many empty orbitals are listed beside the active ones.
NEIGHBOURS = 5
# The least share of an orbital that is named, and the most names.
_LEAST_SHARE, _MOST_NAMES = 0.1, 3
_ROLES = ("frozen", "active", "empty")
_MAX_MOLDEN_MOMENTUM = 4


@dataclass(frozen=True)
class ListedOrbital:
    """One molecular orbital.

    Attributes:
        number: As `active_orbitals` counts them, from 0.
        role: "frozen", "active" or "empty".
        energy: Its diagonal element of the Fock matrix, in hartree.
        occupation: Its electrons in the mean field, or its natural occupation.
        correlation: The electrons that MP2 moves into or out of it, where that was estimated.
        symmetry: Its irrep in the largest Abelian group, if it has one.
        character: Its largest meta-Löwdin populations by element, such as "C 2py 98%".
    """

    number: int
    role: str
    energy: float
    occupation: float
    correlation: float | None
    symmetry: str | None
    character: str


def listed_orbitals(section: HamiltonianSection, orbitals: Orbitals) -> tuple[ListedOrbital, ...]:
    """The active ones, their neighbours in number, and any other that is notably correlated."""
    from cqpe_hw.problems.chemistry.correlation import NOTABLE
    from cqpe_hw.problems.chemistry.molecule import build_molecule

    molecule, roles = build_molecule(section)[0], orbitals.roles
    moved = np.full(len(roles), np.nan) if orbitals.correlation is None else orbitals.correlation
    frozen, empty = np.flatnonzero(roles == 0), np.flatnonzero(roles == 2)
    shown = {*frozen[-NEIGHBOURS:], *orbitals.active, *empty[:NEIGHBOURS]}
    labels, shares = _populations(molecule, orbitals)
    names = _irrep_names(molecule, orbitals)
    return tuple(
        ListedOrbital(
            int(one),
            _ROLES[roles[one]],
            float(orbitals.energies[one]),
            float(orbitals.occupations[one]),
            None if np.isnan(moved[one]) else float(moved[one]),
            names[one],
            _character(labels, shares[:, one]),
        )
        for one in sorted({*shown, *np.flatnonzero(moved > NOTABLE)})
    )


def molden_text(section: HamiltonianSection, orbitals: Orbitals) -> str:
    """All the orbitals in their order, which viewers count from 1."""
    from pyscf.tools import molden

    from cqpe_hw.problems.chemistry.molecule import build_molecule

    molecule, file = build_molecule(section)[0], io.StringIO()
    if max(map(molecule.bas_angular, range(molecule.nbas))) > _MAX_MOLDEN_MOMENTUM:
        raise InputError("hamiltonian.basis: a Molden file holds shells up to g; use a smaller one")
    molden.header(molecule, file, ignore_h=False)
    molden.orbital_coeff(
        molecule,
        file,
        orbitals.coefficients,
        symm=[name or "A" for name in _irrep_names(molecule, orbitals)],
        ene=orbitals.energies,
        occ=orbitals.occupations,
        ignore_h=False,
    )
    return file.getvalue()


@repeatable()
def _populations(molecule: Any, orbitals: Orbitals) -> tuple[list[Any], Array]:
    """The labels of orthonormal spherical atomic orbitals, and each one's share of each orbital."""
    from pyscf import lo

    projected = molecule.intor_symmetric("int1e_ovlp") @ orbitals.coefficients
    if molecule.cart:
        projected = molecule.cart2sph_coeff().T @ projected
    spherical = molecule.copy()
    spherical.cart = False
    try:  # PySCF's tabulated atoms do not fit above a core potential, so those are computed
        atomic = lo.orth_ao(spherical, pre_orth_ao="scf" if molecule.has_ecp() else "ano")
    except (RuntimeError, ValueError, IndexError, KeyError, AssertionError):  # an unusual basis
        atomic = lo.orth_ao(spherical, "lowdin", pre_orth_ao=None)
    return spherical.ao_labels(fmt=False), (atomic.T @ projected) ** 2


def _irrep_names(molecule: Any, orbitals: Orbitals) -> list[str | None]:
    from pyscf import symm

    from cqpe_hw.problems.chemistry.point_group import with_symmetry

    group = with_symmetry(molecule)
    is_lost = not orbitals.irreps.any() and len(group.irrep_id or ()) > 1
    if not group.symmetry or group.groupname == "C1" or is_lost:
        return [None] * len(orbitals)
    return [symm.irrep_id2name(group.groupname, int(irrep)) for irrep in orbitals.irreps]


def _character(labels: list[tuple[int, str, str, str]], shares: Array) -> str:
    """A shell is named by its component, if one holds nine tenths of it."""
    shells: Counter[str] = Counter()
    components: dict[str, Counter[str]] = {}
    for (_, element, shell, component), share in zip(labels, shares, strict=True):
        shells[f"{element} {shell}"] += share
        components.setdefault(f"{element} {shell}", Counter())[component] += share
    names = []
    ranked = sorted(shells, key=lambda name: -round(shells[name], 6))[:_MOST_NAMES]
    for name in [ranked[0], *(one for one in ranked[1:] if shells[one] >= _LEAST_SHARE)]:
        ((component, share),) = components[name].most_common(1)
        names.append(f"{name}{component * bool(share > 0.9 * shells[name])} {shells[name]:.0%}")
    return ", ".join(names)
