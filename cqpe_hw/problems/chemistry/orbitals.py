"""All the orbitals of a molecule, and rotations among them that keep their symmetry."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.problems.qubits.repeatable import clusters
from cqpe_hw.ties import canonical_columns

Array = NDArray[np.float64]

CASSCF = "CASSCF"

# Eigenvalues this close are equal by symmetry.
_DEGENERATE = 1e-7
# An operator that joins two irreps by more than this does not have the molecule's symmetry.
_MIXES = 1e-3


@dataclass(frozen=True, eq=False)
class Orbitals:
    """Molecular orbitals, numbered as `active_orbitals` counts them.

    Attributes:
        coefficients: A column for each, over the basis functions.
        energies: The diagonal of the Fock matrix.
        filling: 2, 1 or 0 electrons in the reference determinant.
        occupations: The same for a mean field, and else the natural occupations.
        irreps: PySCF's numbers, or all 0 if the orbitals have no symmetry.
        kind: Such as "Hartree-Fock".
        core: Those that are frozen, with two electrons each.
        active: Those that become qubits.
        correlation: The electrons that MP2 moves into or out of each; NaN where it is not known.
    """

    coefficients: Array
    energies: Array
    filling: NDArray[np.int64]
    occupations: Array
    irreps: NDArray[np.int64]
    kind: str
    core: tuple[int, ...] = ()
    active: tuple[int, ...] = ()
    correlation: Array | None = None

    def __len__(self) -> int:
        return len(self.filling)

    @property
    def roles(self) -> NDArray[np.int64]:
        """0 for a frozen orbital, 1 for an active one, and 2 for one that stays empty."""
        roles = np.full(len(self), 2)
        roles[list(self.core)], roles[list(self.active)] = 0, 1
        return roles

    def columns(self, numbers: tuple[int, ...]) -> Array:
        return self.coefficients[:, list(numbers)]

    def diagonalising(self, operator: Array, groups: NDArray) -> tuple[Orbitals, Array]:
        """The eigenvectors within each group, by rising eigenvalue, and those eigenvalues.

        `operator` is over the basis functions. A group keeps its numbers, and the other fields
        stay with the numbers.
        """
        matrix = self.coefficients.T @ operator @ self.coefficients
        crossing = (groups[:, None] == groups) & (self.irreps[:, None] != self.irreps)
        irreps = self.irreps * (np.abs(matrix * crossing).max() < _MIXES)
        columns, values = self.coefficients.copy(), np.zeros(len(self))
        order = np.arange(len(self))
        for group in np.unique(groups):
            members = np.flatnonzero(groups == group)
            for irrep in np.unique(irreps[members]):
                block = members[irreps[members] == irrep]
                values[block], vectors = np.linalg.eigh(matrix[np.ix_(block, block)])
                turned = self.coefficients[:, block] @ vectors
                for level in clusters(values[block], _DEGENERATE):
                    columns[:, block[level]] = canonical_columns(turned[:, level])
            rising = members[np.argsort(values[members], kind="stable")]
            levels = (rising[level] for level in clusters(values[rising], _DEGENERATE))
            order[members] = np.concatenate([np.sort(level) for level in levels])
        return replace(self, coefficients=columns[:, order], irreps=irreps[order]), values[order]

    def diagonal(self, operator: Array) -> Array:
        return np.einsum("pi,pi->i", self.coefficients, operator @ self.coefficients)

    def operator(self, values: Array, overlap: Array) -> Array:
        """S C diag(values) C^T S, which has these orbitals as its eigenvectors."""
        projected = overlap @ self.coefficients
        return projected * values @ projected.T
