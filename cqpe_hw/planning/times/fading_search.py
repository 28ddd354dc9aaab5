"""The circuits and steps of a search on a fading signal, and the weight that it needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cqpe_hw.planning.forecast import safety
from cqpe_hw.planning.plan import Choice, Offer
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.shallow import summary
from cqpe_hw.planning.step_search import rounded_down
from cqpe_hw.planning.times.depth import MIN_TIMES, DepthSearch, TimeGrid
from cqpe_hw.planning.times.fading import SIGNAL_SHARE, life_in_gates
from cqpe_hw.planning.times.three_steps import RATIO, ThreeSteps
from cqpe_hw.planning.window import FADING_STEP

# Perturbation theory may put the bias of the longest step at this many times the precision.
PROPOSED_BIAS = 8.0
# The step may be this many times that from which a lasting signal is checked at longer ones.
LONGEST = 2.0


def cheapest_search(
    request: Request, searches: Sequence[DepthSearch]
) -> tuple[DepthSearch, ThreeSteps, Choice] | None:
    """Circuits are ranked by the least weight that they can measure, and then by their price."""
    weighed = [
        (*_reach(request, steps), search, steps)
        for search in searches
        if (steps := _three_steps(request, search))
    ]
    if not weighed:
        return None
    weighed.sort(key=lambda one: one[:2])
    weight, price, _, sigma, search, steps = weighed[0]
    offers = tuple(
        Offer(
            summary(one.candidate),
            one.candidate.qubits,
            round(one.noise.gates[1]),
            *(three.grids[0].step, three.grids[-1].step),
            round(one.noise.gates[0] + one.noise.gates[1] * three.grids[0].repeats.max()),
            *((shots, cost / price) if least == weight < math.inf else (None, None)),
        )
        for least, cost, shots, _, one, three in weighed
    )
    facts, within = life_in_gates(search.noise), f"with up to {request.most_shots:,} shots"
    if weight == math.inf:
        reason = f"{facts}, so {within} not even levels that are all of the state reach it"
        advice = "a looser plan.precision, a higher plan.min_weight, or a better device"
        return search, steps, Choice(offers, sigma, False, reason, advice)
    reason = f"{facts}; {within}, lone levels of weight {weight:.2g} or more reach the precision"
    return search, steps, Choice(offers, sigma, True, reason)


def _three_steps(request: Request, search: DepthSearch) -> ThreeSteps | None:
    given, law = request.plan, search.law
    spacing = given.time_step or FADING_STEP.spacing(search.candidate.prior, given.precision)
    longest = min(spacing, LONGEST * law.start, (given.max_time or math.inf) / (2 * MIN_TIMES))
    if bias := float(law.at(longest).widest.max()):
        longest *= min(PROPOSED_BIAS * given.precision / bias, 1.0) ** (1 / law.power)
    if given.time_step:
        longest = given.time_step / math.ceil(given.time_step / longest - 1e-9)
    step = request.circuit.trotter_step or (longest if given.time_step else rounded_down(longest))
    if (grid := search.deepest(step)) is None:
        return None
    grids = tuple(TimeGrid(step / RATIO**k, grid.steps, grid.indices) for k in range(3))
    return ThreeSteps(grids, search.expected, search.noise, law.power, search.min_shots)


def _reach(request: Request, steps: ThreeSteps) -> tuple[float, float, int, tuple[float, ...]]:
    """The least weight at which the levels reach the precision, with its price, shots and sigma."""
    least, levels = request.plan.min_weight or 1.0, steps.expected.wanted
    circuits, target = 2 * len(steps.grids[0].indices), request.plan.precision / safety(levels)
    most = SIGNAL_SHARE * request.most_shots / circuits
    count = math.ceil(math.log2(1 / (levels * least))) + 1
    for weight in np.geomspace(least, 1 / levels, count).tolist():
        held = steps.to_exclude(least, weight)
        lines = replace(steps.expected, weights=(weight,) * levels)
        shots, sigma = replace(steps, expected=lines).cheapest(target, held, most)
        if is_met := sigma.max() <= target and held.sum() <= most:
            break
    price = float(shots.sum()) * steps.grids[0].price(steps.noise)
    return (
        weight if is_met else math.inf,
        price,
        round(circuits * shots.sum()),
        tuple(sigma.tolist()),
    )
