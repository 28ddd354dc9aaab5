"""What every recipe is asked for, and the search for its longest step."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cqpe_hw.classical.survey import Survey
from cqpe_hw.classical.trotter import MAX_LEAK, Bias, rounded_down, trotter_bias
from cqpe_hw.evolution.formula import Control, Formula
from cqpe_hw.evolution.sector import Sector
from cqpe_hw.problems.problem import Problem

# A step is reached in strides of at most this, so a bias that happens to vanish far out is no help.
STRIDE = 1.5
MAX_TRIES = 9
# These steps are long, so fewer of them filter a level than the plain formula takes.
FILTER_STEPS = 192


@dataclass(frozen=True)
class Brief:
    """The terms on which recipes compete.

    Attributes:
        problem: The problem, with its terms in the plain formula's order.
        found: Its survey.
        control: How the evolution is tied to the ancilla.
        precision: The precision asked for.
        budget: The bias that is allowed, that of dropped terms included.
        plain_step: The longest step of the plain formula.
        limit: The longest step that the grid of times allows.
        spacing: The user's own time step, which must be a whole number of steps.
    """

    problem: Problem
    found: Survey
    control: Control
    precision: float
    budget: float
    plain_step: float
    limit: float
    spacing: float | None

    def allowed(self, step: float) -> float:
        """The longest step up to this one that fits the grid."""
        step = min(step, self.limit)
        if self.spacing is None:
            return rounded_down(step)
        return self.spacing / math.ceil(self.spacing / step - 1e-9)

    def likely_step(self, substeps: int) -> float:
        """Where a fourth-order step can be expected, to within a factor of two."""
        return self.allowed(math.sqrt(self.plain_step * self.limit) * substeps / 3)

    def bias(self, found: Survey, formula: Formula, constant: float, step: float) -> Bias:
        """The shift of the surveyed levels under a formula that leaves out `constant`."""
        sector = Sector(formula, found.sector.states)
        seen = replace(found, sector=sector, energies=found.energies - constant)
        return trotter_bias(seen, step, self.control, most=FILTER_STEPS)

    def longest(
        self, measure: Callable[[float], Bias], *, start: float, budget: float
    ) -> tuple[float, Bias] | None:
        """Climb from `start` while the bias stays within the budget."""
        best: tuple[float, Bias] | None = None
        step, too_long = self.allowed(start), math.inf
        for _ in range(MAX_TRIES):
            bias = measure(step)
            factor = (0.97 * budget / max(bias.largest, 1e-300)) ** 0.25
            if bias.largest <= budget and bias.leak <= MAX_LEAK:
                best, following = (step, bias), step * min(factor, STRIDE)
            else:
                too_long, following = step, step * float(np.clip(factor, 0.5, 0.88))
            if best and too_long < math.inf and not best[0] * 0.99 < following < too_long * 0.95:
                following = math.sqrt(best[0] * too_long)
            step = self.allowed(following)
            if best and (step == best[0] or step < min(1.04 * best[0], self.allowed(math.inf))):
                break
        return best


def rotations(formula: Formula) -> int:
    """Those of one step. Two-qubit gates are nearly in proportion to them."""
    usual = len(formula.hopping) - formula.rare
    return sum(
        (formula.rare if stage.rare else usual) + len(formula.diagonal) * bool(stage.diagonal)
        for stage in formula.stages
    )
