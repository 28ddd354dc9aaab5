"""Selected CI around one vector: the root that continues it, and its lines."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.classical.lanczos import KrylovSpace, lanczos
from cqpe_hw.classical.selection import widened
from cqpe_hw.classical.vectors import SparseVector
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.operators import Masks, PauliSum
from cqpe_hw.problems.qubits import paulis

LANCZOS_STEPS, MAX_ROUNDS = 150, 64
# The elements of the largest matrix that is quick to build.
MATRIX_WORK = 20_000_000
# A root continues a start that has this weight on it. Lower roots with less have another spin.
_CONTINUES = 0.05


@dataclass(frozen=True, eq=False)
class VariationalState:
    """A unit vector, and its mean energy without the Hamiltonian's constant."""

    vector: SparseVector
    energy: float


@dataclass(frozen=True, eq=False)
class RitzLines:
    """The rising energies of a vector's lines within some basis states, and its weight on each."""

    basis: Masks
    energies: NDArray[np.float64]
    weights: NDArray[np.float64]
    space: KrylovSpace

    def vectors(self, lines: Iterable[int]) -> NDArray:
        """A row for each."""
        return self.space.vectors(np.fromiter(lines, np.intp))


def affordable(hamiltonian: PauliSum, size: int) -> int:
    """The size, or that of the largest matrix that is quick to build."""
    return min(size, MATRIX_WORK // paulis.matrix_work(hamiltonian, 1))


def continued_root(hamiltonian: PauliSum, start: SparseVector, size: int) -> VariationalState:
    """Grow a space of this size around the start, and take the lowest root that continues it."""
    start, couplings = start.largest(size), Couplings.of(hamiltonian)
    basis = start.indices
    for _ in range(MAX_ROUNDS):
        space = _krylov(couplings, basis, start)
        root = int(np.argmax(space.weights >= min(_CONTINUES, space.weights.max())))
        found = VariationalState(
            SparseVector(basis, space.vectors(root)), float(space.energies[root])
        )
        wider = _around(couplings, found, min(max(3 * len(basis), 256), size))
        if len(wider) == len(basis):
            break
        basis = wider
    return found


def rough_lines(hamiltonian: PauliSum, start: SparseVector, energy: float, size: int) -> RitzLines:
    """The energies and weights of a vector, among the states that matter most near an energy."""
    unit = VariationalState(start * start.weight**-0.5, energy)
    couplings = Couplings.of(hamiltonian)
    basis = _around(couplings, unit, size)
    space = _krylov(couplings, basis, start)
    return RitzLines(basis, space.energies, space.weights * start.weight, space)


def _around(couplings: Couplings, state: VariationalState, size: int) -> Masks:
    vector = state.vector
    return widened(couplings, vector.indices, vector.amplitudes[:, None], size, state.energy)


def _krylov(couplings: Couplings, basis: Masks, start: SparseVector) -> KrylovSpace:
    matrix, scale = (
        couplings.matrix(basis),
        np.abs(couplings.formula.hamiltonian.coefficients).sum(),
    )
    return lanczos(matrix.dot, start.on(basis), steps=LANCZOS_STEPS, floor=1e-10 * scale)
