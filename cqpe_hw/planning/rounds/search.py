"""Rounds that search the window for the lowest lines, and then measure the step's bias.

M shots measure a weight to 1 / sqrt(M) at any time, so a faint line is excluded most cheaply at
short times. Only one that is near a level takes long ones.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from cqpe_hw.planning.forecast import forecast
from cqpe_hw.planning.plan import CHECKS, Plan, Point, Round
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.rounds.evidence import Ending, Evidence, FinerStep
from cqpe_hw.planning.rounds.lasting import MAX_POINTS, columns, longest_index

# The first round: shares of the time 1 / precision, each with its shots times min_weight^2.
SCALES = ((1 / 8, 24.0), (1 / 3, 10.0), (1.0, 8.0))
MIN_POINTS, POINTS, MIN_SHOTS = 24, 160, 8
# A check has this weight over its error, and an error of this many times the precision.
CHECK_RATIO, CHECK_ERROR = 5.0, 1.2
# The multiples of the fewest shots that are tried.
CHECK_SHOTS = (1.1, 1.3, 1.7, 2.4)
# A step is halved if what is not known of its bias takes this share of the precision.
MAX_STEP_ERROR = 0.25
MAX_HALVINGS, MAX_CHECKS, MAX_REMEDIES, MAX_EXCLUSIONS = 4, 2, 4, 6
# Times this much longer than the first round's follow, unless the levels have more of the state.
PARTING, MAX_BLENDED = 2.6, 0.8
# Their shots times min_weight^2 are at most this.
PARTING_SHOTS = 6.0


def is_parted(rounds: Sequence[Round]) -> bool:
    return bool(columns(rounds)[0].max() > 1.5 * columns(rounds[:1])[0].max())


@dataclass(frozen=True, eq=False)
class Search:
    request: Request
    plan: Plan
    min_shots: int

    @property
    def _least(self) -> float:
        return self.request.plan.min_weight or 1.0

    def first_round(self) -> Round:
        length = 1 / (self.request.plan.precision * self.plan.time_step)
        points: list[Point] = []
        for share, shots in SCALES:
            points += self._drawn(share * length, shots / self._least**2, (0, len(points)))
        longest = max(point.index for point in points) * self.plan.time_step
        reason = f"a search for lines of weight {self._least:g}, up to t = {longest:.4g}"
        return Round(tuple(points), reason)

    def propose(
        self, rounds: Sequence[Round], evidence: Evidence
    ) -> Round | FinerStep | Ending | None:
        """None once the levels are found, nothing else can lie below, and the bias is known."""
        bound, found = evidence.exclusion, evidence.expected.wanted
        if bound and bound.weight > self._least:
            return self._exclude(rounds, evidence)
        if bound and not found:
            return Ending("futile", "more cannot help: no line has plan.min_weight")
        if evidence.problems:
            return self._remedy(rounds, evidence)
        return None if self.request.exact_evolution else self._check(rounds, evidence)

    def parting(self, rounds: Sequence[Round], evidence: Evidence) -> Round | None:
        """Longer times for levels that are precise already, which a faint neighbour may pull."""
        weights = evidence.expected.weights[: evidence.expected.wanted]
        length = PARTING * columns(rounds[:1])[0].max()
        is_allowed = length <= longest_index(self.request, self.plan.time_step)
        if is_parted(rounds) or sum(weights) > MAX_BLENDED or not is_allowed:
            return None
        shots = min(24 / min(weights) ** 2, PARTING_SHOTS / self._least**2)
        points = self._drawn(length, shots, (len(rounds), 0), count=MIN_POINTS)
        return Round(points, "longer times, to part the levels from faint neighbours")

    def _exclude(self, rounds: Sequence[Round], evidence: Evidence) -> Round | Ending:
        """More information where the bound is weakest, at times that part it from the levels."""
        bound = evidence.exclusion
        assert bound is not None
        length, trouble = 5 / (bound.distance * self.plan.time_step), "is not excluded"
        if length > 2 * longest_index(self.request, self.plan.time_step):
            why = f"times within plan.max_time cannot show a line {bound.distance:.2g} from a level"
            return Ending("futile", f"more cannot help: {why}")
        if sum(trouble in one.reason for one in rounds) >= MAX_EXCLUSIONS:
            return Ending("futile", f"a lower line {trouble} after {MAX_EXCLUSIONS} further rounds")
        shots = float(np.clip((bound.weight / self._least) ** 2 - 0.7, 0.5, 2.0)) / bound.sigma**2
        shots = max(shots, 8 / self._least**2)
        # Weak lines are noise that more shots at the same time do not average away.
        count = min(max(POINTS, math.ceil(3 * shots * evidence.expected.background)), MAX_POINTS)
        points = self._drawn(max(length, 1.5 * count), shots, (len(rounds), 0), count=count)
        return Round(points, f"a line of weight {bound.weight:.2g} {trouble} yet")

    def _remedy(self, rounds: Sequence[Round], evidence: Evidence) -> Round | Ending:
        """Longer times for a blend, with shots for the faintest level that was found."""
        trouble = f"the fit is in doubt ({', '.join(evidence.problems).replace('_', ' ')})"
        tries = sum(one.is_remedy for one in rounds)
        if tries >= MAX_REMEDIES:
            return Ending("futile", f"more cannot help: {trouble} after {tries} further rounds")
        weight = min(evidence.expected.weights[: evidence.expected.wanted], default=self._least)
        if evidence.expected.wanted < self.plan.levels and not evidence.exclusion:
            weight = min(weight, self._least) / 2
        length = 1.6 * columns(rounds)[0].max()
        if evidence.problems == ("rival",):  # whether a faint line is there, short times tell
            length = min(
                length, 0.3 * 2**tries / (self.request.plan.precision * self.plan.time_step)
            )
        points = self._drawn(length, 24 / weight**2, (len(rounds), 0))
        return Round(points, f"more of the search, since {trouble}", is_remedy=True)

    def _check(
        self, rounds: Sequence[Round], evidence: Evidence
    ) -> Round | FinerStep | Ending | None:
        precision, plan = self.request.plan.precision, self.plan
        done = sum(one.points[0].refinement in CHECKS for one in rounds)
        if evidence.step_errors and max(evidence.step_errors) <= MAX_STEP_ERROR * precision:
            return None
        is_long = max(evidence.remainders, default=0.0) > 0.8 * MAX_STEP_ERROR * precision
        if done < MAX_CHECKS and not is_long:
            points = [one for check in CHECKS for one in self._at(check, rounds, evidence, done)]
            return Round(tuple(points), "the Trotter bias, from two and four times the step")
        if self.request.circuit.trotter_step or plan.halvings >= MAX_HALVINGS:
            return Ending(
                "futile", "more cannot help: the Trotter step is too long for this precision"
            )
        finer = replace(plan, steps_per_point=2 * plan.steps_per_point, earlier=plan)
        first = replace(self, plan=finer).first_round()
        reason = f"the bias needs a step of {finer.trotter_step:.3g}, so {first.reason}"
        return FinerStep(finer, replace(first, reason=reason))

    def _at(
        self, check: int, rounds: Sequence[Round], evidence: Evidence, done: int
    ) -> tuple[Point, ...]:
        """The times and shots of least runtime that place the levels at a longer step."""
        expected, spacing = evidence.expected, self.plan.spacing(check)
        precision, ratio = self.request.plan.precision / 2**done, CHECK_RATIO * 1.4**done
        levels = slice(expected.wanted)
        fewest = (ratio / min(expected.weights[levels])) ** 2
        longest = max(columns(rounds)[0].max() * self.plan.time_step / spacing, MIN_POINTS)
        shortest = min(max(0.1 / (precision * spacing), MIN_POINTS), longest)
        offers = product(np.geomspace(shortest, longest, 12), fewest * np.array(CHECK_SHOTS))
        for length, shots in sorted(offers, key=math.prod):
            points = self._drawn(length, shots, (len(rounds), -check), refinement=check)
            indices, each = np.array([(point.index, point.shots) for point in points]).T
            # The other lines are followed too, as many as the samples hold.
            followed = max(min(len(expected.weights), len(points) // 3), expected.wanted)
            found = forecast(replace(expected, wanted=followed), spacing, indices, each)
            is_placed = (found.sigma + np.abs(found.pull))[levels].max() <= CHECK_ERROR * precision
            if is_placed and found.signal_to_noise[levels].min() >= ratio:
                return points
        return self._drawn(longest, 1.5 * fewest, (len(rounds), -check), refinement=check)

    def _drawn(
        self,
        length: float,
        shots: float,
        stream: tuple[int, int],
        *,
        count: int = POINTS,
        refinement: int = 1,
    ) -> tuple[Point, ...]:
        """About so many shots in all, on distinct points of a grid up to `length`."""
        most = longest_index(self.request, self.plan.spacing(refinement))
        top, fewest = min(max(math.ceil(length), MIN_POINTS), most), max(self.min_shots, MIN_SHOTS)
        count = min(count, top, max(math.ceil(shots / fewest), MIN_POINTS))
        generator = np.random.default_rng([self.request.seed, 1, self.plan.halvings, *stream])
        each = max(math.ceil(shots / count), fewest)
        indices = generator.choice(top, count, replace=False) + 1
        return tuple(Point(int(index), each, refinement) for index in indices)
