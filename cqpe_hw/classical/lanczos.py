"""The Lanczos method: the lines of a start vector, and the eigenpair that is nearest to it.

SciPy's and PySCF's solvers restart, and so lose the start vector's weight on each eigenvector.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh_tridiagonal

Product = Callable[[NDArray], NDArray]

MAX_SETTLING_STEPS = 160


@dataclass(frozen=True, eq=False)
class KrylovSpace:
    """The span of v, H v, H^2 v, ..., in which H is tridiagonal.

    Its orthonormal `basis` q, as rows, obeys H q_k = b_(k-1) q_(k-1) + a_k q_k + b_k q_(k+1),
    with the `alphas` a and the `betas` b.
    """

    basis: NDArray
    alphas: NDArray[np.float64]
    betas: NDArray[np.float64]

    @property
    def energies(self) -> NDArray[np.float64]:
        """The Ritz values E_j, rising."""
        return self._ritz[0]

    @property
    def weights(self) -> NDArray[np.float64]:
        """|<j|v>|^2 / <v|v> for each Ritz vector |j>."""
        return self._ritz[1][0] ** 2

    @property
    def residuals(self) -> NDArray[np.float64]:
        """The norm of (H - E_j) |j>. An eigenvalue lies within it of E_j."""
        return np.abs(self.betas[-1] * self._ritz[1][-1])

    def vectors(self, which: NDArray[np.intp] | int) -> NDArray:
        """These Ritz vectors as rows, each with <j|v> >= 0."""
        return self._ritz[1][:, which].T @ self.basis

    @cached_property
    def _ritz(self) -> tuple[NDArray, NDArray]:
        energies, columns = eigh_tridiagonal(self.alphas, self.betas[:-1])
        return energies, columns * np.where(columns[0] < 0, -1, 1)


def lanczos(
    product: Product,
    start: NDArray,
    *,
    steps: int,
    floor: float,
    suffices: Callable[[KrylovSpace], bool] | None = None,
) -> KrylovSpace:
    """The space of so many steps, or the first that `suffices`.

    It also ends where H leads out of it by less than `floor`.
    """
    for space in _growing(product, start, steps, floor):
        if suffices and suffices(space):
            break
    return space


def nearest_eigenpairs(
    product: Product, vectors: NDArray, *, tolerance: float, overlap: float
) -> tuple[NDArray, NDArray] | None:
    """For each row, the eigenpair that has most of its weight, to a residual of `tolerance`.

    Returns:
        The energies, and the eigenvectors as rows. None if one does not converge, or has less
        than `overlap` of its row's weight.
    """
    energies, settled = [], []
    for vector in vectors:
        for space in _growing(product, vector, MAX_SETTLING_STEPS, 0.0):
            nearest = int(np.argmax(space.weights))
            if space.weights[nearest] < overlap:
                return None
            if space.residuals[nearest] <= tolerance:
                break
        else:
            return None
        energies.append(space.energies[nearest])
        settled.append(space.vectors(nearest))
    return np.array(energies), np.array(settled)


def _growing(product: Product, start: NDArray, steps: int, floor: float) -> Iterator[KrylovSpace]:
    """The space after each step. It is real if the start and its image are."""
    first = (start if start.imag.any() else start.real) / np.linalg.norm(start)
    vector, steps = product(first), min(steps, len(start))
    basis = np.empty((steps, len(start)), dtype=np.result_type(first, vector))
    basis[0], alphas, betas = first, np.empty(steps), np.empty(steps)
    for step in range(steps):
        alphas[step] = np.vdot(basis[step], vector).real
        # Orthogonalising twice keeps out the ghost copies of converged lines.
        for known in (basis[max(step - 1, 0) : step + 1], basis[: step + 1]):
            vector = vector - (known @ vector.conj()).conj() @ known
        betas[step] = np.linalg.norm(vector)
        yield KrylovSpace(basis[: step + 1], alphas[: step + 1], betas[: step + 1])
        if betas[step] <= floor or step + 1 == steps:
            return
        basis[step + 1] = vector / betas[step]
        vector = product(basis[step + 1])
