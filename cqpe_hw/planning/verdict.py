"""Whether a plan can work on a device; if not, why, and what would fit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cqpe_hw.campaign.model import MAX_SHOTS, PlanSection
from cqpe_hw.planning.forecast import Forecast, forecast
from cqpe_hw.planning.plan import Plan, Point, Round
from cqpe_hw.planning.times.rule import MOST_CAPPED_SHOTS
from cqpe_hw.resources.machine import DAY, Machine
from cqpe_hw.resources.meter import Meter

# The forecast allows for 99% of runs. This much more error still keeps the promised 95%.
TOLERANCE = 1.2
# Below this signal-to-noise ratio a level cannot be told from noise.
MIN_RATIO = 4.0
# Of the two-qubit gates of whole processors, in round figures.
BEST_GATE_ERROR = 1e-3
# Shots make up for lost signal up to this factor. Past it, shorter times are the remedy.
MAX_COMPENSATION = 25
_TOO_SHORT = "the circuits are too short"


@dataclass(frozen=True)
class Verdict:
    feasible: bool
    reason: str
    advice: str = ""


def device_forecast(plan: Plan, points: Sequence[Point], meter: Meter | None) -> Forecast:
    """The error of the levels with the signal that the device leaves; with no meter, all of it."""
    finest = max(point.refinement for point in points) if plan.design.extrapolate else 1
    points = [point for point in points if point.refinement == finest]
    left = [meter.signal_left(plan.setting(point, "real")) if meter else 1.0 for point in points]
    indices, shots = np.array([(point.index, point.shots) for point in points]).T
    found = forecast(plan.expected, plan.time_step, indices, shots, contrast=np.maximum(left, 1e-9))
    return found.extrapolated(plan.bias_order) if finest > 1 else found


def too_short(given: PlanSection, time: float, reach: float) -> str:
    """The warning for a cap that shots cannot make up for. `time` is the longest that it allows."""
    key = "max_time" if given.max_time == time else "max_gates"
    gives = f"a precision of about {reach:.2g}" if reach * time < math.pi else "no level"
    return (
        f"{_TOO_SHORT}: up to t = {time:.3g}, all that plan.{key} allows, the levels cannot be "
        f"parted from their neighbours to {given.stated()} with up to {MOST_CAPPED_SHOTS:.0e} "
        f"shots. The few that are planned give {gives}; raise {key}, or loosen {given.binding_key}"
    )


def is_too_short(warning: str) -> bool:
    return warning.startswith(_TOO_SHORT)


def cap_verdict(plan: Plan) -> Verdict | None:
    """That of a plan which has this warning."""
    for warning in plan.warnings:
        if is_too_short(warning):
            return Verdict(False, *warning.rsplit("; ", 1))
    return None


def judge(plan: Plan, points: Sequence[Point], meter: Meter, precision: float) -> Verdict:
    verdict = _by_the_forecast(plan, points, meter, precision)
    verdict = (verdict.feasible and cap_verdict(plan)) or verdict
    if not (verdict.feasible and plan.ranges and plan.is_unsettled):
        return verdict
    low, high = min(plan.ranges.weight)
    return Verdict(
        False,
        f"the forecast has not converged, and a level's weight may be anywhere from {low:.2g} to "
        f"{high:.2g}, so the price is only a lower bound. By that forecast, {verdict.reason}",
        "a state that is nearer to the levels, or a smaller problem",
    )


def _by_the_forecast(
    plan: Plan, points: Sequence[Point], meter: Meter, precision: float
) -> Verdict:
    if plan.choice:
        return Verdict(plan.choice.feasible, plan.choice.reason, plan.choice.advice)
    longest = max(points, key=lambda point: (point.index, point.refinement))
    setting = plan.setting(longest, "imag")
    left, pairs = meter.signal_left(setting), meter.size(setting).two_qubit_gates
    share = f"{left:.0%}" if left >= 0.01 else f"{left:.1g}" if left > 1e-9 else "none"
    survival = f"{share} of the signal survives the {pairs:,} two-qubit gates at T_max"
    bias = np.array(plan.trotter_bias)
    ideal, noisy = device_forecast(plan, points, None), device_forecast(plan, points, meter)

    reasons = []
    if noisy.signal_to_noise.min() < min(MIN_RATIO, ideal.signal_to_noise.min() / TOLERANCE):
        reasons.append(f"{survival}, so the levels would drown in noise")
    elif noisy.reach(bias) > TOLERANCE * max(precision, ideal.reach(bias)):
        reasons.append(f"{survival}, which gives {noisy.reach(bias):.2g}, not {precision:g}")
    if excess := meter.excess(setting):
        reasons.append(f"the longest circuit has {excess}")
    if reasons:
        return Verdict(False, "; and ".join(reasons), _advice(plan, points, meter))
    return Verdict(True, survival if meter.limits.chip else "no noise is forecast for this device")


def needs_machine(machine: Machine) -> str:
    plain = f"{machine.qubits:,} qubits with a two-qubit gate error below {machine.gate_error:.1g}"
    if machine.gate_error >= BEST_GATE_ERROR:
        return f"it needs {plain}, which the best devices reach"
    return (
        f"it needs {plain}, where the best devices have about {BEST_GATE_ERROR:g}. With error "
        f"correction that is {machine.t_count:.2g} T gates on {machine.physical_qubits:,} physical "
        f"qubits, for {_roughly(machine.days)}"
    )


def _roughly(days: float) -> str:
    units = (("years", 1 / 365.25), ("days", 1), ("hours", 24), ("minutes", 1440))
    unit, count = next(((u, days * n) for u, n in units if days * n >= 2), ("seconds", days * DAY))
    return f"{count:,.0f} {unit}" if 10 <= count < 1e5 else f"{count:.2g} {unit}"


def local_footnote(verdict: Verdict) -> str:
    if verdict.feasible:
        return "`local` can simulate this campaign"
    cause = verdict.reason.removeprefix("hamiltonian: ").partition(". Choose")[0]
    return f"`local` cannot simulate this campaign ({cause})"


def _advice(plan: Plan, points: Sequence[Point], meter: Meter) -> str:
    def fits(index: int) -> bool:
        setting = plan.setting(Point(index, 1), "imag")
        return meter.signal_left(setting) >= 1 / math.e and not meter.excess(setting)

    low, high = 0, max(point.index for point in points) + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    if low > plan.expected.wanted:
        shots = math.ceil(sum(point.shots for point in points) / min(low, len(points)))
        indices = np.unique(np.linspace(1, low, len(points)).round().astype(int))
        shorter = device_forecast(plan, [Point(int(n), shots) for n in indices], meter)
        reach = shorter.reach(np.array(plan.trotter_bias))
        if reach < 0.3 / plan.time_step:
            return (
                f"the device holds the signal up to a time of {low * plan.time_step:.3g}. With "
                f"that as plan.max_time, as many shots would give a precision of about "
                f"{reach:.2g}: set plan.precision to it too, or the shots rise to make up the rest"
            )
    setting = plan.setting(Point(1, 1), "imag")
    size = meter.size(setting)
    held = size.two_qubit_gates / size.error if size.error else math.inf
    lasts = f", and the device holds a signal for about {held:,.0f}" if held < math.inf else ""
    return (
        f"no precision is within reach: even the shortest time takes {size.two_qubit_gates:,} "
        f"two-qubit gates{lasts}. An active space of up to three qubits with circuit.fold = true "
        "fits, as a device test"
    )


def compensated(given: PlanSection, plan: Plan, first: Round, meter: Meter) -> Round:
    """Where the planner chose the shots, raise them for the signal that the device loses."""
    if meter.limits.chip is None or given.shots or given.signal_length:
        return first
    noisy, ideal = (device_forecast(plan, first.points, m) for m in (meter, None))
    factor = float((noisy.sigma / ideal.sigma).max() ** 2)
    if not 1.2 < factor <= MAX_COMPENSATION:
        return first
    # In coarse steps, so that a day's drift in the calibration seldom changes the plan.
    factor = 1.2 ** math.ceil(math.log(factor, 1.2))
    points = (replace(p, shots=min(math.ceil(p.shots * factor), MAX_SHOTS)) for p in first.points)
    return Round(tuple(points), f"{first.reason}, with {factor:.2g} times the shots for noise")
