"""The one policy for the next round: after a pilot, adaptively, and in a refinement.

It ends a run whose precision is met, and otherwise buys what helps most. That is longer times while
the signal lasts, and more shots once it fades. The round is then cut down to the budget.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cqpe_hw.campaign.model import PlanSection
from cqpe_hw.planning.forecast import chance_within, decay_rate, forecast, promised_bias, safety
from cqpe_hw.planning.noise import NoisePerStep
from cqpe_hw.planning.plan import CHECKS, Plan, Point, Round
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.rounds.evidence import CONFIDENCE, Ending, Evidence, FinerStep
from cqpe_hw.planning.rounds.fading import MoreShots
from cqpe_hw.planning.rounds.fading_search import FadingSearch
from cqpe_hw.planning.rounds.kick import next_kicks
from cqpe_hw.planning.rounds.lasting import LongerTimes, columns
from cqpe_hw.planning.rounds.search import Search, is_parted
from cqpe_hw.planning.times.twirls import Twirling, scaled

MAX_ROUNDS = 24
# The share of the precision that a measured bias is expected to add to an error.
USUAL_STEP_ERROR = 0.15
# A search's shots aim at this share of it, since a faint neighbour that nothing forecasts may pull
# a level. The longer times that this takes also part the two, and then the second share will do.
AIMS = (0.5, 0.65)
# Below this multiple of `min_weight` that margin is dear, so the second share is taken at once.
DEAR_WEIGHT = 1.8
Luck = Literal["good", "usual", "bad"]
# Says why the caps do not allow these samples, if they do not.
Refusal = Callable[[Sequence[Point]], str | None]


@dataclass(frozen=True, eq=False)
class Policy:
    """The circuits stay as they are; times, shots and twirls may change.

    Attributes:
        takes: Whether the device can run a grid point's circuit.
        noise: What a step takes from the signal, where the plan is for a fading one.
    """

    request: Request
    plan: Plan
    min_shots: int
    takes: Callable[[int], bool] = lambda index: True
    twirling: Twirling | None = None
    noise: NoisePerStep | None = None

    def next_round(
        self, rounds: Sequence[Round], evidence: Evidence, refusal: Refusal = lambda points: None
    ) -> Round | FinerStep | Ending:
        if (request := self.request.until(self.plan.longest_time)) is not self.request:
            return replace(self, request=request).next_round(rounds, evidence, refusal)
        if self.plan.design.is_kicked:
            return next_kicks(self.request, self.plan, rounds, evidence, refusal)
        if not self.request.plan.min_weight:
            return self._for_precision(rounds, evidence, refusal)
        search = self._fading_search or Search(self.request, self.plan, self.min_shots)
        wanted = search.propose(rounds, evidence)
        if wanted is None:
            return self._after_search(rounds, evidence, refusal)
        if isinstance(wanted, Ending):
            return wanted
        if len(rounds) >= MAX_ROUNDS:
            return Ending("futile", f"the search is not complete after {MAX_ROUNDS} rounds")
        # A part of such a round would settle nothing, so it is not cut down.
        why = refusal((wanted.first if isinstance(wanted, FinerStep) else wanted).points)
        return Ending("budget", f"the budget ends before the search does: {why}") if why else wanted

    @property
    def _fading_search(self) -> FadingSearch | None:
        if not (self.noise and self.request.plan.min_weight):
            return None
        return FadingSearch(self.request, self.plan, self.noise, self.twirling, self.min_shots)

    def _after_search(
        self, rounds: Sequence[Round], evidence: Evidence, refusal: Refusal
    ) -> Round | Ending:
        """The usual rounds, for the share of the precision that the measured bias leaves."""
        given, taken = self.request.plan, max(evidence.step_errors, default=0.0)
        left = math.sqrt(max(1 - (safety(self.plan.levels) * taken / given.precision) ** 2, 0.1))
        weight = min(evidence.expected.weights[: evidence.expected.wanted], default=1.0)
        share = min(left, AIMS[is_parted(rounds) or weight < DEAR_WEIGHT * (given.min_weight or 0)])
        plan = given.model_copy(update={"precision": share * given.precision})
        policy = replace(self, request=replace(self.request, plan=plan))
        decision = policy._for_precision(rounds, evidence, refusal)
        if not (isinstance(decision, Ending) and decision.cause == "precision"):
            return decision
        last = Search(self.request, self.plan, self.min_shots).parting(rounds, evidence)
        if last is None or not self.takes(max(point.index for point in last.points)):
            return _met(given)
        why = refusal(last.points)
        return Ending("budget", f"the budget ends before the search does: {why}") if why else last

    def _for_precision(
        self, rounds: Sequence[Round], evidence: Evidence, refusal: Refusal
    ) -> Round | Ending:
        plan, precision = self.plan, self.request.plan.precision
        fading = self.noise and MoreShots(
            self.request, plan, self.noise, self.twirling, self.min_shots
        )
        if fading and self.request.plan.strategy == "fixed":
            return fading.after_pilot(evidence, refusal)
        measured = () if evidence.problems else tuple(e + plan.shift for e in evidence.levels)
        bias = np.array([plan.bias_near(energy) for energy in measured])
        if measured:
            bias = self.request.promise.bias(bias)
            bias = promised_bias(bias, relative=bool(plan.expected.signal_to_noise))
            if chance_within(np.array(evidence.sigma), bias, precision) >= CONFIDENCE:
                return _met(self.request.plan)
        if len(rounds) >= MAX_ROUNDS:
            return Ending("futile", f"the precision is not met after {MAX_ROUNDS} rounds")
        buyer = fading or LongerTimes(self.request, plan, self.min_shots, self.takes)
        wanted = buyer.propose(rounds, evidence, bias)
        if isinstance(wanted, Ending):
            return wanted

        def part(share: float) -> tuple[Point, ...]:
            if fading:
                return fading.twirled(scaled(wanted.points, share), evidence)
            count = max(math.ceil(share * len(wanted.points)), evidence.expected.wanted + 1)
            points = plan.at_each_step(wanted.points[:count])
            return self.twirling.spread(points) if self.twirling else points

        for share in (1.0, 0.8, 0.6, 0.4, 0.2):
            if refusal(points := part(share)) is None:
                reason = wanted.reason + f"; cut to {share:.0%} by the budget" * (share < 1)
                return replace(
                    wanted, points=points, reason=reason, measured=() if fading else measured
                )
        why = refusal(part(1.0))
        return Ending("budget", f"the budget ends before the precision is met: {why}")

    def rehearse(
        self,
        known: Sequence[Round],
        contrast: Callable[[Sequence[int]], Sequence[float]],
        luck: Luck,
    ) -> list[Round]:
        """The rounds that would follow if the expected spectrum were measured."""
        rounds, plan = list(known), self.plan
        # Rounds are sized from measured weights, which are off by about this much.
        factor = {"good": 1.2, "usual": 1.0, "bad": 0.85}[luck]
        least = self.request.plan.min_weight
        if least and luck == "good":  # the levels are all of the state
            factor = 1 / (least * plan.levels)
        if least and (search := self._fading_search):
            return search.rehearse(known, factor * least)
        expected = replace(plan.expected, weights=tuple(factor * w for w in plan.expected.weights))
        while True:
            indices, shots = columns(rounds)
            left = np.maximum(contrast(indices.tolist()), 1e-9)
            sigma = forecast(expected, plan.time_step, indices, shots, contrast=left).sigma
            sigma = sigma * plan.amplification
            fading = decay_rate(indices * plan.time_step, left)
            problems = ("missing",) if luck == "bad" and len(rounds) == 1 else ()
            evidence = Evidence(expected, tuple(sigma), problems, fading)
            if any(one.points[0].refinement in CHECKS for one in rounds):
                errors = (USUAL_STEP_ERROR * self.request.plan.precision,) * plan.levels
                evidence = replace(evidence, step_errors=errors)
            decision = self.next_round(rounds, evidence)
            if not isinstance(decision, Round) or left.min() < 1e-3:
                return rounds
            rounds.append(decision)


def _met(plan: PlanSection) -> Ending:
    return Ending("precision", f"the precision of {plan.stated()} is met")
