"""The sum of truncated roots, with the signs that serve its weakest level best."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.classical.eigensolver import Roots
from cqpe_hw.operators import SparseState
from cqpe_hw.ties import TIE

_MAX_SEARCHED_SIGNS = 10
_CANCELLED = 1e-9


@dataclass(frozen=True, eq=False)
class Superposition:
    """The normalised sum, its signed parts, and its weight on the level of each wanted root."""

    state: SparseState
    trials: tuple[SparseState, ...]
    weights: NDArray[np.float64]


def superpose(trials: list[SparseState], roots: Roots, wanted: list[int]) -> Superposition:
    """Add the trials, each of which is a truncation of the wanted root in the same position.

    Truncated roots are not orthogonal, so their arbitrary signs move weight between levels. The
    weakest level sets the cost of a campaign, so the signs are chosen to make it strongest.
    """
    support = np.unique(np.concatenate([trial.indices for trial in trials]))
    parts = np.zeros((len(trials), len(support)), dtype=np.complex128)
    for part, trial in zip(parts, trials, strict=True):
        part[np.searchsorted(support, trial.indices)] = trial.amplitudes
    overlaps = parts.conj() @ roots.vectors[np.searchsorted(roots.basis, support)]
    same_level = roots.levels[:, None] == roots.levels[wanted]

    searched = min(len(trials) - 1, _MAX_SEARCHED_SIGNS)
    choices = np.ones((2**searched, len(trials)))
    choices[:, 1 : searched + 1] -= 2 * (np.arange(2**searched)[:, None] >> np.arange(searched) & 1)
    norms = np.einsum("ci,ij,cj->c", choices, (parts.conj() @ parts.T).real, choices)
    weights = np.abs(choices @ overlaps) ** 2 @ same_level / np.maximum(norms, _CANCELLED)[:, None]
    weakest = np.where(norms > _CANCELLED, weights.min(axis=1), -1)
    best = np.argmax(weakest >= weakest.max() * (1 - TIE))

    total = choices[best] @ parts
    kept = np.abs(total) > _CANCELLED
    signed = [
        SparseState(trial.indices, sign * trial.amplitudes + 0.0)
        for sign, trial in zip(choices[best], trials, strict=True)
    ]
    state = SparseState(support[kept], total[kept] / np.linalg.norm(total[kept]))
    return Superposition(state, tuple(signed), weights[best])
