"""Estimators that read the samples directly, for comparison."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize_scalar

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.grid import Grid
from cqpe_hw.recovery.observations import Observations
from cqpe_hw.recovery.scan import Scanner, highest_peaks

# QMEGS excludes this many units of 1 / T_max on each side of a line that it has found.
_BLOCKED = 5.0


def fft_peaks(data: Observations, grid: Grid, count: int) -> Reals:
    """The highest peaks of the zero-filled, zero-padded Fourier transform's modulus."""
    scanner = Scanner(data, grid)
    return scanner.frequency(highest_peaks(scanner.amplitude(data.values), count))


def qmegs(data: Observations, grid: Grid, count: int) -> Reals:
    """The search of QMEGS: take the filter's highest point, block its surroundings, repeat.

    QMEGS draws its times from a truncated Gaussian. These are already drawn, so they are weighted
    by one instead. Times come with their mirror images, which makes the filter real.
    """
    scanner = Scanner(data, grid)
    filtered = data.values * np.exp(-0.5 * (data.times / data.duration) ** 2)
    curve = np.abs(scanner.correlate(filtered))
    frequencies = scanner.frequency(np.arange(len(curve)))
    spacing = frequencies[1] - frequencies[0]

    def depth(offset: float, origin: float) -> float:
        return -abs(filtered @ np.cos((origin + offset * spacing) * data.times + data.phases))

    found: list[float] = []
    while len(found) < count and curve.max() > 0:
        origin = frequencies[curve.argmax()]
        tip = minimize_scalar(depth, bounds=(-1, 1), args=(origin,), method="bounded")
        found.append(origin + tip.x * spacing)
        curve[np.abs(grid.separation(frequencies - origin)) < _BLOCKED / data.duration] = 0
    return np.array(found)
