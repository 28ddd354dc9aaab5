"""A search on a signal that fades: the times are fixed by its life, so each round buys shots.

The longest step parts the lines best, so it finds the levels and bounds what lies below them. Two
shorter ones then measure the bias, with shots for the weights that were found.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.planning.forecast import chance_within, safety
from cqpe_hw.planning.noise import NoisePerStep
from cqpe_hw.planning.plan import ExpectedSpectrum, Plan, Point, Round
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.rounds.evidence import CONFIDENCE, Ending, Evidence, FinerStep
from cqpe_hw.planning.rounds.search import MAX_HALVINGS
from cqpe_hw.planning.times.depth import TimeGrid
from cqpe_hw.planning.times.fading import SIGNAL_SHARE
from cqpe_hw.planning.times.three_steps import ThreeSteps
from cqpe_hw.planning.times.twirls import Twirling, in_twirls

# The least and the most by which a round multiplies the shots of a step that is in doubt.
STRIDES = (2.5, 6.0)
# The rounds in a row that may leave the levels in doubt, or the law of their bias.
MAX_DOUBTS, MAX_FAILED_CHECKS = 4, 2
# A step is shortened if what higher powers may leave takes this share of the error allowed.
MAX_BEND = 0.75


@dataclass(frozen=True, eq=False)
class FadingSearch:
    request: Request
    plan: Plan
    noise: NoisePerStep
    twirling: Twirling | None
    min_shots: int

    def propose(self, rounds: Sequence[Round], evidence: Evidence) -> Round | FinerStep | Ending:
        asked, bound, held = self.request.plan, evidence.exclusion, np.array(evidence.shots)
        excess = bound.weight / (asked.min_weight or 1.0) if bound else 0.0
        if bound and excess <= 1 and not evidence.levels:
            return Ending("futile", "more cannot help: no line has plan.min_weight")
        if excess > 1 or evidence.problems:
            trouble = "the levels are in doubt" if excess <= 1 else "a lower line is not excluded"
            if sum(one.is_remedy for one in rounds) >= MAX_DOUBTS:
                return Ending("futile", f"more cannot help: {trouble} after {MAX_DOUBTS} rounds")
            wanted = held * [np.clip(1.5 * excess**2, *STRIDES), 1, 1]
            return self._round(rounds, held, wanted, trouble, is_remedy=True)
        if not evidence.step_errors and held[1:].min():
            return self._after_failed_check(rounds, held)
        sigma = np.array(evidence.sigma)
        if evidence.step_errors and chance_within(sigma, 0 * sigma, asked.precision) >= CONFIDENCE:
            return Ending("precision", f"the precision of {asked.stated()} is met")
        steps = self._as_measured(rounds, evidence)
        if steps.floor > MAX_BEND * self._target:
            return self._finer(rounds, held)
        most = min(self._most(rounds), STRIDES[1] * max(held.sum(), 2 * held[0]))
        wanted, _ = steps.cheapest(0.92 * self._target, held, most)
        if not evidence.step_errors:
            return self._round(rounds, held, wanted, "the Trotter bias is not measured yet")
        return self._round(rounds, held, wanted, f"errors of up to {sigma.max():.2g} remain")

    def rehearse(self, known: Sequence[Round], weight: float) -> list[Round]:
        """The rounds that would follow if each level had this weight."""
        lines, held = self.plan.expected, np.zeros(3)
        for point in (point for one in known for point in one.points):
            held[point.refinement - 1] += point.shots / len(self._indices(known))
        steps = self._steps(known, replace(lines, weights=(weight,) * lines.wanted), self.noise)
        least = steps.to_exclude(self.request.plan.min_weight or 1.0, weight)
        wanted, _ = steps.cheapest(self._target, np.maximum(held, least), self._most(known))
        following = self._round(known, held, wanted, "")
        return [*known, following] if isinstance(following, Round) else list(known)

    @property
    def _target(self) -> float:
        return self.request.plan.precision / safety(self.plan.levels)

    def _most(self, rounds: Sequence[Round]) -> float:
        """The shots of one circuit at each step, in all, that are within reach."""
        return SIGNAL_SHARE * self.request.most_shots / (2 * len(self._indices(rounds)))

    def _as_measured(self, rounds: Sequence[Round], evidence: Evidence) -> ThreeSteps:
        """The forecast for the lines that were found, scaled to the errors that were seen."""
        fading = evidence.decay_rate * self.plan.trotter_step / max(self.noise.loss[1], 1e-12)
        steps = self._steps(rounds, evidence.expected, self.noise.faded(fading or 1.0))
        held = np.array(evidence.shots)
        return steps.scaled_to(evidence.step_sigmas, held, remainders=evidence.remainders)

    def _after_failed_check(
        self, rounds: Sequence[Round], held: NDArray
    ) -> Round | FinerStep | Ending:
        """A level may be lost at a shorter step for want of shots, or the step may be too long."""
        checks = sum(any(point.refinement > 1 for point in one.points) for one in rounds)
        if checks > MAX_FAILED_CHECKS:
            return self._finer(rounds, held)
        wanted = held * [1, STRIDES[0], STRIDES[0]]
        return self._round(rounds, held, wanted, "the shorter steps do not confirm the levels")

    def _finer(self, rounds: Sequence[Round], held: NDArray) -> FinerStep | Ending:
        """Each step moves one rung down, so two of the three signals are kept."""
        plan = self.plan
        if self.request.circuit.trotter_step or plan.halvings >= 2 * MAX_HALVINGS:
            why = "the Trotter step is too long for this precision"
            return Ending("futile", f"more cannot help: {why}")
        finer = replace(plan, time_step=plan.spacing(2), earlier=plan)
        kept, why = np.array([*held[1:], 0]), f"the bias needs a step of {finer.trotter_step:.3g}"
        first = self._round(rounds, kept, np.maximum(kept, [held[0], 0, held[2]]), why)
        return FinerStep(finer, first) if isinstance(first, Round) else first

    def _round(
        self,
        rounds: Sequence[Round],
        held: NDArray,
        wanted: NDArray,
        why: str,
        *,
        is_remedy: bool = False,
    ) -> Round | Ending:
        """What brings each step's circuits from the shots that they hold to those wanted."""
        lacking, room = np.maximum(wanted - held, 0), self._most(rounds) - held.sum()
        lacking *= min(max(room, 0) / max(lacking.sum(), 1), 1)
        if lacking.sum() < held.sum() / 20 and held.min():
            done = round(2 * len(self._indices(rounds)) * held.sum())
            return Ending("futile", f"more cannot help: after {done:,} shots {why}")
        points = [
            Point(int(index), max(math.ceil(shots), self.min_shots), refinement)
            for refinement, shots in enumerate(lacking, start=1)
            for index in self._indices(rounds)
            if shots >= 1
        ]
        if not points:
            return Ending("futile", f"more cannot help: no more shots are within reach, and {why}")
        return Round(in_twirls(points, self.twirling), f"more shots, since {why}", (), is_remedy)

    def _steps(
        self, rounds: Sequence[Round], expected: ExpectedSpectrum, noise: NoisePerStep
    ) -> ThreeSteps:
        plan, indices = self.plan, self._indices(rounds)
        grids = tuple(TimeGrid(plan.step(k), plan.steps_per_point, indices) for k in (1, 2, 3))
        return ThreeSteps(grids, expected, noise, plan.bias_order, self.min_shots)

    @staticmethod
    def _indices(rounds: Sequence[Round]) -> NDArray[np.int64]:
        return np.unique([point.index for point in rounds[0].points])
