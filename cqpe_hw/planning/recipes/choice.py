"""The recipe whose run takes the fewest two-qubit gates."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from cqpe_hw.classical.survey import MAX_PAIRS, MAX_STATES
from cqpe_hw.classical.trotter import MAX_LEAK, Bias, trotter_bias
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.sector import reachable
from cqpe_hw.planning.recipes.corrected import Correction, Surroundings
from cqpe_hw.planning.recipes.lean import lean
from cqpe_hw.planning.recipes.local import MAX_DETERMINANTS, MAX_ORBITALS, Local
from cqpe_hw.planning.recipes.steps import STRIDE, Brief, rotations
from cqpe_hw.planning.scheme import Scheme
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.problems.system import HARTREE

# Costs are counted in rotations, so another recipe must beat the plain one by a clear margin.
MARGIN = 0.75
# A rotation in local orbitals takes this many times the gates of one in a dense sum.
LOCAL_GATES = 1.3
# The worth of the groups that a corrected step drops, in units of the bias allowed.
ALLOWANCES = (0.01, 1.0, 2.0, 4.0)

_WHOLE = f"a symmetry sector of at most {MAX_STATES:,} basis states"
NEEDS = {
    "corrected": f"a real Hamiltonian and {_WHOLE}",
    "fourth_order": _WHOLE,
    "local_orbitals": (
        f"restricted orbitals in the Jordan-Wigner mapping, at most {MAX_ORBITALS} of them with at "
        f"most {MAX_DETERMINANTS:,} determinants, a real state, and hamiltonian.taper left out"
    ),
}
# A recipe gives no scheme if it is unlikely to take fewer rotations in a unit of time than this.
Offers = Callable[[Brief, float], Iterator[Scheme]]


@lru_cache(maxsize=8)
@repeatable()
def cheapest(brief: Brief, recipe: str | None) -> Scheme:
    """The best step of the recipe that the user names, or else of all."""
    offers: dict[str, Offers] = {
        "local_orbitals": _local,
        "corrected": _corrected,
        "fourth_order": _fourth_order,
    }
    if recipe:
        if schemes := list(offers[recipe](brief, math.inf)):
            return min(schemes, key=lambda scheme: _cost(brief, scheme))
        raise InputError(
            f'circuit.recipe: "{recipe}" finds no step for this problem and precision. It needs '
            f"{NEEDS[recipe]}; leave the key out, and the planner chooses"
        )
    best = _plain(brief)
    to_beat = MARGIN * _cost(brief, best)
    for offer in offers.values():
        for scheme in offer(brief, to_beat):
            if _cost(brief, scheme) < to_beat:
                best, to_beat = scheme, _cost(brief, scheme)
    return best


def _cost(brief: Brief, scheme: Scheme) -> float:
    """In proportion to the gates of the run, whose length grows as the bias takes its precision."""
    left = max(1 - max(map(abs, scheme.bias)) / brief.precision, 0.1)
    gates = rotations(scheme.formula) * (LOCAL_GATES if scheme.orbitals else 1.0)
    return gates / scheme.step / left


def _plain(brief: Brief) -> Scheme:
    step, found = brief.allowed(brief.plain_step), brief.found
    bias = trotter_bias(found, step, brief.control).shifts
    return Scheme.of(
        "plain", found.sector.formula, step=step, shift=brief.problem.constant, bias=bias
    )


def _local(brief: Brief, to_beat: float) -> Iterator[Scheme]:
    # A lattice's sites are local as they are.
    local = Local.of(brief) if brief.problem.unit == HARTREE or to_beat == math.inf else None
    longest = brief.allowed(2 * brief.likely_step(5))
    if local and LOCAL_GATES * rotations(local.likely) / longest < to_beat:
        yield from local.schemes()


def _fourth_order(brief: Brief, to_beat: float) -> Iterator[Scheme]:
    found = brief.found
    if not found.complete:
        return
    terms, constant = lean(found.sector.formula, found.sector.states)
    for substeps in (9, 5):  # more of them waste less time in going back
        formula = replace(terms, order=4, substeps=substeps)
        start = brief.likely_step(substeps)
        if rotations(formula) / brief.allowed(2 * start) >= to_beat:
            continue
        best = brief.longest(
            lambda step: brief.bias(found, formula, constant, step),  # noqa: B023
            start=start,
            budget=brief.budget,
        )
        if best:
            shift = brief.problem.constant + constant
            yield Scheme.of("fourth_order", formula, step=best[0], shift=shift, bias=best[1].shifts)


def _corrected(brief: Brief, to_beat: float) -> Iterator[Scheme]:
    problem, found = brief.problem, brief.found
    (_, _, imaginary), values = found.sector.couplings
    if not found.complete or imaginary.any() or not len(values):
        return
    if 0.3 * rotations(found.sector.formula) / brief.allowed(5 * brief.plain_step) >= to_beat:
        return
    sweeps = 4 if brief.control == "directional" else 2

    def measure(correction: Correction, step: float) -> Bias:
        return brief.bias(found, *correction.formula(step / sweeps), step)

    start = brief.allowed(STRIDE * brief.plain_step)
    correction = _sparsest(brief, lambda one: measure(one, start))
    best = brief.longest(lambda step: measure(correction, step), start=start, budget=brief.budget)
    if best is None:
        return
    formula, constant = correction.formula(best[0] / sweeps)
    states = reachable(formula, problem.state, max_states=MAX_STATES, max_pairs=MAX_PAIRS)
    if states is not None and np.isin(states, found.sector.states).all():
        formula, more = lean(formula, states)
        shift = problem.constant + constant + more
        yield Scheme.of("corrected", formula, step=best[0], shift=shift, bias=best[1].shifts)


def _sparsest(brief: Brief, measure: Callable[[Correction], Bias]) -> Correction:
    """Drop more and more of the groups, in a fixed order, until that first takes half the bias."""
    sector, problem = brief.found.sector, brief.problem
    states = (problem.state, *problem.trials)
    around = Surroundings(sector, np.mean([np.abs(sector.vector(s)) ** 2 for s in states], axis=0))
    sizes = np.diff(sector.formula.starts)
    kept, correction = around.worth >= 0, None
    for allowance in ALLOWANCES:
        fewer = around.kept_within(allowance * brief.budget)
        if not 0 < sizes @ fewer < 0.85 * sizes @ kept:
            continue
        trial = Correction(around, fewer)
        bias = measure(trial)
        if bias.largest > brief.budget / 2 or bias.leak > MAX_LEAK / 2:
            break
        kept, correction = fewer, trial
    return correction or Correction(around, kept)
