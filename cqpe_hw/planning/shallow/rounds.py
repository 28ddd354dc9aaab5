"""The rounds of a shallow plan: a pilot that measures the decay, and then what that calls for."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cqpe_hw.bounds import TWIRL_GROUP
from cqpe_hw.planning.plan import Plan, Point, Round
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.shallow.search import MIN_TIMES
from cqpe_hw.planning.shallow.wear import ALLOWANCE, Leg, Wear
from cqpe_hw.planning.shots.adaptive import CONFIDENCE, Ending, chance_within
from cqpe_hw.planning.shots.instances import Twirling

PILOT_SHARE = 1 / 8
# The most by which a fixed plan's main round grows, if the signal fades faster than forecast.
MAX_GROWTH = 2.0
# An adaptive round multiplies the shots so far by at most this.
MAX_STRIDE, MAX_ROUNDS = 8.0, 8
# Shots of a twirl at which the scatter between groups of twirls is still small beside shot noise.
TWIRL_SHOTS = 2500
# More groups of one circuit than this are slow to build and to send.
MAX_GROUPS = 16
# Samples this much noisier than forecast are put down to scatter, and get more twirls.
NOISY = 1.5


def in_twirls(
    points: Sequence[Point], twirling: Twirling | None, *, groups: int = 2, finer: float = 1.0
) -> tuple[Point, ...]:
    """Share out the shots so that the twirls of one step get equally many, and so share jobs."""
    if twirling is None:
        return tuple(points)
    spread = []
    for refinement in sorted(_legs(points)):
        leg = [point for point in points if point.refinement == refinement]
        most = max(point.shots for point in leg)
        wanted = min(
            math.ceil(finer * most / (TWIRL_GROUP * TWIRL_SHOTS)), round(finer * MAX_GROUPS)
        )
        count = min(TWIRL_GROUP * max(wanted, groups), max(most // twirling.fewest, 1))
        count = count - count % TWIRL_GROUP or count
        if count * twirling.most < most:
            count = TWIRL_GROUP * math.ceil(most / (TWIRL_GROUP * twirling.most))
        shots = count * max(math.ceil(most / count), twirling.fewest)
        spread += [replace(point, shots=shots, instances=count) for point in leg]
    return tuple(spread)


def scaled(points: Sequence[Point], factor: float, *, fewest: int = 1) -> list[Point]:
    return [replace(point, shots=max(math.ceil(factor * point.shots), fewest)) for point in points]


@dataclass(frozen=True)
class Findings:
    """What the shots so far say.

    Attributes:
        energies: The levels, as total energies.
        sigma: Their errors.
        reliable: Whether every diagnostic passed.
        decay_rate: That of the finest step's signal, or 0 if none was seen.
        variance: That of one of its shots, in the mean over its samples, or 0 if there are
            too few twirls to tell.
    """

    energies: tuple[float, ...]
    sigma: tuple[float, ...]
    reliable: bool
    decay_rate: float
    variance: float


@dataclass(frozen=True, eq=False)
class Course:
    """The policy of one run. The circuits stay as they are; times, shots and twirls may change."""

    request: Request
    plan: Plan
    wear: Wear
    twirling: Twirling | None
    min_shots: int

    def decide(
        self,
        rounds: Sequence[Round],
        findings: Findings,
        refusal: Callable[[Sequence[Point]], str | None],
    ) -> Round | Ending:
        if self.request.plan.strategy == "fixed":
            return self._main(findings, refusal)
        decision = self._next(rounds, findings)
        if isinstance(decision, Ending) or (why := refusal(decision.points)) is None:
            return decision
        for share in (0.7, 0.4, 0.2):
            points = self._twirled(scaled(decision.points, share), findings)
            if refusal(points) is None:
                return Round(points, f"{decision.reason}; cut to {share:.0%} by the budget")
        return Ending("budget", f"the budget ends before the precision is met: {why}")

    def _main(self, findings: Findings, refusal: Callable[[Sequence[Point]], str | None]) -> Round:
        """The planned round; if the signal fades faster, shorter times and more shots."""
        planned, fading = self.plan.main, self._fading(findings)
        seen = f"the pilot's signal fades {ALLOWANCE * fading:.2g} times as fast as calibrated"
        seen = seen if findings.decay_rate else "the pilot shows no decay"
        if fading <= 1 and not self._is_scattered(findings):
            return Round(planned, f"{seen}, so the plan stands")
        points, needed = self._adapted(planned, max(fading, 1.0))
        for growth in (float(np.clip(needed, 1, MAX_GROWTH)), 1.0):
            grown = self._twirled(scaled(points, growth), findings, most=MAX_GROWTH)
            if refusal(grown) is None:
                break
        change = (
            f"{len(grown)} samples get {_shots(grown) / _shots(planned):.0%} of the planned shots"
        )
        more = ", in more twirls since those scatter" if self._is_scattered(findings) else ""
        return Round(grown, f"{seen}, so {change}{more}")

    def _next(self, rounds: Sequence[Round], findings: Findings) -> Round | Ending:
        precision, planned = self.request.plan.precision, self.plan.main
        done = sum(_shots(one.points) for one in rounds)
        points, needed = self._adapted(planned, self._fading(findings) or 1.0)
        more, reason = (
            max(min(needed, MAX_GROWTH) * _shots(planned), done),
            "the levels are in doubt",
        )
        if findings.reliable:
            sigma = np.array(findings.sigma)
            bias = np.abs([self.plan.bias_near(energy) for energy in findings.energies])
            if chance_within(sigma, bias, precision) >= CONFIDENCE:
                return Ending("precision", f"the precision of {precision:g} is met")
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
        if (
            len(rounds) >= MAX_ROUNDS
            or most < done / 4
            or (len(rounds) > 2 and not findings.reliable)
        ):
            return Ending("futile", f"more cannot help: after {2 * done:,} shots {reason}")
        grown = self._twirled(scaled(points, min(more, most) / _shots(points)), findings)
        return Round(grown, f"{reason}, and the signal fades at the rate {findings.decay_rate:.2g}")

    def _fading(self, findings: Findings) -> float:
        """The measured decay over the one that the plan allowed for."""
        step = self.plan.step(2 if self.plan.design.extrapolate else 1)
        return findings.decay_rate * step / max(self.wear.loss[1], 1e-12)

    def _adapted(self, planned: Sequence[Point], fading: float) -> tuple[list[Point], float]:
        """The planned shots on the times that still hold a signal, and the factor they lack."""
        longest = max(point.index for point in planned)
        cuts = {max(round(longest / max(fading, 1.0) ** power), MIN_TIMES) for power in (0, 0.5, 1)}
        offers = [[point for point in planned if point.index <= cut] for cut in sorted(cuts)]
        offers = [
            one for one in offers if len(one) >= len(planned) / 3 and _legs(one) == _legs(planned)
        ]
        offers = [scaled(one, _shots(planned) / _shots(one)) for one in offers]
        best = min(offers, key=lambda one: self._sigma(one, fading))
        return best, (self._sigma(best, fading) / self._sigma(planned, 1.0)) ** 2

    def _sigma(self, points: Sequence[Point], fading: float) -> float:
        leg, shots = self._finest(points)
        return float(leg.errors(self.plan.outlook, self.wear.faded(fading), shots)[0].max())

    def _finest(self, points: Sequence[Point]) -> tuple[Leg, np.ndarray]:
        finest = max(_legs(points))
        indices, shots = np.array([(p.index, p.shots) for p in points if p.refinement == finest]).T
        return Leg(self.plan.step(finest), self.plan.steps_per_point, indices), shots

    def _is_scattered(self, findings: Findings) -> bool:
        weights = np.array(self.plan.outlook.weights)
        expected = self.wear.variances(self._finest(self.plan.main)[0].repeats, weights @ weights)
        return self.twirling is not None and findings.variance > NOISY * expected.mean()

    def _twirled(
        self, points: Sequence[Point], findings: Findings, *, most: float = math.inf
    ) -> tuple[Point, ...]:
        finer, limit = 4.0 if self._is_scattered(findings) else 1.0, most * _shots(self.plan.main)
        for share in (1.0, 0.9, 0.8, 0.6):  # rounding to whole groups must not pass the limit
            found = in_twirls(
                scaled(points, share, fewest=self.min_shots), self.twirling, finer=finer
            )
            if _shots(found) <= limit:
                return found
        return self.plan.main


def _shots(points: Sequence[Point]) -> int:
    return sum(point.shots for point in points)


def _legs(points: Sequence[Point]) -> set[int]:
    return {point.refinement for point in points}
