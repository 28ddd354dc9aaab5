"""The plan of a kick. A few sites that stand for the lattice size it, and no more is solved."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cqpe_hw.circuits.brickwork.kicked import kick_pattern
from cqpe_hw.devices.limits import Limits
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.goals.kick.build import expected_line
from cqpe_hw.goals.kick.graph import SpinGraph
from cqpe_hw.planning import refusals
from cqpe_hw.planning.design import Design
from cqpe_hw.planning.plan import Choice, ExpectedSpectrum, Offer, Plan, Point, Round
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.rounds.kick import SIGMAS, most_shots
from cqpe_hw.planning.times import kick as times
from cqpe_hw.planning.times.fading import LOOSER
from cqpe_hw.planning.times.kick import MODEL, LocalNoise
from cqpe_hw.planning.times.twirls import Twirling
from cqpe_hw.problems.problem import Problem
from cqpe_hw.resources.meter import Meter

# Even a loose precision gets these shots in all, or the other momenta would show nothing.
FEWEST_SHOTS = 4e5
# The promise of 95% takes so many standard errors. The rounds aim at more.
PROMISED_SIGMAS = 2.0


def plan_kick(request: Request, problem: Problem, kick: Kick, limits: Limits) -> tuple[Plan, Round]:
    """The plan, whose `main` is expected to follow the first round."""
    refusals.check_kick(request, kick, limits)
    given, circuit, graph = request.plan, request.circuit, SpinGraph.of(problem.hamiltonian)
    design = replace(
        Design.given(circuit, limits),
        control="reference",
        pattern=kick_pattern(problem.hamiltonian, kick),
        extrapolate=circuit.extrapolate or "extrapolate" not in circuit.model_fields_set,
        is_kicked=True,
    )
    meter = Meter(design.experiment(problem, seed=request.seed), limits)
    step = times.longer_step(request, graph.site_energy)
    noise = LocalNoise.of(meter, kick, step)
    gap, amplitude = expected_line(graph, kick.axis, max_states=request.max_states)
    plan = Plan(
        levels=1,
        shift=0.0,
        center=0.0,
        time_step=step,
        steps_per_point=1,
        signal_length=times.most_steps(request, kick, noise, step, gap),
        sparsity=1,
        expected=ExpectedSpectrum((gap,), (amplitude,), 1, 0.0),
        trotter_bias=(0.0,),
        bias_order=2,
        design=design,
        choice=Choice((), (), True, ""),
        ratio=MODEL.ratio,
        scaled_share=noise.share,
        lead=noise.lead,
    )
    scales = circuit.noise_scales or (
        MODEL.scales if design.twirl == "own" and limits.noisy else (1.0,)
    )
    plan, points = _within_limits(request, plan, scales, meter)

    def sigma(shots: float) -> float:
        sized = [replace(point, shots=math.ceil(shots)) for point in points]
        return times.forecast_sigma(plan, kick, noise, sized, graph.site_energy)

    fewest, most = (total / (2 * len(points)) for total in (FEWEST_SHOTS, most_shots(request)))
    shots = given.shots or _fewest_shots(sigma, given.precision / SIGMAS, fewest, most)
    first, main = _rounds(request, points, shots, Twirling.on(limits))
    choice = _choice(
        request, plan, meter, noise, (*first, *main), sigma(shots), sigma(given.shots or most)
    )
    warnings = (*choice.warnings, *limits.notes)
    reason = (
        "a first part of the twirls, to find the gap and its error"
        if main
        else "the shots and twirls that were asked for"
    )
    return replace(plan, choice=choice, main=main, warnings=warnings), Round(first, reason)


def _within_limits(
    request: Request, plan: Plan, scales: Sequence[float], meter: Meter
) -> tuple[Plan, list[Point]]:
    """With times that are short enough for the device to take their circuits."""
    while True:
        points = times.drawn_points(request, plan, scales)
        if request.plan.signal_length or plan.signal_length <= refusals.MIN_KICK_STEPS:
            return plan, points
        if not meter.excess(plan.deepest(points)):
            return plan, points
        plan = replace(plan, signal_length=plan.signal_length - 1)


def _fewest_shots(
    sigma: Callable[[float], float], target: float, fewest: float, most: float
) -> float:
    """Out of reach, those that come within a tenth of the best error."""
    target = max(target, 1.1 * sigma(most))
    return next(
        shots
        for shots in np.geomspace(min(fewest, most), most, 30).tolist()
        if sigma(shots) <= target
    )


def _rounds(
    request: Request, points: Sequence[Point], shots: float, twirling: Twirling
) -> tuple[tuple[Point, ...], tuple[Point, ...]]:
    """The first round, and what is expected to follow. Nothing follows shots or twirls given."""
    group, groups = times.in_groups(points, shots, twirling)
    if not (request.plan.shots or request.circuit.twirls):
        first = max(round(groups / 3), 2)
        return times.repeated(group, first), times.repeated(group, max(groups - first, 1))
    count = request.circuit.twirls or min(
        groups * group[0].instances, max(int(shots) // twirling.fewest, 1)
    )
    count = max(count, math.ceil(shots / twirling.most))
    shots = request.plan.shots or count * max(math.ceil(shots / count), twirling.floor)
    return tuple(replace(point, shots=int(shots), instances=count) for point in points), ()


def _choice(
    request: Request,
    plan: Plan,
    meter: Meter,
    noise: LocalNoise,
    points: Sequence[Point],
    sigma: float,
    best: float,
) -> Choice:
    kick, asked = meter.experiment.kick, request.plan.precision
    assert kick is not None
    first, second = (
        meter.compiler.size(replace(plan.setting(Point(n, 1), "real"), instance=None))
        for n in (1, 2)
    )
    offer = Offer(
        "brickwork, kicked",
        kick.sites,
        second.two_qubit_gates - first.two_qubit_gates,
        plan.trotter_step,
        plan.step(2) if plan.design.extrapolate else None,
        meter.size(plan.deepest(points)).two_qubit_gates,
        2 * sum(point.shots for point in points),
        1.0,
    )
    time = plan.signal_length * plan.time_step
    facts = f"the light cone reaches {len(kick.read(time))} of {kick.sites} sites by t = {time:.3g}"
    if noise.per_step:
        left = math.exp(-noise.fading(kick, plan.trotter_step, plan.signal_length))
        facts += f", where about {left:.0%} of the local signal is left"
    if PROMISED_SIGMAS * best <= asked:
        return Choice((offer,), (sigma,), True, facts)
    decade = math.floor(math.log10(SIGMAS * best))
    looser = (float(f"{mantissa}e{decade + n}") for n in (0, 1) for mantissa in LOOSER)
    reach = next(one for one in looser if one >= SIGMAS * best)
    advice = f"the best precision within reach is about {reach:g}; "
    advice += f"ask for it with --set plan.precision={reach:g}"
    return Choice(
        (offer,), (sigma,), False, f"{facts}, and the gap's error stays above {best:.2g}", advice
    )
