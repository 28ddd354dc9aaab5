"""The sums over sites that each hold one momentum.

They are the eigenvectors f of the graph's adjacency matrix: plane waves on a ring, and standing
waves on a chain, whose eigenvalue is 2 cos q. Site j has the factor f(j) f(c) / f(c)^2 for a kick
at c, summed over a degenerate eigenvalue, which on a ring is cos q (j - c).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.evolution.kick import Kick

# The light cone of a few dozen sites tells about so many momenta apart.
MODES = 17
# A wave counts if its square at the kicked site is this share of the mean over sites.
LEAST_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Mode:
    """`wavenumber` is for each site, and `momentum` for each unit cell. Both are from 0 to pi."""

    factors: NDArray[np.float64]
    wavenumber: float | None
    momentum: float | None


def modes_of(kick: Kick) -> list[Mode]:
    """Spread evenly from the smoothest wave to the most staggered."""
    adjacency = np.zeros((kick.sites, kick.sites))
    adjacency[tuple(np.array(kick.bonds).T)] = 1
    values, vectors = np.linalg.eigh(adjacency + adjacency.T)
    groups = np.split(np.arange(kick.sites), np.flatnonzero(np.diff(values) > 1e-9) + 1)[::-1]
    rows = np.array([vectors[:, group] @ vectors[kick.site, group] for group in groups])
    is_seen = rows[:, kick.site] * kick.sites >= LEAST_SHARE
    is_seen[[0, -1]] = rows[[0, -1], kick.site] > 1e-6
    top = 2.0 if kick.line else np.abs(values).max()
    angles = np.arccos(np.clip(values[[group[0] for group in groups]] / top, -1, 1))[is_seen]
    rows = rows[is_seen]
    nearest = np.abs(angles[:, None] - np.linspace(0, np.pi, MODES)).round(9).argmin(axis=0)
    return [
        Mode(
            rows[k] / rows[k, kick.site],
            float(angles[k]) if kick.line else None,
            float(abs(np.angle(np.exp(1j * kick.cell * angles[k])))) if kick.cell else None,
        )
        for k in np.unique(nearest)
    ]
