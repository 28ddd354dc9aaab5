"""The bias and the weight of a level, from perturbation theory and some small exact fragments.

Perturbation theory sums over the whole problem, but only to low order. Fragments of it are solved
exactly, and what they show to be missing is scaled up. Each range widens with that correction.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from cqpe_hw.classical.perturbation.electrons import Electrons
from cqpe_hw.classical.perturbation.flips import Flips
from cqpe_hw.classical.perturbation.moments import Draw, Moments, Moves, moments_of
from cqpe_hw.classical.span import NOTHING, Span
from cqpe_hw.classical.survey import Survey, survey
from cqpe_hw.classical.trotter import trotter_bias
from cqpe_hw.evolution.formula import Control, Formula, grouped
from cqpe_hw.evolution.sector import reachable
from cqpe_hw.operators import PauliSum, SparseState
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.paulis import with_axes_swapped
from cqpe_hw.problems.qubits.repeatable import repeatable

FRAGMENT_QUBITS, FRAGMENTS = 12, 4
MAX_FRAGMENT_STATES = 2**13
# The least factor of each range, either way. They were set on problems that can be solved.
BIAS_FACTOR, OTHER_ORDER_FACTOR = 1.35, 3.0
# The same for the logarithm of the weight. On a lattice, a fragment's frozen edge hides much.
DEPLETION_FACTORS: dict[type, float] = {Electrons: 2.0, Flips: 3.0}


@dataclass(frozen=True, eq=False)
class Fragment:
    moments: Moments
    terms: PauliSum
    reference: int

    @property
    def weight(self) -> float:
        found = _solved(self.terms, self.reference, 2)
        return float(found.weights[found.wanted[0]])

    def shift(self, order: int) -> tuple[float, int]:
        """The exact shift over a power of the step, with no control, and that power."""
        found = _solved(self.terms, self.reference, order)
        power, length = found.sector.formula.bias_order, 1 / self.moments.widest
        return float(trotter_bias(found, length, "standard").shifts[0]) / length**power, power


class PerturbationTheory:
    """The level that a basis state leads to."""

    def __init__(self, moves: Moves) -> None:
        self.moves = moves
        self.moments = moments_of(moves)

    def bias(self, order: int, control: Control) -> tuple[Span, int]:
        """The shift over a power of the time that a step covers, and that power."""
        if not self.moments.by_shift.total:
            return NOTHING, max(order, 2)
        with repeatable():
            span, power = (self._second_order(), 2) if order == 2 else self._other_order(order)
        return span.times(0.5**power if control == "directional" else 1.0), power

    def longest(self, control: Control) -> float:
        """The step in which the widest gap turns by half a turn between two sweeps."""
        widest = self.moments.widest
        return (4 if control == "directional" else 2) * math.pi / widest if widest else math.inf

    @cached_property
    def weight(self) -> Span:
        """The basis state's weight in the level. Its logarithm is a sum over the moves."""
        draw = self.moments.by_depletion
        with repeatable():
            ratios = [
                -math.log(min(one.weight, 1.0)) / one.moments.by_depletion.total
                for one in self._fragments(draw)
            ]
        factor = DEPLETION_FACTORS[type(self.moves)]
        loss = Span.around(draw.total * float(np.mean(ratios or [1.0])), factor)
        return Span(*(math.exp(-end) for end in reversed(loss)))

    @cached_property
    def _by_shift(self) -> list[Fragment]:
        return self._fragments(self.moments.by_shift)

    def _second_order(self) -> Span:
        """In units of the scale of the shift, which no cancellation makes small."""
        whole, parts = self.moments, self._by_shift
        scale = whole.by_shift.total
        rests = [(p.shift(2)[0] - p.moments.second) / p.moments.by_shift.total for p in parts]
        seen = [part.moments.third / part.moments.by_shift.total for part in parts]
        rest, scatter = float(np.mean(rests or [0])), float(np.std(rests or [1]))
        # The series alternates, so the third order that the fragments lack counts by half.
        unseen = float(np.clip(whole.third / scale - np.mean(seen or [0]), -2, 2)) / 2
        value = (whole.second / scale + rest) * math.exp(unseen)
        low, _, high = Span.around(value, BIAS_FACTOR * math.exp(abs(unseen)))
        # Where couplings outweigh gaps, the order of the groups decides, and fragments see less.
        margin = 0.3 * (1 - whole.second / scale) + 0.3 * abs(rest) + scatter / 2
        return Span(low - margin, value, high + margin).times(scale)

    def _other_order(self, order: int) -> tuple[Span, int]:
        def scale(moments: Moments) -> float:
            return moments.fourth_power if order == 4 else moments.by_shift.total

        shifts = [part.shift(order) for part in self._by_shift]
        ratios = [s / scale(p.moments) for (s, _), p in zip(shifts, self._by_shift, strict=True)]
        power = min((power for _, power in shifts), default=max(order, 2))
        value, size = (float(np.mean(values or [1])) for values in (ratios, list(map(abs, ratios))))
        margin = (OTHER_ORDER_FACTOR - 1) * size
        return Span(value - margin, value, value + margin).times(scale(self.moments)), power

    def _fragments(self, draw: Draw) -> list[Fragment]:
        every = max(len(draw.moves) // FRAGMENTS, 1)
        found = []
        for key, place in draw.moves[every // 2 :: every]:
            moves = self.moves.fragment(key, place, FRAGMENT_QUBITS)
            if moves is not None and _is_small(*(terms := moves.terms())):
                found.append(Fragment(moments_of(moves), *terms))
        return [one for one in found if one.moments.by_shift.total]


def theory_of(problem: Problem) -> PerturbationTheory:
    return _theory(problem.operator, problem.leading.bits, problem.leading.along_x)


@lru_cache(maxsize=2)
@repeatable()
def _theory(operator: PauliSum | Integrals, leading: int, along_x: bool) -> PerturbationTheory:
    if isinstance(operator, Integrals):
        return PerturbationTheory(Electrons(operator))
    # The Ising model's two parts each commute, so exchanging them changes no shift.
    turned = with_axes_swapped(operator) if along_x else operator
    return PerturbationTheory(Flips(turned, leading))


def _is_small(terms: PauliSum, reference: int) -> bool:
    formula, state = Formula(grouped(terms), 2), SparseState.from_amplitudes({reference: 1})
    return reachable(formula, state, max_states=MAX_FRAGMENT_STATES, max_pairs=10**6) is not None


@lru_cache(maxsize=4 * FRAGMENTS)
def _solved(terms: PauliSum, reference: int, order: int) -> Survey:
    """The lowest of the reference's strong lines."""
    state = SparseState.from_amplitudes({reference: 1})
    resolution = 1e-7 * float(np.abs(terms.coefficients).max())
    found = survey(Formula(grouped(terms), order), state, levels=4, resolution=resolution)
    weights = found.weights[found.wanted]
    lowest = [int(np.argmax(weights >= weights.max() / 10))]
    return replace(
        found,
        wanted=found.wanted[lowest],
        vectors=found.vectors[lowest],
        residuals=found.residuals[lowest],
    )
