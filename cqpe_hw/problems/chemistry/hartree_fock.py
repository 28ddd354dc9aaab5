"""Restricted Hartree-Fock at a minimum. On a stretched bond PySCF alone may stop at a saddle."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pyscf import gto, scf

from cqpe_hw.problems.chemistry.disk_cache import molecule_key, remembered

_MAX_STORED_FUNCTIONS = 160
_MAX_DESCENTS = 8
# An iteration that takes longer has wandered, and rounding chooses the minimum that it ends in.
_DIRECT_CYCLES = 25
# Hartree. Solutions closer than this are one, so that rounding never chooses between them.
_SAME = 1e-7
# Past this sum of Z^2, rounding alone moves the energy by 1e-11, so only the gradient can settle.
_HEAVY = 1000
# With more basis functions each cycle counts: the gradient need only reach that of a Newton
# descent, stability follows one root of the Hessian, and negligible primitives are skipped.
_LARGE, _NEGLIGIBLE = 100, 1e-17


def stored_field(molecule: gto.Mole) -> Any:
    """`hartree_fock` with its repulsion integrals, solved only if it is not on disk."""
    field = bare_field(molecule)

    def solve() -> tuple[Any, ...]:
        found = hartree_fock(molecule, {"_eri": field._eri})
        return found.mo_coeff, found.mo_energy, found.mo_occ, found.e_tot, found.converged

    solution = remembered([*molecule_key(molecule), molecule.groupname], solve)
    field.mo_coeff, field.mo_energy, field.mo_occ, field.e_tot, field.converged = solution
    return field


def bare_field(molecule: gto.Mole) -> Any:
    """A mean field without orbitals, which holds the repulsion integrals if they fit."""
    field = _field(molecule, None)
    if molecule.nao <= _MAX_STORED_FUNCTIONS:
        with molecule.with_integral_screen(_NEGLIGIBLE if molecule.nao > _LARGE else None):
            field._eri = molecule.intor("int2e", aosym="s8")
    return field


def hartree_fock(molecule: gto.Mole, given: Mapping[str, Any] | None = None) -> Any:
    """The lowest solution found that no rotation of the same symmetry lowers.

    `given` replaces attributes of PySCF's mean field, such as its integrals.
    """
    plain = _field(molecule, given)
    plain.kernel()
    best = _stable(plain if plain.converged else _newton(plain, plain.mo_coeff))
    if best is plain and plain.cycles <= _DIRECT_CYCLES:
        return plain
    # A descent keeps the electrons of each symmetry, so other starts may end lower.
    shifted = _field(molecule, given)
    shifted.level_shift, shifted.conv_check = 0.5, False
    shifted.kernel()
    for start in (_newton(_field(molecule, given), None), _newton(shifted, shifted.mo_coeff)):
        other = _stable(start)
        if other.e_tot < best.e_tot + (-_SAME if best.converged else _SAME):
            best = other
    return best


def _field(molecule: gto.Mole, given: Mapping[str, Any] | None) -> Any:
    field = scf.RHF(molecule).set(**given or {})
    field.chkfile = None
    field.conv_tol, field.conv_tol_grad, field.max_cycle = 1e-11, 1e-7, 100
    if (molecule.atom_charges() ** 2).sum() > _HEAVY:
        field.conv_tol = 1e-9
    if molecule.nao > _LARGE:
        field.conv_tol, field.conv_tol_grad = 1e-9, 1e-5
    # PySCF would choose between stored and direct integrals by the memory that is free.
    field._is_mem_enough = lambda: molecule.nao <= _MAX_STORED_FUNCTIONS
    return field


def _newton(field: Any, orbitals: Any) -> Any:
    """Converge from these orbitals, or with None from PySCF's first guess."""
    second = field.newton()
    second.conv_tol, second.conv_tol_grad, second.level_shift = 1e-10, 1e-5, 0.0
    second.kernel(orbitals, field.mo_occ)
    return second.undo_soscf()


def _stable(field: Any) -> Any:
    """Follow each instability downhill. A field that has none is returned as it is."""
    for _ in range(_MAX_DESCENTS):
        if not _can_rotate(field):
            break
        roots = 1 if field.mol.nao > _LARGE else 3
        orbitals, _, is_stable, _ = field.stability(return_status=True, nroots=roots)
        if is_stable or (lower := _newton(field, orbitals)).e_tot > field.e_tot - _SAME:
            break
        field = lower
    return field


def _can_rotate(field: Any) -> bool:
    """Whether any symmetry has orbitals of two occupations. PySCF's check fails if none has."""
    symmetric = hasattr(field, "get_orbsym")
    irreps = field.get_orbsym(field.mo_coeff) if symmetric else [0] * len(field.mo_occ)
    return len(set(zip(irreps, field.mo_occ, strict=True))) > len(set(irreps))
