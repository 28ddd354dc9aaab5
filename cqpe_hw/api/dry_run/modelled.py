"""The estimate of a problem that is too large to survey or to compile."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

from cqpe_hw.api.estimate import Circuits, Estimate, LevelForecast, low_caps, prices_of
from cqpe_hw.api.opening import open_provider
from cqpe_hw.campaign import Campaign
from cqpe_hw.campaign.unused import unused_keys
from cqpe_hw.classical.span import Span
from cqpe_hw.devices.chip import BROKEN
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.prices import Tariff, Usage, device_tariff
from cqpe_hw.errors import InputError
from cqpe_hw.operators import MAX_QUBITS
from cqpe_hw.planning.baselines import baselines
from cqpe_hw.planning.large import local
from cqpe_hw.planning.large.planner import ModelPlan, plan_by_model
from cqpe_hw.planning.plan import Offer
from cqpe_hw.planning.recipes.local import MAX_DETERMINANTS
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.verdict import Verdict, device_forecast, needs_machine
from cqpe_hw.problems.large.outline import Outline
from cqpe_hw.resources.fault_tolerant import cost_of_rotations
from cqpe_hw.resources.machine import Machine, Workload, machine_for
from cqpe_hw.resources.tally import Resources
from cqpe_hw.store.records import Amount

# An excited level's bias is taken to be that of the lowest, within this further factor.
EXCITED_FACTOR = 1.5


def modelled_estimate(
    campaign: Campaign, outline: Outline, *, fault_tolerant: bool, live: bool, backend: Any
) -> Estimate:
    if campaign.spectrum:
        raise InputError(
            "[spectrum]: the model that prices large problems knows levels, and no strengths; "
            "take a smaller problem and no [forecast], or price the levels without [spectrum]"
        )
    name, provider = open_provider(campaign, backend)
    limits = provider.limits(offline=not live)
    tariff = device_tariff(limits, campaign.budget)
    request = Request.of(campaign)
    plans = plan_by_model(request, outline, campaign.forecast, min_shots=limits.min_shots)
    best, precision = plans[0], campaign.plan.precision
    load = _workload(best, outline)
    machine = machine_for(load)
    resources = _on_device(_resources(best, outline), limits, tariff, load)
    return Estimate(
        name=campaign.name,
        description=outline.description,
        unit=outline.unit,
        provider=name,
        device=limits.device,
        precision=precision,
        prices=prices_of(limits, tariff),
        cap_needed_usd=resources.cost_usd,
        billed_to=limits.billed_to,
        seconds_left=limits.seconds_left,
        resources=resources,
        forecast=_forecast(best, _verdict(outline, best, resources, limits, machine)),
        baselines=baselines(best.plan, best.points, precision),
        adaptive_range=None,
        model_range=_ranges(best, resources),
        choices=_offers(plans, outline),
        circuits=Circuits(best.step.control, best.plan.design.extrapolate, False, False, None),
        machine=machine,
        fault_tolerant=(
            cost_of_rotations(load.qubits, load.rotations_max, load.rotations_run)
            if fault_tolerant
            else None
        ),
        warnings=(
            *best.plan.warnings,
            *outline.warnings,
            *unused_keys(campaign, is_modelled=True),
            *low_caps(campaign.budget, limits, tariff, resources, Amount()),
        ),
        notes=tuple(_notes(campaign, outline, limits, best)),
    )


def _ends(found: ModelPlan, outline: Outline) -> int:
    """Gates that a circuit takes once. A determinant after the first takes about one a qubit."""
    return found.step.ends + (outline.determinants - 1) * outline.qubits


def _largest(found: ModelPlan, outline: Outline) -> int:
    return found.steps_max * round(found.step.two_qubit_gates.value) + _ends(found, outline)


def _workload(found: ModelPlan, outline: Outline) -> Workload:
    step = found.step
    return Workload(
        step.qubits,
        _largest(found, outline),
        found.steps_max * step.rotations,
        found.steps_run * step.rotations,
        found.steps_run * step.depth,
    )


def _resources(found: ModelPlan, outline: Outline) -> Resources:
    plan, points, ends = found.plan, found.points, _ends(found, outline)
    gates, times = round(found.step.two_qubit_gates.value), [plan.time(point) for point in points]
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
        two_qubit_gates_max=_largest(found, outline),
        two_qubit_gates_total=sum(2 * (found.repeats(point) * gates + ends) for point in points),
        two_qubit_gates_run=found.steps_run * gates + found.shots * ends,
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
    couplers = limits.chip.couplers.values() if limits.chip else ()
    gates = [gate for gate in couplers if gate.error < BROKEN]
    if gates:
        error = statistics.median(gate.error for gate in gates)
        layer = statistics.median(gate.seconds for gate in gates)
        waits = needs.total_shots * limits.shot_delay + jobs * limits.job_overhead
        needs = replace(
            needs,
            duration_max=needs.depth_max * layer,
            signal_left=math.exp(-error * needs.two_qubit_gates_max),
            qpu_seconds=load.layers_run * layer + waits,
        )
    cost = tariff.cost(Usage(jobs, needs.total_shots, needs.qpu_seconds or 0.0))
    return replace(needs, jobs=jobs, cost_usd=cost)


def _forecast(found: ModelPlan, verdict: Verdict) -> LevelForecast:
    plan, weight = found.plan, found.lines.weight
    bias = found.step.shift(plan.trotter_step)
    excited = bias.holding(bias.times(EXCITED_FACTOR)).holding(bias.times(1 / EXCITED_FACTOR))
    return LevelForecast(
        (weight.value,) * plan.levels,
        tuple(device_forecast(plan, found.points, None).sigma.tolist()),
        plan.trotter_bias,
        **asdict(verdict),
        basis="model",
        trotter_bias_range=((bias.low, bias.high),)
        + ((excited.low, excited.high),) * (plan.levels - 1),
        weight_range=((weight.low, weight.high),) * plan.levels,
    )


def _ranges(found: ModelPlan, needs: Resources) -> dict[str, tuple[int, int]]:
    """What the doubt in the count, in the bias and in the weight would each do, all at once."""
    step, weight = found.step, found.lines.weight
    gates = step.two_qubit_gates
    counts = gates.times(1 / gates.value) if gates.value else Span(1.0, 1.0, 1.0)
    more = step.bias.most / abs(step.bias.value) if step.bias.value else 1.0
    repeats = Span.around(1.0, min(more, 4.0) ** (1 / step.power))
    # Shots go as one over the square of the weight.
    shots = [(weight.value / max(end, weight.value / 10)) ** 2 for end in (weight.high, weight.low)]
    factors = (counts.low * repeats.low, counts.high * repeats.high)
    largest, run = needs.two_qubit_gates_max, needs.two_qubit_gates_run or 0
    return {
        "two_qubit_gates_step": (round(gates.low), round(gates.high)),
        "two_qubit_gates_max": (round(largest * factors[0]), round(largest * factors[1])),
        "two_qubit_gates_run": (
            round(run * factors[0] * shots[0]),
            round(run * factors[1] * shots[1]),
        ),
    }


def _offers(plans: Sequence[ModelPlan], outline: Outline) -> tuple[Offer, ...]:
    return tuple(
        Offer(
            one.step.name,
            one.step.qubits,
            round(one.step.two_qubit_gates.value),
            one.plan.trotter_step,
            one.plan.step(2) if one.step.extrapolation else None,
            _largest(one, outline),
            one.shots,
            one.cost / plans[0].cost if plans[0].cost else 1.0,
        )
        for one in plans
    )


def _verdict(
    outline: Outline, best: ModelPlan, needs: Resources, limits: Limits, machine: Machine
) -> Verdict:
    if limits.chip is None:
        return Verdict(not outline.is_large, needs_machine(machine))
    reasons = []
    if needs.qubits > len(limits.chip.qubits):
        reasons.append(
            f"it takes {needs.qubits:,} qubits, and the device has {len(limits.chip.qubits)}"
        )
    if needs.signal_left < 1 / math.e:
        share = f"{needs.signal_left:.1g}" if needs.signal_left > 1e-9 else "none"
        gates = f"{needs.two_qubit_gates_max:.2g} two-qubit gates at T_max, even before routing"
        reasons.append(f"{share} of the signal survives the {gates}")
    if not reasons and outline.untapered_qubits > MAX_QUBITS:
        reasons.append(f"a run takes at most {MAX_QUBITS} qubits")
    if not reasons and not best.lines.is_settled:
        reasons.append("the weight of the levels is too unsure to price; state forecast.overlap")
    if reasons:
        return Verdict(False, "; and ".join(reasons), needs_machine(machine))
    return Verdict(True, f"{needs.signal_left:.0%} of the signal survives, before routing")


def _notes(campaign: Campaign, outline: Outline, limits: Limits, best: ModelPlan) -> Iterator[str]:
    if outline.untapered_qubits > MAX_QUBITS:
        yield f"`run` takes at most {MAX_QUBITS} qubits, so `local` cannot simulate this"
    elif outline.is_large:
        yield "`local` cannot simulate a problem of this size"
    else:
        yield "[forecast] asks for the model; `run` makes its own survey, so its plan can differ"
    if campaign.hamiltonian and campaign.hamiltonian.mapping not in (None, "jordan_wigner"):
        yield "the model counts the gates of the Jordan-Wigner mapping"
    if best.step.name == local.NAME:
        yield (
            "the step is in local orbitals and drops small terms; the bias counts that. `run` "
            f"builds such a step for up to {MAX_DETERMINANTS:,} determinants"
        )
    if campaign.state.qasm:
        yield "the gates of state.qasm are not counted"
    if limits.chip:
        yield "the device's figures are lower bounds: they leave out routing and calibration"
