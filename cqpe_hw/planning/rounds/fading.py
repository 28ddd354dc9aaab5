"""Rounds on a signal that fades: the times that still hold it, and more shots at each."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cqpe_hw.planning.forecast import chance_within
from cqpe_hw.planning.noise import ALLOWANCE, NoisePerStep
from cqpe_hw.planning.plan import Plan, Point, Round
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.rounds.evidence import CONFIDENCE, Ending, Evidence
from cqpe_hw.planning.times.depth import MIN_TIMES, TimeGrid
from cqpe_hw.planning.times.twirls import Twirling, in_twirls, scaled

# The most by which a fixed plan's main round grows, if the signal fades faster than forecast.
MAX_GROWTH = 2.0
# An adaptive round multiplies the shots so far by at most this.
MAX_STRIDE, MAX_ROUNDS = 8.0, 8
# Samples this much noisier than forecast are put down to scatter, and get more twirls.
NOISY = 1.5


@dataclass(frozen=True, eq=False)
class MoreShots:
    """The pilot has measured the decay, which the plan only knew from the calibration."""

    request: Request
    plan: Plan
    noise: NoisePerStep
    twirling: Twirling | None
    min_shots: int

    def after_pilot(
        self, evidence: Evidence, refusal: Callable[[Sequence[Point]], str | None]
    ) -> Round:
        """The planned round; if the signal fades faster, shorter times and more shots."""
        planned, fading = self.plan.main, self._fading(evidence)
        seen = f"the pilot's signal fades {ALLOWANCE * fading:.2g} times as fast as calibrated"
        seen = seen if evidence.decay_rate else "the pilot shows no decay"
        if fading <= 1 and not self._is_scattered(evidence):
            return Round(planned, f"{seen}, so the plan stands")
        points, needed = self._adapted(planned, max(fading, 1.0))
        for growth in (float(np.clip(needed, 1, MAX_GROWTH)), 1.0):
            grown = self.twirled(scaled(points, growth), evidence, most=MAX_GROWTH)
            if refusal(grown) is None:
                break
        change = (
            f"{len(grown)} samples get {_shots(grown) / _shots(planned):.0%} of the planned shots"
        )
        more = ", in more twirls since those scatter" if self._is_scattered(evidence) else ""
        return Round(grown, f"{seen}, so {change}{more}")

    def propose(
        self, rounds: Sequence[Round], evidence: Evidence, bias: np.ndarray
    ) -> Round | Ending:
        precision, planned = self.request.plan.precision, self.plan.main
        done = sum(_shots(one.points) for one in rounds)
        points, needed = self._adapted(planned, self._fading(evidence) or 1.0)
        more, reason = (
            max(min(needed, MAX_GROWTH) * _shots(planned), done),
            "the levels are in doubt",
        )
        if not evidence.problems:
            sigma = np.array(evidence.sigma)
            strides = np.geomspace(1.3, MAX_STRIDE, 12)
            enough = (
                s
                for s in strides
                if chance_within(1.1 * sigma / s**0.5, bias, precision) >= CONFIDENCE
            )
            more, reason = (
                (next(enough, MAX_STRIDE) - 1) * done,
                f"errors of up to {sigma.max():.2g} remain",
            )
        most = min(self.request.most_shots / 2, MAX_STRIDE * _shots(planned)) - done
        if len(rounds) >= MAX_ROUNDS or most < done / 4 or (len(rounds) > 2 and evidence.problems):
            return Ending("futile", f"more cannot help: after {2 * done:,} shots {reason}")
        grown = tuple(scaled(points, min(more, most) / _shots(points)))
        return Round(grown, f"{reason}, and the signal fades at the rate {evidence.decay_rate:.2g}")

    def _fading(self, evidence: Evidence) -> float:
        """The measured decay over the one that the plan allowed for."""
        step = self.plan.step(2 if self.plan.design.extrapolate else 1)
        return evidence.decay_rate * step / max(self.noise.loss[1], 1e-12)

    def _adapted(self, planned: Sequence[Point], fading: float) -> tuple[list[Point], float]:
        """The planned shots on the times that still hold a signal, and the factor they lack."""
        longest = max(point.index for point in planned)
        cuts = {max(round(longest / max(fading, 1.0) ** power), MIN_TIMES) for power in (0, 0.5, 1)}
        offers = [[point for point in planned if point.index <= cut] for cut in sorted(cuts)]
        offers = [
            one for one in offers if len(one) >= len(planned) / 3 and _grids(one) == _grids(planned)
        ]
        offers = [scaled(one, _shots(planned) / _shots(one)) for one in offers]
        best = min(offers, key=lambda one: self._sigma(one, fading))
        return best, (self._sigma(best, fading) / self._sigma(planned, 1.0)) ** 2

    def _sigma(self, points: Sequence[Point], fading: float) -> float:
        grid, shots = self._finest(points)
        return float(grid.errors(self.plan.expected, self.noise.faded(fading), shots)[0].max())

    def _finest(self, points: Sequence[Point]) -> tuple[TimeGrid, np.ndarray]:
        finest = max(_grids(points))
        indices, shots = np.array([(p.index, p.shots) for p in points if p.refinement == finest]).T
        return TimeGrid(self.plan.step(finest), self.plan.steps_per_point, indices), shots

    def _is_scattered(self, evidence: Evidence) -> bool:
        weights = np.array(self.plan.expected.weights)
        expected = self.noise.variances(self._finest(self.plan.main)[0].repeats, weights @ weights)
        return self.twirling is not None and evidence.variance > NOISY * expected.mean()

    def twirled(
        self, points: Sequence[Point], evidence: Evidence, *, most: float = math.inf
    ) -> tuple[Point, ...]:
        finer, limit = 4.0 if self._is_scattered(evidence) else 1.0, most * _shots(self.plan.main)
        for share in (1.0, 0.9, 0.8, 0.6):  # rounding to whole groups must not pass the limit
            found = in_twirls(
                scaled(points, share, fewest=self.min_shots), self.twirling, finer=finer
            )
            if _shots(found) <= limit:
                return found
        return self.plan.main


def _shots(points: Sequence[Point]) -> int:
    return sum(point.shots for point in points)


def _grids(points: Sequence[Point]) -> set[int]:
    return {point.refinement for point in points}
