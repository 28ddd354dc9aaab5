"""What makes the same input give the same bits: one thread, and a tolerance for equal values."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded before threads can be limited)
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits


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
