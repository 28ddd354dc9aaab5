"""A rule for the choice among equal vectors, which rounding would otherwise make."""

import numpy as np
from numpy.typing import NDArray

# Magnitudes that differ by less than this fraction are equal by symmetry.
TIE = 1e-5


def canonical_columns(vectors: NDArray) -> NDArray:
    """Rotate orthonormal columns into a basis that depends only on the space they span.

    Each new column is the projection of the coordinate that the remaining space holds most of.
    Its entry there is positive, which also settles the sign of a lone vector.
    """
    remaining = vectors
    columns = []
    for _ in range(vectors.shape[1]):
        weights = np.linalg.norm(remaining, axis=1)
        pivot = np.argmax(weights >= weights.max() * (1 - TIE))
        direction = remaining[pivot].conj() / weights[pivot]
        columns.append(remaining @ direction)
        remaining = remaining - np.outer(columns[-1], direction.conj())
    return np.stack(columns, axis=1)
