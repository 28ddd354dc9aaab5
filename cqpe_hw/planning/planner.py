"""The planner: from a problem, its prior and a device to a step, a window, times and shots.

An ideal device is one whose signal does not fade, and a large problem one whose prior is rough.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cqpe_hw.classical.bias import BiasLaw
from cqpe_hw.classical.span import Span
from cqpe_hw.classical.trotter import MAX_LEAK, Bias
from cqpe_hw.devices.limits import Limits
from cqpe_hw.planning import refusals
from cqpe_hw.planning.candidates import Candidate, arranged, counted, expected_spectrum
from cqpe_hw.planning.caps import capped_limits, within_gates
from cqpe_hw.planning.design import Design
from cqpe_hw.planning.kick import plan_kick
from cqpe_hw.planning.plan import Plan, Point, Ranges, Round
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.rounds.lasting import first_round
from cqpe_hw.planning.rounds.search import Search
from cqpe_hw.planning.shallow import Measured, shallow_candidates
from cqpe_hw.planning.strengths import accuracy_warnings
from cqpe_hw.planning.times.depth import DepthSearch
from cqpe_hw.planning.times.fading import cheapest_option, first_rounds
from cqpe_hw.planning.times.fading_search import cheapest_search
from cqpe_hw.planning.times.ladder import Ladder
from cqpe_hw.planning.times.lasting import SizedStep, cheapest_steps
from cqpe_hw.planning.times.rule import Scheduler
from cqpe_hw.planning.times.strengths import StrengthScheduler
from cqpe_hw.planning.times.three_steps import RATIO
from cqpe_hw.planning.times.twirls import Twirling, in_twirls
from cqpe_hw.planning.verdict import compensated, judge, too_short
from cqpe_hw.planning.window import FADING_STEP, LASTING, Window
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.resources.meter import Meter


@dataclass(frozen=True)
class Planned:
    """A plan and its first round.

    `problem` has its terms in the formula's order, in which a run stores it. `weighed` are the
    steps among which a plan for a lasting signal was chosen.
    """

    problem: Problem
    plan: Plan
    first: Round
    candidate: Candidate
    weighed: Sequence[SizedStep] = ()


def plan_run(
    request: Request, problem: Problem, limits: Limits, *, is_counted: bool = False
) -> Planned:
    """With `is_counted` the prior is a model, and the gates are counted and not compiled."""
    if problem.kick:
        plan, first = plan_kick(request, problem, problem.kick, limits)
        return Planned(problem, plan, first, Candidate.plain(request, problem, plan.design))
    design, chip = Design.given(request.circuit, limits), limits.chip
    if is_counted:
        plain = counted(request, problem, design)
    else:
        plain = Candidate.plain(request, arranged(problem), design)
    refusals.check(plain, limits)
    planned = None
    fades = chip and limits.noisy and any(gate.error for gate in chip.couplers.values())
    if chip and fades and not (design.fold or request.plan.sparsity):
        with repeatable():
            measured = shallow_candidates(plain, capped_limits(request, limits), chip)
            planned = plan_fading(request, measured, limits)
    if planned is None and request.plan.min_weight and limits.noisy:
        raise refusals.no_search(plain, limits, fades=bool(fades))
    if planned is None:  # the paper's rule, which a user can also ask for on a noisy device
        if not (steps := cheapest_steps(plain, is_noisy=bool(chip or limits.noisy))):
            raise refusals.no_step(plain)
        planned = replace(plan_lasting(request, steps[0], limits), weighed=steps)
        if design.twirl == "own":
            first, keep = planned.first, bool(request.plan.shots)
            points = Twirling.on(limits).spread(first.points, keep_shots=keep)
            planned = replace(planned, first=replace(first, points=points))
    return planned if is_counted else _on_device(request, planned, limits)


def plan_lasting(request: Request, step: SizedStep, limits: Limits) -> Planned:
    """The paper's rule for the times and shots, or the first of rounds that adapt."""
    given, candidate, lengths = request.plan, step.candidate, step.lengths
    problem, plan = _plan(candidate, step.law, lengths, step.spacing, step.steps, LASTING)
    plan = replace(plan, design=replace(plan.design, synthesis=0.0))  # a refinement's may be old
    plan = within_gates(candidate, problem, plan, limits)
    asked, request = given, request.until(plan.longest_time)
    given = request.plan
    if given.min_weight:
        first = Search(request, plan, limits.min_shots).first_round()
        plan = replace(plan, signal_length=max(point.index for point in first.points))
        return Planned(problem, plan, first, candidate)
    bias, power = step.law.at(*lengths), step.law.power if len(lengths) > 1 else None
    taken = request.promise.at(step.law, *lengths)
    if candidate.takes_ladder:
        most = float(np.abs(taken).max())
        ladder = Ladder(given, plan.expected, plan.time_step, most, limits.min_shots)
        if points := ladder.cheapest():
            design = replace(
                plan.design, synthesis=0 if request.exact_evolution else ladder.synthesis
            )
            warnings = [*plan.warnings, *_coarse(bias, taken, given.precision)]
            plan = replace(
                plan, signal_length=points[-1].index, design=design, warnings=tuple(warnings)
            )
            first = Round(points, f"a ladder of {len(points)} times for one strong level")
            return Planned(problem, plan, first, candidate)
    scheduler = (StrengthScheduler if candidate.prior.probe else Scheduler)(
        given, plan.expected, plan.time_step, taken, power, limits.min_shots, request.seed
    )
    if isinstance(scheduler, StrengthScheduler) and (probe := candidate.prior.probe):
        scheduler = replace(scheduler, is_edge=probe.down_to is not None)
    schedule, warnings = scheduler.schedule(), list(plan.warnings)
    reach = scheduler.forecast(schedule).reach(taken)
    if coarse := list(_coarse(bias, taken, given.precision)):
        warnings += coarse
    elif reach > given.precision and given.max_time and not (given.shots or given.signal_length):
        warnings.append(too_short(asked, given.max_time, reach))
    elif reach > given.precision and (given.strategy == "fixed" or given.max_time):
        warnings.append(
            f"the values given in [plan] promise a precision of about "
            f"{given.stated(float(f'{reach:.2g}'))}, not {given.stated()}; "
            "raise max_time, signal_length or shots, or leave them out"
        )
    plan = replace(
        plan, signal_length=schedule.length, sparsity=schedule.sparsity, warnings=tuple(warnings)
    )
    first = Round(
        tuple(Point(int(index), schedule.shots) for index in schedule.indices),
        f"the paper's rule for s = {schedule.sparsity} and N = {schedule.length}",
    )
    if given.strategy == "adaptive":
        first = first_round(request, plan, min_shots=limits.min_shots)
        plan = replace(plan, signal_length=max(point.index for point in first.points))
    first = replace(first, points=plan.at_each_step(first.points))
    if not candidate.step.count:
        meter = Meter(plan.design.experiment(problem, seed=request.seed), limits)
        first = compensated(given, plan, first, meter)
    return Planned(problem, plan, first, candidate)


def _coarse(bias: Bias, taken: np.ndarray, precision: float) -> Iterator[str]:
    if np.abs(taken).max() > precision / 2 or bias.leak > MAX_LEAK:
        yield (
            f"the Trotter step is coarse: it moves a level by about {bias.largest:.2g}, which "
            "the error bars do not include; shorten circuit.trotter_step or leave it out"
        )


def plan_fading(
    request: Request, measured: Sequence[Measured], limits: Limits, lengths: tuple[float, ...] = ()
) -> Planned | None:
    """A pilot and what is to follow it. With `lengths`, no other step is tried."""
    searches = [
        DepthSearch(one, one.law, noise, min_shots=limits.min_shots, lengths=lengths)
        for one, noise in measured
        if one.law
    ]
    if request.plan.min_weight:
        return _plan_fading_search(request, searches, limits)
    if not searches or (found := cheapest_option(request, searches)) is None:
        return None
    search, best, choice = found
    candidate, steps, lengths = search.candidate, best.grids[0].steps, best.step.lengths
    spacing = request.plan.time_step or float(f"{steps * lengths[0]:.12g}")
    problem, plan = _plan(candidate, search.law, lengths, spacing, steps, FADING_STEP)
    twirling = Twirling.on(limits) if plan.design.twirl == "own" else None
    first, main = first_rounds(request, best, twirling, limits)
    plan = replace(
        plan,
        signal_length=request.plan.signal_length or max(point.index for point in first.points),
        warnings=(*plan.warnings, *choice.warnings),
        choice=choice,
        main=main,
        ratio=best.step.ratio,
    )
    return Planned(problem, plan, first, candidate)


def _plan_fading_search(
    request: Request, searches: Sequence[DepthSearch], limits: Limits
) -> Planned | None:
    if (found := cheapest_search(request, searches)) is None:
        return None
    search, steps, choice = found
    grid, least = steps.grids[0], request.plan.min_weight or 1.0
    spacing = request.plan.time_step or float(f"{grid.steps * grid.step:.12g}")
    problem, plan = _plan(
        search.candidate, search.law, (grid.step,), spacing, grid.steps, FADING_STEP
    )
    shots = min(steps.to_exclude(least)[0], request.most_shots / (8 * len(grid.indices)))
    points = [Point(int(index), math.ceil(shots)) for index in grid.indices]
    twirling = Twirling.on(limits) if plan.design.twirl == "own" else None
    first = Round(in_twirls(points, twirling), f"a search for lines of weight {least:g}")
    plan = replace(
        plan,
        signal_length=points[-1].index,
        warnings=(*plan.warnings, *choice.warnings),
        choice=choice,
        ratio=RATIO,
    )
    return Planned(problem, plan, first, search.candidate)


def _plan(
    candidate: Candidate,
    law: BiasLaw,
    lengths: tuple[float, ...],
    spacing: float,
    steps: int,
    window: Window,
) -> tuple[Problem, Plan]:
    """All of a plan but its times and shots."""
    prior, shifts = candidate.prior, law.at(*lengths).shifts
    problem, design = candidate.made(lengths[0], shifts)
    shift = design.schemes[-1].shift if design.schemes else prior.constant + candidate.offset
    center, changes = window.center(prior, spacing), law.strengths if prior.probe else None
    plan = Plan(
        levels=prior.levels,
        shift=shift,
        center=prior.constant + center,
        time_step=spacing,
        steps_per_point=steps,
        signal_length=0,
        sparsity=len(prior.wanted),
        expected=expected_spectrum(prior, shift - prior.constant),
        trotter_bias=tuple(shifts.tolist()),
        bias_order=law.power,
        design=replace(design, extrapolate=len(lengths) > 1),
        aliased=window.is_aliased(prior, center, spacing),
        strength_bias=tuple(changes(lengths[-1]).tolist()) if changes else (),
        ranges=_ranges(candidate, law, lengths, shifts),
        moments=(prior.constant + prior.mean, prior.spread) if prior.bounds else (),
    )
    return problem, replace(plan, warnings=(*prior.warnings, *_warnings(candidate, plan)))


def _ranges(
    candidate: Candidate, law: BiasLaw, lengths: tuple[float, ...], shifts: np.ndarray
) -> Ranges | None:
    if law.ranges is None:
        return None
    spans, converged = law.ranges(lengths[0])
    # What an extrapolation leaves is doubted by the same shares as the step's own bias.
    scale = max(abs(span.value) for span in spans)
    factor = float(np.abs(shifts).max()) / scale if scale and len(lengths) > 1 else 1.0
    spans = tuple(
        Span(*(shift + factor * (end - span.value) for end in span))
        for shift, span in zip(shifts.tolist(), spans, strict=True)
    )
    bias, weight = (
        tuple((span.low, span.high) for span in some)
        for some in (spans, law.weights or candidate.prior.weight_ranges)
    )
    return Ranges(bias, weight, converged)


def _warnings(candidate: Candidate, plan: Plan) -> Iterator[str]:
    prior, design = candidate.prior, plan.design
    if plan.aliased:
        yield (
            "the levels span more than the window of 2 pi / time_step, so some are aliased; "
            "shorten plan.time_step or circuit.trotter_step, or leave them out"
        )
    if design.order == 1 and design.control == "directional":
        yield (
            "at order 1 the two directions of directional control do not undo each other, which "
            'adds faint false lines; use order = 2 or control = "standard"'
        )
    if prior.theory and not candidate.step.count:
        yield (
            "the window and the Trotter bias come from perturbation theory about one basis state, "
            "so these circuits may alias a level or move it by more than the precision"
        )
    if prior.check and plan.is_unsettled:
        low, weight, _ = min(prior.weight_ranges)
        # Shots go as one over the square of the weight.
        yield (
            f"the survey has not converged {prior.check.extent}, so the plan may be too hopeful: "
            f"the Trotter bias may be up to {plan.bias_bound:.2g}, and a level's weight down to "
            f"{low:.2g}, which would take {(weight / max(low, 1e-100)) ** 2:.2g} times the shots. "
            'Compare with forecast.basis = "model", or state forecast.overlap and forecast.gap'
        )


def _on_device(request: Request, planned: Planned, limits: Limits) -> Planned:
    """The plan with what its compiled circuits show."""
    plan, problem, recipe = planned.plan, planned.problem, request.circuit.recipe
    meter = Meter(plan.design.experiment(problem, seed=request.seed), limits)
    warnings, is_named = [*plan.warnings, *limits.notes], recipe not in (None, "plain")
    if limits.chip and (is_named or not plan.choice):
        verdict = judge(plan, planned.first.points, meter, request.plan.precision)
        subject, remedy = "the circuits are", verdict.advice
        if is_named:
            subject = f'circuit.recipe = "{recipe}" is'
            remedy = "leave the recipe out, and the planner looks for shallow circuits"
        if not verdict.feasible:
            warnings.append(f"{subject} too deep for {limits.device}: {verdict.reason}; {remedy}")
    if probe := problem.probe:
        left = meter.signal_left(plan.setting(Point(1, 1), "real")) if limits.chip else 1.0
        problem = replace(problem, probe=replace(probe, scrambled=1 - left))
        warnings += accuracy_warnings(problem, plan)
    if request.circuit.verify and not plan.design.verify:
        warnings.append(
            f"circuit.verify is left off: {limits.device} has no noise, and reads the ancilla alone"
        )
    return replace(planned, problem=problem, plan=replace(plan, warnings=tuple(warnings)))
