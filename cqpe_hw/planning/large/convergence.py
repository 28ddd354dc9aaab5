"""How far a survey of part of the sector can be trusted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cqpe_hw.evolution.formula import Control
from cqpe_hw.operators import SparseState
from cqpe_hw.planning.large.flips import Flips
from cqpe_hw.planning.large.sketch import Sketch
from cqpe_hw.planning.large.steps import Span
from cqpe_hw.planning.survey import Survey, survey
from cqpe_hw.planning.trotter import trotter_bias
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
