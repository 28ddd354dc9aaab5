"""Local orbitals, in which most two-electron integrals are small enough to drop.

Everything here works from integrals, at any size.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from cqpe_hw.evolution.kernels import compiled
from cqpe_hw.problems.chemistry.integrals import Integrals, lowest_filled

Array = NDArray[np.float64]
MAX_SWEEPS = 60


@dataclass(frozen=True, eq=False)
class Localised:
    """Restricted integrals in local orbitals.

    Attributes:
        orbitals: The local orbitals as columns, in terms of the given ones.
        integrals: The Hamiltonian in them.
        density: The initial state's mean occupations in them, for one spin.
    """

    orbitals: Array
    integrals: Integrals
    density: Array

    @classmethod
    def of(cls, integrals: Integrals, occupations: Array) -> Localised:
        orbitals = _in_line(integrals, _concentrated(integrals))
        return cls(orbitals, integrals.rotated(orbitals), (orbitals.T * occupations) @ orbitals)

    @cached_property
    def scale(self) -> float:
        return float(np.abs(self.integrals.two[0]).max())

    @cached_property
    def fock(self) -> Array:
        whole = self.integrals
        return whole.one[0] + mean_field(whole.two[0], whole.pairs, self.density)

    @cached_property
    def correlation(self) -> Array:
        """What each integral adds to the correlation energy, at second order.

        E2 = sum of (ia|jb) (2 t_iajb - t_ibja), with t_iajb = -(ia|jb) / (e_a + e_b - e_i - e_j),
        is linear in each local integral for fixed amplitudes t.
        """
        local, pairs = self.integrals, self.integrals.pairs
        filling, orbitals = np.linalg.eigh(self.density)
        (holes, filled), (particles, empty) = (
            self._canonical(orbitals[:, chosen]) for chosen in (filling > 0.5, filling <= 0.5)
        )
        moves = np.zeros((len(local.two[0]), filled.shape[1] * empty.shape[1]))
        np.add.at(
            moves,
            pairs,
            np.einsum("pi,qa->pqia", filled, empty).reshape(*pairs.shape, moves.shape[1]),
        )
        elements, gaps = moves.T @ local.two[0] @ moves, (particles - holes[:, None]).ravel()
        gaps = np.abs(gaps[:, None] + gaps)
        # As for two levels, so that no amplitude diverges where a gap closes.
        amplitudes = -2 * elements / (gaps + np.hypot(gaps, 2 * elements) + 1e-300)
        crossed = amplitudes.reshape((len(holes), len(particles)) * 2).swapaxes(1, 3)
        weights = 2 * (2 * amplitudes - crossed.reshape(gaps.shape))
        return local.two[0] * (moves @ weights @ moves.T)

    def _canonical(self, orbitals: Array) -> tuple[Array, Array]:
        energies, turn = np.linalg.eigh(orbitals.T @ self.fock @ orbitals)
        return energies, orbitals @ turn

    def without(self, threshold: float) -> Integrals:
        """Integrals below the threshold are dropped, and their mean field is kept."""
        whole, density = self.integrals, self.density
        kept = np.where(np.abs(whole.two[0]) >= threshold, whole.two[0], 0.0)
        field = mean_field(whole.two[0] - kept, whole.pairs, density)
        one = whole.one[0] + field
        # On qubits a hop's own strings carry the field of half-filled orbitals too.
        hops = one + mean_field(kept, whole.pairs, np.eye(len(one)) / 2)
        small = np.where(np.abs(hops) < threshold, hops - np.diag(np.diag(hops)), 0.0)
        constant = whole.constant + float(((2 * small - field) * density).sum())
        return replace(whole, constant=constant, one=(one - small,), two=(kept,))


def mean_field(two: Array, pairs: NDArray[np.int64], density: Array) -> Array:
    """2J - K, for both spins with this density."""
    coulomb = (two @ np.bincount(pairs.ravel(), density.ravel()))[pairs]
    exchange = np.array([np.einsum("rqs,rs->q", two[row][:, pairs], density) for row in pairs])
    return 2 * coulomb - (exchange + exchange.T) / 2


def _concentrated(integrals: Integrals) -> Array:
    """The orbitals of greatest self-repulsion, after Edmiston and Ruedenberg."""
    two, size = integrals.two[0], integrals.orbitals
    factor, pivots, rank, _ = lapack.dpstrf(two, tol=1e-5 * np.abs(two).max(), lower=1)
    vectors = np.zeros((len(two), max(rank, 1)))
    vectors[pivots - 1, :rank] = np.tril(factor[:, :rank])
    # Symmetric orbitals are a saddle point, which a slight turn leaves in a repeatable way.
    start = np.linalg.qr(np.eye(size) + 0.05 * np.random.default_rng(0).normal(size=(size,) * 2))[0]
    turned = np.einsum("pqk,pi,qj->ijk", vectors[integrals.pairs], start, start, optimize=True)
    orbitals = start @ _jacobi(np.ascontiguousarray(turned))
    return orbitals * np.sign(np.cos(np.arange(size)) @ orbitals + 1e-300)


@compiled
def _jacobi(vectors: np.ndarray) -> np.ndarray:
    """Turn each two orbitals by their best angle, until none turns any more."""
    size, _, rank = vectors.shape
    orbitals = np.eye(size)
    for _ in range(MAX_SWEEPS):
        largest = 0.0
        for p in range(size):
            for q in range(p):
                along, across = 0.0, 0.0
                for k in range(rank):
                    half, mixed = (vectors[p, p, k] - vectors[q, q, k]) / 2, vectors[p, q, k]
                    along, across = along + half**2 - mixed**2, across + 2 * half * mixed
                angle = np.arctan2(across, along) / 4 if along**2 + across**2 > 1e-24 else 0.0
                largest = max(largest, abs(angle))
                cos, sin = np.cos(angle), np.sin(angle)
                for r in range(size):
                    a, b = orbitals[r, p], orbitals[r, q]
                    orbitals[r, p], orbitals[r, q] = cos * a + sin * b, cos * b - sin * a
                    for k in range(rank):
                        a, b = vectors[p, r, k], vectors[q, r, k]
                        vectors[p, r, k], vectors[q, r, k] = cos * a + sin * b, cos * b - sin * a
                for r in range(size):
                    for k in range(rank):
                        a, b = vectors[r, p, k], vectors[r, q, k]
                        vectors[r, p, k], vectors[r, q, k] = cos * a + sin * b, cos * b - sin * a
        if largest < 1e-8:
            break
    return orbitals


def _in_line(integrals: Integrals, orbitals: Array) -> Array:
    """Ordered so that strong hops join neighbours, which keeps their strings short."""
    links = (orbitals.T @ integrals.one[0] @ orbitals) ** 2
    np.fill_diagonal(links, 0.0)
    places = np.linalg.eigh(np.diag(links.sum(axis=1)) - links)[1][:, min(1, len(links) - 1)]
    places = places * np.sign(np.cos(np.arange(len(links))) @ places + 1e-300)
    return orbitals[:, np.argsort(np.round(places, 7), kind="stable")]


def part_of(localised: Localised, orbitals: NDArray[np.int64]) -> Localised:
    """These orbitals in the mean field of the others, with the nearest whole number of pairs."""
    whole, block, size = localised.integrals, np.ix_(orbitals, orbitals), len(orbitals)
    kept = whole.pairs[block][np.tril_indices(size)]
    two, density = whole.two[0][np.ix_(kept, kept)], localised.density[block]
    one = localised.fock[block] - mean_field(two, whole.pairs[:size, :size], density)
    filled = lowest_filled(size, (round(density.trace()),) * 2)
    return Localised(np.eye(size), Integrals(0.0, (one,), (two,), filled), density)
