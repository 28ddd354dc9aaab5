"""Reporting the lines that a rule picks, in place of the strongest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from cqpe_hw.recovery.arrays import Integers, Reals
from cqpe_hw.recovery.exclusion import Exclusion, exclusion
from cqpe_hw.recovery.likelihood.solution import Solution
from cqpe_hw.recovery.summary import LineTable, lines_of

AnySolution = TypeVar("AnySolution", bound=Solution)


@dataclass(frozen=True)
class Selection:
    """A rule for `levels`.

    Attributes:
        choose: From the total energies and the weights of all lines, those to report.
        resolution: Lines closer than this count as one, at their centre of weight. A Trotter step
            splits a degenerate level a little, and a strong signal shows it.
        lowest: If the rule takes the lowest lines, how many. Other lines below the last of them
            are then bounded, or in all the window if there are too few.
        clearance: The distance from a level within which no line is bounded.
    """

    choose: Callable[[Reals, Reals], Integers]
    resolution: float
    lowest: int | None = None
    clearance: float = 0.0

    def exclusion(self, solution: Solution, shift: float) -> Exclusion | None:
        if self.lowest is None:
            return None
        _, frequencies, weights, _ = self._merged(solution)
        levels = frequencies[self.choose(frequencies + shift, weights)]
        top = levels[-1] if len(levels) == self.lowest else np.inf
        bound = exclusion(solution, levels, top=top, clearance=self.clearance)
        whole = self._whole(solution)
        return replace(bound, weight=min(bound.weight / whole, 1.0), sigma=bound.sigma / whole)

    def narrowed(self, solution: AnySolution, shift: float) -> AnySolution:
        """The solution that reports the chosen single lines, so that the diagnostics judge them.

        The members of a group blur each other by their nature. Its sum has its own error bars.
        """
        groups, energies, weights, _ = self._merged(solution)
        chosen = [groups[k] for k in self.choose(energies + shift, weights)]
        singles = [group[0] for group in chosen if len(group) == 1]
        picked = singles or [max(group, key=solution.weights.__getitem__) for group in chosen]
        return replace(solution, picked=np.array(picked, dtype=np.intp), resolution=self.resolution)

    def table(self, solution: Solution, music: Reals, shift: float) -> LineTable:
        groups, energies, weights, covariance = self._merged(solution)
        count, chosen = len(groups), self.choose(energies + shift, weights)
        misses = np.abs(solution.grid.separation(energies[:, None] - music))
        peaks = [
            float(music[row.argmin()] + shift)
            if row.min(initial=np.inf) * solution.data.duration < np.pi
            else None
            for row in misses
        ]
        lines = lines_of(
            energies + shift,
            covariance[:count, :count],
            weights,
            np.sqrt(np.abs(np.diag(covariance)[count:])) / self._whole(solution),
            peaks,
            ground=int(chosen[0]) if len(chosen) else 0,
        )
        others = tuple(line for k, line in enumerate(lines) if k not in chosen)
        return LineTable(
            tuple(lines[k] for k in chosen), others, covariance[np.ix_(chosen, chosen)]
        )

    def _merged(self, solution: Solution) -> tuple[list[list[int]], Reals, Reals, Reals]:
        """The groups by rising energy; their frequencies, weights, and the covariance of both."""
        groups: list[list[int]] = []
        for line in np.argsort(solution.frequencies).tolist():
            if groups and self._is_one(solution, [*groups[-1], line]):
                groups[-1].append(line)
            else:
                groups.append([line])
        count, frequencies = len(solution.weights), solution.frequencies
        members = np.zeros((len(groups), count))
        for row, group in zip(members, groups, strict=True):
            row[group] = 1
        weights = members @ solution.weights
        shares = members * solution.weights / weights[:, None]
        centres = shares @ frequencies
        pulls = members * (frequencies - centres[:, None]) / weights[:, None]
        change = np.block([[shares, pulls], [0 * members, members]])
        covariance = change @ solution.covariance[: 2 * count, : 2 * count] @ change.T
        return groups, centres, weights / self._whole(solution), covariance

    def _whole(self, solution: Solution) -> float:
        """The amplitude of the whole state, where weights count and a device loses some of it.

        Lines that are too faint to fit are missing from it, so a bound errs on the safe side.
        """
        is_lossy = self.lowest and solution.device_noise and len(solution.weights)
        return min(float(solution.weights.sum()), 1.0) if is_lossy else 1.0

    def _is_one(self, solution: Solution, group: list[int]) -> bool:
        frequencies, weights = solution.frequencies[group], solution.weights[group]
        if np.ptp(frequencies) <= self.resolution:
            return True
        # Of unresolved lines only the spread is known: the fit may put a faint one far out.
        spread = np.sqrt(np.cov(frequencies, aweights=weights, ddof=0))
        return bool(
            spread <= self.resolution / 2
            and np.ptp(frequencies) * solution.data.duration < np.pi
            and (weights / solution.weight_sigmas[group]).min() < 4
        )
