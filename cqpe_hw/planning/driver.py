"""From a problem and a device to the plan of a run and its first round."""

from __future__ import annotations

from dataclasses import dataclass, replace

from cqpe_hw.devices.limits import Limits
from cqpe_hw.errors import InputError
from cqpe_hw.planning.design import MAX_FOLDED_QUBITS, Design
from cqpe_hw.planning.large.convergence import with_ranges
from cqpe_hw.planning.plan import Plan, Point, Round
from cqpe_hw.planning.planner import arranged, cheapest_design, make_plan, surveyed
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.shallow.planner import plan_shallow
from cqpe_hw.planning.shots.adaptive import first_round
from cqpe_hw.planning.shots.compensation import compensated
from cqpe_hw.planning.shots.instances import Twirling
from cqpe_hw.planning.strengths import accuracy_warnings
from cqpe_hw.planning.verdict import Verdict, judge
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.resources.meter import Meter


@dataclass(frozen=True)
class Planned:
    """`problem` has its terms in the formula's order, in which a run stores it."""

    problem: Problem
    plan: Plan
    first: Round


def plan_run(request: Request, problem: Problem, limits: Limits) -> Planned:
    planned = _for_the_noise(request, problem, limits) or _by_the_rule(request, problem, limits)
    plan = planned.plan
    meter = Meter(plan.design.experiment(planned.problem, seed=request.seed), limits)
    if plan.design.recipe != "local_orbitals":  # it follows its levels among all determinants
        formula = replace(plan.design, schemes=()).experiment(planned.problem).formula
        found = surveyed(request, planned.problem, formula)
        plan = with_ranges(plan, found, planned.problem.state, request.plan.precision)
    warnings = [*plan.warnings, *limits.notes]
    if limits.chip and not plan.choice:
        verdict = judge(plan, planned.first.points, meter, request.plan.precision)
        if not verdict.feasible:
            warnings.append(_too_deep(request, limits, verdict))
    if probe := planned.problem.probe:
        left = meter.signal_left(plan.setting(Point(1, 1), "real")) if limits.chip else 1.0
        planned = replace(
            planned, problem=replace(planned.problem, probe=replace(probe, scrambled=1 - left))
        )
        warnings += accuracy_warnings(planned.problem, plan)
    if request.circuit.verify and not plan.design.verify:
        warnings.append(
            f"circuit.verify is left off: {limits.device} has no noise, and reads the ancilla alone"
        )
    return replace(planned, plan=replace(plan, warnings=tuple(warnings)))


def _too_deep(request: Request, limits: Limits, verdict: Verdict) -> str:
    recipe, subject, remedy = request.circuit.recipe, "the circuits are", verdict.advice
    if recipe not in (None, "plain"):
        subject = f'circuit.recipe = "{recipe}" is'
        remedy = "leave the recipe out, and the planner looks for shallow circuits"
    return f"{subject} too deep for {limits.device}: {verdict.reason}; {remedy}"


def _for_the_noise(request: Request, problem: Problem, limits: Limits) -> Planned | None:
    chip, circuit = limits.chip, request.circuit
    is_free = not (circuit.fold or request.plan.sparsity) and circuit.recipe in (None, "plain")
    if chip and limits.noisy and is_free and any(gate.error for gate in chip.couplers.values()):
        with repeatable():
            shallow = plan_shallow(request, problem, limits, chip)
        if shallow:
            return Planned(*shallow)
    return None


def _by_the_rule(request: Request, problem: Problem, limits: Limits) -> Planned:
    """The paper's plan, for a signal that lasts."""
    problem, design = arranged(problem), Design.given(request.circuit, limits)
    if _weighs_recipes(request, problem, limits):
        design = cheapest_design(request, problem, design)
    plan, first = make_plan(request, problem, design=design, min_shots=limits.min_shots)
    if design.recipe == "local_orbitals":  # they have none of the symmetries that were tapered
        problem = arranged(problem.whole or problem)
    if request.plan.strategy == "adaptive":
        first = first_round(request, plan, min_shots=limits.min_shots)
        plan = replace(plan, signal_length=max(point.index for point in first.points))
    meter = Meter(design.experiment(problem, seed=request.seed), limits)
    first = compensated(request.plan, plan, first, meter)
    if design.twirl == "own":
        points = Twirling.on(limits).spread(first.points, keep_shots=bool(request.plan.shots))
        first = replace(first, points=points)
    return Planned(problem, plan, first)


def _weighs_recipes(request: Request, problem: Problem, limits: Limits) -> bool:
    """Their costs are those of all-to-all gates, and the smallest problems have little to gain."""
    circuit = request.circuit
    if request.exact_evolution or circuit.recipe == "plain" or circuit.keys_of_plain_step:
        return False
    if problem.probe:  # the other recipes keep the levels, and not the strengths
        if circuit.recipe:
            raise InputError('circuit.recipe: a [spectrum] takes the "plain" one; leave it out')
        return False
    is_ideal = limits.chip is None and not limits.noisy
    return bool(circuit.recipe) or (is_ideal and problem.qubits > MAX_FOLDED_QUBITS)
