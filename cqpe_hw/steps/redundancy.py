"""The fewest strings that act as a formula's terms do on the states that a run can reach.

A fixed number of electrons, or an orbital that stays full, makes some strings sums of others
there. Each group keeps its action on those states exactly, so the signal does not change.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.evolution.formula import Formula
from cqpe_hw.operators import Masks, PauliSum, ones

# Strings that are independent on this many states need no look at the others.
SCREENED = 256
# Relative to a group's size. It is below what the simulator takes for a matrix element.
ROUNDING = 1e-12


def without_redundant_strings(formula: Formula, states: Masks) -> tuple[Formula, float]:
    """The formula with fewer terms, and the constant that D gives up."""
    diagonal, hopping = formula.diagonal, formula.hopping
    z = np.append(0, diagonal.z)
    first = _fewest(z, np.append(0.0, diagonal.coefficients), ones(z), states)
    signed = Couplings(formula).signed
    lengths = ones(hopping.x | hopping.z)
    fewer = signed.copy()
    for start, stop in pairwise(formula.starts):
        span = slice(start, stop)
        fewer[span] = _fewest(hopping.z[span], signed[span], lengths[span], states)
    values = np.append(first[1:], fewer * phase_signs(hopping))
    x, z = np.append(diagonal.x, hopping.x), np.append(diagonal.z, hopping.z)
    kept = values != 0
    terms = PauliSum(diagonal.qubits, x[kept], z[kept], values[kept])
    return replace(formula, hamiltonian=terms), float(first[0])


def signs(states: Masks, z: Masks) -> NDArray[np.float64]:
    """What each Z mask gives each state, with a row for a state."""
    return 1.0 - 2.0 * (ones(states[:, None] & z) & 1)


def phase_signs(terms: PauliSum) -> NDArray[np.int64]:
    """The factors between coefficients and the signed ones of `Couplings`."""
    return 1 - 2 * (ones(terms.x & terms.z) // 2 % 2)


def _fewest(z: Masks, values: NDArray, lengths: NDArray, states: Masks) -> NDArray[np.float64]:
    """The same function of the states, from the shortest strings that span it."""
    sample = signs(states[:: -(-len(states) // SCREENED)], z)
    if np.linalg.eigvalsh(sample.T @ sample)[0] > 1e-6:
        return values
    table = signs(states, z)
    target, size = table @ values, np.abs(values).sum()
    basis = _independent(table.T @ table, np.argsort(lengths, kind="stable"))
    found = np.zeros(len(z))
    found[basis] = np.linalg.lstsq(table[:, basis], target)[0]
    found[np.abs(found) < ROUNDING * size / 10] = 0.0
    allowed = ROUNDING * (np.abs(found).sum() or size)
    is_exact = np.abs(table @ found - target).max() <= allowed
    return found if is_exact and np.count_nonzero(found) < np.count_nonzero(values) else values


def _independent(gram: NDArray[np.float64], order: NDArray[np.intp]) -> list[int]:
    """Each column, in this order, that is no sum of those before it."""
    chosen, left = [], gram.copy()
    for column in order.tolist():
        if left[column, column] > 1e-6:
            chosen.append(column)
            left -= np.outer(left[column], left[column]) / left[column, column]
    return chosen
