"""Exact levels, to show and to warn with. Nothing that measures or decides sees them.

All are total energies. Each function finds none where the solve would take more than seconds.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.classical.ci import fci_roots, qubit_roots
from cqpe_hw.classical.eigensolver import Roots
from cqpe_hw.classical.levels.space import CiSpace
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.evolution.exact import spectral_lines
from cqpe_hw.evolution.formula import Formula
from cqpe_hw.evolution.sector import Sector, reachable
from cqpe_hw.operators import Masks, SparseState
from cqpe_hw.problems import Problem
from cqpe_hw.problems.chemistry import determinants
from cqpe_hw.problems.qubits import paulis
from cqpe_hw.problems.system import InitialState, System

# How many of the lowest levels are listed.
LEVELS = 8
# The most basis states for all levels, for the lowest, and for a check that nobody asked for.
MAX_DENSE_STATES, MAX_STATES, MAX_CHECKED_STATES = 2_600, 20_000, 2_000
# Matrix elements to look at. Among electrons most of them vanish, so more are affordable.
_MAX_WORK, _MAX_FERMIONIC_WORK = 10**7, 10**8
# A line fainter than this is not what was measured, however near it lies.
MIN_WEIGHT = 5e-4


@lru_cache(maxsize=2)
def exact_levels(problem: Problem) -> list[float]:
    """Every level that the problem's state has weight on."""
    if not problem.catalogue.is_solved:
        return []
    formula, most = Formula(problem.hamiltonian, 2), MAX_DENSE_STATES
    states = reachable(formula, problem.state, max_states=most, max_pairs=most**2)
    if states is None:
        return []
    energies, weights = spectral_lines(Sector(formula, states), problem.state)
    return (energies[weights > MIN_WEIGHT] + problem.constant).tolist()


def exact_weights(system: System, state: SparseState, count: int) -> tuple[Roots, NDArray] | None:
    """The lowest roots of full CI, and the weight of a state of determinants on their levels."""
    if system.integrals is None:
        return None
    size = determinants.full_size(system.integrals)
    if size > MAX_CHECKED_STATES or paulis.matrix_work(system.hamiltonian, size) > _MAX_WORK:
        return None
    exact = fci_roots(system.integrals, count)
    overlaps = state.amplitudes @ exact.vectors[np.searchsorted(exact.basis, state.indices)].conj()
    return exact, np.bincount(exact.levels, np.abs(overlaps) ** 2)


def levels_of_state(system: System, initial: InitialState) -> tuple[float, ...]:
    """Count as `roots` does for a molecule or a state made of roots, and else follow the state."""
    if system.integrals is not None and (system.is_molecule or initial.trials):
        is_small = determinants.full_size(system.integrals) <= _affordable(system)
        return _listed(fci_roots(system.integrals, LEVELS)) if is_small else ()
    if system.particles is not None and initial.trials:
        return every_level(system)
    return reached_levels(system, None if initial.trials else initial.state.indices)


def every_level(system: System) -> tuple[float, ...]:
    """The lowest of any spin and symmetry, as `plan.lowest` takes them: each multiplet once."""
    space = CiSpace.of(system)
    if space.size > _affordable(system):
        return ()
    basis = system.encode(SparseState(space.everything(), np.ones(space.size, complex))).indices
    return _listed(qubit_roots(system, basis, LEVELS))


def reached_levels(system: System, start: Masks | None) -> tuple[float, ...]:
    """The lowest among the basis states that evolution reaches from these, or among all."""
    limit, size = _affordable(system), 2**system.hamiltonian.qubits
    if start is not None:
        basis = Couplings.of(system.hamiltonian).reachable(start, max_states=limit)
    else:
        basis = np.arange(size, dtype=np.int64) if size <= limit else None
    return () if basis is None else _listed(qubit_roots(system, basis, LEVELS))


def _listed(roots: Roots) -> tuple[float, ...]:
    return tuple(roots.energies[:LEVELS].tolist())


def _affordable(system: System) -> int:
    work = _MAX_WORK if system.integrals is None else _MAX_FERMIONIC_WORK
    return min(MAX_STATES, work // paulis.matrix_work(system.hamiltonian, 1))
