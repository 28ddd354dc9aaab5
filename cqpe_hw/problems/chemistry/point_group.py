"""A molecule's point group in PySCF: the symmetry of orbitals, and orbitals that keep all of it."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from pyscf import gto, scf, symm

from cqpe_hw.problems.chemistry.integrals import Integrals, lowest_filled
from cqpe_hw.problems.chemistry.symmetry import Symmetry
from cqpe_hw.problems.qubits.repeatable import clusters

# Only Abelian symmetries become qubits, and the larger groups would constrain open shells.
_ABELIAN = {"SO3": "D2h", "Dooh": "D2h", "Coov": "C2v"}
# Hartree. Orbitals this close are degenerate, in a geometry that PySCF finds symmetric.
_DEGENERATE = 2e-5
# Hartree. A charge density whose potential splits a shell by less has the whole symmetry.
_SPLIT = 5e-5
# The same for CASSCF, which starts from less symmetry and regains it only as far as it converges.
_SPLIT_RELAXED = 2e-3
# Of L^2, which is 1 or more for a missing partner, and far less for one of another radial shape.
_LEAK = 0.1
# Hartree for each electron, so that occupation outranks any difference of orbital energies.
_FULLEST_FIRST = 1e3


def with_symmetry(molecule: gto.Mole) -> gto.Mole:
    """A silent copy in the largest Abelian point group that PySCF can use for it."""
    options = {"dump_input": False, "parse_arg": False, "verbose": 0}
    copy = molecule.copy()
    copy.symmetry, copy.symmetry_subgroup, copy.output = True, None, None
    try:
        copy.build(**options)
        if copy.groupname in _ABELIAN:
            copy.build(symmetry_subgroup=_ABELIAN[copy.groupname], **options)
    except (RuntimeError, IndexError, AssertionError):  # at the edge of its tolerance
        copy.symmetry, copy.symmetry_subgroup = False, None
        copy.build(**options)
    return copy


def orbital_symmetry(
    molecule: gto.Mole, orbitals: NDArray[np.float64], core: NDArray[np.float64]
) -> Symmetry | None:
    """That of the active `orbitals` above a frozen `core`, in a molecule from `with_symmetry`.

    It is None if they mix its irreps, or if either set holds part of an atom's or a linear
    molecule's shell. L^2 within the active space is then not that of the whole state.
    """
    if not molecule.symmetry or molecule.groupname not in symm.param.IRREP_ID_TABLE:
        return None
    if _leak(molecule, orbitals) + _leak(molecule, core) > _LEAK:
        return None
    try:
        irreps = symm.label_orb_symm(molecule, molecule.irrep_id, molecule.symm_orb, orbitals)
    except ValueError:
        return None
    numbers = symm.param.IRREP_ID_TABLE[molecule.groupname]
    return Symmetry(
        molecule.groupname,
        molecule.topgroup,
        tuple(sorted(numbers, key=numbers.get)),
        np.array(irreps, dtype=np.int64),
        tuple(orbitals.T @ generator @ orbitals for generator in _generators(molecule)),
    )


def _leak(molecule: gto.Mole, orbitals: NDArray[np.float64]) -> float:
    """The sum of |(1 - P) L p|^2 over the orbitals p, where P projects on them."""
    inverse = np.linalg.pinv(molecule.intor_symmetric("int1e_ovlp"), hermitian=True)
    images = (generator @ orbitals for generator in _generators(molecule))
    return float(sum(np.vdot(g, inverse @ g) - np.sum((orbitals.T @ g) ** 2) for g in images))


def _generators(molecule: gto.Mole) -> list[NDArray[np.float64]]:
    if molecule.topgroup not in _ABELIAN:
        return []
    places = molecule.atom_coords()
    with molecule.with_common_origin(places[0]):
        generators = molecule.intor("int1e_cg_irxp")
    if molecule.topgroup == "SO3":
        return list(generators)
    axis = places[-1] - places[0]
    return [np.tensordot(axis / np.linalg.norm(axis), generators, axes=1)]


def breaks_symmetry(field: Any, *densities: NDArray[np.float64], is_relaxed: bool = False) -> bool:
    """Whether any of these density matrices has less symmetry than the nuclei.

    The bare Hamiltonian has the whole point group. By Schur's lemma, the Coulomb potential of a
    symmetric density is a multiple of the identity on each of its degenerate shells.
    """
    molecule = field.mol
    if not molecule.symmetry or molecule.topgroup == molecule.groupname:
        return False
    energies, bare = scipy.linalg.eigh(field.get_hcore(), field.get_ovlp())
    shells = [bare[:, shell] for shell in clusters(energies, _DEGENERATE)]
    most = _SPLIT_RELAXED if is_relaxed else _SPLIT
    return any(
        np.ptp(np.linalg.eigvalsh(shell.T @ potential @ shell)) > most
        for potential in field.get_j(molecule, np.array(densities))
        for shell in shells
    )


def averaged_field(field: Any) -> Any | None:
    """A mean field with each open shell evenly filled, if Hartree-Fock fills one unevenly.

    Its `mo_occ` is whole again, with the electrons of each spin in the fullest orbitals. Its
    `mo_energy` serves only to rank them, and `even_field` keeps the real energies and occupations.
    """
    molecule = field.mol
    if not breaks_symmetry(field, field.mo_coeff * field.mo_occ @ field.mo_coeff.T):
        return None
    projected = field.get_ovlp() @ field.mo_coeff
    density = projected * field.mo_occ @ projected.T

    def fillings(orbitals: NDArray) -> NDArray[np.float64]:
        return np.einsum("pi,pq,qi->i", orbitals, density, orbitals, optimize=True)

    def get_occ(mo_energy: NDArray, mo_coeff: NDArray) -> NDArray[np.float64]:
        return _even(mo_energy, fillings(mo_coeff), molecule.nelectron)

    even = scf.hf_symm.SymAdaptedRHF(molecule)
    even.chkfile, even._eri, even.get_occ = None, field._eri, get_occ
    even._is_mem_enough = field._is_mem_enough
    even.conv_tol, even.conv_tol_grad, even.max_cycle = 1e-11, 1e-7, 100
    even.get_grad = lambda orbitals, filling, fock: (
        orbitals.T @ fock @ orbitals * (filling - filling[:, None])
    ).ravel()
    even._finalize = lambda: even
    even.kernel()
    if not even.converged:
        return None
    even.even_field = even.mo_energy, even.mo_occ
    # An empty 4s may lie below a partly filled 3d, and must not come between its orbitals.
    even.mo_energy = even.mo_energy - _FULLEST_FIRST * even.mo_occ
    ranks = np.argsort(np.argsort(even.mo_energy.round(6), kind="stable"))
    even.mo_occ = lowest_filled(len(ranks), molecule.nelec).sum(axis=0)[ranks]
    return even


def _even(energies: NDArray, fillings: NDArray, electrons: int) -> NDArray[np.float64]:
    """Give each shell the whole number of electrons nearest to its filling, and spread them."""
    order = np.argsort(energies, kind="stable")
    shells = [order[shell] for shell in clusters(energies[order], _DEGENERATE)]
    shares = np.array([fillings[shell].sum() for shell in shells])
    counts = np.floor(shares + 1e-9)
    counts[np.argsort(counts - shares, kind="stable")[: electrons - int(counts.sum())]] += 1
    occupations = np.zeros(len(energies))
    for shell, count in zip(shells, counts, strict=True):
        occupations[shell] = count / len(shell)
    return occupations


def keeps_more_symmetry(one: Integrals, other: Integrals) -> bool:
    """Whether an active space has degeneracies that the other has lost."""

    def shells(integrals: Integrals) -> int:
        return len(clusters(np.linalg.eigvalsh(integrals.one[0]).astype(float), _DEGENERATE))

    return shells(one) < shells(other)
