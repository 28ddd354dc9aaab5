"""Richardson's extrapolation of a level to a Trotter step of zero."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

# A partial survey can forecast too small a remainder, so it is at least this share of a correction.
REMAINDER_SHARE = 0.05
# The same share where the bias is measured at three lengths, and nothing is forecast.
BEND_SHARE = 0.2
Value = TypeVar("Value", float, np.ndarray)


def extrapolated(coarse: Value, fine: Value, power: int, ratio: float = 2.0) -> Value:
    """Richardson's value at zero step, from a step and one that is `ratio` times shorter.

    With E(h) = E + c h^p and r the ratio, E = E_fine + (E_fine - E_coarse) / (r^p - 1).
    """
    return fine + (fine - coarse) / (ratio**power - 1)


def richardson(power: int, ratio: float) -> tuple[float, float]:
    """The factors of the coarse and the fine level in that value."""
    return -1 / (ratio**power - 1), ratio**power / (ratio**power - 1)


def remainder(forecast: Value, correction: Value) -> np.ndarray:
    """The error to allow for what an extrapolation leaves, given how far it moved the level."""
    return np.maximum(np.abs(forecast), REMAINDER_SHARE * np.abs(correction))


def power_law_fit(
    lengths: np.ndarray, power: int, sigmas: np.ndarray, *, bias: float | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weighted fit of E(h) = E(0) + b h^power to a level at several lengths of step.

    Higher powers may bend the law, by `BEND_SHARE` of the `bias` between the shortest step and the
    longest, where they act in full. The last axis of `sigmas` is that of the lengths.

    Returns:
        The factor of each energy in E(0), and the error that each is taken to have.
    """
    x = (lengths / lengths.max()) ** power
    errors = np.hypot(sigmas, BEND_SHARE * bias * x**2)
    weights = errors**-2.0
    s0, s1, s2 = ((weights * x**k).sum(axis=-1, keepdims=True) for k in range(3))
    return weights * (s2 - s1 * x) / (s0 * s2 - s1**2), errors
