"""The lowest eigenpairs of a Hermitian matrix, with none skipped and a rule for degenerate ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from cqpe_hw.errors import InputError
from cqpe_hw.operators import Masks, SparseState
from cqpe_hw.problems.qubits.repeatable import clusters, repeatable
from cqpe_hw.ties import canonical_columns

# Up to this size, and this much more for each root, dense diagonalisation is the quicker.
MAX_DENSE, DENSE_PER_ROOT = 1500, 120
# Roots closer than this, in hartree or in a smaller Hamiltonian's own scale, are one level.
DEGENERATE = 1e-6

# Roots beyond the wanted ones complete a degenerate level, and guard the iteration.
_SPARE_DENSE = 12
_SPARE_ITERATIVE = 3
_SMALL_BLOCK = 100


@dataclass(frozen=True, eq=False)
class Roots:
    """Eigenstates by rising energy, as columns over sorted basis states.

    Attributes:
        energies: Total energies.
        levels: The distinct level that each root belongs to.
        basis: The basis states or determinants.
        vectors: The amplitudes.
    """

    energies: NDArray[np.float64]
    levels: NDArray[np.intp]
    basis: Masks
    vectors: NDArray

    @classmethod
    def settled(cls, energies: NDArray, basis: Masks, vectors: NDArray, *, scale: float) -> Roots:
        """Settle the phase of each root, and the rotation among degenerate ones."""
        groups = clusters(energies, DEGENERATE * min(1.0, scale))
        levels = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        columns = [canonical_columns(vectors[:, group]) for group in groups]
        return cls(energies, levels, basis, np.hstack(columns))

    def state(self, root: int) -> SparseState:
        return SparseState(self.basis, self.vectors[:, root].astype(np.complex128))


class Eigenpairs(NamedTuple):
    """Rising energies, their vectors as columns, and whether those asked for have converged."""

    energies: NDArray[np.float64]
    vectors: NDArray
    converged: bool = True

    def certain(self) -> tuple[NDArray, NDArray]:
        if not self.converged:
            raise InputError(
                "state.roots: the roots did not converge; ask for fewer, or use a smaller active "
                "space"
            )
        return self.energies, self.vectors


def lowest_of_matrix(matrix: scipy.sparse.csr_array, count: int) -> Eigenpairs:
    """At least `count` eigenpairs, if there are so many. Each symmetry block is solved apart."""
    found, converged = [], True
    for members in _blocks(matrix):
        block = matrix[members][:, members]
        if len(members) <= MAX_DENSE + DENSE_PER_ROOT * min(count, 30):
            last = min(count + _SPARE_DENSE, len(members)) - 1
            energies, vectors = scipy.linalg.eigh(block.toarray(), subset_by_index=(0, last))
        else:
            energies, vectors, done = lowest_of_operator(block.dot, block.diagonal().real, count)
            converged &= done
        found += [(e, members, v) for e, v in zip(energies, vectors.T, strict=True)]
    found = sorted(found, key=lambda root: root[0])[: count + _SPARE_DENSE]
    columns = np.zeros((matrix.shape[0], len(found)), dtype=matrix.dtype)
    for column, (_, members, vector) in enumerate(found):
        columns[members, column] = vector
    return Eigenpairs(np.array([root[0] for root in found]), columns, converged)


def lowest_of_operator(
    apply: Callable[[NDArray], NDArray], diagonal: NDArray[np.float64], count: int
) -> Eigenpairs:
    """Davidson's method on an operator that acts on columns.

    The guesses are random, with most weight on low diagonal elements. Guesses with a symmetry
    would keep it, and the roots of every other symmetry would be skipped.
    """
    from pyscf import lib

    roots = count + _SPARE_ITERATIVE
    ranks = np.argsort(np.argsort(diagonal, kind="stable"))
    noise = np.random.default_rng(0).normal(size=(len(diagonal), roots))
    guesses = np.linalg.qr(noise / (roots + ranks[:, None]))[0]
    # Scaled and shifted, so that the tolerances mean the same in any unit.
    floor = diagonal.min()
    image = apply(guesses)
    scale = float(np.linalg.norm(image - floor * guesses)) / np.sqrt(roots)
    shifted = (diagonal - floor) / scale

    def scaled(vectors: list[NDArray]) -> list[NDArray]:
        columns = np.stack(vectors, axis=1)
        return list(np.ascontiguousarray((apply(columns) - floor * columns).T / scale))

    with repeatable():
        converged, energies, vectors = lib.davidson1(
            scaled,
            list(np.ascontiguousarray(guesses.T, dtype=image.dtype)),
            lambda residual, energy, _: residual / (np.abs(shifted - energy) + 0.05),
            tol=1e-12,
            tol_residual=3e-7,
            lindep=1e-15,
            max_cycle=1000,
            max_space=6 * roots,
            max_memory=1e6,  # beyond this it would use temporary files
            nroots=roots,
            verbose=0,
        )
    columns = np.stack(vectors, axis=1)
    return Eigenpairs(floor + scale * np.asarray(energies), columns, all(converged[:count]))


def _blocks(matrix: scipy.sparse.csr_array) -> list[NDArray[np.intp]]:
    """Sets of rows that do not couple. Small ones are joined, since each costs a call."""
    labels = connected_components(abs(matrix), directed=False)[1]
    order = np.argsort(labels, kind="stable")
    cuts = [0]
    for stop in np.cumsum(np.bincount(labels))[:-1].tolist():
        if stop - cuts[-1] >= _SMALL_BLOCK:
            cuts.append(stop)
    return np.split(order, cuts[1:])
