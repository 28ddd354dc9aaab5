"""The integrals inside PySCF and qiskit-nature objects."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscf import ao2mo, gto, mcscf, scf
from qiskit_nature.second_q.operators.symmetric_two_body import SymmetricTwoBodyIntegrals, unfold
from qiskit_nature.second_q.operators.tensor_ordering import IndexType, to_chemist_ordering
from qiskit_nature.second_q.problems import ElectronicBasis, ElectronicStructureProblem

from cqpe_hw.bounds import MAX_COUNTED_ORBITALS
from cqpe_hw.errors import InputError
from cqpe_hw.goals.states.solved import solved_state
from cqpe_hw.operators import SparseState
from cqpe_hw.problems.chemistry import determinants
from cqpe_hw.problems.chemistry.active_space import ActiveRequest
from cqpe_hw.problems.chemistry.dumped import with_lowest_determinant
from cqpe_hw.problems.chemistry.integrals import Integrals, lowest_filled
from cqpe_hw.problems.chemistry.mean_field import molecule_integrals, repulsion
from cqpe_hw.problems.chemistry.molecule import formula
from cqpe_hw.problems.chemistry.point_group import orbital_symmetry, with_symmetry
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.problems.system import System, molecular_system

_SYMMETRY_TOLERANCE = 1e-8


@repeatable()
def chemistry_system(source: Any) -> System | None:
    """The Hamiltonian of a molecule, mean field, CASCI or qiskit-nature problem, or else None."""
    system, molecule = _system(source), getattr(source, "mol", source)
    if system is None or not isinstance(molecule, gto.Mole):
        return system
    return replace(system, formulas=(formula(molecule), formula(molecule, as_listed=True)))


def _system(source: Any) -> System | None:
    if isinstance(source, ElectronicStructureProblem):
        return molecular_system(_from_nature(source), "qiskit-nature problem")
    if isinstance(source, gto.Mole):
        molecule = source.copy().build(dump_input=False, parse_arg=False, verbose=0)
        _check_orbitals(molecule.nao)
        if molecule.nelectron < 1:
            raise InputError("hamiltonian: the molecule has no electrons")
        molecule.spin = abs(molecule.spin)
        integrals = molecule_integrals(molecule, ActiveRequest(most=MAX_COUNTED_ORBITALS))
        return molecular_system(integrals, formula(molecule))
    if not isinstance(getattr(source, "mol", None), gto.Mole):
        return None
    name = formula(source.mol) or "PySCF model"
    if isinstance(source, mcscf.casci.CASBase) and not isinstance(source, mcscf.ucasci.UCASBase):
        integrals = _from_active_space(source)
        used = source.mo_coeff[:, : source.ncore + source.ncas]
        system = molecular_system(_with_orbitals(integrals, source.mol, used), name)
        return system if source.ci is None or system.is_counted else _with_own_state(system, source)
    if isinstance(source, scf.hf.RHF | scf.uhf.UHF):
        integrals = _with_orbitals(_from_mean_field(source), source.mol, source.mo_coeff)
        return molecular_system(integrals, name)
    return None


def _with_orbitals(integrals: Integrals, molecule: gto.Mole, orbitals: Any) -> Integrals:
    """Add the symmetry and dipoles of the orbitals, frozen ones first. A model has neither."""
    if not integrals.restricted or not molecule.natm or len(orbitals) != molecule.nao:
        return integrals
    core, active = np.split(np.asarray(orbitals), [-integrals.orbitals], axis=1)
    symmetry = orbital_symmetry(with_symmetry(molecule), active, core)
    dipoles = active.T @ molecule.intor_symmetric("int1e_r") @ active
    return replace(integrals, symmetry=symmetry, dipoles=dipoles)


def _with_own_state(system: System, cas: Any) -> System:
    """The states that the object was solved for, whatever their spin, symmetry or rank."""
    alpha, beta = (determinants.strings(cas.ncas, count) for count in cas.nelecas)
    states = []
    for vector in cas.ci if isinstance(cas.ci, list | tuple) else [cas.ci]:
        rows, columns = getattr(vector, "_strs", None) or (alpha, beta)  # selected CI has fewer
        is_whole = isinstance(vector, np.ndarray) and vector.size == len(rows) * len(columns)
        if not is_whole or len(rows) > len(alpha):
            raise InputError(
                "hamiltonian: cannot read the state of this object's solver; set its ci to None, "
                "and give a state or plan.lowest"
            )
        # With more beta electrons than alpha the spins are exchanged, as in the integrals.
        shifts = (0, cas.ncas) if cas.nelecas[0] >= cas.nelecas[1] else (cas.ncas, 0)
        indices = (
            np.asarray(rows)[:, None] << shifts[0] | np.asarray(columns) << shifts[1]
        ).ravel()
        order = np.argsort(indices)
        states.append(SparseState(indices[order], np.ravel(vector)[order].astype(np.complex128)))
    return replace(system, default=solved_state(system, states))


def _check_orbitals(count: int) -> None:
    if count > MAX_COUNTED_ORBITALS:
        raise InputError(
            f"hamiltonian: {count} orbitals, above the limit of {MAX_COUNTED_ORBITALS}; choose an "
            "active space, with a CASCI object or an ActiveSpaceTransformer"
        )


def _check_solved(source: Any) -> None:
    if source.mo_coeff is None:
        raise InputError("hamiltonian: the mean field has no orbitals yet; call its run() first")
    if np.iscomplexobj(source.mo_coeff):
        raise InputError("hamiltonian: the orbitals are complex; use real ones")
    if getattr(source, "with_solvent", None) is not None:
        raise InputError("hamiltonian: a solvent model has no fixed Hamiltonian; give an FCIDUMP")


def _from_mean_field(field: Any) -> Integrals:
    _check_solved(field)
    filling = np.asarray(field.mo_occ)
    if np.abs(filling - filling.round()).max() > 1e-6:
        raise InputError("hamiltonian: the mean field has fractional occupations; use whole ones")
    if filling.ndim == 1:
        spins, occupied = [np.asarray(field.mo_coeff)], np.array([filling > 0.5, filling > 1.5])
        blocks = [(0, 0)]
    else:
        spins, occupied = [np.asarray(block) for block in field.mo_coeff], filling > 0.5
        blocks = [(0, 0), (0, 1), (1, 1)]
    _check_orbitals(spins[0].shape[1])
    bare = field.get_hcore()
    return Integrals(
        float(field.energy_nuc()),
        tuple(orbitals.T @ bare @ orbitals for orbitals in spins),
        tuple(repulsion(field, spins[left], spins[right]) for left, right in blocks),
        occupied.astype(np.int64),
    )


def _from_active_space(cas: Any) -> Integrals:
    _check_solved(cas)
    _check_orbitals(cas.ncas)
    one, constant = cas.get_h1eff()
    two = ao2mo.restore(4, cas.get_h2eff(), cas.ncas)
    occupied = lowest_filled(cas.ncas, (max(cas.nelecas), min(cas.nelecas)))
    return with_lowest_determinant(Integrals(float(constant), (np.asarray(one),), (two,), occupied))


def _from_nature(problem: ElectronicStructureProblem) -> Integrals:
    if problem.basis == ElectronicBasis.AO or problem.num_particles is None:
        raise InputError(
            "hamiltonian: the problem needs molecular orbitals and num_particles; transform it to "
            "the MO basis, and set num_particles"
        )
    source = problem.hamiltonian.electronic_integrals
    n = source.register_length or 0
    _check_orbitals(n)
    if unknown := {*source.alpha, *source.beta, *source.beta_alpha} - {"+-", "++--"}:
        raise InputError(f"hamiltonian: cannot use the {sorted(unknown)} terms of these integrals")
    electrons = (int(problem.num_particles[0]), int(problem.num_particles[1]))
    if not 0 < max(electrons) <= n:
        raise InputError(f"hamiltonian: num_particles = {electrons} does not fit {n} orbitals")
    one, two = [_one_body(source.alpha, n)], [_two_body(source.alpha, n)]
    if not source.beta.is_empty():
        mixed = source.alpha if source.beta_alpha.is_empty() else source.beta_alpha
        one += [_one_body(source.beta, n)]
        two += [_two_body(mixed, n).T, _two_body(source.beta, n)]
    else:
        electrons = (max(electrons), min(electrons))
    constant = float(sum(problem.hamiltonian.constants.values()))
    occupied = lowest_filled(n, electrons)
    dipoles = _dipoles(problem.properties.electronic_dipole_moment, n)
    return with_lowest_determinant(Integrals(constant, tuple(one), tuple(two), occupied, dipoles))


def _dipoles(moment: Any, orbitals: int) -> NDArray[np.float64] | None:
    """None unless both spins have the same ones."""
    axes = (moment.x_dipole, moment.y_dipole, moment.z_dipole) if moment else ()
    if not axes or not all(one.beta.is_empty() or one.beta.equiv(one.alpha) for one in axes):
        return None
    return np.array([_one_body(axis.alpha, orbitals) for axis in axes])


def _one_body(tensors: Any, orbitals: int) -> NDArray[np.float64]:
    if "+-" not in tensors:
        return np.zeros((orbitals, orbitals))
    return _real_and_symmetric(np.asarray(tensors["+-"].to_dense()), (1, 0))


def _two_body(tensors: Any, orbitals: int) -> NDArray[np.float64]:
    if "++--" not in tensors:
        full = np.zeros((orbitals,) * 4)
    elif isinstance(tensors["++--"], SymmetricTwoBodyIntegrals):
        full = np.asarray(unfold(tensors["++--"]).to_dense())
    else:  # stated outright, since symmetric integrals can fit more than one order
        dense = np.asarray(tensors["++--"].to_dense())
        full = np.asarray(to_chemist_ordering(dense, index_order=IndexType.PHYSICIST))
    lower = np.tril_indices(orbitals)
    return _real_and_symmetric(full, (1, 0, 2, 3), (0, 1, 3, 2))[lower][:, *lower]


def _real_and_symmetric(tensor: NDArray, *swaps: tuple[int, ...]) -> NDArray[np.float64]:
    flaws = [tensor.imag, *(tensor - tensor.transpose(swap) for swap in swaps)]
    if not all((np.abs(flaw) <= _SYMMETRY_TOLERANCE).all() for flaw in flaws):
        raise InputError(
            "hamiltonian: the integrals lack the symmetry of real orbitals; map the problem "
            "yourself, and give the SparsePauliOp"
        )
    return np.array(tensor.real, dtype=np.float64)
