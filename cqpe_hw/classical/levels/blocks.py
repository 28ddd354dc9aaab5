"""The roots of one symmetry among chosen states, and how far off they may still be."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from cqpe_hw.classical.eigensolver import lowest_of_matrix
from cqpe_hw.classical.levels.space import CiSpace
from cqpe_hw.classical.selection import second_order
from cqpe_hw.operators import Masks


@dataclass(frozen=True)
class CorrectionError:
    """The error of E + E2 is s sum_a |e_a|, with s = drift |change of E + E2| / |change of E2|.

    The changes are those since the last selection, and s is held between `least` and `most`. The
    values are empirical, and `benchmarks/lowest.py` checks the levels that they let through.
    """

    drift: float = 1.5
    least: float = 0.3
    most: float = 4.0


_ERROR = CorrectionError()


@dataclass(frozen=True, eq=False)
class SymmetryBlock:
    """The roots of one symmetry, by rising variational energy, without the constant.

    Attributes:
        states: The chosen basis states, sorted.
        vectors: The roots, as columns.
        energies: Their variational energies.
        corrections: What the other states add at second order.
        errors: How far off the corrected energies may be.
        missing: The weight of each root on the other states.
        candidates: Other states, the most important first. None are left in a closed block.
        converged: Whether the eigensolver has converged.
        scout: The corrected energy and the error of the lowest root of the lowest spin, if that
            lies above all the others. Roots of higher spin have no weight on closed shells, so
            selection for them alone would never bring it down.
    """

    states: Masks
    vectors: NDArray
    energies: NDArray[np.float64]
    corrections: NDArray[np.float64]
    errors: NDArray[np.float64]
    missing: NDArray[np.float64]
    candidates: Masks
    converged: bool
    scout: tuple[float, float] | None

    @property
    def estimates(self) -> NDArray[np.float64]:
        return self.energies + self.corrections


def solve(
    space: CiSpace, states: Masks, count: int, before: SymmetryBlock | None = None
) -> SymmetryBlock:
    """The `count` lowest roots among the states, of which `before` had some."""
    targets, sources, values = space.couplings.spread(states)
    rows = np.minimum(np.searchsorted(states, targets), len(states) - 1)
    inside, size = states[rows] == targets, len(states)
    matrix = scipy.sparse.csr_array(
        (values[inside], (rows[inside], sources[inside])), shape=(size, size)
    ) + scipy.sparse.diags_array(space.couplings.diagonal(states))
    energies, vectors, converged = lowest_of_matrix(matrix, count)
    energies, vectors = energies[:count], vectors[:, :count]
    count = len(energies)
    if not inside.all() and (spins := space.lowest_spin_states(states)) is not None:
        held = np.linalg.norm(spins.T @ vectors) ** 2
        if held < 0.5 and spins.shape[1]:
            scout = lowest_of_matrix(scipy.sparse.csr_array(spins.T @ matrix @ spins), 1)
            energies = np.append(energies, scout.energies[0])
            vectors = np.column_stack([vectors, spins @ scout.vectors[:, 0]])

    outward = targets[~inside], sources[~inside], values[~inside]
    corrections, sizes, missing, candidates = second_order(
        space.couplings, outward, energies, vectors
    )
    roots = slice(count)
    return SymmetryBlock(
        states,
        vectors[:, roots],
        energies[roots],
        corrections[roots],
        _shares(energies[roots], corrections[roots], before, size) * sizes[roots],
        missing[roots],
        candidates,
        converged,
        (energies[-1] + corrections[-1], sizes[-1]) if len(energies) > count else None,
    )


def grown(space: CiSpace, block: SymmetryBlock, size: int) -> Masks:
    """The block's states and its best candidates, about `size` in all."""
    added = np.cumsum(space.arrangements(block.candidates)[1])
    taken = max(int(np.searchsorted(added, size - len(block.states), side="right")), 1)
    return np.union1d(block.states, space.completed(block.candidates[:taken]))


def _shares(
    energies: NDArray[np.float64],
    corrections: NDArray[np.float64],
    before: SymmetryBlock | None,
    size: int,
) -> NDArray[np.float64]:
    """The error per unit of correction, by how far the last correction was from the truth."""
    shares = np.ones(len(energies))
    if before is not None and len(before.states) < size:
        both = slice(min(len(energies), len(before.energies)))
        drift = np.abs((energies + corrections)[both] - before.estimates[both])
        gain = np.abs(corrections[both] - before.corrections[both]) + 1e-300
        shares[both] = np.minimum(_ERROR.drift * drift, _ERROR.most * gain) / gain
        shares = np.maximum(shares, _ERROR.least)
    return shares
