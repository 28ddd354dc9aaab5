"""Exact diagonalisation of a small sector, for comparison and for exact evolution."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.evolution.sector import Sector
from cqpe_hw.operators import SparseState


def spectral_lines(
    sector: Sector, state: SparseState
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The sector's energies, without the Hamiltonian's constant, and the state's weight in each."""
    energies, vectors = np.linalg.eigh(sector.matrix.toarray())
    return energies, np.abs(sector.vector(state) @ vectors.conj()) ** 2
