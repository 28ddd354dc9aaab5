"""Each recipe's steps are planned in full by the usual rules, and the cheapest plan is taken."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cqpe_hw.campaign.forecast import ForecastSection
from cqpe_hw.classical.trotter import rounded_down
from cqpe_hw.errors import InputError
from cqpe_hw.planning.design import Design
from cqpe_hw.planning.large.lines import Lines, expected_lines
from cqpe_hw.planning.large.local import MAX_ORBITALS, MIN_ORBITALS, local_steps
from cqpe_hw.planning.large.network import network_steps
from cqpe_hw.planning.large.steps import Recipe, Step
from cqpe_hw.planning.plan import Plan, Point, Round
from cqpe_hw.planning.planner import BIAS_SHARES
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.schedule import MIN_LENGTH, Scheduler
from cqpe_hw.planning.shots.adaptive import Steering, first_round
from cqpe_hw.problems.large.outline import Outline

RECIPES: tuple[Recipe, ...] = (network_steps, local_steps)


@dataclass(frozen=True)
class ModelPlan:
    """A plan, its samples, and the kind of step that it repeats."""

    step: Step
    plan: Plan
    points: tuple[Point, ...]
    lines: Lines

    def repeats(self, point: Point) -> int:
        return point.index * self.plan.steps_in(point.refinement)

    @property
    def steps_max(self) -> int:
        return max(map(self.repeats, self.points))

    @property
    def steps_run(self) -> int:
        """Over every shot of both circuits of each sample."""
        return sum(2 * point.shots * self.repeats(point) for point in self.points)

    @property
    def shots(self) -> int:
        return sum(2 * point.shots for point in self.points)

    @property
    def cost(self) -> float:
        return self.steps_run * self.step.two_qubit_gates.value + self.shots * self.step.ends


def plan_by_model(
    request: Request, outline: Outline, stated: ForecastSection, *, min_shots: int = 1
) -> list[ModelPlan]:
    """A plan for each step on offer, cheapest first."""
    given = request.plan
    if request.circuit.fold:
        raise InputError("circuit.fold is for up to three qubits, and no model; set fold = false")
    if given.shots is not None and given.shots < min_shots:
        raise InputError(f"plan.shots = {given.shots}, but the device takes {min_shots} or more")
    levels = given.lowest or given.levels or outline.levels
    lines = expected_lines(outline, stated, levels=levels, precision=given.precision)
    limit = _spacing(request, lines.time_step)
    steps = [step for recipe in RECIPES for step in recipe(outline, request, limit)]
    if not steps:
        raise InputError(
            f'circuit.recipe: at this size "{request.circuit.recipe}" has no model. There is one '
            f'for "plain", and for "local_orbitals" on a closed shell of {MIN_ORBITALS} to '
            f"{MAX_ORBITALS} orbitals that localise well; leave the key out"
        )
    plans = [_planned(request, step, lines, min_shots) for step in steps]
    return sorted(plans, key=lambda one: one.cost)


def _planned(request: Request, step: Step, lines: Lines, min_shots: int) -> ModelPlan:
    time_step, steps = _grid(request, step, _spacing(request, lines.time_step))
    levels = lines.outlook.wanted
    bias = np.full(levels, step.shift(time_step / steps).value)
    sizes = np.full(levels, _size(step, time_step / steps))
    scheduler = Scheduler(
        request.plan, lines.outlook, time_step, sizes, step.extrapolation, min_shots, request.seed
    )
    schedule = scheduler.schedule()
    reach = scheduler.forecast(schedule).reach(sizes)
    plan = Plan(
        levels=levels,
        shift=0.0,
        center=0.0,
        time_step=time_step,
        steps_per_point=steps,
        signal_length=schedule.length,
        sparsity=schedule.sparsity,
        outlook=lines.outlook,
        trotter_bias=tuple(bias.tolist()),
        bias_order=step.extrapolation or step.power,
        design=Design(step.control, request.circuit.order, extrapolate=bool(step.extrapolation)),
        warnings=(*lines.warnings, *_warnings(request, step, time_step / steps, reach)),
    )
    refinements = (1, 2) if step.extrapolation else (1,)
    points = [Point(int(n), schedule.shots, r) for n in schedule.indices for r in refinements]
    if request.plan.strategy == "adaptive":
        points = [point for one in _rehearsed(request, plan, min_shots) for point in one.points]
    return ModelPlan(step, plan, tuple(points), lines)


def _size(step: Step, length: float) -> float:
    """The bias to plan for. Modelled shifts of opposite sign are not trusted to cancel."""
    return abs(step.bias.value) * length**step.power + abs(step.truncation.value)


def _spacing(request: Request, limit: float) -> float:
    given = request.plan
    if given.max_time:
        length = given.signal_length or max(MIN_LENGTH, given.samples or 0)
        limit = min(limit, given.max_time / length)
    return given.time_step or rounded_down(limit)


def _grid(request: Request, step: Step, limit: float) -> tuple[float, int]:
    """The spacing of the times, and the number of steps in it."""
    given = request.plan
    budget = BIAS_SHARES[given.strategy] * (given.precision - abs(step.truncation.value))
    # A figure that is small by cancellation is no ground for a long step.
    size = max(abs(step.bias.value), step.bias.most / 4, 1e-300)
    longest = rounded_down(min((budget / size) ** (1 / step.power), step.longest, limit))
    longest = request.circuit.trotter_step or longest
    if given.time_step:
        slack = 1e-9 if request.circuit.trotter_step else 1e-2
        return given.time_step, max(math.ceil(given.time_step / longest - slack), 1)
    steps = max(math.floor(limit / longest + 1e-9), 1)
    return float(f"{steps * longest:.12g}"), steps


def _rehearsed(request: Request, plan: Plan, min_shots: int) -> Sequence[Round]:
    policy = Steering(request, plan, min_shots, lambda index: True)
    first = first_round(request, plan, min_shots=min_shots)
    return policy.rehearse([first], lambda indices: [1.0] * len(indices), "usual")


def _warnings(request: Request, step: Step, length: float, reach: float) -> list[str]:
    given = request.plan
    if _size(step, length) > given.precision / 2 or length > step.longest:
        return [
            f"the Trotter step is coarse: it moves a level by about {_size(step, length):.2g}, "
            "and maybe more; shorten circuit.trotter_step or leave it out"
        ]
    if reach > given.precision and (given.strategy == "fixed" or given.max_time):
        return [
            f"the values given in [plan] promise a precision of about {reach:.2g}, not "
            f"{given.precision:g}; raise max_time, signal_length or shots, or leave them out"
        ]
    return []
