"""The error bars to expect of a fading signal, before it is measured."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dposv

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.fading import priors
from cqpe_hw.recovery.fading.priors import FADING

# Lines beyond this many count as white noise.
_LINES = 20
# The signal-to-noise ratio at which the forecast puts the border between reliable and not.
_BORDER = 5.0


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
    """The sigma that `recover` would state for each wanted line, and its signal-to-noise ratio.

    That is the weight over its error, scaled so that recovery is in doubt below about 5. Input
    that allows no forecast gives a sigma of `width` and a ratio of 0.

    Args:
        frequencies: The expected lines: the wanted ones, then the others by falling weight.
        weights: Their amplitudes, contrast included.
        wanted: How many lines are wanted.
        decay: The signal fades as exp(-decay t).
        times: The positive times at which both parts are measured.
        variances: The variance of each part at each time.
        verified: Whether only shots that came back are counted.
        width: That of the window, 2 pi over the time step.
    """
    frequencies, weights = np.asarray(frequencies, float), np.asarray(weights, float).clip(1e-9)
    times, noise = np.asarray(times, float), np.asarray(variances, float).clip(1e-9)
    sigmas, ratios = np.full(wanted, float(width)), np.zeros(wanted)
    known = min(wanted, len(weights))
    usable = np.isfinite(weights.sum() + frequencies.sum() + width) and width > 0
    if not usable or known == 0 or 2 * len(times) < max(8, 4 * known):
        return sigmas, ratios
    with np.errstate(all="ignore"):
        found = _errors(
            frequencies, weights, known, np.clip(decay, 0, 1e9), times, noise, verified, width
        )
    if np.isfinite(found).all():
        sigmas[:known], ratios[:known] = np.minimum(found[0], width), found[1]
    return sigmas, ratios


def _errors(
    frequencies: Reals,
    weights: Reals,
    wanted: int,
    decay: float,
    times: Reals,
    noise: Reals,
    verified: bool,
    width: float,
) -> tuple[Reals, Reals]:
    """The Fisher information under the fit's priors. Other lines are known only roughly."""
    count = min(max(wanted, _LINES), len(weights))
    noise = noise + (weights[count:] ** 2).sum() / 2 * priors.background_shape(times, decay, width)
    frequencies, weights = frequencies[:count], weights[:count]
    lines = weights[:, None] * np.exp(-(1j * frequencies[:, None] + decay) * times)
    total, reach = lines.sum(axis=0), decay + 1 / times.max()
    own_phases, decays = priors.line_spreads(frequencies, weights, decay, width, verified=verified)
    free = np.where(np.arange(count) < wanted, 10.0, 1.0)
    shared = np.array([10 * reach, FADING.phase, FADING.bend])
    sizes = np.concatenate([free * reach, free, own_phases, decays, shared])
    common = np.array([times * total, 1j * total, priors.bent(decay * times) * total])
    rows = np.vstack([1j * times * lines, lines, 1j * lines, times * lines, common])
    rows = (rows * sizes[:, None] / np.sqrt(noise)).view(float)
    chosen, unit = np.append(np.arange(wanted), count + np.arange(wanted)), np.eye(len(rows))
    normal = rows @ rows.T
    _, inverse, failed = dposv(normal + unit * (1 + 1e-11 * normal), unit[:, chosen])
    errors = np.sqrt(inverse[chosen, np.arange(2 * wanted)]) * sizes[chosen]
    if failed:
        errors[:] = np.nan

    # Unseen neighbours widen both errors, the more so the more lines there are.
    crowding = priors.crowding(frequencies[:wanted], frequencies, weights, width)
    unseen = crowding * (1 / priors.purity(weights) - 1)
    floor = priors.shift_floor(own_phases[:wanted], weights, decay, width, verified=verified)
    # They matter most beside a line that is otherwise very sharp.
    sharp = np.minimum(FADING.sharp * np.sqrt(unseen.clip(0)) / errors[wanted:], 1.0)
    sigmas = np.hypot(errors[:wanted] * np.sqrt(1 + sharp + unseen / 2), floor)
    blur = np.sqrt(errors[wanted:] ** 2 * FADING.rivals + FADING.blur * unseen * errors[wanted:])
    return sigmas, _BORDER / (blur * priors.needed_ratio(crowding))
