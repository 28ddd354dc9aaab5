"""The least cost of three published methods, for all levels within an error in 95% of runs.

Each gets its best parameters for the expected lines, and not those of its proof, which cost many
times more. `benchmarks/rivals.py` runs them at these parameters.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr, bdtrc, ndtr

FAILURE = 0.05
# Below this weight the other lines can turn the phase by more than a doubling of the time allows.
ROBUST_WEIGHT = 4 - 2 * math.sqrt(3)
DRAWS, STAGES = 4000, 8


@dataclass(frozen=True)
class Windowed:
    """`runs` coherent estimations, each over the time `length`."""

    length: float
    runs: int


@dataclass(frozen=True)
class Doubling:
    """Hadamard tests at `times`, with `shots` of each part."""

    times: tuple[float, ...]
    shots: tuple[int, ...]


@dataclass(frozen=True)
class Gaussian:
    """One shot of each part at `samples` times from a Gaussian of `width`, cut at `cut` widths."""

    width: float
    cut: float
    samples: int

    @property
    def mean_time(self) -> float:
        return self.width * _moments(self.cut)[0]


def windowed_qpe(weights: Sequence[float], error: float) -> Windowed:
    """Phase estimation with Slepian's window, and the median of the runs that fall on each level.

    A run of length T misses by more than the error e with chance 1 - lambda_0(e T / 2). A median
    of m runs misses only if half of them do so on one side.
    """
    p, seen = np.minimum(weights, 1.0)[:, None], np.arange(80)
    widths, tails = _slepian_tails()
    misses = np.minimum(2 * bdtrc((seen[1:, None] - 1) // 2, seen[1:, None], tails / 2), 1)
    misses = np.vstack([np.ones_like(tails), misses])
    fewest = max(math.log(FAILURE) / math.log1p(-min(p.min(), 1 - 1e-12)), 1)
    options = []
    for runs in sorted({math.ceil(fewest * 1.07**n) for n in range(30)}):
        shares = np.diff(bdtr(np.minimum(seen, runs), runs, p), prepend=0.0)
        is_enough = (shares @ misses).sum(axis=0) <= FAILURE
        if is_enough.any():
            options.append(Windowed(2 * float(widths[is_enough.argmax()]) / error, runs))
    return min(options, key=lambda one: one.length * one.runs)


@cache
def _slepian_tails() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """c, and 1 less the largest eigenvalue of sin(c (x - y)) / pi (x - y) on [-1, 1]."""
    widths, (nodes, sizes) = np.arange(1.5, 6, 0.05), np.polynomial.legendre.leggauss(16)
    c, roots = widths[:, None, None], np.sqrt(sizes)
    kernels = c / np.pi * np.sinc(c * (nodes[:, None] - nodes) / np.pi) * roots[:, None] * roots
    return widths, 1 - np.linalg.eigvalsh(kernels)[:, -1]


def robust_phase_estimation(weights: Sequence[float], error: float, shortest: float) -> Doubling:
    """Each time is twice the last, and its phase is taken on the turn nearest to twice the last's.

    `weights` are the level's and then the other lines'. The shots grow by a constant towards the
    shorter times. So few of them are far from Gaussian, so the errors are drawn.
    """
    phase, last, more = _best_doubling(tuple(round(weight, 2) for weight in weights[:8]))
    longest = max(phase / error, shortest)
    stages = range(math.ceil(math.log2(longest / shortest)), -1, -1)
    return Doubling(tuple(longest / 2**n for n in stages), tuple(last + more * n for n in stages))


@lru_cache(maxsize=8)
def _best_doubling(weights: tuple[float, ...]) -> tuple[float, int, int]:
    """The phase error that holds in 95% of runs, the shots at the last time, and their growth."""
    generator = np.random.default_rng(0)
    turns = np.exp(2j * np.pi * generator.random((DRAWS, len(weights))))
    signal = turns @ np.array(weights) / max(sum(weights), 1)
    chances = np.clip((1 + np.array([signal.real, signal.imag])) / 2, 0, 1)

    @cache
    def errors(shots: int) -> NDArray[np.float64]:
        real, imaginary = 2 * generator.binomial(shots, chances) / shots - 1
        return np.angle((real + 1j * imaginary) / turns[:, 0])

    options = []
    for last, more in product((2, 3, 4, 6, 9, 13, 21), (1, 2, 4, 8, 16)):
        off = np.zeros(DRAWS)
        for stage in range(STAGES - 1, -1, -1):
            new = np.roll(errors(last + more * stage), stage)
            off = new + 2 * np.pi * np.round((2 * off - new) / (2 * np.pi))
        phase = float(np.quantile(np.abs(off), 1 - FAILURE))
        options.append((phase * (last + more), phase, last, more))
    return min(options)[1:]


def qmegs(weights: Sequence[float], error: float, *, gap: float, window: float) -> Gaussian:
    """The peaks of G(E) = |sum of Z_n exp(i E t_n)| / N, whose noise has the variance 1 / N.

    A peak of weight p has the variance (1 - p^2 / 2) / (N p^2 <t^2>). Noise passes a height r at
    `window` sqrt(<t^2> N / 2 pi) r exp(-N r^2 / 2) places, by Rice's formula.
    """
    p = np.array(weights)[:, None, None]
    counts = np.ceil(4 / p.min() ** 2 * 1.08 ** np.arange(40))[:, None]
    scatter = np.sqrt((1 - p**2 / 2) / counts)
    # The root-mean-square times at which the weakest level's error is 1.9 to 4 of its sigmas.
    times = (scatter / p).max(axis=0) * np.arange(1.9, 4, 0.05) / error
    # A cut at one width leaves ripples, which would move a close line.
    cut = 1.0 if gap * times[10, 0] > 30 else 2.0
    times = np.maximum(times, 4 / gap * _moments(cut)[1])
    nodes, sizes = np.polynomial.hermite_e.hermegauss(24)
    heights = np.maximum((p + scatter * nodes) * np.sqrt(counts), 1)[:, :, None, :]
    passes = (
        (window * times / math.sqrt(2 * np.pi))[..., None] * heights * np.exp(-(heights**2) / 2)
    )
    lost = -np.expm1(-passes) @ sizes / sizes.sum()
    failure = (lost + 2 * ndtr(-error * p * times / scatter)).sum(axis=0)
    cost = np.where(failure <= max(FAILURE, failure.min()), counts * times, np.inf)
    row, column = np.unravel_index(cost.argmin(), cost.shape)
    return Gaussian(float(times[row, column]) / _moments(cut)[1], cut, int(counts[row, 0]))


def _moments(cut: float) -> tuple[float, float]:
    """<|x|> and sqrt(<x^2>) of a unit Gaussian that is cut there."""
    density, edge = 2 / math.sqrt(2 * math.pi) / (2 * ndtr(cut) - 1), math.exp(-(cut**2) / 2)
    return float(density * (1 - edge)), math.sqrt(1 - density * cut * edge)
