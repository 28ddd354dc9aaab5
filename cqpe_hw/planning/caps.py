"""`plan.max_gates`, as the longest time of a plan or the limit of a device."""

from __future__ import annotations

from dataclasses import replace

from cqpe_hw.devices.limits import UNLIMITED, Limits
from cqpe_hw.errors import InputError
from cqpe_hw.planning.candidates import Candidate
from cqpe_hw.planning.plan import Plan, Point
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.times.rule import MIN_LENGTH
from cqpe_hw.problems.problem import Problem
from cqpe_hw.resources.meter import Meter
from cqpe_hw.steps.gate_count import GateCount


def capped_limits(request: Request, limits: Limits) -> Limits:
    most = min(limits.max_two_qubit_gates, request.plan.max_gates or UNLIMITED)
    return replace(limits, max_two_qubit_gates=most)


def within_gates(candidate: Candidate, problem: Problem, plan: Plan, limits: Limits) -> Plan:
    """The plan with its `most_steps`, on a finer grid if that leaves few points. The step stays."""
    given = candidate.request.plan
    if not given.max_gates:
        return plan
    ends, each = _gates(candidate, problem, plan, limits)
    # An extrapolation's longest circuit is at half the step.
    fine = 2 if plan.design.extrapolate else 1
    points = given.signal_length or given.samples or 2 * plan.levels + 2
    needed = ends + each * fine * points * (plan.steps_per_point if given.time_step else 1)
    if needed > given.max_gates:
        raise InputError(
            f"plan.max_gates = {given.max_gates:,} is too few to part the levels: {points} times "
            f"take up to {needed:,} two-qubit gates, at {each:,} a step. Raise it, or loosen "
            "plan.precision for a longer step"
        )
    if not each:  # folded steps
        return plan
    most = (given.max_gates - ends) // each
    wanted = given.signal_length or max(MIN_LENGTH, given.samples or 0)
    steps = min(plan.steps_per_point, max(most // fine // wanted, 1))
    if given.time_step or steps == plan.steps_per_point:
        return replace(plan, most_steps=most)
    spacing = float(f"{steps * plan.trotter_step:.12g}")
    return replace(plan, most_steps=most, time_step=spacing, steps_per_point=steps)


def counted_ends(count: GateCount, problem: Problem) -> int:
    """A determinant after the first takes about one gate a qubit."""
    return count.ends + (problem.leading.determinants - 1) * problem.qubits


def _gates(candidate: Candidate, problem: Problem, plan: Plan, limits: Limits) -> tuple[int, int]:
    """The two-qubit gates that a circuit takes once, and those of each step."""
    if candidate.step.count:
        count = candidate.step.count()
        return counted_ends(count, problem), round(count.two_qubit_gates)
    meter = Meter(plan.design.experiment(problem, seed=candidate.request.seed), limits)
    setting = plan.setting(Point(1, 1, 2 if plan.design.extrapolate else 1), "imag")
    two, three = (meter.size(replace(setting, repeats=n)).two_qubit_gates for n in (2, 3))
    each = 0 if plan.design.fold else three - two
    return two - 2 * each, each
