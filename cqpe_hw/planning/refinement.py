"""What a finished run still lacks for a tighter precision, or for more shots.

The circuits stay of the same kind. If the step can stay too, the new shots join the old ones.
If its bias is now too large, a finer step starts a signal of its own from the levels found so far.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from cqpe_hw.campaign.section import Section
from cqpe_hw.classical.bias import BiasLaw
from cqpe_hw.errors import InputError
from cqpe_hw.planning import refusals
from cqpe_hw.planning.candidates import Candidate
from cqpe_hw.planning.kick import PROMISED_SIGMAS
from cqpe_hw.planning.noise import NoisePerStep
from cqpe_hw.planning.plan import Plan, Point, Round
from cqpe_hw.planning.planner import plan_fading, plan_lasting
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.rounds.evidence import Evidence
from cqpe_hw.planning.rounds.kick import next_kicks
from cqpe_hw.planning.shallow import shallow_candidates
from cqpe_hw.planning.times.lasting import sized_steps
from cqpe_hw.planning.times.twirls import Twirling, in_twirls, scaled
from cqpe_hw.planning.verdict import device_forecast
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.resources.meter import Meter

# The step is kept while its bias is within this share of the new precision.
KEPT_BIAS = 0.4
# The shares of the rule's shots that are tried, where the old shots count too.
SHARES = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)

Kind = TypeVar("Kind", bound=Section)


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
        if self.request.plan.min_weight:  # the rounds halve the step if its measured bias asks
            return self.plan, Round((), "")
        with repeatable():
            plan, points = self._shallow() if self.plan.choice else self._by_the_rule()
        reason = f"a refinement to {self.request.plan.stated()}"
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

    def _candidate(self, *, keeps: bool) -> Candidate:
        """The run's own circuits, with their step or free to take another."""
        request, old, settled = self.request, self.plan, None
        if keeps:
            plan = _holding(request.plan, time_step=old.time_step)
            circuit = _holding(request.circuit, trotter_step=old.trotter_step)
            request = replace(request, plan=plan, circuit=circuit)
        candidate = Candidate.plain(request, self.problem, old.design)
        if keeps and old.design.schemes:
            # A tighter precision may part more lines, each of which moves as its level did.
            prior = candidate.prior
            levels = [old.nearest(e + prior.constant) for e in prior.energies[prior.wanted]]
            changes = np.array(old.strength_bias)[levels] if old.strength_bias else None
            settled = BiasLaw.fixed(np.array(old.trotter_bias)[levels], old.bias_order, changes)
        return replace(candidate, settled=settled)

    def _by_the_rule(self) -> tuple[Plan, Sequence[Point]]:
        given, bias = self.request.plan, np.abs(self.request.promise.bias(self.plan.trotter_bias))
        keeps = bias.max() <= KEPT_BIAS * given.precision or bool(self.request.circuit.trotter_step)
        candidate = self._candidate(keeps=keeps)
        # What a recipe drops and corrects was for the old precision.
        is_open = bool(self.plan.design.schemes) and not keeps
        if not (steps := sized_steps(candidate, weighs_recipes=is_open, is_noisy=False)):
            raise refusals.no_step(candidate)
        planned = plan_lasting(candidate.request, steps[0], self.meter.limits)
        plan, points = planned.plan, planned.first.points
        if keeps and given.strategy == "adaptive":
            return self._continuing(replace(plan, signal_length=0)), ()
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
        old, noise = self.plan, NoisePerStep.of(self.meter)
        lengths = (old.step(1), old.step(2))[: 1 + old.design.extrapolate]
        noise = noise.faded(max(self.decay_rate * lengths[-1] / max(noise.loss[1], 1e-12), 1.0))
        limits, offers = self.meter.limits, []
        for fixed in (lengths, ()):
            candidate = self._candidate(keeps=bool(fixed))
            measured = [(candidate, noise)]
            if old.design.schemes and limits.chip and not fixed:
                measured = shallow_candidates(candidate, limits, limits.chip)
                measured = [one for one in measured if one[0].design == candidate.design]
            if planned := plan_fading(candidate.request, measured, limits, fixed):
                plan, first = planned.plan, planned.first
                total: Counter[tuple[int, int]] = Counter()
                for point in (*first.points, *plan.main):
                    total[point.index, point.refinement] += point.shots
                points = [Point(index, shots, grid) for (index, grid), shots in total.items()]
                # The decay is known by now, so only an adaptive run has rounds to follow.
                plan = plan if self.request.plan.strategy == "adaptive" else replace(plan, main=())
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
            bias = float(np.abs(offer[0].trotter_bias).max())
            return True, bias + 2 * max(choice.sigma) if choice else math.inf

        return min(offers, key=rank)


def more_twirls(
    request: Request, plan: Plan, rounds: Sequence[Round], errors: tuple[float, float] | None
) -> Round:
    """The next round of a kick, which is empty if the precision is met already.

    `errors` are the gap's sigma and the part of it that no shots remove. Its state, steps and times
    stay, so a precision beyond that part is refused before anything is spent.
    """
    precision, anew = request.plan.precision, "start a new run with it"
    if not plan.main:
        raise InputError(
            f"plan.precision: plan.shots or circuit.twirls has fixed this kick's shots; {anew}"
        )
    if errors is None:
        raise InputError(f"plan.precision: this kick shows no clear gap to refine; {anew}")
    sigma, floor = errors
    if PROMISED_SIGMAS * floor > precision:
        raise InputError(
            f"plan.precision: this kick's steps, noise and state leave an error of {floor:.2g}, "
            f"which more twirls cannot bring within {precision:g}; {anew}"
        )
    evidence = Evidence(plan.expected, (sigma,), remainders=(floor,))
    decision = next_kicks(request, plan, rounds, evidence, lambda points: None)
    if isinstance(decision, Round):
        return replace(decision, reason=f"a refinement to {precision:g}: {decision.reason}")
    if PROMISED_SIGMAS * sigma > precision:
        raise InputError(f"plan.precision: {decision.reason}; {anew}")
    return Round((), "")


def _holding(section: Kind, **values: Any) -> Kind:
    """With these values, which no message then takes for the user's own."""
    return section.model_construct(section.model_fields_set, **dict(section) | values)
