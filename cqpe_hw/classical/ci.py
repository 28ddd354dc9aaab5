"""Configuration interaction: roots of the molecule's spin, in every spatial symmetry."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from cqpe_hw.campaign.problem import StateSection
from cqpe_hw.classical.eigensolver import Roots, lowest_of_matrix, lowest_of_operator
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.operators import Masks, signs
from cqpe_hw.problems.chemistry import determinants
from cqpe_hw.problems.chemistry.active_space import ActiveRequest
from cqpe_hw.problems.chemistry.integrals import Integrals, lowest_filled
from cqpe_hw.problems.chemistry.mapping import in_occupations, map_hamiltonian
from cqpe_hw.problems.qubits import paulis
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.problems.system import System

MAX_DETERMINANTS = 1_000_000
MAX_MATRIX_WORK = 2 * 10**9
# Above this the full matrix is applied by PySCF, and not stored.
_MAX_STORED = 20_000
MAX_EXACT_QUBITS, _MAX_EXACT_WORK = 16, 3 * 10**7


def roots_of_method(system: System, section: StateSection, count: int) -> tuple[Roots, list[str]]:
    """The lowest roots by the method that a [state] section names, and any warnings."""
    integrals = system.integrals
    if integrals is None:
        qubits, particles = system.hamiltonian.qubits, system.particles
        size = 2**qubits if particles is None else math.comb(qubits, particles)
        work = paulis.matrix_work(system.hamiltonian, size)
        if size > 2**MAX_EXACT_QUBITS or work > _MAX_EXACT_WORK:
            raise InputError(
                "state.method: this Hamiltonian is too large for fci, which takes up to "
                f"{MAX_EXACT_QUBITS} qubits; give determinants or a qasm file"
            )
        if particles is not None:  # as occupations, which the caller maps
            plain = replace(system, hamiltonian=in_occupations(system.hamiltonian, system.mapping))
            return qubit_roots(plain, determinants.strings(qubits, particles), count), []
        return qubit_roots(system, np.arange(size, dtype=np.int64), count), []
    if section.implied_method == "fci":
        return fci_roots(integrals, count), []
    if system.is_molecule:
        return _correlated_roots(integrals, section, count)
    # On a lattice, excitations are counted from the filled orbitals of the hopping alone.
    _check_full_size(integrals)
    n = integrals.orbitals
    energies, vectors = np.linalg.eigh(integrals.one[0])
    orbitals = Roots.settled(energies, np.arange(n), vectors, scale=np.ptp(energies)).vectors
    bands = replace(integrals.rotated(orbitals), occupied=lowest_filled(n, integrals.electrons))
    roots, warnings = _correlated_roots(bands.denoised(), section, count)
    return _in_site_basis(roots, integrals, orbitals), warnings


def qubit_roots(system: System, basis: Masks, count: int) -> Roots:
    """The lowest eigenstates among basis states that the Hamiltonian does not leave."""
    energies, vectors = lowest_of_matrix(
        Couplings.of(system.hamiltonian).matrix(basis), count
    ).certain()
    scale = float(np.abs(system.hamiltonian.coefficients).sum())
    return Roots.settled(energies + system.constant, basis, vectors, scale=scale)


def fci_roots(integrals: Integrals, count: int) -> Roots:
    """The lowest exact roots."""
    size = _check_full_size(integrals)
    basis = determinants.full_space(integrals)
    if size <= _MAX_STORED:
        return _stored_roots(integrals, basis, count)
    spins = _spin_states(integrals, basis)
    apply, diagonal = _direct_operator(integrals)
    with repeatable():
        energies, vectors = lowest_of_operator(
            lambda columns: spins.T @ apply(spins @ columns), spins.power(2).T @ diagonal, count
        ).certain()
    scale = float(np.ptp(diagonal))
    return Roots.settled(energies + integrals.constant, basis, spins @ vectors, scale=scale)


def casci_roots(
    integrals: Integrals, count: int, *, core: Sequence[int], active: Sequence[int]
) -> Roots:
    """The exact roots of a smaller active space, as determinants of all the orbitals."""
    roots = fci_roots(integrals.freeze(core, active), count)
    n = integrals.orbitals
    filled = sum(1 << p | 1 << p + n for p in core)
    basis = np.full_like(roots.basis, filled)
    sign = np.ones(len(basis))
    for position, mode in enumerate([*active, *(p + n for p in active)]):
        occupied = roots.basis >> position & 1
        basis |= occupied << mode
        # Into rising order, an active electron passes each core electron below it.
        sign *= signs(occupied * (filled & (1 << mode) - 1))
    return replace(roots, basis=basis, vectors=roots.vectors * sign[:, None])


def _correlated_roots(
    integrals: Integrals, section: StateSection, count: int
) -> tuple[Roots, list[str]]:
    if section.implied_method == "cisd":
        return _stored_roots(integrals, determinants.singles_and_doubles(integrals), count), []
    if section.implied_method == "casci":
        request = ActiveRequest(
            section="state", electrons=section.active_electrons, orbitals=section.active_orbitals
        )
        energies = np.einsum("spp->p", integrals.fock(integrals.occupied)) / 2
        space = request.select(integrals.occupied, energies)
        roots = casci_roots(integrals, count, core=space.core, active=space.active)
        return roots, [f"state: {warning}" for warning in space.warnings]
    energy = np.array([integrals.energy(integrals.occupied)])
    return Roots.settled(energy, np.array([integrals.determinant]), np.ones((1, 1)), scale=1), []


def _in_site_basis(roots: Roots, integrals: Integrals, orbitals: NDArray[np.float64]) -> Roots:
    """Rewrite roots found in the given orbitals as determinants of the original ones."""
    from pyscf.fci.addons import transform_ci

    amplitudes = np.zeros((determinants.full_size(integrals), len(roots.energies)))
    basis = determinants.full_space(integrals)
    amplitudes[np.searchsorted(basis, roots.basis)] = roots.vectors
    electrons = integrals.electrons[::-1]  # a basis state has its beta string on the high bits
    columns = [transform_ci(column, electrons, orbitals.T).ravel() for column in amplitudes.T]
    return replace(roots, basis=basis, vectors=np.stack(columns, axis=1))


def _check_full_size(integrals: Integrals) -> int:
    """The number of determinants, which must be within the limit."""
    size = determinants.full_size(integrals)
    if size > MAX_DETERMINANTS:
        raise InputError(
            f"state.method: this state needs {size:,} determinants, above the limit of "
            f"{MAX_DETERMINANTS:,}; use fewer active orbitals or a cheaper method"
        )
    return size


def _spin_states(integrals: Integrals, basis: Masks) -> scipy.sparse.csr_array:
    if integrals.restricted:
        return determinants.spin_adapted(basis, integrals.orbitals)
    return scipy.sparse.eye_array(len(basis), format="csr")


def _stored_roots(integrals: Integrals, basis: Masks, count: int) -> Roots:
    # Jordan-Wigner basis states are the determinants, so the signs are those of the qubit problem.
    hamiltonian, constant = map_hamiltonian(integrals)
    if paulis.matrix_work(hamiltonian, len(basis)) > MAX_MATRIX_WORK:
        raise InputError(
            f"state.method: {len(basis):,} determinants in {integrals.orbitals} orbitals are too "
            'many; use method = "casci" with a smaller active space'
        )
    spins = _spin_states(integrals, basis)
    matrix = scipy.sparse.csr_array(spins.T @ (Couplings.of(hamiltonian).matrix(basis) @ spins))
    energies, vectors = lowest_of_matrix(matrix, count).certain()
    scale = float(np.abs(hamiltonian.coefficients).sum())
    return Roots.settled(energies + constant, basis, spins @ vectors, scale=scale)


def _direct_operator(integrals: Integrals) -> tuple[Callable[[NDArray], NDArray], NDArray]:
    """H on columns over the full space, and its diagonal. PySCF puts alpha strings in rows."""
    from pyscf.fci import cistring, direct_spin1, direct_uhf

    solver = direct_spin1 if integrals.restricted else direct_uhf
    one, two = integrals.one, integrals.two
    blocks = (one[0], two[0]) if integrals.restricted else (one, two)
    space = (integrals.orbitals, integrals.electrons)
    links = [cistring.gen_linkstr_index_trilidx(range(space[0]), count) for count in space[1]]
    shape = (len(links[0]), len(links[1]))
    absorbed = solver.absorb_h1e(*blocks, *space, 0.5)

    def apply(columns: NDArray) -> NDArray:
        images = [
            solver.contract_2e(absorbed, column.reshape(shape, order="F"), *space, links)
            for column in columns.T
        ]
        return np.stack([np.reshape(image, shape).ravel(order="F") for image in images], axis=1)

    return apply, solver.make_hdiag(*blocks, *space).reshape(shape).ravel(order="F")
