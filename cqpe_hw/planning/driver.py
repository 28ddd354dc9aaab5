"""From a problem and a device to the plan of a run and its first round."""

from __future__ import annotations

from dataclasses import dataclass, replace

from cqpe_hw.devices.limits import Limits
from cqpe_hw.planning.adaptive import first_round
from cqpe_hw.planning.compensation import compensated
from cqpe_hw.planning.design import Design
from cqpe_hw.planning.instances import Twirling
from cqpe_hw.planning.plan import Plan, Round
from cqpe_hw.planning.planner import arranged, make_plan
from cqpe_hw.planning.request import Request
from cqpe_hw.problems.problem import Problem
from cqpe_hw.resources.meter import Meter


@dataclass(frozen=True)
class Planned:
    """`problem` has its terms in the formula's order, in which a run stores it."""

    problem: Problem
    plan: Plan
    first: Round


def plan_run(request: Request, problem: Problem, limits: Limits) -> Planned:
    problem, design = arranged(problem), Design.given(request.circuit, limits)
    plan, first = make_plan(request, problem, design=design, min_shots=limits.min_shots)
    if request.plan.strategy == "adaptive":
        first = first_round(request, plan, min_shots=limits.min_shots)
        plan = replace(plan, signal_length=max(point.index for point in first.points))
    meter = Meter(design.experiment(problem, seed=request.seed), limits)
    first = compensated(request.plan, plan, first, meter)
    if design.twirl == "own":
        points = Twirling.on(limits).spread(first.points, keep_shots=bool(request.plan.shots))
        first = replace(first, points=points)
    return Planned(problem, plan, first)
