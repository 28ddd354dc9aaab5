"""Real integrals over complex orbitals, such as plane waves, and their change to real orbitals.

They have (pq|rs) = (rs|pq) = (qp|sr), but not (pq|rs) = (qp|rs). So the eight partners of an
integral over real orbitals fall into two halves of four, and a half that a file leaves out is zero.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.formats.fcidump_records import AGREEMENT

# The search for real orbitals diagonalises a matrix of this many rows, squared.
MAX_COMPLEX_ORBITALS = 40

Array = NDArray[np.float64]
Listing = Literal["eightfold", "exchange", "either", "fourfold"]


@dataclass(frozen=True, eq=False)
class RealOrbitals:
    """h[p, q] and (pq|rs), and the sets of the file's orbitals that were combined to get them."""

    one: Array
    two: Array
    combined: tuple[tuple[int, ...], ...]


def listing_of(orbitals: NDArray[np.int16], values: Array, *, is_complete: bool) -> Listing:
    """What the partners that a file lists show of its symmetry.

    Args:
        orbitals: p, q, r and s of each two-electron record.
        values: (pq|rs).
        is_complete: Whether the header says that a half which is left out is zero.

    Returns:
        "either" if the file may list one partner of eight or one of four, and "exchange" if that
        doubt is about integrals (pq|qp) alone.
    """
    p, q, r, s = orbitals.T
    split = (p != q) & (r != s)
    crossed = (p > q) != (r > s)
    if not (split & crossed).any():  # as every program for real orbitals writes
        return "eightfold"
    p, q, r, s, crossed, values = (one[split] for one in (p, q, r, s, crossed, values))
    pq, rs = (
        np.maximum(a, b).astype(np.int64) << 16 | np.minimum(a, b) for a, b in ((p, q), (r, s))
    )
    keys, group = np.unique(np.maximum(pq, rs) << 32 | np.minimum(pq, rs), return_inverse=True)
    halves = np.full((len(keys), 2), np.nan)
    halves[group, crossed.astype(int)] = values
    if (np.abs(halves[:, 0] - halves[:, 1]) > AGREEMENT).any():
        return "fourfold"
    # A threshold on small values may have kept one half and dropped the other.
    alone = np.isnan(halves).any(axis=1)[group] & (
        np.abs(values) > AGREEMENT * np.abs(values).max()
    )
    if not alone.any():
        return "eightfold"
    # A file with both (pq|rs) and (qp|sr) spells its partners out, and would have (qp|rs) too.
    rising = np.where(pq >= rs, p < q, r < s)
    if is_complete or np.intersect1d(group[alone & rising], group[alone & ~rising]).size:
        return "fourfold"
    # A repulsion has (pq|qp) >= |(pq|pq)|, so the second cannot stand alone in any orbitals.
    if (alone & ~crossed & (pq == rs)).any() or not (alone & crossed).any():
        return "eightfold"
    return "either" if (alone & (pq != rs)).any() else "exchange"


def unpacked(orbitals: NDArray[np.int16], values: Array, size: int) -> Array:
    """(pq|rs) for all four indices, with only the fourfold partners filled in."""
    two = np.zeros((size,) * 4)
    p, q, r, s = orbitals.T
    for partner in ((s, r, q, p), (q, p, s, r), (r, s, p, q), (p, q, r, s)):
        two[partner] = values
    return two


def in_real_orbitals(one: Array, two: Array) -> RealOrbitals | None:
    """The same Hamiltonian with eightfold symmetry, or None if no orbitals give it that.

    If conjugation takes orbital p to the sum of C_pq times orbital q, an eigenvector of C is a
    real orbital where its eigenvalue is 1, and i times one where it is -1.
    """
    conjugation = _conjugation(one, two)
    if conjugation is None:
        return None
    size = len(one)
    linked = np.linalg.matrix_power(
        (np.abs(conjugation) > AGREEMENT) | np.eye(size, dtype=bool), size
    )
    sets = sorted({tuple(np.flatnonzero(row).tolist()) for row in linked})
    basis = np.zeros((size, size), complex)
    for members in sets:
        block = np.ix_(members, members)
        signs, vectors = np.linalg.eigh(-conjugation[block])
        basis[block] = vectors * np.where(signs < 0, 1, 1j)
    new_one, new_two = basis.conj().T @ one @ basis, two.astype(complex)
    for factor in (basis.conj(), basis, basis.conj(), basis):
        new_two = np.tensordot(new_two, factor, axes=(0, 0))
    tolerance = AGREEMENT * min(1.0, np.abs(two).max())
    flaws = (new_one.imag, new_two.imag, new_two - new_two.swapaxes(0, 1))
    if max(np.abs(flaw).max() for flaw in flaws) > tolerance:
        return None
    return RealOrbitals(new_one.real, new_two.real, tuple(one for one in sets if len(one) > 1))


def _conjugation(one: Array, two: Array) -> Array | None:
    """A symmetric, orthogonal C with L C = C L^T, for L = h and each L_pq = (pq|rs).

    Random sums of the L stand for them all; the caller checks the outcome in full.
    """
    size, random = len(one), np.random.default_rng(0)
    unit, normal = np.eye(size), np.zeros((size**2, size**2))
    for matrix in (one, *np.tensordot(random.normal(size=(6, size, size)), two, ((1, 2), (2, 3)))):
        matrix = matrix - np.trace(matrix) / size * unit
        matrix = matrix / (np.linalg.norm(matrix) or 1)
        half = np.kron(matrix.T @ matrix, unit) + np.kron(unit, matrix.T @ matrix)
        normal += half - np.kron(matrix.T, matrix) - np.kron(matrix, matrix.T)
    residuals, vectors = np.linalg.eigh(normal)
    solutions = vectors[:, residuals < 1e-11]
    guess = (solutions @ (solutions.T @ random.normal(size=size**2))).reshape(size, size)
    scales, axes = np.linalg.eigh(guess + guess.T)
    if np.abs(scales).min() <= AGREEMENT * np.abs(scales).max():
        return None
    return axes * np.sign(scales) * (1 if np.sign(scales).sum() >= 0 else -1) @ axes.T
