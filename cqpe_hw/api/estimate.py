"""An estimate: what a plan needs, what it costs, and whether it can work."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from cqpe_hw.analysis.labels import labels, untwirled
from cqpe_hw.api.setup import Setup
from cqpe_hw.bounds import TWIRL_GROUP
from cqpe_hw.campaign.model import BudgetSection
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.prices import Tariff
from cqpe_hw.display import Plotted
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.execution.context import RunContext
from cqpe_hw.execution.ledger import is_timed, reserve_all
from cqpe_hw.execution.rounds import policy_of
from cqpe_hw.planning.baselines import Baseline, baselines
from cqpe_hw.planning.plan import Offer, Plan, Point, Ranges, Round
from cqpe_hw.planning.rounds.course import LikelyRound, likely_rounds
from cqpe_hw.planning.rounds.fading import MAX_GROWTH, MAX_STRIDE
from cqpe_hw.planning.rounds.kick import MAX_ROUNDS, groups_of, most_groups
from cqpe_hw.planning.times.kick import LocalNoise, repeated
from cqpe_hw.planning.verdict import (
    Verdict,
    device_forecast,
    judge,
    local_footnote,
    needs_machine,
)
from cqpe_hw.providers.protocol import SPENT
from cqpe_hw.resources.fault_tolerant import FaultTolerantCost, compiled_counts, fault_tolerant_cost
from cqpe_hw.resources.machine import Machine, Workload, machine_for
from cqpe_hw.resources.qubitization import Qubitization
from cqpe_hw.resources.tally import Resources
from cqpe_hw.store.records import Amount
from cqpe_hw.wording import reword


@dataclass(frozen=True)
class LevelForecast:
    """A number for each level, by rising energy, and the verdict with what would fit.

    A kick has only `sigma`, which is that of its gap.

    Attributes:
        feasible: Whether the chosen provider can run the campaign, and reach its precision.
        basis: What the figures rest on: the whole sector ("exact"), a part of it ("survey"),
            perturbation theory and counts ("model"), levels of `plan.min_weight` ("search"), or
            the lowest line of a few sites ("kick").
        converged: For a survey of a part, whether a larger one would change little.
        trotter_bias_range: The (low, high) of each level's bias.
        weight_range: The same for its weight.
    """

    weight: tuple[float, ...]
    sigma: tuple[float, ...]
    trotter_bias: tuple[float, ...]
    feasible: bool
    reason: str
    advice: str
    basis: Literal["exact", "survey", "model", "search", "kick"] = "exact"
    converged: bool | None = None
    trotter_bias_range: tuple[tuple[float, float], ...] = ()
    weight_range: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True)
class Circuits:
    """The values of [circuit] that the run will use, and the device's qubits, if it has a chip."""

    control: str
    extrapolate: bool
    twirl: bool
    verify: bool
    qubits: tuple[int, ...] | None


@dataclass(frozen=True)
class KickForecast:
    """The plan of a kick.

    Attributes:
        expected_gap: The lowest line of a few sites. It sizes the plan, and is no result.
        light_cone: How many sites are within it at T_max.
        trotter_steps: The lengths from which the lines are taken to zero step.
        noise_scales: The factors on the gates' noise, from which they are taken to none.
        twirls: The instances of each circuit, over the rounds that are likely.
    """

    expected_gap: float
    light_cone: int
    trotter_steps: tuple[float, ...]
    noise_scales: tuple[float, ...]
    twirls: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimate(Plotted):
    """A campaign's needs on one device.

    Attributes:
        name: The campaign's name.
        description: The problem, in a line.
        unit: "hartree", or "" for a model's or a file's own units.
        provider: The provider's name.
        device: The device's name.
        precision: The precision asked for.
        gap_precision: That of the excitations, as it was given, if it was.
        prices: The prices used, and where they are from.
        cap_needed_usd: A `budget.max_usd` under which the run completes, margins included.
        cap_needed_seconds: The same for `budget.max_seconds`, on a device that meters them.
        billed_to: The account and plan that will be charged, where they are known.
        seconds_left: What is left of that account's allowance of QPU seconds, if it has one.
        resources: What the run takes; for an adaptive one, the likely course.
        forecast: The errors to expect, and whether it can work.
        baselines: What other methods would take.
        adaptive_range: For a run that learns as it goes, the (low, high) of its main figures.
        adaptive_rounds: Its likely rounds, on a signal that lasts.
        model_range: Where gates are counted by a model, the (low, high) of those counts.
        choices: The kinds of circuit that were weighed, if any were, the chosen one first.
        circuits: How the circuits are made.
        kick: For a kick, its light cone, steps, noise scales and twirls.
        machine: The machine that the campaign needs, if it names no device or is too large.
        qubitization: What that method would take on such a machine.
        fault_tolerant: The error-corrected cost with one rotation at a time, if it was asked for.
        warnings: What to beware of.
        notes: What a reader of the numbers must be told.
    """

    name: str
    description: str
    unit: str
    provider: str
    device: str
    precision: float
    gap_precision: float | str | None = None
    prices: str
    cap_needed_usd: float | None
    cap_needed_seconds: float | None = None
    billed_to: str = ""
    seconds_left: float | None = None
    resources: Resources
    forecast: LevelForecast
    baselines: tuple[Baseline, ...]
    adaptive_range: dict[str, tuple[Any, Any]] | None
    adaptive_rounds: tuple[LikelyRound, ...] = ()
    model_range: dict[str, tuple[int, int]] | None = None
    choices: tuple[Offer, ...] = ()
    circuits: Circuits | None = None
    kick: KickForecast | None = None
    machine: Machine | None = None
    qubitization: Qubitization | None = None
    fault_tolerant: FaultTolerantCost | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        reword(self, "warnings", "notes")

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def describe_plan(
    setup: Setup, known: Sequence[Round], *, start: int = 0, fault_tolerant: bool = False
) -> Estimate:
    """The known rounds and those likely to follow. Only rounds from `start` on are priced."""
    campaign, context = setup.campaign, setup.context
    plan, tariff = context.plan, context.tariff
    courses = [list(known)]
    if plan.main and plan.design.is_kicked:
        courses = _kicked_courses(context, known)
    elif plan.main:
        courses = _piloted_courses(context, known)
    elif campaign.plan.strategy == "adaptive" and not plan.design.is_kicked:
        courses = _adaptive_courses(context, known)
    rounds = courses[len(courses) // 2]
    start = min(start, *(len(course) - 1 for course in courses))
    spread = _ranges(context, courses, start) if len(courses) > 1 else None
    if spread and plan.design.is_kicked:  # its longest course is priced as one round
        spread["rounds"] = (spread["rounds"][0], max(spread["rounds"][1], MAX_ROUNDS))
    points = [point for one in rounds[plan.since :] for point in one.points]
    jobs = [job for n in range(start, len(rounds)) for job in context.jobs(n, rounds[n].points)]
    verdict, runs = judge(plan, points, context.meter, campaign.plan.level_error), Verdict(True, "")
    if verdict.feasible or setup.provider_name == "local":
        try:
            context.check(points)
        except InputError as error:
            verdict = runs = Verdict(False, str(error))
    machine, footnotes, hardware = None, [], campaign.machine.hardware
    if setup.provider_name == "local" and not plan.design.is_kicked:
        load = Workload.of([task for job in jobs for task in job], context.meter)
        machine = machine_for(load, hardware)
        footnotes = [local_footnote(runs)]
        verdict = Verdict(verdict.feasible, needs_machine(machine))
    most = Amount() if tariff.unknown else reserve_all(jobs, context.meter, tariff)
    settings = [(replace(task.setting, instance=None), task.shots) for job in jobs for task in job]
    resources = context.resources(rounds[start:], start=start)
    whole = context.resources(rounds) if start else resources
    kicked = None
    if kick := setup.problem.kick:
        kicked = _kick_forecast(plan, kick, rounds)
        noise = LocalNoise.of(context.meter, kick, plan.trotter_step)
        fading = noise.fading(kick, plan.trotter_step, plan.signal_length)
        resources = replace(resources, signal_left=math.exp(-fading))
    return Estimate(
        name=campaign.name,
        description=setup.problem.description,
        unit=setup.problem.unit,
        provider=setup.provider_name,
        device=context.limits.device,
        precision=campaign.plan.precision,
        gap_precision=campaign.plan.gap_precision,
        prices=prices_of(context.limits, tariff),
        cap_needed_usd=None if tariff.unknown else most.usd,
        cap_needed_seconds=most.seconds or None,
        billed_to=context.limits.billed_to,
        seconds_left=context.limits.seconds_left,
        resources=resources,
        forecast=_forecast(setup, points, verdict),
        baselines=()
        if plan.design.is_kicked
        else baselines(plan, points, campaign.plan.level_error, whole, machine),
        adaptive_range=spread,
        adaptive_rounds=likely_rounds(plan, rounds) if spread and not start else (),
        choices=plan.choice.offers if plan.choice else (),
        circuits=_circuits(plan, context),
        kick=kicked,
        machine=machine,
        fault_tolerant=fault_tolerant_cost(compiled_counts(context.experiment, settings), hardware)
        if fault_tolerant
        else None,
        warnings=(
            *plan.warnings,
            *untwirled(plan.design, noisy=context.limits.noisy),
            *setup.problem.cautions,
            *low_caps(context.caps.budget, context.limits, tariff, resources, most),
        ),
        notes=(*labels(campaign, setup.problem, plan.design), *footnotes),
    )


def _circuits(plan: Plan, context: RunContext) -> Circuits:
    design, labels = plan.design, context.meter.compiler.labels if context.limits.chip else None
    return Circuits(
        design.control, design.extrapolate, design.twirl != "none", design.verify, labels
    )


def _kick_forecast(plan: Plan, kick: Kick, rounds: Sequence[Round]) -> KickForecast:
    points = [point for one in rounds for point in one.points]
    return KickForecast(
        expected_gap=plan.expected.energies[0],
        light_cone=len(kick.read(max(map(plan.time, points)))),
        trotter_steps=tuple(sorted({plan.step(one.refinement) for one in points}, reverse=True)),
        noise_scales=tuple(sorted({point.scale for point in points})),
        twirls=sum(one.points[0].instances for one in rounds),
    )


def _forecast(setup: Setup, points: Sequence[Point], verdict: Verdict) -> LevelForecast:
    plan, meter = setup.context.plan, setup.context.meter
    if plan.choice and plan.design.is_kicked:
        return LevelForecast((), plan.choice.sigma, (), **asdict(verdict), basis="kick")
    weights = plan.expected.weights[: plan.expected.wanted]
    ranges = plan.ranges or Ranges(
        tuple((bias, bias) for bias in plan.trotter_bias),
        tuple((weight, weight) for weight in weights),
        converged=True,
    )
    basis: Any = "model" if setup.problem.is_rough else "survey" if plan.ranges else "exact"
    if least := setup.campaign.plan.min_weight:
        basis, ranges = "search", replace(ranges, weight=((least, 1 / plan.levels),) * plan.levels)
    return LevelForecast(
        weights,
        plan.choice.sigma
        if plan.choice
        else tuple(device_forecast(plan, points, meter).sigma.tolist()),
        plan.trotter_bias,
        **asdict(verdict),
        basis=basis,
        converged=plan.ranges.converged if plan.ranges else None,
        trotter_bias_range=ranges.bias,
        weight_range=ranges.weight,
    )


def prices_of(limits: Limits, tariff: Tariff) -> str:
    if limits.unpriced and tariff.unknown:
        return "unknown: a Qiskit backend does not state its price, and may bill you"
    return str(tariff) if limits.tariff is None else f"{tariff}, from {tariff.source}"


def low_caps(
    budget: BudgetSection, limits: Limits, tariff: Tariff, needs: Resources, most: Amount
) -> Iterator[str]:
    left = limits.seconds_left
    seconds = needs.qpu_seconds if is_timed(limits, tariff) else None
    for key, cap, needed, reserved in (
        ("max_usd", budget.max_usd, needs.cost_usd, most.usd),
        ("max_shots", budget.max_shots, needs.total_shots, 0),
        ("max_runtime", budget.max_runtime, needs.t_runtime, 0),
        ("max_seconds", budget.max_seconds, seconds, most.seconds),
    ):
        if cap is None or needed is None:
            continue
        if needed > cap:
            yield f"budget.{key} = {cap:g} will stop the run, which needs about {needed:.3g}"
        elif reserved > cap * (1 + 1e-12):
            yield (
                f"budget.{key} = {cap:g} may stop the run: it should use about {needed:.3g}, but "
                f"each job is held at the most that it can take; {math.ceil(reserved)} covers that"
            )
    if left == 0:
        yield SPENT
    elif left is not None and seconds is not None and seconds > left:
        yield (
            f"the run needs about {seconds:.3g} QPU seconds, and the account has {left:.3g} left; "
            "the later jobs will wait until more is granted"
        )


def _adaptive_courses(context: RunContext, known: Sequence[Round]) -> list[list[Round]]:
    """The rounds of a lucky, a likely and an unlucky run."""

    def contrast(indices: Sequence[int]) -> list[float]:
        return [
            context.meter.signal_left(context.plan.setting(Point(n, 1), "real")) for n in indices
        ]

    before, own = known[: context.plan.since], known[context.plan.since :]
    policy = policy_of(context)
    return [[*before, *policy.rehearse(own, contrast, luck)] for luck in ("good", "usual", "bad")]


def _piloted_courses(context: RunContext, known: Sequence[Round]) -> list[list[Round]]:
    """The planned round after the pilot, and how far the measured decay can move it."""
    main, is_fixed = context.plan.main, context.request.plan.strategy == "fixed"
    factors = (1.0, 1.0, MAX_GROWTH) if is_fixed else (0.3, 1.0, MAX_STRIDE)
    if len(known) > 1:  # the pilot is past
        factors = (0.0, 0.0, 0.0 if is_fixed else MAX_STRIDE)
    courses = []
    for factor in factors:
        counts = [max(round(factor * point.instances), 1) for point in main]
        points = (
            replace(point, shots=point.shots * n // point.instances, instances=n)
            for point, n in zip(main, counts, strict=True)
        )
        courses.append([*known, *([Round(tuple(points), "")] if factor else [])])
    return courses


def _kicked_courses(context: RunContext, known: Sequence[Round]) -> list[list[Round]]:
    """The first round may be enough. At worst the twirls go on up to the most shots."""
    main = context.plan.main
    left = most_groups(context.request, context.plan) - groups_of(known)
    planned = main[0].instances // TWIRL_GROUP * (len(known) == 1)
    counts = (0, min(planned, left), left)
    return [[*known, *[Round(repeated(main, count), "")] * (count > 0)] for count in counts]


def _ranges(
    context: RunContext, courses: Sequence[Sequence[Round]], start: int
) -> dict[str, tuple[Any, Any]]:
    needs = [context.resources(course[start:], start=start) for course in courses]
    return spread_of(needs, [len(course) for course in courses])


def spread_of(needs: Sequence[Resources], rounds: Sequence[int]) -> dict[str, tuple[Any, Any]]:
    """The (low, high) of the main figures of these courses, which take so many rounds."""
    figures = [asdict(one) | {"rounds": n} for one, n in zip(needs, rounds, strict=True)]
    spread = {}
    for key in ("rounds", "t_runtime", "t_max", "total_shots", "cost_usd"):
        values = [one[key] for one in figures]
        spread[key] = (None, None) if None in values else (min(values), max(values))
    return spread
