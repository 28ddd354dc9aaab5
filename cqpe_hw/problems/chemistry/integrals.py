"""A Hamiltonian of electrons in real orbitals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.formats.fcidump import pair_index
from cqpe_hw.problems.chemistry.orbitals import Orbitals
from cqpe_hw.problems.chemistry.symmetry import Symmetry

# Integrals below this many hartree are noise, which would hide symmetries and add terms.
NOISE = 1e-9


@dataclass(frozen=True, eq=False)
class Integrals:
    """Integrals in chemists' notation, and the determinant that serves as Hartree-Fock state.

    Attributes:
        constant: Nuclear repulsion and the energy of frozen orbitals.
        one: h[p, q]: one block for both spins, or alpha and beta blocks.
        two: (pq|rs) by `pair_index`: one block, or alpha-alpha, alpha-beta and beta-beta blocks.
        occupied: For alpha and beta, 1 for each orbital that the determinant fills.
        dipoles: <p|r|q> for x, y and z in bohr, where the orbitals' places are known.
        symmetry: That of the orbitals, where it is known.
        averaged: The same active space in orbitals that keep degeneracies which these break.
        warnings: What to beware of in these orbitals.
        source: For a geometry, all of its orbitals, the active ones among them.
    """

    constant: float
    one: tuple[NDArray[np.float64], ...]
    two: tuple[NDArray[np.float64], ...]
    occupied: NDArray[np.int64]
    dipoles: NDArray[np.float64] | None = None
    symmetry: Symmetry | None = None
    averaged: Integrals | None = None
    warnings: tuple[str, ...] = ()
    source: Orbitals | None = None

    @property
    def orbitals(self) -> int:
        return len(self.one[0])

    @property
    def electrons(self) -> tuple[int, int]:
        alpha, beta = self.occupied.sum(axis=1).tolist()
        return alpha, beta

    @property
    def restricted(self) -> bool:
        """Whether both spins share their orbitals, so that total spin can be told."""
        return len(self.one) == 1

    @property
    def determinant(self) -> int:
        """The occupations as bits, alpha orbitals lowest."""
        return sum(1 << int(mode) for mode in np.flatnonzero(self.occupied))

    @property
    def pairs(self) -> NDArray[np.int64]:
        """The row of `two` for each two orbitals."""
        return pair_index(*np.indices(self.one[0].shape))

    def one_body(self, spin: int) -> NDArray[np.float64]:
        return self.one[0 if self.restricted else spin]

    def two_body(self, left: int, right: int) -> NDArray[np.float64]:
        block = self.two[0 if self.restricted else left + right]
        return block.T if left > right else block

    def fock(self, occupied: NDArray[np.int64]) -> NDArray[np.float64]:
        """The Fock matrix of each spin in a determinant."""
        pairs = self.pairs
        matrices = np.array([self.one_body(0), self.one_body(1)])
        for other, orbital in np.argwhere(occupied):
            for spin in (0, 1):
                matrices[spin] += self.two_body(spin, other)[pairs, pairs[orbital, orbital]]
            matrices[other] -= self.two_body(other, other)[np.ix_(pairs[orbital], pairs[orbital])]
        return matrices

    def energy(self, occupied: NDArray[np.int64]) -> float:
        """The total energy of a determinant."""
        summed = self.fock(occupied) + np.array([self.one_body(0), self.one_body(1)])
        return self.constant + float(np.einsum("spp,sp", summed, occupied)) / 2

    def freeze(self, core: Sequence[int], active: Sequence[int]) -> Integrals:
        """Fill the core orbitals, keep the active ones, and leave all others empty."""
        filled = np.zeros_like(self.occupied)
        filled[:, list(core)] = 1
        block = np.ix_(active, active)
        kept = self.pairs[block][np.tril_indices(len(active))]
        return Integrals(
            self.energy(filled),
            tuple(fock[block] for fock in self.fock(filled)[: len(self.one)]),
            tuple(two[np.ix_(kept, kept)] for two in self.two),
            self.occupied[:, list(active)],
        )

    def rotated(self, orbitals: NDArray[np.float64]) -> Integrals:
        """The same Hamiltonian in the orbitals that the columns give."""
        lower = np.tril_indices(self.orbitals)
        products = np.einsum("pi,qj->pqij", orbitals, orbitals)[:, :, *lower]
        rotation = np.zeros_like(self.two[0])
        np.add.at(rotation, self.pairs, products)
        return replace(
            self,
            one=tuple(orbitals.T @ one @ orbitals for one in self.one),
            two=tuple(rotation.T @ two @ rotation for two in self.two),
            dipoles=None if self.dipoles is None else orbitals.T @ self.dipoles @ orbitals,
            symmetry=None,
            averaged=None,
            source=None,
        )

    def denoised(self) -> Integrals:
        """Exactly symmetric integrals without noise, restricted if the spins do not differ."""
        floor = NOISE * min(1.0, max(np.abs(block).max() for block in self.one + self.two))
        one, two = self.one, self.two
        if all(np.abs(b - blocks[0]).max() <= floor for blocks in (one, two) for b in blocks):
            one, two = one[:1], two[:1]
        one = tuple((block + block.T) / 2 for block in one)
        two = tuple(b if index == 1 else (b + b.T) / 2 for index, b in enumerate(two))
        one, two = (tuple(np.where(abs(b) > floor, b, 0.0) for b in bs) for bs in (one, two))
        return replace(self, one=one, two=two)


def lowest_filled(orbitals: int, electrons: tuple[int, int]) -> NDArray[np.int64]:
    """The occupations with each spin's electrons in its first orbitals."""
    return (np.arange(orbitals) < np.array(electrons)[:, None]).astype(np.int64)
