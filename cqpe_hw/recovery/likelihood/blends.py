"""How wide a blend of levels could pass for each line."""

from __future__ import annotations

import numpy as np

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.likelihood.fit import with_prior
from cqpe_hw.recovery.likelihood.solution import Solution
from cqpe_hw.recovery.likelihood.uncertainty import invert


def blend_widths(solution: Solution) -> Reals:
    """For each line, the widest gap between two equal levels that the data allow at two sigma.

    Levels whose energies have the variance v add up to one line times 1 - v t^2 / 2 + ...
    So v is one more linear parameter, and two equal levels are 2 sqrt(v) apart. Of an unequal
    pair, the stronger is within half that width of the line, and the weaker may be further.
    """
    fit, data, model = solution.fit, solution.data, solution.fit.model
    count = len(model)
    if count == 0:
        return np.empty(0)
    rows = model.linearise(data)[1]
    weighted = rows / fit.variances
    inverse = invert(with_prior(weighted @ rows.T, model.skew_precisions(solution.grid.width)))
    bends = -0.5 * model.weights[:, None] * data.times**2 * rows[count : 2 * count]
    # Only the part of a bend that no other parameter can mimic tells of a blend.
    own = (bends - bends @ weighted.T @ inverse @ rows) / fit.variances
    information = np.maximum((own * bends).sum(axis=1), 1e-100)
    most = (own @ fit.residuals / information).clip(0) + 2 / np.sqrt(information)
    # Levels a full beat apart are resolved, and those within a linewidth never are.
    widths = model.line_decays
    return (2 * np.sqrt(most)).clip(widths, 2 * np.pi / data.duration + 2 * widths)
