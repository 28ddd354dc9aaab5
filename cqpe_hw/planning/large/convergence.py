"""How far a survey of part of the sector can be trusted."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cqpe_hw.classical.perturbation.flips import Flips
from cqpe_hw.classical.perturbation.sketch import Sketch
from cqpe_hw.classical.span import Span
from cqpe_hw.classical.survey import LANCZOS_STEPS, Survey, survey
from cqpe_hw.classical.trotter import trotter_bias
from cqpe_hw.evolution.formula import Control
from cqpe_hw.operators import SparseState
from cqpe_hw.planning.plan import Plan, Ranges
from cqpe_hw.problems.large.wide import WideSum
from cqpe_hw.problems.qubits.repeatable import repeatable

# A survey has converged if one of a quarter of its size differs by less than these shares.
SETTLED_BIAS, SETTLED_WEIGHT = 0.15, 0.1
# What is still to come is taken as up to this many times the last change, and at least a share.
STILL_TO_COME, LEAST_SHARE = 2.0, 0.1


@dataclass(frozen=True)
class Convergence:
    """The bias and the weight of each level of a survey, with their ranges."""

    bias: tuple[Span, ...]
    weight: tuple[Span, ...]
    converged: bool


@repeatable()
def convergence(
    found: Survey, state: SparseState, *, step: float, control: Control, resolution: float
) -> Convergence:
    """Compare with a smaller survey, and with the model, which takes in the whole problem."""
    formula, levels = found.sector.formula, len(found.wanted)
    size = max(len(found.sector.states) // 4, 16)
    smaller = survey(formula, state, levels=levels, resolution=resolution, max_states=size)
    bias, before = (trotter_bias(one, step, control).shifts for one in (found, smaller))
    weights, earlier = (one.weights[one.wanted] for one in (found, smaller))
    if len(before) != levels:
        before, earlier = np.zeros(levels), np.ones(levels)
    scale = np.abs(bias).max()
    change, drift = np.abs(bias - before), np.abs(np.log(weights / earlier))
    margins = STILL_TO_COME * (change + change.mean()) / 2 + LEAST_SHARE * scale

    leading = int(np.argmax(np.abs(state.amplitudes)))
    sketch = Sketch(Flips(WideSum.from_sum(formula.hamiltonian), int(state.indices[leading])))
    coefficient, power = sketch.bias(formula.order, control)
    model = coefficient.times(step**power)
    is_settled = change.max() <= SETTLED_BIAS * scale and drift.max() <= SETTLED_WEIGHT
    # Each size may miss as much as the last, as on a long lattice. The model then lies beyond.
    is_whole = len(state) > 1 or model.low <= (bias + margins).max()
    converged = bool(is_settled and is_whole)

    shifts = [Span(b - m, b, b + m) for b, m in zip(bias.tolist(), margins.tolist(), strict=True)]
    factors = np.exp(STILL_TO_COME * drift + 0.02).tolist()
    shares = [Span.around(w, f) for w, f in zip(weights.tolist(), factors, strict=True)]
    if not converged:
        shifts = [one.holding(model) for one in shifts]
        if len(state) == levels == 1:
            shares = [shares[0].holding(sketch.weight)]
    shares = [one._replace(high=min(one.high, 1.0)) for one in shares]
    return Convergence(tuple(shifts), tuple(shares), converged)


def with_ranges(plan: Plan, found: Survey, state: SparseState, precision: float) -> Plan:
    """The plan, with what it owes to a survey that is no exact solve."""
    # Lanczos leaves a crowd of lines as one, whose width is its residual.
    is_crowd = found.residuals > precision
    if found.complete and not is_crowd.any():
        return plan
    own = [Span(bias, bias, bias) for bias in plan.trotter_bias]
    weights = [Span(weight, weight, weight) for weight in found.weights[found.wanted].tolist()]
    converged, how = not is_crowd.any(), f"in {LANCZOS_STEPS} Lanczos steps"
    if not found.complete:
        doubts = convergence(
            found,
            state,
            step=plan.trotter_step,
            control=plan.design.control,
            resolution=precision / 4,
        )
        # The plan's own bias may be what an extrapolation leaves. It is doubted by the same shares.
        scale = max(abs(one.value) for one in doubts.bias)
        factor = max(map(abs, plan.trotter_bias)) / scale if scale else 0.0
        own = [
            mine.plus(Span(one.low - one.value, 0.0, one.high - one.value).times(factor))
            for mine, one in zip(own, doubts.bias, strict=False)
        ]
        weights, converged = list(doubts.weight), converged and doubts.converged
        how = f"at {len(found.sector.states):,} basis states"
    shares = np.minimum(precision / np.maximum(found.residuals, 1e-300) / 4, 1.0)
    ranges = Ranges(
        tuple((one.low, one.high) for one in own),
        tuple(
            (one.low * (share if crowd else 1.0), one.high)
            for one, share, crowd in zip(weights, shares.tolist(), is_crowd, strict=True)
        ),
        converged,
    )
    plan = replace(plan, ranges=ranges)
    if converged:
        return plan
    least = min(low for low, _ in ranges.weight)
    # Shots go as one over the square of the weight.
    more = (min(one.value for one in weights) / max(least, 1e-100)) ** 2
    warning = (
        f"the survey has not converged {how}, so the plan may be too hopeful: the Trotter bias "
        f"may be up to {plan.bias_bound:.2g}, and a level's weight down to {least:.2g}, which "
        f'would take {more:.2g} times the shots. Compare with forecast.basis = "model", or state '
        "forecast.overlap and forecast.gap"
    )
    return replace(plan, warnings=(*plan.warnings, warning))
