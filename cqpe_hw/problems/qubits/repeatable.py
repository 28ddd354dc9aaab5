"""What makes the same input give the same bits: one thread, and a rule for every tie."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before threads can be limited)
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

# Magnitudes that differ by less than this fraction are equal by symmetry.
TIE = 1e-5


@contextmanager
def repeatable() -> Iterator[None]:
    """Silence library warnings, and run on one thread, since threads add in any order.

    It covers the libraries loaded so far, so code that loads PySCF enters it again.
    """
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        yield


def clusters(values: NDArray[np.float64], tolerance: float) -> list[NDArray[np.intp]]:
    """Group the positions of sorted values wherever neighbours are within the tolerance."""
    gaps = np.flatnonzero(np.abs(np.diff(values)) > tolerance)
    return np.split(np.arange(len(values)), gaps + 1)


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
