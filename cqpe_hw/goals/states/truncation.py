"""Which determinants of a root are worth preparing."""

from __future__ import annotations

import numpy as np

from cqpe_hw.errors import InputError
from cqpe_hw.operators import SparseState
from cqpe_hw.problems.qubits.repeatable import clusters
from cqpe_hw.ties import TIE

DEFAULT_WEIGHT = 0.99
DEFAULT_MAX_DETERMINANTS = 64

# Iterative roots are converged to about this, so smaller amplitudes are noise.
_NOISE = 1e-6


def truncate(
    root: SparseState, *, threshold: float | None = None, max_determinants: int | None = None
) -> SparseState:
    """Keep the largest amplitudes, and normalise them. Ties go to the lower index.

    With neither option, keep the fewest that hold `DEFAULT_WEIGHT`, up to
    `DEFAULT_MAX_DETERMINANTS`, and keep equal amplitudes together, as symmetry made them.
    """
    sizes = np.abs(root.amplitudes)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > _NOISE)]
    ties = clusters(np.log(sizes[order]), TIE)
    order = np.concatenate([np.sort(order[tie]) for tie in ties])
    ends = np.cumsum([len(tie) for tie in ties])
    if threshold is not None:
        ends = ends[sizes[order[ends - 1]] > threshold]
        if not len(ends):
            raise InputError(
                f"state.threshold: {threshold} leaves nothing of a root whose largest amplitude is "
                f"{sizes.max():.3f}; lower it"
            )
    elif max_determinants is None:
        enough = np.searchsorted(np.cumsum(sizes[order] ** 2)[ends - 1], DEFAULT_WEIGHT)
        affordable = ends[: enough + 1][ends[: enough + 1] <= DEFAULT_MAX_DETERMINANTS]
        ends = affordable if len(affordable) else np.array([DEFAULT_MAX_DETERMINANTS])
    kept = np.sort(order[: ends[-1]][:max_determinants])
    return SparseState(root.indices[kept], root.amplitudes[kept] / np.linalg.norm(sizes[kept]))
