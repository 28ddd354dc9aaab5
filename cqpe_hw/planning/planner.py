"""The driver: survey, window, Trotter step, and then times and shots."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from cqpe_hw.classical.survey import Rivals, Survey, survey
from cqpe_hw.classical.trotter import MAX_LEAK, Bias, longest_step, rounded_down, trotter_bias
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.formula import Formula, grouped
from cqpe_hw.planning import strengths
from cqpe_hw.planning.design import Design
from cqpe_hw.planning.plan import Outlook, Plan, Point, Round
from cqpe_hw.planning.recipes.choice import cheapest
from cqpe_hw.planning.recipes.steps import Brief
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.schedule import MIN_LENGTH, Scheduler
from cqpe_hw.planning.window import Window, choose_window, is_aliased
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.repeatable import repeatable

# The share of the precision that the Trotter bias may take. An adaptive run gains as much from a
# small share as it pays in gates, and folded steps cost nothing.
BIAS_SHARES = {"fixed": 0.3, "adaptive": 0.15, "folded": 0.01}
OUTLOOK_LINES = 200
# The share of the smallest gap that it may take. Parting two levels measures their gap to about
# this share, whatever the precision, and a larger bias would stand outside that error bar.
GAP_SHARE = 0.02

# The members of a sweep mostly share their survey. Threads would round its weak lines differently.
_survey = lru_cache(maxsize=4)(repeatable()(survey))


@lru_cache(maxsize=2)
def arranged(problem: Problem) -> Problem:
    """The problem with its terms in the formula's order, in which a run then stores it."""
    return replace(problem, hamiltonian=grouped(problem.hamiltonian))


def surveyed(request: Request, problem: Problem, formula: Formula) -> Survey:
    precision = request.plan.precision
    if probe := problem.probe:
        rule = strengths.Wanted(probe, problem.constant)
        return _survey(formula, problem.state, levels=rule, resolution=probe.resolution(precision))
    if problem.catalogue.lowest:
        gap = np.diff([entry.energy for entry in problem.catalogue.wanted]).min(initial=np.inf)
        resolution = float(np.clip(gap / 2, precision / 50, precision / 4))
        return _survey(
            formula, problem.state, levels=Rivals.of(problem.catalogue), resolution=resolution
        )
    levels = request.plan.levels or problem.levels
    return _survey(formula, problem.state, levels=levels, resolution=precision / 4)


def levels_sought(request: Request, problem: Problem, found: Survey) -> int:
    """How many lines the recovery is asked for."""
    given = None if problem.catalogue.lowest else request.plan.levels or problem.levels
    return given or len(found.wanted)


def make_plan(
    request: Request, problem: Problem, *, design: Design | None = None, min_shots: int = 1
) -> tuple[Plan, Round]:
    """The plan, and the round that the paper's rule gives."""
    design = design or Design.given(request.circuit)
    given, experiment = request.plan, replace(design, schemes=()).experiment(problem)
    if given.shots is not None and given.shots < min_shots:
        raise InputError(f"plan.shots = {given.shots}, but the device takes {min_shots} or more")
    found = surveyed(request, problem, experiment.formula)
    window = _window(request, problem, found)
    scheme = design.schemes[-1] if design.schemes else None
    time_step, steps = _grid(request, problem, found, window, scheme.step if scheme else None)
    bias = Bias(np.zeros(len(found.wanted)), 0.0)
    offset, power = experiment.offset, experiment.formula.bias_order
    if scheme:
        bias = Bias(np.array(scheme.bias), 0.0)
        offset, power = scheme.shift - problem.constant, scheme.order
    elif not request.exact_evolution:
        extrapolate = request.circuit.extrapolate
        bias = trotter_bias(found, time_step / steps, experiment.control, extrapolate=extrapolate)

    outlook = outlook_of(problem, found, offset)
    refinements = (1, 2) if request.circuit.extrapolate else (1,)
    extrapolation = power if request.circuit.extrapolate else None
    scheduler = (strengths.StrengthScheduler if problem.probe else Scheduler)(
        given, outlook, time_step, bias.shifts, extrapolation, min_shots, request.seed
    )
    schedule = scheduler.schedule()
    reach = scheduler.forecast(schedule).reach(bias.shifts)
    aliased = is_aliased(found, window, time_step)
    finest = 0.0 if request.exact_evolution else time_step / steps / refinements[-1]
    plan = Plan(
        levels=levels_sought(request, problem, found),
        shift=problem.constant + offset,
        center=problem.constant + window.center,
        time_step=time_step,
        steps_per_point=steps,
        signal_length=schedule.length,
        sparsity=schedule.sparsity,
        outlook=outlook,
        trotter_bias=tuple(bias.shifts.tolist()),
        bias_order=power,
        aliased=aliased,
        design=design,
        warnings=tuple(_warnings(request, problem, found, bias, reach, aliased)),
        strength_bias=strengths.strength_bias(problem, found, finest, experiment.control),
    )
    points = (Point(int(n), schedule.shots, r) for n in schedule.indices for r in refinements)
    reason = f"the paper's rule for s = {schedule.sparsity} and N = {schedule.length}"
    return plan, Round(tuple(points), reason)


def cheapest_design(request: Request, problem: Problem, design: Design) -> Design:
    """The design with the recipe of fewest gates. Steps that it has had are not used again."""
    given, recipe = request.plan, request.circuit.recipe
    found = surveyed(request, problem, Formula(problem.hamiltonian, 2))
    window = _window(request, problem, found)
    limit = min([_spacing(request, window), *(0.95 * scheme.step for scheme in design.schemes)])
    budget = _budget(request, found)
    brief = Brief(
        problem if request.may_untaper else replace(problem, whole=None),
        found,
        design.control,
        given.precision,
        budget,
        longest_step(found, design.control, budget=budget, limit=limit),
        limit,
        given.time_step,
    )
    scheme = cheapest(brief, recipe)
    if scheme.recipe == "plain" and not design.schemes:
        return design
    return replace(design, schemes=(*design.schemes, scheme))


def _window(request: Request, problem: Problem, found: Survey) -> Window:
    given, faintest = request.plan, strengths.faintest_weight(problem, found)
    return choose_window(
        found, precision=given.precision, time_step=given.time_step, faintest=faintest
    )


def _budget(request: Request, found: Survey) -> float:
    """The bias that a step may give a level."""
    given = request.plan
    budget = given.precision * BIAS_SHARES["folded" if request.circuit.fold else given.strategy]
    gap = np.diff(found.energies[found.wanted]).min(initial=np.inf)
    return min(budget, GAP_SHARE * float(gap))


def _spacing(request: Request, window: Window) -> float:
    """The longest that the times may have."""
    given, limit = request.plan, window.time_step
    if given.max_time:
        limit = min(
            limit, given.max_time / (given.signal_length or max(MIN_LENGTH, given.samples or 0))
        )
    return given.time_step or rounded_down(limit)


def _grid(
    request: Request, problem: Problem, found: Survey, window: Window, settled: float | None
) -> tuple[float, int]:
    """The spacing of the times, and the number of Trotter steps in it."""
    given, circuit, limit = request.plan, request.circuit, _spacing(request, window)
    settled = settled or circuit.trotter_step
    step = settled or limit
    if not settled and not request.exact_evolution:
        budget = _budget(request, found)
        step = longest_step(
            found,
            circuit.chosen_control,
            budget=budget,
            limit=limit,
            extrapolate=circuit.extrapolate,
        )
        step = strengths.spectrum_step(problem, found, circuit, step=step, budget=budget)
    if given.time_step:
        # A derived step has three digits, and may fall that much short of a whole spacing.
        slack = 1e-9 if settled else 1e-2
        return given.time_step, max(math.ceil(given.time_step / step - slack), 1)
    steps = max(math.floor(limit / step + 1e-9), 1)
    if given.max_time and step * (given.signal_length or given.samples or 1) > given.max_time * (
        1 + 1e-9
    ):
        raise InputError(
            f"circuit.trotter_step = {step:g} leaves too few times up to "
            f"plan.max_time = {given.max_time:g}; shorten the step or raise max_time"
        )
    return float(f"{steps * step:.12g}"), steps


def outlook_of(problem: Problem, found: Survey, offset: float) -> Outlook:
    by_weight = np.argsort(-found.weights, kind="stable")
    order = np.concatenate([found.wanted, by_weight[~np.isin(by_weight, found.wanted)]])
    kept, rest = order[:OUTLOOK_LINES], order[OUTLOOK_LINES:]
    return Outlook(
        tuple((found.energies[kept] - offset).tolist()),
        tuple(found.weights[kept].tolist()),
        len(found.wanted),
        float((found.weights[rest] ** 2).sum() / 2),
        strengths.needed_clarity(problem, found),
    )


def survey_warnings(
    request: Request, problem: Problem, found: Survey, *, aliased: bool
) -> Iterator[str]:
    yield from strengths.spectrum_warnings(problem, found)
    levels, lowest = levels_sought(request, problem, found), request.plan.lowest
    if aliased:
        yield (
            "the levels span more than the window of 2 pi / time_step, so some are aliased; "
            "shorten plan.time_step or circuit.trotter_step, or leave them out"
        )
    if len(found.wanted) < levels:
        yield (
            f"the state seems to hold {len(found.wanted)} distinct levels, not {levels}; "
            "lower plan.levels or put more roots in the state"
        )
    shares = [
        (np.abs(found.vectors.conj() @ found.sector.vector(t)) ** 2).sum() for t in problem.trials
    ]
    if levels == problem.levels and min(shares, default=1) < 0.2:
        yield (
            "one root's trial state hardly overlaps the strongest lines, so a level reported may "
            "not be the root asked for; keep more determinants, or raise plan.levels"
        )
    below = found.weights[: found.wanted[0]].max(initial=0.0)
    if not lowest and below > found.weights[found.wanted].min() / 10:
        yield (
            f"the state also holds a lower line, of weight about {below:.2f}, so the lowest level "
            "reported may not be the ground level; set plan.lowest, or raise plan.levels"
        )
    if request.circuit.order == 1 and request.circuit.control == "directional":
        yield (
            "at order 1 the two directions of directional control do not undo each other, which "
            'adds faint false lines; use order = 2 or control = "standard"'
        )


def _warnings(
    request: Request, problem: Problem, found: Survey, bias: Bias, reach: float, aliased: bool
) -> Iterator[str]:
    precision = request.plan.precision
    yield from survey_warnings(request, problem, found, aliased=aliased)
    if bias.largest > precision / 2 or bias.leak > MAX_LEAK:
        yield (
            f"the Trotter step is coarse: it moves a level by about {bias.largest:.2g}, which "
            "the error bars do not include; shorten circuit.trotter_step or leave it out"
        )
    elif reach > precision and (request.plan.strategy == "fixed" or request.plan.max_time):
        yield (
            f"the values given in [plan] promise a precision of about {reach:.2g}, not "
            f"{precision:g}; raise max_time, signal_length or shots, or leave them out"
        )
