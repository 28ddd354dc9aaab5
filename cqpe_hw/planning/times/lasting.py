"""On a signal that lasts: the step of fewest gates for its length, and its grid of times."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from cqpe_hw.classical.bias import BiasLaw
from cqpe_hw.classical.trotter import MAX_LEAK
from cqpe_hw.errors import InputError
from cqpe_hw.planning.candidates import Candidate, other_recipes
from cqpe_hw.planning.design import Design
from cqpe_hw.planning.forecast import promised_bias
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.step_search import STRIDE, longest_step, rounded_down
from cqpe_hw.planning.strengths import strength_excess
from cqpe_hw.planning.times.rule import MIN_LENGTH
from cqpe_hw.planning.window import LADDER, LASTING
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.repeatable import repeatable

# Costs are counted in rotations, so another recipe must beat the plain one by a clear margin.
MARGIN = 0.75
# A ladder skips steps once it has about this many points, and always has room for the fewer.
LADDER_POINTS, MIN_LADDER_POINTS = 200, 8


@dataclass(frozen=True, eq=False)
class SizedStep:
    """A candidate whose times are `steps` steps apart, which is `spacing`."""

    candidate: Candidate
    law: BiasLaw
    spacing: float
    steps: int

    @property
    def lengths(self) -> tuple[float, ...]:
        length = self.spacing / self.steps
        return (length, length / 2)[: 1 + self.candidate.design.extrapolate]

    @property
    def cost(self) -> float:
        """In proportion to the gates of the run, whose length grows as the bias takes its share."""
        request = self.candidate.request
        left = (
            1 - np.abs(request.promise.at(self.law, *self.lengths)).max() / request.plan.precision
        )
        return self.candidate.cost(self.lengths[0]) / self.lengths[0] / max(left, 0.1)


@repeatable()
def sized_steps(plain: Candidate, *, weighs_recipes: bool, is_noisy: bool) -> list[SizedStep]:
    """The steps that were weighed, the cheapest first. There is none if a named recipe fails."""
    first = _sized(plain)
    if first is None or not weighs_recipes:
        return [first] if first else []
    named = (
        plain.request.circuit.recipe not in (None, "plain") and not plain.request.exact_evolution
    )
    named |= plain.design.recipe == "plaquettes"  # a refinement keeps the run's wires
    found, to_beat = ([], math.inf) if named else ([first], MARGIN * first.cost)
    for candidate in other_recipes(plain, is_noisy=is_noisy):
        # A step of order 4 can be expected here, to within a factor of two.
        start = math.sqrt(first.lengths[0] * _spacing(plain)) * candidate.step.substeps / 3
        start = _fitted(
            candidate, start if candidate.step.substeps > 1 else STRIDE * first.lengths[0]
        )
        if candidate.step.count or candidate.step.tiling:
            sized = _sized(candidate)
        else:
            shortest = candidate.cost(start) / to_beat
            is_hopeful = _fitted(candidate, 2 * start) > shortest
            sized = _sized(candidate, start, shortest) if is_hopeful else None
        if sized and sized.cost < to_beat:
            found, to_beat = [sized, *found], sized.cost
    return found


@lru_cache(maxsize=8)
def _shared_steps(
    request: Request, problem: Problem, design: Design, weighs_recipes: bool, is_noisy: bool
) -> list[SizedStep]:
    plain = Candidate.plain(request, problem, design)
    return sized_steps(plain, weighs_recipes=weighs_recipes, is_noisy=is_noisy)


def cheapest_steps(plain: Candidate, *, is_noisy: bool) -> list[SizedStep]:
    """The same with every recipe. The seed has no part in it, so a sweep's members share it."""
    if plain.step.count:
        return sized_steps(plain, weighs_recipes=True, is_noisy=is_noisy)
    # Sections are equal whether a default was written or not, but an order asks for the plain step.
    request, is_open = replace(plain.request, seed=0), not plain.request.circuit.keys_of_plain_step
    return _shared_steps(request, plain.problem, plain.design, is_open, is_noisy)


def _sized(
    candidate: Candidate, start: float | None = None, shortest: float = 0.0
) -> SizedStep | None:
    given, law, limit = candidate.request.plan, candidate.law, _spacing(candidate)
    if law is None:
        return None
    step = candidate.request.circuit.trotter_step or _longest(
        candidate, law, start or law.start, shortest
    )
    if step is None:
        return None
    if given.time_step:
        return SizedStep(candidate, law, given.time_step, max(round(given.time_step / step), 1))
    points = given.signal_length or given.samples or 1
    if given.max_time and step * points > given.max_time * (1 + 1e-9):
        raise InputError(
            f"circuit.trotter_step = {step:g} leaves too few times up to "
            f"plan.max_time = {given.max_time:g}; shorten the step or raise max_time"
        )
    if candidate.takes_ladder:  # its short times cost little, and widen the window
        limit = min(limit, 1 / (LADDER_POINTS * given.precision))
    steps = max(math.floor(limit / step + 1e-9), 1)
    return SizedStep(candidate, law, float(f"{steps * step:.12g}"), steps)


def _longest(candidate: Candidate, law: BiasLaw, start: float, shortest: float) -> float | None:
    """The longest step that suits the levels, and then a spectrum's strengths as well."""
    prior, extrapolate = candidate.prior, candidate.design.extrapolate

    def excess(length: float) -> float:
        lengths = (length, length / 2)[: 1 + extrapolate]
        bias, taken = law.at(*lengths), candidate.request.promise.at(law, *lengths)
        sizes = promised_bias(taken, relative=prior.probe is not None)
        # Near a resonance the step shortens by a tenth, whatever its bias.
        return max(np.max(sizes) / candidate.budget, 1.12**power * (bias.leak > MAX_LEAK))

    power = law.power * (2 if extrapolate and not law.is_modelled else 1)
    step = longest_step(
        excess,
        start=start,
        power=power,
        fitted=partial(_fitted, candidate),
        shortest=shortest,
        share=0.0 if prior.probe else candidate.budget / candidate.request.plan.precision,
    )
    if not (step and prior.probe and (changes := law.strengths)):
        return step
    return longest_step(
        lambda h: max(excess(h), strength_excess(prior, changes(h / (1 + extrapolate)))),
        start=step,
        power=2,
        fitted=lambda length: _fitted(candidate, min(length, step)),
    )


def _spacing(candidate: Candidate) -> float:
    """The longest that the times may have."""
    given = candidate.request.plan
    window, fewest = (
        (LADDER, MIN_LADDER_POINTS) if candidate.takes_ladder else (LASTING, MIN_LENGTH)
    )
    limit = window.spacing(candidate.prior, given.precision)
    if given.max_time:
        points = given.signal_length or max(fewest, given.samples or 0)
        limit = min(limit, given.max_time / points)
    return given.time_step or rounded_down(limit)


def _fitted(candidate: Candidate, length: float) -> float:
    """The longest step up to this one that fits the grid."""
    length, spacing = (
        min(length, _spacing(candidate), candidate.longest),
        candidate.request.plan.time_step,
    )
    return spacing / math.ceil(spacing / length - 1e-9) if spacing else rounded_down(length)
