"""How far twirled noise takes each line from a plain common decay."""

from __future__ import annotations

import numpy as np

from cqpe_hw.recovery.arrays import Reals

# In units of the decay rate, from simulated Pauli noise: the rate of jumps between levels, and a
# strong line's departure from the common decay.
JUMPS, UNEVENNESS = 0.8, 0.06
# A line moves by this many decay rates for each radian that the jumps turn it.
PULL = 0.12
# The spread of the whole signal's phase, in radians, and of the envelope's bend.
TURN, BEND = 0.3, 0.07
# The density of levels at the ends of a spectrum, beside that in its middle.
SPARSE = 0.025


def purity(weights: Reals) -> float:
    """One over the effective number of lines."""
    return float(weights @ weights / weights.sum() ** 2) if len(weights) else 1.0


def line_spreads(
    frequencies: Reals, weights: Reals, decay: float, width: float, *, verified: bool
) -> tuple[Reals, Reals]:
    """The size to expect of each line's own turn, and of its own decay.

    Jumps turn a line by their rate over the gap, the more so the stronger its neighbour. They
    also reach levels that the state does not hold, taken to lie an eighth of the window away.
    """
    gaps = frequencies[:, None] - frequencies
    gaps -= width * np.round(gaps / width)
    shares = weights / weights[:, None] - np.eye(len(weights))
    if not verified:  # then a jump counts wherever it lands, however little the state holds there
        shares = np.maximum(shares, np.minimum(20 * shares, 1))
    closeness = (shares / (gaps**2 + 4 * decay**2 + 1e-100)).sum(axis=1) + (8 / width) ** 2
    # Verification discards a jump unless it comes back, which is rare among many levels.
    # Among few, errors that come back also slow the decay, so the jumps are large beside it.
    jumps = JUMPS * (2.5 * purity(weights) ** 3 if verified else 1.0)
    turns = np.minimum(jumps * decay * np.sqrt(closeness), 0.7)
    faintness = np.sqrt(weights.max(initial=0.0) / weights)
    return turns + 1e-6, decay * np.minimum(UNEVENNESS * faintness, 0.3) + 1e-9 * width


def crowding(at: Reals, frequencies: Reals, weights: Reals, width: float) -> Reals:
    """How densely levels lie at these places, from 1 inside the band to little at its ends.

    The levels of a many-body system thin out towards both ends of its spectrum. Aliases that
    fill the window hide the ends, and then every place is crowded.
    """
    if len(weights) == 0:
        return np.ones(len(at))
    seen = np.sort(frequencies[weights > 0.05 * weights.max()] % width)
    gaps = np.diff(seen, append=seen[0] + width)
    span, inside = width - gaps.max(), (at - seen[(gaps.argmax() + 1) % len(seen)]) % width
    depth = np.minimum(inside, span - inside).clip(0) / (0.29 * span + 1e-100)
    return (SPARSE * max(width / (3 * gaps.max()), 1) ** 2 + depth.clip(0, 1) ** 3).clip(0, 1)


def repulsion(frequencies: Reals, reach: float, width: float) -> float:
    """The chi-square that it costs for lines to lie much closer than the data can resolve.

    Levels seldom do, and such a pair fits any single line, so it would otherwise always be a rival.
    """
    gaps = frequencies[:, None] - frequencies
    gaps -= width * np.round(gaps / width)
    return 4 * float(np.exp(-((gaps / (0.6 * reach)) ** 2)).sum() - len(frequencies))


def needed_clarity(crowding: Reals) -> Reals:
    """The standard errors of weight that make a line a level: more where blends are common."""
    return 4 + 4 * crowding**2


def bent(depth: Reals) -> Reals:
    """What a unit of bend adds to the envelope's logarithm, after this many decay times."""
    return depth**2 / (1 + depth / 4)


def shift_floor(
    turns: Reals, weights: Reals, decay: float, width: float, *, verified: bool
) -> Reals:
    """How far the jumps move each line at second order. No fit can see or remove that.

    Unverified jumps among many levels also turn a dominant line gradually, which looks the same.
    """
    many = np.clip((np.count_nonzero(weights > 0.01 * weights.sum()) - 3) / 2, 0, 1)
    gradual = 0.0 if verified else many * min(3 * purity(weights) ** 2, 0.6) * 8 * decay / width
    return decay * np.hypot(PULL * turns, gradual)


def background_shape(times: Reals, decay: float, width: float) -> Reals:
    """The power of lines too weak to fit. They fade like the rest, and start out in phase."""
    return np.exp(-2 * decay * times).clip(0.003) * (1 + (4 * np.pi / (width * times)) ** 2)
