"""The winning fit, with its error bars and the choice of lines to report."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cqpe_hw.recovery.arrays import Integers, Reals
from cqpe_hw.recovery.grid import Grid
from cqpe_hw.recovery.likelihood.fit import Fit, fit_model
from cqpe_hw.recovery.likelihood.search import FitSearch
from cqpe_hw.recovery.likelihood.uncertainty import parameter_covariance
from cqpe_hw.recovery.observations import Observations

# A line is in doubt when solutions without it hold this share of the evidence.
MAX_DOUBT = 0.01
# Two solutions agree on a line when they place it within this many sigma.
AGREEMENT = 4.0
# A line of this many standard errors of weight is there, wherever exactly it lies.
_EVIDENT = 12.0


@dataclass(frozen=True, eq=False)
class Solution:
    """The best fit of a search.

    Attributes:
        covariance: That of frequencies, weights, device terms and free skews.
        contenders: The best fits seen, the winner among them.
        wanted: The number of levels asked for, if any.
        device_noise: Whether the device may be imperfect.
        picked: The lines to report, where a rule has chosen them.
        resolution: Solutions that place a line closer than this agree on it.
        noisy: Whether what the fit leaves is taken for the device's noise, and not for weak lines.
        widened: Whether the error bars allow for coherent errors that the fit does not hold.
        candidates: How many of the last lines were added only to make up the number wanted.
    """

    fit: Fit
    data: Observations
    grid: Grid
    covariance: Reals
    contenders: tuple[Fit, ...]
    wanted: int | None
    device_noise: bool
    picked: Integers | None = field(default=None, kw_only=True)
    resolution: float = field(default=0.0, kw_only=True)
    noisy: bool = field(default=False, kw_only=True)
    widened: bool = field(default=False, kw_only=True)
    candidates: int = field(default=0, kw_only=True)

    @classmethod
    def of(cls, search: FitSearch, *, wanted: int | None, device_noise: bool) -> Solution:
        fit = fit_model(search.best.model, search.data, search.grid, steps=60, tolerance=1e-9)
        covariance = parameter_covariance(fit, search.data, search.grid)
        contenders = tuple(search.contenders())
        return cls(fit, search.data, search.grid, covariance, contenders, wanted, device_noise)

    def refitted(self, fit: Fit) -> Solution:
        return replace(self, fit=fit, covariance=parameter_covariance(fit, self.data, self.grid))

    @property
    def frequencies(self) -> Reals:
        return self.fit.model.frequencies

    @property
    def weights(self) -> Reals:
        return self.fit.model.weights

    @cached_property
    def sigmas(self) -> Reals:
        return np.sqrt(np.diag(self.covariance)[: len(self.frequencies)])

    @cached_property
    def weight_sigmas(self) -> Reals:
        count = len(self.frequencies)
        return np.sqrt(np.diag(self.covariance)[count : 2 * count])

    @property
    def total_weight(self) -> tuple[float, float]:
        """The sum of the weights, and its standard error."""
        block = slice(len(self.weights), 2 * len(self.weights))
        return float(self.weights.sum()), float(np.sqrt(abs(self.covariance[block, block].sum())))

    @property
    def freedom(self) -> int:
        return max(len(self.data) - self.fit.model.unknowns, 1)

    @property
    def chi_square(self) -> float:
        """The reduced chi-square against shot noise alone. It is about 1 if that is unknown."""
        variances = self.data.variances if self.data.known_noise else self.fit.variances
        return float((self.fit.residuals**2 / variances).sum() / self.freedom)

    @cached_property
    def doubts(self) -> Reals:
        """For each line, the share of the evidence held by solutions that lack it."""
        costs = np.array([fit.cost for fit in self.contenders])
        evidence = np.exp((costs.min() - costs) / 2)
        return evidence @ np.array([self.lacks(fit) for fit in self.contenders]) / evidence.sum()

    @property
    def ranked(self) -> Integers:
        """The lines, strongest first."""
        return np.argsort(-self.weights, kind="stable")

    @cached_property
    def reported(self) -> Integers:
        """The lines that count as levels, by rising energy."""
        if self.picked is not None:
            return self.picked
        lines = self.ranked[: self._certain() if self.wanted is None else self.wanted]
        return lines[np.argsort(self.frequencies[lines])]

    def _certain(self) -> int:
        """How many of the ranked lines are levels. A doubtful strong one stays, and is flagged."""
        kept = (self.doubts <= MAX_DOUBT) | (self.weights > _EVIDENT * self.weight_sigmas)
        return int(np.flatnonzero(kept[self.ranked])[-1]) + 1 if kept.any() else len(kept)

    @property
    def tie(self) -> tuple[int, int] | None:
        """The weakest level and the next line, if their weights cannot be told apart."""
        if self.wanted is None or len(self.weights) <= self.wanted:
            return None
        last, following = pair = self.ranked[self.wanted - 1 : self.wanted + 1]
        lead = self.weights[last] - self.weights[following]
        return (last, following) if lead < 2 * np.hypot(*self.weight_sigmas[pair]) else None

    def distances(self, frequencies: Reals) -> Reals:
        """How far each line (rows) is from each of the frequencies (columns)."""
        return np.abs(self.grid.separation(self.frequencies[:, None] - frequencies))

    def lacks(self, other: Fit) -> np.ndarray:
        """Which lines have no counterpart in another fit."""
        nearest = self.distances(other.model.frequencies).min(axis=1, initial=np.inf)
        return nearest > np.maximum(AGREEMENT * self.sigmas, self.resolution)
