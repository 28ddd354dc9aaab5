"""What a spectrum asks of a plan beyond its energies: strengths that are accurate too."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.campaign.model import MAX_SAMPLES, MAX_SHOTS, CircuitSection
from cqpe_hw.classical.survey import Survey
from cqpe_hw.classical.trotter import rounded_down, step_eigenvector, trotter_bias
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.formula import Control
from cqpe_hw.evolution.sector import Propagator
from cqpe_hw.planning.forecast import safety
from cqpe_hw.planning.plan import Outlook, Plan
from cqpe_hw.planning.schedule import CLARITY, MIN_LENGTH, Schedule, Scheduler
from cqpe_hw.problems.probe import ACCURACY, ACCURATE_FROM, MAX_TRANSITIONS, Probe
from cqpe_hw.problems.problem import Problem

# Lines are planned for from this share of `min_strength`, since noise may lift them over it.
SLACK = 0.8
# The shares of a strength's tolerance that shot noise and the Trotter step may take.
NOISE_SHARE, STEP_SHARE = 0.85, 0.15
# An accurate line that the survey has missed would stand this many standard errors above zero.
UNFORESEEN = 8.0
# A line that is not planned for stays this many standard errors below `min_strength`.
BELOW = 2.5
# With so many shots every faint line shows, and fitting them all takes times, which cost no more.
MIN_TIMES = 64
# A weight is read from the early part of a fading signal, so it takes this many times the shots.
FADING_LOSS = 8


@dataclass(frozen=True)
class Wanted:
    """The survey's rule for a spectrum. Its energies lack the problem's `constant`."""

    probe: Probe
    constant: float

    def __call__(self, energies: NDArray, weights: NDArray) -> NDArray[np.intp]:
        lines = self.probe.wanted(energies + self.constant, weights, slack=SLACK)
        if not len(lines):
            raise InputError(
                "state: it is too far from any one level to start a spectrum from; "
                f"{self.probe.remedy}"
            )
        return lines[: MAX_TRANSITIONS + 1]


def needed_clarity(problem: Problem, found: Survey) -> tuple[float, ...]:
    """For the ground line and each transition, its weight over the error that it may have."""
    if (probe := problem.probe) is None:
        return ()
    ground, lines = found.wanted[0], found.wanted[1:]
    excitations, strengths = probe.transitions(found.energies, found.weights, ground)
    strengths, factors = np.abs(strengths), np.abs(probe.factor(excitations))
    allowed = NOISE_SHARE * probe.tolerance(strengths[lines]) / safety(max(len(lines), 1))
    clarity = np.maximum(strengths[lines] / allowed, CLARITY)
    # The ground line's error is that of any weight, so it also sets how faint a line is seen.
    unforeseen = UNFORESEEN / ACCURATE_FROM * factors[found.wanted].max() / probe.min_strength
    left_out = (strengths < SLACK * probe.min_strength) & (strengths > probe.min_strength / 4)
    left_out &= excitations <= (np.inf if probe.up_to is None else probe.up_to)
    lifted = BELOW * factors[left_out] / (probe.min_strength - strengths[left_out])
    needs = (3 * clarity.max(initial=CLARITY), *probe.scale * np.append(lifted, unforeseen))
    return (float(max(needs)), *clarity.tolist())


def faintest_weight(problem: Problem, found: Survey) -> float:
    """A line of this weight must not alias, since it could then pass for a transition."""
    if (probe := problem.probe) is None:
        return 1.0
    energies = found.energies[found.wanted]
    factor = np.abs(probe.factor(energies - energies[0] + probe.offset)).max()
    least = probe.min_strength / max(float(factor), 1e-100) / probe.scale
    return float(found.weights[found.wanted[0]]) * least / 4


def strength_bias(
    problem: Problem, found: Survey, step: float, control: Control
) -> tuple[float, ...]:
    """The share by which the step changes each line's weight, relative to the ground line's."""
    if problem.probe is None:
        return ()
    if not step:  # exact evolution
        return (0.0,) * len(found.wanted)
    length = step / 2 if control == "directional" else step
    propagator, state = Propagator(found.sector, length), found.sector.vector(problem.state)
    ratios = []
    for level, vector in enumerate(found.vectors):
        bent = step_eigenvector(found, level, propagator, length)[0]
        weight = abs(np.vdot(bent, state)) ** 2 / np.vdot(bent, bent).real
        ratios.append(weight / abs(np.vdot(vector, state)) ** 2)
    return tuple(float(ratio / ratios[0] - 1) for ratio in ratios)


def spectrum_step(
    problem: Problem, found: Survey, circuit: CircuitSection, *, step: float, budget: float
) -> float:
    """The step, shortened until it suits the excitations and the strengths as well."""
    if (probe := problem.probe) is None:
        return step
    control, extrapolate = circuit.chosen_control, circuit.extrapolate
    energies, weights = found.energies[found.wanted], found.weights[found.wanted]
    strengths = probe.transitions(energies, weights, 0)[1]
    for _ in range(12):
        shifts = trotter_bias(found, step, control, extrapolate=extrapolate).shifts
        changes = strength_bias(problem, found, step / (1 + extrapolate), control) * strengths
        excess = max(
            np.abs(shifts - shifts[0]).max() / budget,
            (np.abs(changes) / probe.tolerance(strengths)).max() / STEP_SHARE,
        )
        if excess <= 1:
            break
        step = rounded_down(step * max(0.97 / excess ** (1 / found.sector.formula.bias_order), 0.5))
    return step


def fewest_shots(outlook: Outlook, times: int) -> int:
    """The shots of each circuit that shot noise alone asks of a fading signal's strengths."""
    if not outlook.clarity:
        return 0
    clarity = np.minimum(outlook.clarity, safety(outlook.wanted) / ACCURACY)
    return math.ceil(FADING_LOSS * (clarity / outlook.weights[: outlook.wanted]).max() ** 2 / times)


def spectrum_warnings(problem: Problem, found: Survey) -> Iterator[str]:
    if problem.probe and len(found.wanted) == 1:
        yield (
            "no transition is expected within the limits of [spectrum]; raise spectrum.up_to or "
            "lower spectrum.min_strength"
        )


def accuracy_warnings(problem: Problem, plan: Plan) -> Iterator[str]:
    """What no number of shots can cure, said before any is bought."""
    probe, outlook = problem.probe, plan.outlook
    if probe is None or outlook.wanted == 1:
        return
    energies, weights = (
        np.array(one[: outlook.wanted]) for one in (outlook.energies, outlook.weights)
    )
    excitations, strengths = (one[1:] for one in probe.transitions(energies, weights, 0))
    stray = probe.stray_weight(problem.qubits) / max(1 - probe.scrambled, 1e-9)
    causes = {
        "gate errors": np.abs(strengths) * stray * np.hypot(1 / weights[1:], 1 / weights[0]),
        "the trial state": probe.trial_sigma(excitations, strengths, probe.error.weight),
    }
    for cause, sigmas in causes.items():
        if (sigmas > probe.tolerance(strengths)).any():
            share = float((sigmas / np.abs(strengths))[np.abs(strengths).argmax()])
            size = f"about {share:.0%}" if share < 1 else "more than its size"
            yield (
                f"{cause} will leave strengths less accurate than {ACCURACY:.0%} however many "
                f"shots are taken: the strongest is uncertain by {size}"
            )


@dataclass(frozen=True, eq=False)
class StrengthScheduler(Scheduler):
    """The paper's rule for the times, with the shots that the strengths need.

    A strength gains nothing from a time beyond that which resolves its line. So the shots are set
    by the strengths, and the length is then the cheapest at which the energies are precise too.
    With `rough` the energies are left to later rounds.
    """

    rough: bool = False

    def schedule(self) -> Schedule:
        if self.given.signal_length:
            return self._sized(self.given.signal_length)[0]
        longest = self._longest()
        length = min(max(MIN_LENGTH, self.given.samples or 0, self._resolving()), longest)
        best, least = None, math.inf
        while True:
            found, is_enough = self._sized(length)
            cost = found.shots * float(found.indices.sum())
            if is_enough and cost < least:
                best, least = found, cost
            # Past the optimum the cost rises with the length. Given shots leave nothing to gain.
            if best and (self.given.shots or cost > 1.15 * least or length > 3 * best.length):
                return best
            if length == longest:
                return best or self._with_more_shots(found)
            length = min(math.ceil(length * 1.2), longest)

    def _sized(self, length: int) -> tuple[Schedule, bool]:
        """Times and shots at one length, and whether they keep the promise."""
        weights = np.array(self.outlook.weights)
        lines = int(
            (weights >= 4 * (weights[: self.outlook.wanted] / self.outlook.clarity).min()).sum()
        )
        found = self._draw(length, self.given.sparsity or max(3, lines))
        is_free = not (self.given.sparsity or self.given.samples)
        while is_free and len(found.indices) < min(length, MIN_TIMES):
            found = self._draw(length, found.sparsity + 1)
        while True:
            sized, is_clear = self._with_shots(found)
            if is_clear or not is_free or len(found.indices) >= min(length, MAX_SAMPLES // 10):
                break
            found = self._draw(length, math.ceil(found.sparsity * 1.6))
        if self.rough:
            return sized, is_clear
        bias = np.clip(self.bias, -self.given.precision / 3, self.given.precision / 3)
        is_precise = self.forecast(sized).reach(bias) <= self.given.precision
        return sized, is_precise and (is_clear or not is_free or bool(self.given.shots))

    def _with_shots(self, schedule: Schedule) -> tuple[Schedule, bool]:
        """The fewest shots that make every line clear enough, unless weak lines prevent it."""
        needed = np.array(self.outlook.clarity)
        floor = (needed / self.outlook.weights[: len(needed)]).max() ** 2 / len(schedule.indices)
        shots = self.given.shots or min(max(math.ceil(0.7 * floor), self.min_shots, 20), MAX_SHOTS)
        for _ in range(6):
            schedule = replace(schedule, shots=shots)
            lack = float((needed / self.forecast(schedule).clarity).max())
            if lack <= 1 or self.given.shots:
                return schedule, True
            if shots * lack**2 > max(16 * floor, 2 * self.min_shots, 100):
                break
            shots = min(math.ceil(shots * max(lack**2, 1.02) * 1.04), MAX_SHOTS)
        return schedule, False
