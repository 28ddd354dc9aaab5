"""What a finished run still lacks for a tighter precision, or for more shots.

The circuits stay of the same kind. If the step can stay too, the new shots join the old ones.
If its bias is now too large, a finer step starts a signal of its own from the levels found so far.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cqpe_hw.errors import InputError
from cqpe_hw.planning.plan import Plan, Point, Round
from cqpe_hw.planning.planner import cheapest_design, make_plan
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.shallow.candidates import Candidate
from cqpe_hw.planning.shallow.planner import best_of
from cqpe_hw.planning.shallow.rounds import in_twirls, scaled
from cqpe_hw.planning.shallow.search import Search
from cqpe_hw.planning.shallow.wear import Wear
from cqpe_hw.planning.shots.adaptive import first_round
from cqpe_hw.planning.shots.compensation import compensated
from cqpe_hw.planning.shots.instances import Twirling
from cqpe_hw.planning.verdict import device_forecast
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.resources.meter import Meter

# The step is kept while its bias is within this share of the new precision.
KEPT_BIAS = 0.4
# The shares of the rule's shots that are tried, where the old shots count too.
SHARES = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)


@dataclass(frozen=True, eq=False)
class Refiner:
    """`request` has the new values, and `decay_rate` is that which the run has measured."""

    request: Request
    problem: Problem
    plan: Plan
    rounds: Sequence[Round]
    meter: Meter
    decay_rate: float = 0.0

    def more_shots(self, shots: int) -> tuple[Plan, Round]:
        """Bring every sample up to this many shots."""
        wanted = [Point(index, shots, refinement) for index, refinement in self._held]
        if not (points := self._lacking(wanted)):
            raise InputError(
                f"plan.shots: every sample has {min(self._held.values()):,} or more already; "
                "give a higher number"
            )
        return replace(self.plan, main=()), self._round(
            points, f"every sample up to {shots:,} shots"
        )

    def tighter(self) -> tuple[Plan, Round]:
        """The new plan and its next round, which is empty if no round is needed yet."""
        with repeatable():
            plan, points = self._shallow() if self.plan.choice else self._by_the_rule()
        reason = f"a refinement to {self.request.plan.precision:g}"
        if plan.since != self.plan.since:
            reason += f", whose bias needs a step of {plan.trotter_step:.3g}"
        return plan, self._round(points, reason)

    @property
    def _held(self) -> Counter[tuple[int, int]]:
        """The shots so far of each sample that has the present step."""
        held: Counter[tuple[int, int]] = Counter()
        for point in (point for one in self.rounds[self.plan.since :] for point in one.points):
            held[point.index, point.refinement] += point.shots
        return held

    def _lacking(self, wanted: Sequence[Point]) -> list[Point]:
        held = self._held
        lacking = (replace(p, shots=p.shots - held[p.index, p.refinement]) for p in wanted)
        return [point for point in lacking if point.shots > 0]

    def _round(self, points: Sequence[Point], reason: str) -> Round:
        limits = self.meter.limits
        points = scaled(points, 1.0, fewest=limits.min_shots)
        if self.plan.design.twirl == "own":
            twirling = Twirling.on(limits)
            spread: list[Point] = []
            for shots in dict.fromkeys(point.shots for point in points):
                alike = [point for point in points if point.shots == shots]
                spread += in_twirls(alike, twirling) if self.plan.choice else twirling.spread(alike)
            points = spread
        return Round(tuple(points), reason)

    def _continuing(self, plan: Plan) -> Plan:
        old = self.plan
        length = max(old.signal_length, plan.signal_length)
        return replace(
            plan, signal_length=length, ratio=old.ratio, since=old.since, earlier=old.earlier
        )

    def _succeeding(self, plan: Plan) -> Plan:
        return replace(plan, since=len(self.rounds), earlier=self.plan)

    def _keeping(self) -> Request:
        plan = self.request.plan.model_copy(update={"time_step": self.plan.time_step})
        circuit = self.request.circuit.model_copy(update={"trotter_step": self.plan.trotter_step})
        return replace(self.request, plan=plan, circuit=circuit)

    def _by_the_rule(self) -> tuple[Plan, Sequence[Point]]:
        given, least = self.request.plan, self.meter.limits.min_shots
        bias = np.abs(self.plan.trotter_bias)
        keeps = bias.max() <= KEPT_BIAS * given.precision or bool(self.request.circuit.trotter_step)
        request = self._keeping() if keeps else self.request
        design = self.plan.design
        if design.schemes and not keeps:  # what it drops and corrects was for the old precision
            design = cheapest_design(request, self.problem, design)
        plan, first = make_plan(request, self.problem, design=design, min_shots=least)
        if given.strategy == "adaptive":
            if keeps:
                return self._continuing(replace(plan, signal_length=0)), ()
            first = first_round(request, plan, min_shots=least)
            length = max(point.index for point in first.points)
            return self._succeeding(replace(plan, signal_length=length)), first.points
        points = compensated(given, plan, first, self.meter).points
        if not keeps:
            return self._succeeding(plan), points
        for share in (0.0, *SHARES):
            more = scaled(points, share) if share else []
            both = Counter(self._held) + Counter({(p.index, p.refinement): p.shots for p in more})
            held = [Point(index, shots, refinement) for (index, refinement), shots in both.items()]
            meter = self.meter if self.meter.limits.chip else None
            if device_forecast(plan, held, meter).reach(bias) <= given.precision:
                break
        return self._continuing(plan), points if more and given.shots else more

    def _shallow(self) -> tuple[Plan, Sequence[Point]]:
        """The cheaper of more shots with the same step, and a new signal with the best one."""
        old, wear = self.plan, Wear.of(self.meter)
        lengths = (old.step(1), old.step(2))[: 1 + old.design.extrapolate]
        wear = wear.faded(max(self.decay_rate * lengths[-1] / max(wear.loss[1], 1e-12), 1.0))
        candidate, limits = Candidate(self.problem, old.design, wear), self.meter.limits
        offers: list[tuple[Plan, Sequence[Point]]] = []
        for request, fixed in ((self._keeping(), lengths), (self.request, ())):
            search = Search(request, candidate, min_shots=limits.min_shots, lengths=fixed)
            if found := best_of(request, [search], limits):
                _, plan, first = found
                total: Counter[tuple[int, int]] = Counter()
                for point in (*first.points, *plan.main):
                    total[point.index, point.refinement] += point.shots
                points = [Point(index, shots, leg) for (index, leg), shots in total.items()]
                # The decay is known by now, so only an adaptive run has rounds to follow.
                plan = plan if request.plan.strategy == "adaptive" else replace(plan, main=())
                offers.append(
                    (self._continuing(plan), self._lacking(points))
                    if fixed
                    else (self._succeeding(plan), points)
                )
        if not offers:
            raise InputError(
                "plan.precision: the run's own values allow no plan for it; start a new run"
            )

        def rank(offer: tuple[Plan, Sequence[Point]]) -> tuple[bool, float]:
            choice = offer[0].choice
            if choice and choice.feasible:
                return False, sum(point.shots for point in offer[1])
            return True, max(choice.sigma) if choice else math.inf

        return min(offers, key=rank)
