"""The precisions of levels and of excitations, as the one precision that the planner works to.

An excitation is within g if |b_k - b_0| + z hypot(sigma_k, sigma_0) <= g. That holds if both of its
levels have |b_k - b_0| / sqrt(2) + z sigma <= g / sqrt(2). So the planner works to the precision
p = min(precision, g / sqrt(2)), and counts each bias by the share of its own limit that it takes.
What the step adds to all levels alike then costs nothing until it nears `plan.precision`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cqpe_hw.campaign.model import PlanSection
from cqpe_hw.classical.bias import BiasLaw


@dataclass(frozen=True)
class Promise:
    """p over the precision of a level, and p over that of an excitation if there is one."""

    level: float = 1.0
    gap: float = 0.0

    @classmethod
    def of(cls, plan: PlanSection) -> Promise:
        finest = plan.level_error
        return cls(finest / plan.precision, finest / plan.gap.value if plan.gap else 0.0)

    def bias(self, shifts: ArrayLike, margin: ArrayLike = 0.0) -> NDArray[np.float64]:
        """What each level's bias takes of p, with shifts that are known to within `margin`."""
        shifts = np.asarray(shifts, float)
        margins = np.broadcast_to(margin, shifts.shape)
        own = shifts + np.copysign(margins, shifts)
        if not self.gap or len(shifts) < 2:
            return own
        gaps = np.abs(shifts - shifts[0]) + margins + margins[0]
        gaps[0] = gaps[1:].max()  # the lowest level is in every excitation
        return np.maximum(self.level * np.abs(own), self.gap * gaps)

    def at(self, law: BiasLaw, *lengths: float) -> NDArray[np.float64]:
        """The same for a step. A model gives only sizes, so nothing of its shifts may cancel."""
        bias = law.at(*lengths)
        if self.gap and law.is_modelled:
            return self.bias(0 * bias.shifts, np.abs(bias.widest))
        return self.bias(bias.shifts, bias.margin)
