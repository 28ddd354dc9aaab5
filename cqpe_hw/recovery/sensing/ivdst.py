"""IVDST's options, and the iteration that Castaldo and Corni print, with no dense matrix."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.linalg import qr

from cqpe_hw.errors import InputError
from cqpe_hw.recovery.arrays import Complexes, Reals
from cqpe_hw.recovery.sensing.toeplitz import Embedding, pack, unpack

STARTS = ("informed", "plain", "data")
VARIANTS = ("convex", "paper")
_WARM_UP = 4


@dataclass(frozen=True, kw_only=True)
class IvdstOptions:
    """IVDST's parameters. The numbers are the paper's.

    Attributes:
        variant: "convex" adapts its step and threshold, and converges from any start. "paper" is
            the algorithm as printed, which stays near its start when few points are measured.
        first_step: The gradient step of the first iteration. "convex" divides steps by the
            sampled fraction.
        step: That of every later one. For "convex", the least that an iteration tries first.
        threshold: What is taken off each singular value. For "convex", the least that is taken off
            each weight.
        iterations: The most to run. None is 1000, or 100 under the method "auto" and from the
            data's start of "paper".
        tolerance: Stop when an iteration changes the solution by less than this fraction.
        rank: The singular values kept. "convex" stops lowering its threshold at 16 lines more than
            this. None is twice the number of lines.
        momentum: Whether to extrapolate from the last two iterates.
        start: "informed" (equal lines at the guesses), "plain" (the samples, and zero between
            them) or "data" (the lines found by searching the samples). The method
            "ivdst-music" takes None as "informed" with guesses and "plain" without. The others
            take it as "plain", or as "data" for "paper".
    """

    variant: str = "convex"
    first_step: float = 0.5
    step: float = 0.01
    threshold: float = 1e-3
    iterations: int | None = None
    tolerance: float = 1e-6
    rank: int | None = None
    momentum: bool = True
    start: str | None = None

    def __post_init__(self) -> None:
        for name in ("first_step", "step"):
            if not 0 < (value := getattr(self, name)) <= 1:
                raise InputError(f"IVDST's {name} is {value}. Give a number in (0, 1].")
        for name in ("threshold", "tolerance"):
            if not 0 <= (value := getattr(self, name)) < np.inf:
                raise InputError(f"IVDST's {name} is {value}. Give a number of 0 or more.")
        for name in ("iterations", "rank"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int | np.integer) and value >= 1):
                raise InputError(f"IVDST's {name} is {value}. Give a whole number of 1 or more.")
        if self.variant not in VARIANTS:
            raise InputError(f"IVDST has no variant {self.variant!r}. Use {' or '.join(VARIANTS)}.")
        if self.start is not None and self.start not in STARTS:
            raise InputError(f"IVDST has no start {self.start!r}. Use one of {', '.join(STARTS)}.")


@dataclass(frozen=True, eq=False)
class Known:
    """The measured points of a signal at steps 0..N.

    Attributes:
        values: The signal, and zero where it is unknown.
        mask: 1 where the real part is known, plus i where the imaginary part is.
    """

    values: Complexes
    mask: Complexes


@dataclass(frozen=True, eq=False)
class Completion:
    """The signal at steps 0..N, and the Toeplitz block's relative change at each iteration."""

    signal: Complexes
    convergence: tuple[float, ...]


def complete(
    known: Known, start: Complexes, options: IvdstOptions, *, rank: int, iterations: int
) -> Completion:
    """Fill in the signal between the known points."""
    signal, changes = pack(start), []
    for latest, change in islice(_iterate(known, start, options, rank), iterations):
        signal = latest
        changes.append(change)
        if change <= options.tolerance:
            break
    return Completion(unpack(signal), tuple(changes))


def schedule(options: IvdstOptions) -> Iterator[tuple[float, float]]:
    """The momentum factor and gradient step of each iteration."""
    yield 0.0, options.first_step
    pace = (1 + np.sqrt(5)) / 2
    while True:
        previous, pace = pace, (1 + np.sqrt(4 * pace**2 + 1)) / 2
        yield (previous - 1) / pace if options.momentum else 0.0, options.step


def _iterate(
    known: Known, start: Complexes, options: IvdstOptions, rank: int
) -> Iterator[tuple[Reals, float]]:
    space = Embedding(len(start) - 1)
    measured, mask = pack(known.values), pack(known.mask) != 0
    signal = pack(start)
    column = space.average_diagonals(space.transform(signal) ** 2)
    corner = column[0].real
    transforms = _first_subspace(space, column, min(rank, space.points))
    last_signal, last_column, last_corner = signal, column, corner
    for momentum, step in schedule(options):
        ahead = signal + momentum * (signal - last_signal)
        ahead -= step * mask * (ahead - measured)
        symbol = space.symbol(column + momentum * (column - last_column))
        corner_ahead = corner + momentum * (corner - last_corner)
        last_signal, last_column, last_corner = signal, column, corner

        basis, transforms = _subspace_step(space, symbol, transforms)
        values, rotation = np.linalg.eigh((transforms * symbol) @ transforms.T)
        values = np.sign(values) * np.maximum(np.abs(values) - options.threshold, 0)

        inside = basis @ ahead
        outside = ahead - inside @ basis
        distance = np.linalg.norm(outside)
        if distance > 0:
            outside /= distance
        factor = _project(corner_ahead, np.append(rotation.T @ inside, distance), values)

        top, within, beyond = factor[0], rotation @ factor[1:-1], factor[-1]
        corner = top @ top
        signal = (within @ top) @ basis + (beyond @ top) * outside
        vectors = np.vstack([within, beyond]).T @ np.vstack([transforms, space.transform(outside)])
        column = space.average_diagonals(np.einsum("kj,kj->j", vectors, vectors))
        yield signal, space.norm(column - last_column) / max(space.norm(last_column), 1e-100)


def _first_subspace(space: Embedding, column: Complexes, rank: int) -> Reals:
    # Any start that overlaps the leading eigenvectors will do. A fixed one repeats.
    transforms = space.transform(np.random.default_rng(0).normal(size=(rank, space.points)))
    symbol = space.symbol(column)
    for _ in range(_WARM_UP):
        _, transforms = _subspace_step(space, symbol, transforms)
    return transforms


def _subspace_step(space: Embedding, symbol: Reals, transforms: Reals) -> tuple[Reals, Reals]:
    """One power step: the matrix changes so little between iterations that this tracks it."""
    images = space.multiply(symbol, transforms)
    basis = qr(images.T, mode="economic", overwrite_a=True, check_finite=False)[0].T
    return basis, space.transform(basis)


def _project(corner: float, border: Reals, values: Reals) -> Reals:
    """F such that F F^T is the PSD part of Z, in the few dimensions where Z is not zero."""
    small = np.diag(np.concatenate([[corner], values, [0.0]]))
    small[0, 1:] = small[1:, 0] = border
    eigenvalues, eigenvectors = np.linalg.eigh(small)
    kept = np.count_nonzero(values) + 1
    return eigenvectors[:, -kept:] * np.sqrt(eigenvalues[-kept:].clip(0))
