"""The shots at each of three lengths of step that place fading levels at zero step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.evolution.richardson import BEND_SHARE, power_law_fit
from cqpe_hw.planning.noise import NoisePerStep
from cqpe_hw.planning.plan import ExpectedSpectrum
from cqpe_hw.planning.times.depth import MIN_SHOTS, TimeGrid
from cqpe_hw.recovery.exclusion import SIGMAS

# Each step is this much shorter than the one before. A shorter one's signal is gone sooner.
RATIO = 1.4
# The signal-to-noise ratio that the levels need at each step.
CLEAR_RATIOS = (6.0, 4.0, 3.0)
# How many numbers of shots are tried at each step.
OFFERS = 18
# The largest of the noise's peaks below a level, in standard errors.
NOISE_PEAK = 3.0


@dataclass(frozen=True, eq=False)
class ThreeSteps:
    """The grids come by falling step. Shots are those of one circuit at each.

    Attributes:
        factors: For each step and level, its measured sigma over the forecast one.
        biases: That of each level between the shortest step and the longest, if it is known.
    """

    grids: tuple[TimeGrid, ...]
    expected: ExpectedSpectrum
    noise: NoisePerStep
    power: int
    min_shots: int
    factors: NDArray[np.float64] | None = None
    biases: tuple[float, ...] = ()

    def to_exclude(self, least: float, weight: float = 0.0) -> NDArray[np.float64]:
        """The shots at which no lower line of weight `least` can hide.

        A weight is measured to (sum over times of shots x contrast^2 / variance)^(-1/2).
        """
        repeats, noise = self.grids[0].repeats, self.noise
        contrast = np.exp(-max(noise.loss[0], 0.0) - noise.loss[1] * repeats)
        information = (contrast**2 / noise.variances(repeats, weight**2)).sum()
        shots = ((SIGMAS + NOISE_PEAK) / least) ** 2 / information
        return np.array([max(shots, MIN_SHOTS, self.min_shots), 0, 0])

    def scaled_to(
        self, sigmas: Sequence[Sequence[float]], shots: NDArray, *, remainders: Sequence[float]
    ) -> ThreeSteps:
        """With the errors that were measured. A step that has none is like the one before."""
        factors = [
            np.array(seen) / grid.errors(self.expected, self.noise, held)[0]
            for seen, grid, held in zip(sigmas, self.grids, shots, strict=False)
        ]
        factors += [np.maximum(factors[-1], 1)] * (len(self.grids) - len(factors))
        share = 1 - (self.grids[-1].step / self.grids[0].step) ** self.power
        biases = tuple(share * one / BEND_SHARE for one in remainders)
        return replace(self, factors=np.array(factors), biases=biases)

    @property
    def floor(self) -> float:
        """The error that higher powers of the step leave, however many the shots."""
        lengths, bias = np.array([grid.step for grid in self.grids]), max(self.biases, default=0.0)
        shares, errors = power_law_fit(lengths, self.power, 0 * lengths, bias=1.0)
        return bias * float(np.linalg.norm(shares * errors))

    def cheapest(self, target: float, held: NDArray, most: float) -> tuple[NDArray, NDArray]:
        """The fewest shots from `held` up at which each sigma is within `target`, and those sigmas.

        If `most` in all do not reach it, it is the fewest that come within a tenth of their best.
        """
        least = np.maximum(held, max(MIN_SHOTS, self.min_shots))
        offers = np.geomspace(least, np.maximum(most, least), OFFERS).T
        errors = np.array(
            [
                [grid.errors(self.expected, self.noise, shots) for shots in row]
                for grid, row in zip(self.grids, offers, strict=True)
            ]
        )
        picks = np.indices((OFFERS,) * len(self.grids)).reshape(len(self.grids), -1).T
        steps = np.arange(len(self.grids))
        shots, sigmas = offers[steps, picks], errors[steps, picks, 0]
        sigmas = sigmas * (1.0 if self.factors is None else self.factors)
        lengths, biases = np.array([grid.step for grid in self.grids]), self.biases or (0.0,)
        shares, widened = power_law_fit(
            lengths, self.power, sigmas.swapaxes(1, 2), bias=np.array(biases)[:, None]
        )
        at_zero = np.linalg.norm(shares * widened, axis=-1)
        faint = (np.array(CLEAR_RATIOS) / errors[steps, picks, 1].min(axis=2).clip(1e-9)).max(
            axis=1
        )
        # Levels that were found at the longest step are clear there, whatever the forecast says.
        faint = faint if self.factors is None else np.zeros(len(faint))
        excess = np.maximum(at_zero.max(axis=1) / target, faint)
        excess[shots.sum(axis=1) > max(most, least.sum()) * (1 + 1e-9)] = np.inf
        enough = 1.0 if excess.min() <= 1 else 1.1 * excess.min()
        best = np.where(excess <= enough, shots.sum(axis=1), np.inf).argmin()
        return shots[best], at_zero[best]
