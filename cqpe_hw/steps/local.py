"""The step in local orbitals, for a problem that can be run and for one that is only counted."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial

import numpy as np

from cqpe_hw.evolution.formula import Control, Formula, select
from cqpe_hw.operators import PauliSum, ones
from cqpe_hw.problems.chemistry.fermions import integrals_of
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.problem import Problem
from cqpe_hw.steps.orbitals import Localised
from cqpe_hw.steps.step import TrotterStep
from cqpe_hw.steps.truncation import RARE_SHARES, Truncation

# Local orbitals keep no symmetry, so a run's state has all determinants.
MAX_ORBITALS, MAX_DETERMINANTS = 12, 860_000
# The orbitals of a step that is only counted.
MIN_COUNTED, MAX_COUNTED = 8, 80


def local_steps(
    problem: Problem, budget: float, *, halvings: int = 0, shares: Sequence[float] = RARE_SHARES
) -> Iterator[TrotterStep]:
    """Those of a problem that can be run, with the threshold halved so many times."""
    whole = problem.whole or problem
    if (localised := _localised(whole)) is None:
        return
    chosen = Truncation.within(localised, budget)
    truncations = replace(chosen, dropped=chosen.dropped / 2**halvings).variants(shares)

    def terms(truncation: Truncation, order: int, length: float) -> tuple[Formula, float]:
        formula, constant = truncation.terms
        formula = replace(with_labels(formula, whole.hamiltonian), order=order)
        return formula, constant + whole.constant - problem.constant

    # Where the grid keeps the step short, fourth order may be more than it needs.
    for one, order in (*((one, 4) for one in truncations), (truncations[-1], 2)):
        yield TrotterStep(
            recipe="local_orbitals",
            terms=partial(terms, one, order),
            substeps=5 if order == 4 else 1,
            truncation=one,
        )


def counted_local_steps(
    localised: Localised, budget: float, control: Control, shares: Sequence[float] = RARE_SHARES
) -> Iterator[TrotterStep]:
    for one in Truncation.within(localised, budget).variants(shares):
        count = cache(partial(one.count, control))
        yield TrotterStep(recipe="local_orbitals", count=count, substeps=5, truncation=one)


@lru_cache(maxsize=1)
def closed_shell(integrals: Integrals) -> Localised | None:
    """The local orbitals of a molecule whose step can be counted."""
    alpha, beta = integrals.occupied
    if not integrals.restricted or (alpha != beta).any() or not np.ptp(alpha):
        return None
    if not MIN_COUNTED <= integrals.orbitals <= MAX_COUNTED or not integrals.two[0].any():
        return None
    return Localised.of(integrals, alpha.astype(float))


def with_labels(formula: Formula, hamiltonian: PauliSum) -> Formula:
    """The formula on the whole register, with the terms on a spectrum's label qubits."""
    terms = formula.hamiltonian
    labels = select(hamiltonian, np.flatnonzero(hamiltonian.z >> terms.qubits))
    columns = zip(*((one.x, one.z, one.coefficients) for one in (labels, terms)), strict=True)
    return replace(formula, hamiltonian=PauliSum(hamiltonian.qubits, *map(np.concatenate, columns)))


@lru_cache(maxsize=2)
def _localised(problem: Problem) -> Localised | None:
    """In a spectrum, qubits above the last that a term flips are labels, and hold no electrons."""
    terms, state = problem.hamiltonian, problem.state
    electronic = int(terms.x.max()).bit_length() if problem.probe else terms.qubits
    size = -(-electronic // 2)
    if not 0 < size <= MAX_ORBITALS or 2 * size > terms.qubits or state.amplitudes.imag.any():
        return None
    counts = (ones(state.indices >> shift & 2**size - 1).tolist() for shift in (0, size))
    spaces = set(zip(*counts, (state.indices >> 2 * size).tolist(), strict=True))
    if sum(math.comb(size, a) * math.comb(size, b) for a, b, _ in spaces) > MAX_DETERMINANTS:
        return None
    electrons = select(terms, np.flatnonzero(terms.z >> 2 * size == 0))
    integrals = integrals_of(replace(electrons, qubits=2 * size))
    if integrals is None or not integrals.two[0].any():
        return None
    filled = state.indices[:, None] >> np.arange(2 * size) & 1
    occupations = (np.abs(state.amplitudes) ** 2 @ filled).reshape(2, -1).mean(axis=0)
    return Localised.of(integrals, occupations)
