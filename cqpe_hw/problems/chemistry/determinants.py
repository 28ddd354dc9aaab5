"""Spaces of determinants, as occupation bits with alpha orbitals lowest, and their spin states."""

from __future__ import annotations

from itertools import combinations
from math import comb

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import NDArray

from cqpe_hw.operators import Masks, ones, signs
from cqpe_hw.problems.chemistry.integrals import Integrals


def strings(orbitals: int, electrons: int) -> Masks:
    """Every way to put electrons of one spin in the orbitals, in rising order."""
    chosen = combinations([1 << orbital for orbital in range(orbitals)], electrons)
    return np.array(sorted(map(sum, chosen)), dtype=np.int64)


def full_size(integrals: Integrals) -> int:
    """The length of `full_space`."""
    alpha, beta = integrals.electrons
    return comb(integrals.orbitals, alpha) * comb(integrals.orbitals, beta)


def full_space(integrals: Integrals) -> Masks:
    """Every determinant with the right number of alpha and of beta electrons, in rising order."""
    alpha, beta = (strings(integrals.orbitals, count) for count in integrals.electrons)
    return (beta[:, None] << integrals.orbitals | alpha).ravel()


def singles_and_doubles(integrals: Integrals) -> Masks:
    """The determinants that move at most two electrons out of the reference's spatial orbitals.

    For a closed shell this is the usual CISD space. For an open shell it also holds every spin
    arrangement of each configuration, without which the roots would have no definite spin.
    """
    n = integrals.orbitals
    moves = np.eye(n, dtype=np.int8)[:, None] - np.eye(n, dtype=np.int8)
    configurations = integrals.occupied.sum(axis=0, dtype=np.int8)[None]
    for _ in range(2):
        moved = (configurations[:, None] + moves.reshape(-1, n)).reshape(-1, n)
        configurations = np.unique(moved[((moved >= 0) & (moved <= 2)).all(axis=1)], axis=0)
    found = []
    for configuration in configurations:
        paired = sum(1 << int(p) for p in np.flatnonzero(configuration == 2))
        single = [1 << int(p) for p in np.flatnonzero(configuration == 1)]
        ups = integrals.electrons[0] - paired.bit_count()
        if ups >= 0:
            for up in map(sum, combinations(single, ups)):
                found.append((paired | sum(single) - up) << n | paired | up)
    return np.array(sorted(found), dtype=np.int64)


def spin_adapted(basis: Masks, orbitals: int) -> scipy.sparse.csr_array:
    """Orthonormal columns that span the states of a spin-complete basis with S equal to Sz."""
    alpha, beta = basis & (1 << orbitals) - 1, basis >> orbitals
    open_shells = ones(alpha ^ beta)
    twice_spin = int(ones(alpha)[0] - ones(beta)[0])
    blocks = []
    for shells, size in zip(*np.unique(open_shells, return_counts=True), strict=True):
        couplings = _highest_weight(int(shells), (int(shells) + twice_spin) // 2)
        identity = scipy.sparse.eye_array(size // len(couplings))
        blocks.append(scipy.sparse.kron(identity, couplings, format="csr"))
    order = np.lexsort((alpha, alpha ^ beta, alpha & beta, open_shells))
    columns = scipy.sparse.block_diag(blocks, format="csr")[np.argsort(order)]
    # Spins couple as plain tensor factors once the operators are ordered orbital by orbital.
    sign = np.ones(len(basis))
    for orbital in range(orbitals):
        sign *= signs((alpha >> orbital & 1) * (beta & (1 << orbital) - 1))
    return scipy.sparse.csr_array(scipy.sparse.diags_array(sign) @ columns)


def _highest_weight(shells: int, ups: int) -> NDArray[np.float64]:
    """The states of so many spins, `ups` of them up, that the raising operator annihilates."""
    if ups == shells:
        return np.ones((1, 1))
    raising = ones(strings(shells, ups + 1)[:, None] ^ strings(shells, ups)) == 1
    return scipy.linalg.null_space(raising.astype(np.float64))
