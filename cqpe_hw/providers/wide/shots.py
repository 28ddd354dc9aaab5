"""How often each wire reads 1, drawn from the wires' means and covariance."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from cqpe_hw.circuits.experiment import Task
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.twin.transfer import Real

# From this variance of a tally on, a rounded normal number serves for a binomial one.
NORMAL_VARIANCE = 25.0


class Tallies:
    """Each tally is binomial, and they are tied by normal numbers with the wires' correlations.

    The covariance of the tallies is then the true one for many shots. For a single shot the
    correlations are about 2 / pi of the true ones.
    """

    def __init__(self, means: Real, covariance: Real, doubt: str = "") -> None:
        # Rounded, so that the last bits of another machine's arithmetic seldom change a draw.
        self._chances, self._doubt = np.clip((1 - means) / 2, 0, 1).round(9), doubt
        sigmas = np.sqrt(np.maximum(covariance.diagonal(), 1e-12))
        correlations = np.clip(covariance / np.outer(sigmas, sigmas), -1, 1)
        np.fill_diagonal(correlations, 1)
        # Truncation can leave an eigenvalue a little below 0. The symmetric root is unique.
        values, vectors = np.linalg.eigh(correlations)
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        self._root = root / np.linalg.norm(root, axis=1, keepdims=True)

    def draw(self, task: Task) -> Counts:
        normal = self._root @ np.random.default_rng(task.seed).standard_normal(len(self._root))
        means = task.shots * self._chances
        variances = means * (1 - self._chances)
        ones = np.rint(means + np.sqrt(variances) * normal)
        if (few := variances < NORMAL_VARIANCE).any():
            from scipy.stats import binom  # slow to load

            ones[few] = binom.ppf(ndtr(normal[few]), task.shots, self._chances[few])
        tallies = tuple(np.clip(ones, 0, task.shots).astype(int).tolist())
        return Counts(task.shots - tallies[0], tallies[0], tallies=tallies, doubt=self._doubt)
