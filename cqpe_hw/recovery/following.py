"""Lines that one signal has shown, found again in another where each has moved a little.

They need not stand out from the whole window again, so few shots do.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cqpe_hw.recovery.grid import find_grid
from cqpe_hw.recovery.likelihood.fit import fit_model
from cqpe_hw.recovery.likelihood.model import Model
from cqpe_hw.recovery.likelihood.uncertainty import parameter_covariance
from cqpe_hw.recovery.observations import check_samples, observe
from cqpe_hw.recovery.samples import Samples
from cqpe_hw.recovery.spectrum import Line

# A line is looked for within this phase at the longest time, either way.
REACH, STRIDE = 12.0, 0.25


class Moved(NamedTuple):
    shift: float
    sigma: float
    weight: float
    weight_sigma: float


def follow(samples: Samples, lines: Sequence[Line], *, time_step: float) -> list[Moved]:
    """Each line in turn takes its best place beside the others, and then all are fitted."""
    samples = check_samples(samples)
    grid = find_grid(samples.times, center=0.0, step=time_step)
    data = observe(samples, grid)
    known = np.array([line.energy for line in lines]) - samples.shift
    weights, places = np.array([line.weight for line in lines]), known.copy()
    phases = np.arange(-REACH, REACH + STRIDE, STRIDE)
    phases = phases[np.abs(phases) < data.duration * grid.width / 4]
    start = fit_model(Model().with_lines(known, weights), data, grid, steps=0)
    residuals = start.residuals

    def signals(line: int, frequencies: np.ndarray) -> np.ndarray:
        return weights[line] * np.cos(frequencies[:, None] * data.times + data.phases)

    for line in np.tile(np.argsort(-weights), 2):
        rest = residuals + signals(line, places[[line]])[0]
        trials = known[line] + phases / data.duration
        left = rest - signals(line, trials)
        # A far place must earn more, or a faint line would wander after the noise.
        best = np.argmin(left**2 @ (1 / start.variances) + 2 * np.log1p(phases**2))
        places[line], residuals = trials[best], left[best]
    fit = fit_model(Model().with_lines(places, weights), data, grid, steps=60, tolerance=1e-6)
    if not (count := len(fit.model)):
        return [Moved(0.0, np.inf, 0.0, np.inf)] * len(lines)
    errors = np.sqrt(np.abs(np.diag(parameter_covariance(fit, data, grid))))
    moved = []
    for line, place in enumerate(places):
        apart = grid.separation(fit.model.frequencies - place)
        own = line if count == len(lines) else int(np.abs(apart).argmin())  # some have faded
        shift = float(place - known[line] + apart[own])
        moved.append(Moved(shift, errors[own], fit.model.weights[own], errors[count + own]))
    return moved
