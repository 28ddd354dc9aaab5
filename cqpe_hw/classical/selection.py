"""Selected CI: which states outside a space matter most to the roots within it.

It follows CIPSI. Second-order perturbation theory ranks the states that are left out, and says
what they would add to each energy.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.operators import Masks

# The most strongly coupled states get an energy of their own, and the rest a mean one.
MAX_RANKED = 100_000
# Couplings that one widening may look at, and the states that it ranks for each that it takes.
WIDENING_WORK, RANKED_SURPLUS = 3_000_000, 4
# A coupling this far below the largest coefficient is rounding, and would break a symmetry.
_DUST = 1e-12


class SecondOrder(NamedTuple):
    """What the states outside a space add to its roots.

    Attributes:
        corrections: To the energy of each root.
        sizes: The same sums, without the signs of their parts.
        missing: The weight of each root outside the space.
        candidates: The outside states, the most important first.
    """

    corrections: NDArray[np.float64]
    sizes: NDArray[np.float64]
    missing: NDArray[np.float64]
    candidates: Masks


def second_order(
    couplings: Couplings,
    outward: tuple[Masks, NDArray[np.intp], NDArray],
    energies: NDArray[np.float64],
    vectors: NDArray,
    *,
    most: int = MAX_RANKED,
) -> SecondOrder:
    """Epstein-Nesbet theory for roots, given as columns, and the couplings that leave their space.

    A state |a> and a root |k> are taken as a 2 x 2 problem, which stays finite at resonance. With
    V = <a|H|k> and g = (H_aa - E_k) / 2, the root moves by e_ak = |V|^2 / (|g| + sqrt(g^2 + |V|^2))
    away from H_aa. The `most` states that are coupled best are ranked by the sum of e_ak over k.
    """
    targets, sources, values = outward
    others, rows = np.unique(targets, return_inverse=True)
    if not len(others):
        zeros = np.zeros(len(energies))
        return SecondOrder(zeros, zeros, zeros, others)
    matrix = scipy.sparse.csr_array((values, (rows, sources)), shape=(len(others), len(vectors)))
    ranked = np.arange(len(others))
    if len(others) > most:
        ranked = _falling(abs(matrix).power(2) @ (np.abs(vectors) ** 2).sum(axis=1))[:most]
    known = couplings.diagonal(others[ranked])
    diagonal = np.full(len(others), known[len(known) // 2 :].mean())
    diagonal[ranked] = known
    scores, sums = np.zeros(len(ranked)), []
    for energy, vector in zip(energies, vectors.T, strict=True):
        squares, half_gaps = np.abs(matrix @ vector) ** 2, (diagonal - energy) / 2
        roots = np.sqrt(half_gaps**2 + squares) + 1e-300
        parts = squares / (roots + np.abs(half_gaps))
        scores += parts[ranked]
        sums.append(
            (-parts @ np.where(half_gaps < 0, -1, 1), parts.sum(), (parts / roots).sum() / 2)
        )
    corrections, sizes, missing = np.array(sums).T
    return SecondOrder(corrections, sizes, missing, others[ranked][_falling(scores)])


def widened(
    couplings: Couplings, states: Masks, vectors: NDArray, size: int, energy: float | None = None
) -> Masks:
    """The sorted states and the best of the others, up to `size` in all, for bounded work.

    Without the `energy` of the columns, the strength of the coupling alone decides. That suits the
    Trotter bias, for which distant states matter too.
    """
    if (room := size - len(states)) <= 0:
        return states
    count = WIDENING_WORK // (len(couplings.masks) + 1) + 1
    heaviest = _falling((np.abs(vectors) ** 2).sum(axis=1))[:count]
    targets, sources, values = couplings.spread(states[heaviest])
    new = ~np.isin(targets, states) & (np.abs(values) > _DUST * couplings.scale)
    outward = targets[new], heaviest[sources[new]], values[new]
    most = room if energy is None else RANKED_SURPLUS * room
    energies = np.full(vectors.shape[1], energy or 0.0)
    found = second_order(couplings, outward, energies, vectors, most=most)
    return np.union1d(states, found.candidates[:room])


def _falling(scores: NDArray[np.float64]) -> NDArray[np.intp]:
    """Rounded, so that the last bits of the arithmetic settle no tie."""
    return np.argsort(-np.round(np.log(scores + 1e-300), 6), kind="stable")
