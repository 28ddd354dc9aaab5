"""Exact levels to print beside the measured ones. Nothing that recovers or decides sees them."""

from __future__ import annotations

from functools import lru_cache

from cqpe_hw.evolution.exact import spectral_lines
from cqpe_hw.evolution.formula import Formula
from cqpe_hw.evolution.sector import Sector, reachable
from cqpe_hw.problems import Problem

MAX_STATES = 2_600
# A line fainter than this is not what was measured, however near it lies.
MIN_WEIGHT = 5e-4


@lru_cache(maxsize=2)
def exact_levels(problem: Problem) -> list[float]:
    """The total energies that the state has weight on, or none if the sector is large."""
    formula = Formula(problem.hamiltonian, 2)
    states = reachable(formula, problem.state, max_states=MAX_STATES, max_pairs=MAX_STATES**2)
    if states is None:
        return []
    energies, weights = spectral_lines(Sector(formula, states), problem.state)
    return (energies[weights > MIN_WEIGHT] + problem.constant).tolist()
