"""Richardson's extrapolation of a level to a Trotter step of zero."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

# A partial survey can forecast too small a remainder, so it is at least this share of a correction.
REMAINDER_SHARE = 0.05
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
