"""The steps, times, noise scales and shots of a kick.

Its signal suffers only the errors within its light cone, so they are counted for each site near
the kick. The forecast is the Fisher information of the very fit that the counts will get.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.bounds import TWIRL_GROUP
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.planning.plan import Plan, Point
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.step_search import rounded_down
from cqpe_hw.planning.times.twirls import Twirling
from cqpe_hw.recovery.response import RESPONSE, Series, blank
from cqpe_hw.resources.meter import Meter


@dataclass(frozen=True)
class KickModel:
    """The choices of a plan. They were set on chains with `benchmarks.kick`.

    Attributes:
        phase: The longer step, times the most energy that turning one site can take.
        ratio: The longer step over the shorter.
        step_shift: The shift of the gap to expect at that phase, over that energy.
        noise_shift: That from noise, over that energy and the errors of a site in the longest time.
        fading: The e-folds that an error takes on its own site, and for each bond that it spreads.
        depth: The e-folds by which the signal fades at the longest time.
        turn: The radians by which the gap's line should turn in that time.
        steps: The fewest and the most in a circuit.
        noiseless_steps: The most with no noise, where a simulation's cost rises with each.
        times: How many are drawn for each length of step.
        scales: The factors on the noise.
        usual_share: That of a circuit's errors which scaling multiplies, where none are stated.
    """

    phase: float = 2.7
    ratio: float = 1.6
    step_shift: float = 0.008
    noise_shift: float = 0.085
    fading: tuple[float, float] = (2.5, 0.7)
    depth: float = 3.0
    turn: float = 9.0
    steps: tuple[int, int] = (12, 20)
    noiseless_steps: int = 16
    times: int = 9
    scales: tuple[float, ...] = (1.0, 2.0)
    usual_share: float = 0.9


MODEL = KickModel()
# Shots of one twirl: the fewest that are worth a circuit, and the most before its own error shows.
TWIRL_SHOTS = (200, 4000)
# The groups of twirls among which the planned shots are shared, if those limits allow.
GROUPS = 3


@dataclass(frozen=True)
class LocalNoise:
    """The Pauli errors of a site near the kick.

    Attributes:
        per_step: Those of one step.
        share: That which a noise scale multiplies.
        lead: Those outside the steps, over those of one step.
    """

    per_step: float = 0.0
    share: float = 0.0
    lead: float = 0.0

    @classmethod
    def of(cls, meter: Meter, kick: Kick, step: float) -> LocalNoise:
        from cqpe_hw.circuits.size import wire_errors

        if not meter.limits.noisy:
            return cls()
        chip, compiler, near = meter.limits.chip, meter.compiler, list(kick.read(3 * step))

        def errors(repeats: int, scale: float = 1.0) -> NDArray[np.float64]:
            """Those that the calibration states, and the two-qubit gates that would have some."""
            gates = compiler.gates(Setting("plus", step, repeats, 0, scale))
            stated = wire_errors(gates, chip, compiler.labels)[near].mean() if chip else 0.0
            pairs = gates.wires[gates.wires[:, 0] != gates.wires[:, 1]]
            return np.array([stated, np.isin(pairs, near).sum()])

        few, many, scaled = errors(4), errors(12), errors(12, 3.0)
        each, column = (many - few) / 8, int(not many[0])
        share = MODEL.usual_share if column else min((scaled[0] / many[0] - 1) / 2, 1.0)
        lead = max(few[column] / each[column] - 4, 0.0)
        return cls(float(each[0]), round(float(share), 2), round(float(lead), 1))

    def fading(self, kick: Kick, step: float, steps: float) -> float:
        """In e-folds. An error acts on its own site, and its quasiparticles on those they pass."""
        own, passed = MODEL.fading
        return self.per_step * (own * (self.lead + steps) + passed * steps**2 * step / kick.hop)


def longer_step(request: Request, energy: float) -> float:
    """`energy` is the most that turning one site can take."""
    given, circuit = request.plan, request.circuit
    left = RESPONSE.floor(0.0, MODEL.step_shift * energy, 0.0)
    step = MODEL.phase / energy * min(math.sqrt(given.precision / 6 / left), 1.0)
    step = min(step, (given.max_time or math.inf) / (given.signal_length or MODEL.steps[0]))
    return circuit.trotter_step or given.time_step or rounded_down(step)


def most_steps(request: Request, kick: Kick, noise: LocalNoise, step: float, gap: float) -> int:
    given, (fewest, most) = request.plan, MODEL.steps
    most = most if noise.share else MODEL.noiseless_steps
    # A shorter step than usual is for a finer precision, which needs the usual times.
    most = round(most * max(kick.hop / step / 2, 1.0))
    wanted = max(MODEL.turn / gap, 0.25 / given.precision) / step
    count = min(max(math.ceil(wanted), fewest), most)
    while count > fewest and noise.fading(kick, step, count) > MODEL.depth:
        count -= 1
    count = min(max(count, given.samples or 0), int((given.max_time or 1e12) / step + 1e-9))
    return given.signal_length or count


def drawn_points(request: Request, plan: Plan, scales: Sequence[float]) -> list[Point]:
    """One shot at each. Every stretch of the grid gets a time, and each scale has its own."""
    length = plan.signal_length
    edges = (
        np.linspace(0, length, min(request.plan.samples or MODEL.times, length) + 1)
        .round()
        .astype(int)
    )
    generator = np.random.default_rng([request.seed, length])
    return [
        Point(int(index), 1, refinement, scale=scale)
        for refinement in ((1, 2) if plan.design.extrapolate else (1,))
        for scale in scales
        for index in generator.integers(edges[:-1], edges[1:]) + 1
    ]


def forecast_sigma(
    plan: Plan, kick: Kick, noise: LocalNoise, points: Sequence[Point], energy: float
) -> float:
    """The error of the gap, with what the extrapolations and the state leave."""
    times, steps, shots = np.array(
        [(plan.time(p), plan.step(p.refinement), p.shots) for p in points]
    ).T
    noises = np.array([plan.noise_at(point.scale) for point in points])
    read = np.array([len(kick.read(time)) for time in times])
    # In the ground state a wave's variance for each site is its line's amplitude.
    variances = max(plan.expected.weights[0], 1.0) * read / (2 * shots)
    series = Series(times, steps, noises, 0 * times, variances, plan.lead)
    fading = noise.fading(kick, plan.trotter_step, plan.signal_length)
    line = blank(series, fading=fading).with_line(*plan.expected.energies, *plan.expected.weights)
    sigma = replace(line, series=replace(series, values=line.values)).frequencies[1][0]
    noise_shift = MODEL.noise_shift * energy * noise.per_step * plan.signal_length
    step_shift = MODEL.step_shift * energy * (energy * plan.trotter_step / MODEL.phase) ** 2
    return math.hypot(sigma, RESPONSE.floor(noise_shift, step_shift, kick.state_error or 0.0))


def in_groups(points: Sequence[Point], shots: float, twirling: Twirling) -> tuple[list[Point], int]:
    """One group of twirls at each point, and how many such groups make about so many shots.

    All circuits of a run get equal shots, so that the scatter of any says that of all.
    """
    each = np.clip(shots / (GROUPS * TWIRL_GROUP), *TWIRL_SHOTS)
    # Fees make twirls larger, up to where the two groups that a run needs hold all its shots.
    worth = min(twirling.fewest, math.ceil(shots / (2 * TWIRL_GROUP)))
    each = min(max(math.ceil(each), worth, twirling.floor), twirling.most)
    group = [replace(one, shots=TWIRL_GROUP * each, instances=TWIRL_GROUP) for one in points]
    return group, max(math.ceil(shots / (TWIRL_GROUP * each) - 0.05), 2)


def repeated(points: Sequence[Point], groups: int) -> tuple[Point, ...]:
    """So many groups of twirls like theirs."""
    count = groups * TWIRL_GROUP
    return tuple(replace(p, shots=p.shots // p.instances * count, instances=count) for p in points)
