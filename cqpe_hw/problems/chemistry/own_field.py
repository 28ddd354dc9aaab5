"""Hartree-Fock on integrals alone, for a file whose orbitals are not those of a mean field."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.bounds import MAX_ACTIVE_ORBITALS
from cqpe_hw.problems.chemistry.integrals import Integrals, lowest_filled
from cqpe_hw.problems.qubits.repeatable import repeatable

# Hartree. Below the first gradient a determinant is a mean field's, even if not the lowest one.
# Above the second it is not. In between lie natural orbitals, but also the sites of a long bond.
_STATIONARY, _STEEP = 1e-3, 0.2
# A determinant with this weight in another stands for it, as in natural or Kohn-Sham orbitals.
_ALIKE = 0.6


def needs_mean_field(integrals: Integrals) -> bool:
    """Whether the determinant has a steep gradient, or is unlike the one its Fock matrix fills.

    A lattice model keeps its sites, since any other orbitals would multiply its terms.
    """
    if not integrals.restricted or _is_lattice(integrals):
        return False
    fock, occupied = integrals.fock(integrals.occupied), integrals.occupied
    gradient = (fock * (occupied[:, :, None] - occupied[:, None, :])).sum(axis=0)
    if (slope := np.abs(gradient).max()) < _STATIONARY:
        return False
    return slope > _STEEP or _weight(integrals, np.linalg.eigh(fock)[1]) < _ALIKE


def mean_field_orbitals(integrals: Integrals) -> NDArray[np.float64] | None:
    """Restricted Hartree-Fock orbitals as columns, filled ones first. None if not converged."""
    from pyscf import ao2mo, gto

    from cqpe_hw.problems.chemistry.hartree_fock import hartree_fock
    from cqpe_hw.problems.chemistry.mean_field import settled_orbitals

    size, (alpha, beta) = integrals.orbitals, integrals.electrons
    molecule = gto.M(verbose=0)
    molecule.nelectron, molecule.spin, molecule.nao = alpha + beta, alpha - beta, size
    molecule.incore_anyway = True
    # Evenly spread electrons have every symmetry of the integrals, whatever the orbitals.
    even = np.multiply.outer([alpha, beta], np.eye(size) / size)
    given: dict[str, Any] = {
        "get_hcore": lambda *_: integrals.one[0],
        "get_ovlp": lambda *_: np.eye(size),
        "get_init_guess": lambda *_, **__: even.sum(axis=0) if alpha == beta else even,
        "_eri": ao2mo.restore(8, integrals.two[0], size),
    }
    with repeatable():
        field = hartree_fock(molecule, given)
    return settled_orbitals(field)[0] if field.converged else None


def in_orbitals(integrals: Integrals, orbitals: NDArray[np.float64]) -> Integrals | None:
    """With the first of these orbitals filled. None if that is hardly another determinant."""
    if _weight(integrals, np.array([orbitals, orbitals])) >= _ALIKE:
        return None
    occupied = lowest_filled(integrals.orbitals, integrals.electrons)
    if integrals.orbitals <= MAX_ACTIVE_ORBITALS:
        return replace(integrals.rotated(orbitals), occupied=occupied)
    from pyscf import ao2mo  # it takes n^5 steps, where `rotated` takes n^6

    one = orbitals.T @ integrals.one[0] @ orbitals
    return Integrals(
        integrals.constant, (one,), (ao2mo.full(integrals.two[0], orbitals),), occupied
    )


def _weight(integrals: Integrals, orbitals: NDArray[np.float64]) -> float:
    """|<D|D'>|^2 of the determinant D, and the D' that fills the first columns of each spin."""
    spins = zip(orbitals, integrals.occupied, strict=True)
    return float(np.prod([np.linalg.det(one[rows > 0, : rows.sum()]) for one, rows in spins]) ** 2)


def _is_lattice(integrals: Integrals) -> bool:
    """Whether the only repulsions are (pp|qq) and (pq|pq), as in Hubbard and PPP models."""
    others, densities = integrals.two[0].copy(), integrals.pairs.diagonal()
    others[np.ix_(densities, densities)] = 0.0
    np.fill_diagonal(others, 0.0)
    return not others.any()
