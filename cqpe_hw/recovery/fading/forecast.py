"""The error bars to expect of a fading signal, before it is measured."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dposv

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.likelihood.model import shift_spread, skew_spread

# Lines beyond this many count as white noise.
_LINES = 24


def forecast_errors(
    frequencies: ArrayLike,
    weights: ArrayLike,
    wanted: int,
    decay: float,
    times: ArrayLike,
    variances: ArrayLike,
    *,
    verified: bool,
    width: float,
) -> tuple[Reals, Reals]:
    """The sigma and the clarity (weight over its error) of each of the first `wanted` lines."""
    frequencies, weights = np.asarray(frequencies, float), np.asarray(weights, float).clip(1e-12)
    times = np.asarray(times, float)
    wanted, decay = min(wanted, len(weights)), max(decay, 0.0)
    hopeless = np.full(wanted, width), np.zeros(wanted)
    if wanted == 0 or len(times) == 0:
        return hopeless
    count = max(wanted, _LINES)
    envelope = np.exp(-decay * times)
    noise = np.asarray(variances, float) + (weights[count:] ** 2).sum() / 2 * envelope**2
    frequencies, weights = frequencies[:count], weights[:count]
    count = len(weights)
    lines = weights[:, None] * np.exp(-1j * frequencies[:, None] * times) * envelope
    total = lines.sum(axis=0)
    reach = 1 / times.max() + decay
    spread = skew_spread(frequencies, weights, decay, width) * (0.5 if verified else 1.0)
    free = np.arange(count) < wanted
    sizes = np.concatenate(
        [np.where(free, width, reach), np.where(free, 10.0, 1.0), spread, [reach, 0.02]]
    )
    rows = np.vstack(
        [-1j * times * lines, lines, -1j * lines, -times * lines, times * total, 1j * total]
    )
    rows = (rows * sizes[:, None] / np.sqrt(noise.clip(1e-12))).view(float)
    chosen = np.append(np.arange(wanted), count + np.arange(wanted))
    unit = np.eye(len(rows))
    _, inverse, failed = dposv(rows @ rows.T + unit, unit[:, chosen])
    errors = np.sqrt(np.abs(inverse[chosen, np.arange(2 * wanted)])) * sizes[chosen]
    if failed or not np.isfinite(errors).all():
        return hopeless
    floor = shift_spread(frequencies, weights, decay, width)[:wanted] * (0.3 if verified else 1.0)
    return np.hypot(errors[:wanted], floor), 1 / errors[wanted:]
