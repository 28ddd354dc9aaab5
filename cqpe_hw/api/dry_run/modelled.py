"""The estimate of a problem that is too large to survey or to compile."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from cqpe_hw.api.estimate import Circuits, Estimate, LevelForecast, low_caps, prices_of, spread_of
from cqpe_hw.api.opening import open_provider
from cqpe_hw.api.scale import in_scale
from cqpe_hw.bounds import MAX_ACTIVE_ORBITALS, MAX_COMPILED_QUBITS
from cqpe_hw.campaign import Campaign
from cqpe_hw.campaign.unused import unused_keys
from cqpe_hw.classical.span import Span
from cqpe_hw.devices.choice import as_used
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.prices import Tariff, Usage, device_tariff
from cqpe_hw.planning.baselines import baselines
from cqpe_hw.planning.caps import counted_ends
from cqpe_hw.planning.noise import usual_gate
from cqpe_hw.planning.plan import Offer, Plan, Point, Round
from cqpe_hw.planning.planner import Planned, plan_lasting, plan_run
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.rounds.course import likely_rounds
from cqpe_hw.planning.rounds.policy import Luck, Policy
from cqpe_hw.planning.shallow import summary
from cqpe_hw.planning.verdict import Verdict, cap_verdict, device_forecast, needs_machine
from cqpe_hw.problems.problem import Problem
from cqpe_hw.resources.fault_tolerant import fault_tolerant_cost
from cqpe_hw.resources.logical import LogicalCounts
from cqpe_hw.resources.machine import Machine, Workload, machine_for
from cqpe_hw.resources.t_count import LogicalCircuit, counted_gates, logical_counts
from cqpe_hw.resources.tally import Resources
from cqpe_hw.steps.gate_count import GateCount
from cqpe_hw.steps.local import MAX_DETERMINANTS
from cqpe_hw.store.records import Amount


@dataclass(frozen=True)
class CountedRun:
    """A plan's likely samples, with the gates of its step. `ends` are a circuit's other gates."""

    planned: Planned
    points: tuple[Point, ...]
    step: GateCount
    ends: int
    rounds: tuple[Round, ...] = ()

    @classmethod
    def of(
        cls, planned: Planned, problem: Problem, limits: Limits, luck: Luck = "usual"
    ) -> CountedRun:
        plan, request, count = planned.plan, planned.candidate.request, planned.candidate.step.count
        assert count is not None
        rounds = [planned.first]
        if request.plan.strategy == "adaptive" and not plan.choice:
            policy = Policy(request, plan, limits.min_shots)
            rounds = policy.rehearse(rounds, lambda indices: [1.0] * len(indices), luck)
        shots: Counter[tuple[int, int]] = Counter()
        for point in (*(point for one in rounds for point in one.points), *plan.main):
            shots[point.index, point.refinement] += point.shots
        points = tuple(Point(index, n, refinement) for (index, refinement), n in shots.items())
        return cls(planned, points, count(), counted_ends(count(), problem), tuple(rounds))

    @property
    def plan(self) -> Plan:
        return self.planned.plan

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
    def largest(self) -> int:
        return self.steps_max * round(self.step.two_qubit_gates) + self.ends

    @property
    def gates_run(self) -> int:
        return self.steps_run * round(self.step.two_qubit_gates) + self.shots * self.ends

    @property
    def logical(self) -> LogicalCounts:
        circuits = [
            LogicalCircuit(
                counted_gates(self.step, self.repeats(point)),
                self.plan.time(point),
                2 * point.shots,
            )
            for point in self.points
        ]
        return logical_counts(self.step.qubits, circuits, synthesis=self.plan.design.synthesis)

    @property
    def cost(self) -> int:
        """What the plan minimises."""
        counts_t = self.planned.candidate.request.plan.minimize == "t_count"
        return self.logical.t_count if counts_t else self.gates_run


def modelled_estimate(
    campaign: Campaign,
    problem: Problem,
    *,
    is_large: bool,
    fault_tolerant: bool,
    live: bool,
    backend: Any,
) -> Estimate:
    name, provider = open_provider(campaign, backend)
    limits = as_used(provider.limits(offline=not live), campaign)
    tariff = device_tariff(limits, campaign.budget)
    campaign, scaled = in_scale(campaign, problem)
    request = Request.of(campaign)
    planned = plan_run(request, problem, limits, is_counted=True)
    others = {summary(one.candidate): one for one in planned.weighed[:0:-1]}
    others.pop(summary(planned.candidate), None)
    best, *rest = (
        CountedRun.of(one, problem, limits)
        for one in (planned, *(plan_lasting(request, one, limits) for one in others.values()))
    )
    precision, load = campaign.plan.precision, _workload(best)
    machine = machine_for(load, campaign.machine.hardware)
    resources = _on_device(_resources(best), limits, tariff, load)
    spread = None
    if request.plan.strategy == "adaptive" and not best.plan.choice:
        good, bad = (CountedRun.of(planned, problem, limits, luck) for luck in ("good", "bad"))
        spread = _spread([good, best, bad], limits, tariff)
    return Estimate(
        name=campaign.name,
        description=problem.description,
        unit=problem.unit,
        provider=name,
        device=limits.device,
        precision=precision,
        gap_precision=campaign.plan.gap_precision,
        prices=prices_of(limits, tariff),
        cap_needed_usd=resources.cost_usd,
        billed_to=limits.billed_to,
        seconds_left=limits.seconds_left,
        resources=resources,
        forecast=_forecast(best, _verdict(problem, best, resources, limits, machine, is_large)),
        baselines=baselines(best.plan, best.points, campaign.plan.level_error, resources, machine),
        adaptive_range=spread,
        adaptive_rounds=likely_rounds(best.plan, best.rounds) if spread else (),
        model_range=_ranges(best),
        choices=best.plan.choice.offers if best.plan.choice else _offers([best, *rest]),
        circuits=Circuits(
            best.plan.design.control, best.plan.design.extrapolate, False, False, None
        ),
        machine=machine,
        fault_tolerant=(
            fault_tolerant_cost(load.logical, campaign.machine.hardware) if fault_tolerant else None
        ),
        warnings=(
            *scaled,
            *best.plan.warnings,
            *problem.warnings,
            *unused_keys(
                campaign,
                is_billed=limits.tariff is not None,
                is_free_plan=limits.free_plan,
                is_modelled=True,
            ),
            *low_caps(campaign.budget, limits, tariff, resources, Amount()),
        ),
        notes=tuple(_notes(campaign, problem, limits, best, is_large)),
    )


def _spread(
    runs: Sequence[CountedRun], limits: Limits, tariff: Tariff
) -> dict[str, tuple[Any, Any]]:
    needs = [_on_device(_resources(one), limits, tariff, _workload(one)) for one in runs]
    return spread_of(needs, [len(one.rounds) for one in runs])


def _workload(found: CountedRun) -> Workload:
    step = found.step
    return Workload(step.qubits, found.largest, found.steps_run * step.depth, found.logical)


def _resources(found: CountedRun) -> Resources:
    plan, points, ends = found.plan, found.points, found.ends
    gates, times = round(found.step.two_qubit_gates), [plan.time(point) for point in points]
    length = max(plan.signal_length, *(point.index for point in points))
    return Resources(
        samples=len(points),
        shots_per_sample=round(found.shots / 2 / len(points)),
        circuits=2 * len(points),
        total_shots=found.shots,
        calibration_shots=0,
        t_runtime=math.fsum(point.shots * plan.time(point) for point in points),
        t_max=max(times),
        time_step=plan.time_step,
        signal_length=length,
        sparsity=plan.sparsity,
        compression=len(set(times)) / (2 * length + 1),
        trotter_step=plan.trotter_step,
        qubits=found.step.qubits,
        depth_max=found.steps_max * found.step.depth + ends,
        two_qubit_gates_max=found.largest,
        two_qubit_gates_total=sum(2 * (found.repeats(point) * gates + ends) for point in points),
        two_qubit_gates_run=found.gates_run,
        duration_max=None,
        signal_left=1.0,
        jobs=1,
        qpu_seconds=None,
        cost_usd=None,
    )


def _on_device(needs: Resources, limits: Limits, tariff: Tariff, load: Workload) -> Resources:
    """At the device's usual two-qubit gate, and without routing, which could only add to it."""
    jobs = math.ceil(
        max(needs.circuits / limits.job_circuits, needs.total_shots / limits.job_shots)
    )
    if limits.chip:
        gate = usual_gate(limits.chip)
        error, layer = gate.error, gate.seconds
        waits = needs.total_shots * limits.shot_delay + jobs * limits.job_overhead
        waits += needs.circuits * limits.circuit_overhead
        needs = replace(
            needs,
            duration_max=needs.depth_max * layer,
            signal_left=math.exp(-error * needs.two_qubit_gates_max),
            qpu_seconds=load.layers_run * layer + waits,
        )
    cost = tariff.cost(Usage(jobs, needs.total_shots, needs.qpu_seconds or 0.0))
    return replace(needs, jobs=jobs, cost_usd=cost)


def _forecast(found: CountedRun, verdict: Verdict) -> LevelForecast:
    plan = found.plan
    assert plan.ranges is not None
    sigma = plan.choice.sigma if plan.choice else device_forecast(plan, found.points, None).sigma
    return LevelForecast(
        plan.expected.weights[: plan.expected.wanted],
        tuple(map(float, sigma)),
        plan.trotter_bias,
        **asdict(verdict),
        basis="model",
        trotter_bias_range=plan.ranges.bias,
        weight_range=plan.ranges.weight,
    )


def _ranges(found: CountedRun) -> dict[str, tuple[int, int]]:
    """What the doubt in the count, in the bias and in the weight would each do, all at once."""
    plan, step, weight = found.plan, found.step, found.planned.candidate.prior.weight_ranges[0]
    assert plan.ranges is not None
    more = max(map(abs, plan.ranges.bias[0])) / abs(plan.trotter_bias[0] or math.inf)
    counts = Span.around(1.0, step.factor * min(max(more, 1.0), 4.0) ** (1 / plan.bias_order))
    # Shots go as one over the square of the weight.
    shots = [(weight.value / max(end, weight.value / 10)) ** 2 for end in (weight.high, weight.low)]
    gates, largest = Span.around(step.two_qubit_gates, step.factor), counts.times(found.largest)
    run = counts.times(found.gates_run)
    return {
        "two_qubit_gates_step": (round(gates.low), round(gates.high)),
        "two_qubit_gates_max": (round(largest.low), round(largest.high)),
        "two_qubit_gates_run": (round(run.low * shots[0]), round(run.high * shots[1])),
    }


def _offers(runs: Sequence[CountedRun]) -> tuple[Offer, ...]:
    return tuple(
        Offer(
            summary(one.planned.candidate),
            one.step.qubits,
            round(one.step.two_qubit_gates),
            one.plan.trotter_step,
            one.plan.step(2) if one.plan.design.extrapolate else None,
            one.largest,
            one.shots,
            one.cost / (runs[0].cost or math.inf) or 1.0,
        )
        for one in runs
    )


def _verdict(
    problem: Problem,
    best: CountedRun,
    needs: Resources,
    limits: Limits,
    machine: Machine,
    is_large: bool,
) -> Verdict:
    if limits.chip is None:
        return Verdict(not (is_large or cap_verdict(best.plan)), needs_machine(machine))
    reasons = [short.reason] if (short := cap_verdict(best.plan)) else []
    allowed, key = len(limits.chip.allowed), limits.chip.overrides.key
    if needs.qubits > allowed:
        reasons.append(
            f"it takes {needs.qubits:,} qubits, and the device has {allowed}"
            + f" under {key}" * bool(key)
        )
    if (choice := best.plan.choice) and not choice.feasible:
        reasons.append(f"{choice.reason}, even before routing")
    elif not choice and needs.signal_left is not None and needs.signal_left < 1 / math.e:
        share = f"{needs.signal_left:.1g}" if needs.signal_left > 1e-9 else "none"
        gates = f"{needs.two_qubit_gates_max:.2g} two-qubit gates at T_max, even before routing"
        reasons.append(f"{share} of the signal survives the {gates}")
    if not reasons and (refusal := _refusal(problem)):
        reasons.append(refusal)
    if not reasons and best.plan.is_unsettled:
        reasons.append("the weight of the levels is too unsure to price; state forecast.overlap")
    if reasons:
        return Verdict(False, "; and ".join(reasons), needs_machine(machine))
    return Verdict(True, f"{needs.signal_left:.0%} of the signal survives, before routing")


def _refusal(problem: Problem) -> str | None:
    most = MAX_COMPILED_QUBITS if problem.has_terms else 2 * MAX_ACTIVE_ORBITALS
    return f"`run` takes at most {most} qubits" if problem.untapered_qubits > most else None


def _notes(
    campaign: Campaign, problem: Problem, limits: Limits, best: CountedRun, is_large: bool
) -> Iterator[str]:
    if refusal := _refusal(problem):
        yield f"{refusal}, so `local` cannot simulate this"
    elif is_large:
        yield "`local` cannot simulate a problem of this size"
    else:
        yield "[forecast] asks for the model; `run` makes its own survey, so its plan can differ"
    if (
        problem.unit
        and campaign.hamiltonian
        and campaign.hamiltonian.mapping not in (None, "jordan_wigner")
    ):
        yield "the model counts the gates of the Jordan-Wigner mapping"
    if best.planned.candidate.step.truncation:
        yield (
            "the step is in local orbitals and drops small terms; the bias counts that. `run` "
            f"builds such a step for up to {MAX_DETERMINANTS:,} determinants"
        )
    if problem.preparation and not (problem.leading.along_x and problem.leading.weight):
        yield "the gates of the state's circuit are not counted"
    if (plan := best.plan).design.synthesis:
        yield (
            f"the precision allows {plan.design.synthesis:.2g} for the synthesis of rotations. The "
            f"level must be known beforehand to within {math.pi / plan.time_step:.2g}, and the T "
            "gates that prepare the state are not counted"
        )
    if limits.chip:
        yield "the device's figures are lower bounds: they leave out routing and calibration"
