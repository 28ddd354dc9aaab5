"""How far twirled noise takes each line from a plain common decay."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cqpe_hw.recovery.arrays import Reals


@dataclass(frozen=True)
class FadingModel:
    """The priors of z(t) = e(t) sum_k w_k exp(-i (E_k t + phi + phi_k) - g_k t), whose envelope is
    e(t) = exp(-G t + b bent(G t)).

    They were fitted on simulated Pauli noise; `benchmarks.recovery_fading` gives their coverage.
    """

    jumps: float = 0.8  # the rate of jumps between levels, over G
    unevenness: float = 0.06  # the spread of a strong line's g_k, over G
    pull: float = 0.12  # the shift of E_k, over G phi_k
    phase: float = 0.3  # the spread of phi, in radians
    bend: float = 0.07  # the spread of b
    sparse: float = 0.025  # the density of levels at a spectrum's ends, over that in its middle
    # For the forecast alone:
    rivals: float = 1.2  # the factor that rival sets of lines put on a weight's variance
    blur: float = 0.1  # the weight that an unseen neighbour hides, over the weight's error
    sharp: float = 0.025  # the weight's error below which such neighbours double a variance


FADING = FadingModel()


def purity(weights: Reals) -> float:
    """sum(w^2) / sum(w)^2: one over the effective number of lines."""
    return float(weights @ weights / weights.sum() ** 2) if len(weights) else 1.0


def line_spreads(
    frequencies: Reals, weights: Reals, decay: float, width: float, *, verified: bool
) -> tuple[Reals, Reals]:
    """The size to expect of each line's own phase phi_k, and of its own decay g_k.

    phi_k^2 = (jumps G)^2 [sum_j (w_j / w_k) / ((E_k - E_j)^2 + 4 G^2) + (8 / width)^2], whose last
    term is for levels that the state does not hold. g_k = unevenness G sqrt(max(w) / w_k).
    """
    gaps = frequencies[:, None] - frequencies
    gaps -= width * np.round(gaps / width)
    shares = weights / weights[:, None] - np.eye(len(weights))
    if not verified:  # then a jump counts wherever it lands, however little the state holds there
        shares = np.maximum(shares, np.minimum(20 * shares, 1))
    closeness = (shares / (gaps**2 + 4 * decay**2 + 1e-100)).sum(axis=1) + (8 / width) ** 2
    # Verification discards a jump unless it comes back, which is rare among many levels.
    # Among few, errors that come back also slow the decay, so the jumps are large beside it.
    jumps = FADING.jumps * (2.5 * purity(weights) ** 3 if verified else 1.0)
    own_phases = np.minimum(jumps * decay * np.sqrt(closeness), 0.7)
    faintness = np.sqrt(weights.max(initial=0.0) / weights)
    return own_phases + 1e-6, decay * np.minimum(FADING.unevenness * faintness, 0.3) + 1e-9 * width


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
    return (FADING.sparse * max(width / (3 * gaps.max()), 1) ** 2 + depth.clip(0, 1) ** 3).clip(
        0, 1
    )


def repulsion(frequencies: Reals, reach: float, width: float) -> float:
    """The chi-square that it costs for lines to lie much closer than the data can resolve.

    Levels seldom do, and such a pair fits any single line, so it would otherwise always be a rival.
    """
    gaps = frequencies[:, None] - frequencies
    gaps -= width * np.round(gaps / width)
    return 4 * float(np.exp(-((gaps / (0.6 * reach)) ** 2)).sum() - len(frequencies))


def needed_ratio(crowding: Reals) -> Reals:
    """The standard errors of weight that make a line a level: more where blends are common."""
    return 4 + 4 * crowding**2


def bent(depth: Reals) -> Reals:
    """x^2 / (1 + x / 4): what a unit of bend adds to the envelope's logarithm at x = G t."""
    return depth**2 / (1 + depth / 4)


def shift_floor(
    own_phases: Reals, weights: Reals, decay: float, width: float, *, verified: bool
) -> Reals:
    """pull G phi_k: how far the jumps move each line at second order, which no fit can see.

    Unverified jumps among many levels also dephase a dominant line gradually, which looks the same.
    """
    many = np.clip((np.count_nonzero(weights > 0.01 * weights.sum()) - 3) / 2, 0, 1)
    gradual = 0.0 if verified else many * min(3 * purity(weights) ** 2, 0.6) * 8 * decay / width
    return decay * np.hypot(FADING.pull * own_phases, gradual)


def background_shape(times: Reals, decay: float, width: float) -> Reals:
    """exp(-2 G t) (1 + (4 pi / (width t))^2): the power of weak lines, which start out in phase."""
    return np.exp(-2 * decay * times).clip(0.003) * (1 + (4 * np.pi / (width * times)) ** 2)
