"""The surveyed levels in local orbitals, and how far dropping small integrals moves them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.classical.lanczos import nearest_eigenpairs
from cqpe_hw.classical.survey import Survey
from cqpe_hw.classical.trotter import MAX_LEAK
from cqpe_hw.evolution.sector import Sector, Vector
from cqpe_hw.operators import ones
from cqpe_hw.problems.chemistry.fermions import rotated
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.tapering import find_sector
from cqpe_hw.steps.local import with_labels
from cqpe_hw.steps.truncation import Truncation


class LocalLevels(NamedTuple):
    """The truncated Hamiltonian's levels, the state among its determinants, and the shifts."""

    survey: Survey
    state: Vector
    moved: NDArray[np.float64]


@lru_cache(maxsize=2)
def in_local_orbitals(
    problem: Problem, found: Survey, truncation: Truncation, tolerance: float
) -> LocalLevels | None:
    """None if a level is lost on the way. Energies stay counted from the problem's constant."""
    whole, states = problem.whole or problem, found.sector.states
    if problem.whole:
        support = np.concatenate([state.indices for state in (whole.state, *whole.trials)])
        kept = find_sector(whole.hamiltonian, support)
        if kept.state(whole.state) != problem.state:
            return None
        flips = [(states >> bit & 1) * flip for bit, flip in enumerate(kept.directions.values())]
        states = kept.offset ^ np.bitwise_xor.reduce(flips)
    localised, offset = truncation.localised, whole.constant - problem.constant
    rows = np.vstack([found.sector.vector(problem.state), found.vectors]).real
    states, rows = rotated(states, rows, localised.orbitals)
    exact, vectors = found.energies[found.wanted], rows[1:]
    if not found.complete or found.residuals.max() > tolerance:
        product = _product(localised.integrals, states)
        levels = product and nearest_eigenpairs(product, vectors, tolerance=tolerance, overlap=0.9)
        if not levels:
            return None
        exact, vectors = levels[0] + localised.integrals.constant + offset, levels[1]
    formula, constant = truncation.terms
    sector = Sector(with_labels(formula, whole.hamiltonian), states)
    levels = nearest_eigenpairs(sector.product, vectors, tolerance=tolerance, overlap=1 - MAX_LEAK)
    if levels is None:
        return None
    energies = found.energies.copy()
    energies[found.wanted] = levels[0] + constant + offset
    seen = replace(
        found,
        sector=sector,
        energies=energies,
        vectors=levels[1] + 0j,
        residuals=0 * found.residuals,
    )
    return LocalLevels(seen, rows[0] + 0j, energies[found.wanted] - exact)


def _product(integrals: Integrals, states: NDArray[np.int64]) -> Callable | None:
    """The whole Hamiltonian times a vector, for states of one number of electrons of each spin."""
    from pyscf.fci import direct_spin1

    size = integrals.orbitals
    beta, alpha = ones(states >> size), ones(states & 2**size - 1)
    if np.ptp(alpha) or np.ptp(beta) or states.max() >= 4**size:
        return None
    shape = (size, (int(beta[0]), int(alpha[0])))
    merged = direct_spin1.absorb_h1e(integrals.one[0], integrals.two[0], *shape, 0.5)
    return lambda vector: np.asarray(direct_spin1.contract_2e(merged, vector, *shape)).ravel()
