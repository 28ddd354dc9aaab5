"""The most weight that a line can have which lies below the last level and is not reported.

One more line of frequency f has the whitened signal a(f). Of that only the part b(f) can be seen
which no change of the fitted lines explains. With the residuals r, its weight is

    q(f) = b . r / |b|^2,  with the error  sigma(f) = 1 / |b|.

A true line lies at one frequency, so the largest q + 2.5 sigma bounds it in 99% of runs, however
many frequencies are scanned.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.likelihood.solution import Solution
from cqpe_hw.recovery.scan import Scanner

SIGMAS = 2.5
_ONE_LINE: dict[str, Any] = {
    "frequencies": np.zeros(1),
    "weights": np.ones(1),
    "skews": None,
    "offset": 0,
    "drift": 0,
}


@dataclass(frozen=True)
class Exclusion:
    """The bound on a weight, and where it is weakest: its error and its distance from a level."""

    weight: float
    sigma: float
    distance: float


def exclusion(solution: Solution, levels: Reals, *, top: float, clearance: float) -> Exclusion:
    """Over the frequencies below `top` that are further than `clearance` from every level."""
    data = solution.data

    def distances(frequencies: Reals) -> Reals:
        return np.abs(frequencies[:, None] - levels).min(axis=1, initial=solution.grid.width)

    # Faint lines that the fit has found there go back into the residuals.
    found = solution.frequencies
    kept = (found >= top) | (distances(found) <= clearance)
    scale, model = solution.fit.variances**-0.5, solution.fit.model
    if model.decay:  # the values as they would be if nothing faded or turned
        envelope = np.abs(replace(model, **_ONE_LINE).signal(data.times))
        data = replace(data, phases=data.phases + model.phase * data.direction)
        lines = np.cos(found * data.times[:, None] + data.phases[:, None]) @ solution.weights
        data = replace(data, values=lines + solution.fit.residuals / envelope)
        scale = scale * envelope
    scanner, angles = Scanner(data, solution.grid), found[kept] * data.times[:, None]
    angles = angles + data.phases[:, None]
    slopes = [np.cos(angles), data.times[:, None] * np.sin(angles)]
    if model.decay:  # a level's own phase and decay could hide a neighbour too
        near = angles[:, distances(found[kept]) <= clearance]
        slopes += [np.sin(near), data.times[:, None] * np.cos(near)]
    basis = np.linalg.qr(np.hstack(slopes) * scale[:, None])[0]
    residuals = (data.values - np.cos(angles) @ solution.weights[kept]) * scale
    residuals -= basis @ (basis.T @ residuals)

    projections = scanner.correlate(residuals * scale)
    whole = float(scale @ scale) / 2
    # |a|^2 is a sum of cos^2, and the two parts of a sample may differ much in their noise.
    doubled = Scanner(replace(data, times=2 * data.times, phases=2 * data.phases), solution.grid)
    seen = whole + doubled.correlate(scale**2).astype(float) / 2
    for column in basis.T:
        seen -= scanner.correlate(column * scale) ** 2
    seen = np.maximum(seen, 1e-4 * whole)
    frequencies = scanner.frequency(np.arange(len(seen)))
    away = distances(frequencies)
    bounds = np.maximum(projections, 0) / seen + SIGMAS / np.sqrt(seen)
    bounds[(frequencies >= top) | (away <= clearance)] = 0
    worst = int(bounds.argmax())
    return Exclusion(min(float(bounds[worst]), 1.0), float(seen[worst] ** -0.5), float(away[worst]))
