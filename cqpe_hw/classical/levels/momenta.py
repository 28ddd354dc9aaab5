"""Total spin and orbital angular momentum of states among chosen determinants."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from cqpe_hw.classical.levels.space import CiSpace, possible_spins
from cqpe_hw.operators import Masks, ones, signs

# The states reached, the positions of their sources, and the elements.
Move = tuple[Masks, NDArray[np.intp], NDArray[np.float64]]


def spin_squared(space: CiSpace, states: Masks, vectors: NDArray) -> NDArray | None:
    """The matrix of S^2 = S- S+ + Sz (Sz + 1) among the columns, if spin is conserved."""
    system = space.system
    if not possible_spins(system):
        return None
    if system.integrals is None:
        sites = system.hamiltonian.qubits
        height = sites / 2 - int(ones(states)[0])
        down = (np.flatnonzero(states >> site & 1) for site in range(sites))
        moves = [(states[one] ^ 1 << site, one, np.ones(len(one))) for site, one in enumerate(down)]
    else:
        n, height = system.integrals.orbitals, (space.projection or 0) / 2
        moves = [_hop(states, p, p + n, 1.0) for p in range(n)]
    return _gram(moves, vectors) + height * (height + 1) * np.eye(vectors.shape[1])


def orbital_squared(space: CiSpace, states: Masks, vectors: NDArray) -> NDArray | None:
    """The matrix of L^2 for an atom, or of its part along the axis for a linear molecule."""
    integrals = space.system.integrals
    if integrals is None or integrals.symmetry is None or not integrals.symmetry.rotations:
        return None

    def moves(generator: NDArray[np.float64]) -> Iterator[Move]:
        for p, q in np.argwhere(np.abs(generator) > 1e-4).tolist():
            for shift in (0, len(generator)):
                yield _hop(states, p + shift, q + shift, generator[p, q])

    return np.sum([_gram(list(moves(one)), vectors) for one in integrals.symmetry.rotations], 0)


def _hop(states: Masks, to: int, source: int, factor: float) -> Move:
    """An electron goes from one mode to another."""
    able = np.flatnonzero((states >> source & 1) & (~states >> to & 1))
    between = (1 << max(to, source)) - (2 << min(to, source))
    reached = states[able] ^ np.int64(1 << to | 1 << source)
    return reached, able, (factor * signs(states[able] & between)).astype(float)


def _gram(moves: list[Move], vectors: NDArray) -> NDArray:
    """The matrix of A^dagger A among the columns, where A is the sum of the moves."""
    if not moves:
        return np.zeros((vectors.shape[1],) * 2)
    targets, sources, values = map(np.concatenate, zip(*moves, strict=True))
    reached, rows = np.unique(targets, return_inverse=True)
    operator = scipy.sparse.csr_array((values, (rows, sources)), shape=(len(reached), len(vectors)))
    images = operator @ vectors
    return images.conj().T @ images
