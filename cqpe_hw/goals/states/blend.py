"""A state of few determinants that shares its weight evenly among several levels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.operators import SparseState

# The determinants that are looked at.
MAX_SUPPORT = 8192
# The share of the state that the levels should hold, and the determinants that this is worth: as a
# rule for each level, and at most in all.
ENOUGH, USUAL_DETERMINANTS, MAX_DETERMINANTS = 0.97, 48, 1024
_MAX_SIGN_CHOICES, _BALANCINGS = 16, 8
_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class Blend:
    """The state, and its weight on each level."""

    state: SparseState
    weights: NDArray[np.float64]


class Blender:
    """Sums of one state of each level, cut to their largest determinants.

    The sum is cut as a whole, so levels share their determinants: one Neel state is both the
    singlet and the triplet of a spin chain.
    """

    def __init__(self, levels: Sequence[Sequence[SparseState]]) -> None:
        """Each level comes as its orthonormal states, the first of which is taken."""
        indices = np.concatenate([level[0].indices for level in levels])
        sizes = np.abs(np.concatenate([level[0].amplitudes for level in levels]))
        support, rows = np.unique(indices, return_inverse=True)
        weights = np.bincount(rows, sizes**2)
        kept = np.argsort(-weights.round(10), kind="stable")[:MAX_SUPPORT]
        self._support = np.sort(support[kept[weights[kept] > _NOISE**2]])
        self._states = np.array([self._dense(state) for level in levels for state in level])
        self._firsts = np.cumsum([0, *map(len, levels)])[:-1]

    @property
    def size(self) -> int:
        return len(self._support)

    def above(self, threshold: float) -> int:
        """How many determinants have a larger amplitude in some level."""
        return int((np.abs(self._states[self._firsts]).max(axis=0) > threshold).sum())

    def blend(self, determinants: int) -> Blend:
        """The signs and shares that make the weakest level strongest, since that sets the cost."""
        parts, best = self._states[self._firsts], None
        for factors in self._signs():
            for _ in range(_BALANCINGS):
                total = factors @ parts
                sizes = np.abs(total).round(9)
                rows = np.sort(np.argsort(-sizes, kind="stable")[:determinants])
                rows = rows[sizes[rows] > _NOISE * sizes.max()]
                amplitudes = total[rows] / np.linalg.norm(total[rows])
                squares = np.abs(self._states[:, rows].conj() @ amplitudes) ** 2
                weights = np.add.reduceat(squares, self._firsts)
                score = weights.min() + 1e-3 * weights.sum()
                if best is None or score > best[0] + 1e-6:
                    best = score, Blend(SparseState(self._support[rows], amplitudes + 0.0), weights)
                if weights.min() > 0.98 * weights.max():
                    break
                factors = factors * np.clip(weights.mean() / (weights + 1e-9), 0.25, 4) ** 0.3
        assert best is not None
        return best[1]

    def _signs(self) -> NDArray[np.float64]:
        count = len(self._firsts)
        choices = np.arange(min(2 ** (count - 1), _MAX_SIGN_CHOICES))
        if 2 ** (count - 1) > _MAX_SIGN_CHOICES:
            choices = np.random.default_rng(0).integers(2 ** (count - 1), size=len(choices))
        return 1.0 - 2 * (2 * choices[:, None] >> np.arange(count) & 1)

    def _dense(self, state: SparseState) -> NDArray[np.complex128]:
        _, here, there = np.intersect1d(self._support, state.indices, return_indices=True)
        vector = np.zeros(len(self._support), dtype=np.complex128)
        vector[here] = state.amplitudes[there]
        return vector


def ample(blender: Blender, count: int) -> Blend:
    """The fewest determinants that give the levels nearly all of the state, within reason.

    More are taken only while the weakest level might be lost among the other lines.
    """
    size = count
    while True:
        found = blender.blend(size)
        rest = 1 - found.weights.sum()
        is_even = found.weights.min() * count >= ENOUGH
        is_clear = size >= USUAL_DETERMINANTS * count and found.weights.min() >= rest / 2
        if is_even or is_clear or size >= min(blender.size, MAX_DETERMINANTS):
            return found
        size = min(-(-3 * size // 2), MAX_DETERMINANTS)
