"""From the lines of a spectrum's signal to transitions, with error bars on their strengths."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cqpe_hw.analysis.result import Level, Transition
from cqpe_hw.planning.plan import Plan
from cqpe_hw.problems.probe import ACCURATE_FROM, MAX_TRANSITIONS, Probe
from cqpe_hw.recovery import Line, Spectrum
from cqpe_hw.recovery.selection import Selection
from cqpe_hw.store.stored import StoredRun
from cqpe_hw.wording import figure

# Standard errors by which a measurement must show a fault of the trial state for it to count.
SIGNIFICANT = 3.0
# A line of fewer standard errors of weight may escape the search.
FOUND = 5.0
# A strength's sigma, in units of its tolerance, from which there is a warning, and then a doubt.
CAUTION, DOUBT = 0.5, 2.0
# Up to this many times the stray weight, a line may be the work of gate errors alone.
FALSE_LINE = 2.0


def selection(run: StoredRun, probe: Probe) -> Selection:
    """The recovery's rule. It sees measured lines and the limits of [spectrum], and no prior."""
    floor = FALSE_LINE * probe.stray_weight(run.problem.qubits)
    return Selection(
        lambda energies, weights: probe.wanted(energies, weights, floor=floor)[
            : MAX_TRANSITIONS + 1
        ],
        probe.resolution(run.campaign.plan.precision),
    )


@dataclass(frozen=True)
class MeasuredTransitions:
    """`lines` has the positions of the ground line and of each transition's among the signal's.

    Each of the `doubts` makes the result unreliable.
    """

    lines: tuple[int, ...] = ()
    transitions: tuple[Transition, ...] = ()
    doubts: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def read_transitions(
    run: StoredRun, lines: Sequence[Level], spectrum: Spectrum
) -> MeasuredTransitions | None:
    """None unless the run is of a spectrum."""
    if (probe := run.problem.probe) is None:
        return None
    wanted = tuple(probe.wanted(*_columns(lines)).tolist())
    if not wanted or wanted[0] != 0:
        lack = "the line of the ground level was not found, so there are no transitions"
        return MeasuredTransitions(doubts=(f"{lack}; measure more, or {probe.remedy}",))
    levels = [lines[line] for line in wanted]
    reading = _Strengths(probe, run.plan, levels, spectrum, run.problem.qubits, run.where.noisy)
    found = tuple(reading.transition(line) for line in range(1, len(levels)))
    words = reading.doubts(found), reading.cautions(found), reading.notes()
    return MeasuredTransitions(wanted, found, *map(tuple, words))


def has_imprecise_strength(spectrum: Spectrum, probe: Probe) -> bool:
    """Whether shot noise and weak lines alone leave a strength short of its promise."""
    if not spectrum.levels:
        return False
    energies, weights = _columns(spectrum.levels)
    strengths = probe.transitions(energies, weights, 0)[1][1:]
    errors = np.array([line.weight_sigma for line in spectrum.levels]) / weights
    sigmas = np.abs(strengths) * np.hypot(errors[1:], errors[0])
    return bool((2.2 * sigmas > probe.tolerance(strengths)).any())


@dataclass(frozen=True, eq=False)
class _Strengths:
    """`levels` has the ground line first, in the frame of the signal."""

    probe: Probe
    plan: Plan
    levels: Sequence[Level]
    spectrum: Spectrum
    qubits: int
    noisy: bool

    def transition(self, line: int) -> Transition:
        """|<k|O|0>|^2 = scale w_k / w_0, from the weights of its line and of the ground line.

        The relative errors of the fit, the step and the gates add in quadrature to the trial's.
        """
        level, ground = self.levels[line], self.levels[0]
        excitation, strength = (
            float(one[line]) for one in self.probe.transitions(*_columns(self.levels), 0)
        )
        shares = [self._fitted(one).weight_sigma / one.weight for one in (level, ground)]
        shares += [
            self._step_share(level),
            *(self._stray_weight / one.weight for one in (level, ground)),
        ]
        if self.probe.operator == "dipole":
            shares.append(level.excitation_sigma / max(abs(excitation), 1e-100))
        sigma = math.hypot(strength * math.hypot(*shares), self._trial_sigma(excitation, strength))
        return Transition(excitation, level.excitation_sigma, strength, sigma)

    def doubts(self, transitions: Sequence[Transition]) -> Iterator[str]:
        """Each makes the result unreliable."""
        yield from self._imprecise(transitions, DOUBT)
        if self._trial_weight > 0.1:
            yield (
                f"about {min(self._trial_weight, 1):.0%} of the trial state is not the ground "
                f"state, so some lines may be no transitions from it; {self.probe.remedy}"
            )
        faintest = self._faintest(transitions)
        if self.noisy and not transitions:
            yield "no transition stands out from the device's noise; use a better device"
        if not self.noisy and faintest > ACCURATE_FROM * self.probe.min_strength:
            yield (
                f"a transition of a strength up to {faintest:.2g} may be lost in the noise; "
                "measure more, or raise spectrum.min_strength"
            )

    def cautions(self, transitions: Sequence[Transition]) -> Iterator[str]:
        if not any(self._imprecise(transitions, DOUBT)):
            yield from self._imprecise(transitions, CAUTION)
        if self.noisy and (faintest := self._faintest(transitions)) > self.probe.min_strength:
            yield (
                f"transitions weaker than about {faintest:.2g} cannot be told from noise, or from "
                "the false lines that gate errors make, and are left out"
            )
        lines = _columns((*self.spectrum.levels, *self.spectrum.other_lines))
        if len(transitions) == MAX_TRANSITIONS < len(self.probe.wanted(*lines)) - 1:
            yield (
                f"only the lowest {MAX_TRANSITIONS} transitions are given, and there are more; "
                "set a lower spectrum.up_to, or a higher spectrum.min_strength"
            )

    def notes(self) -> Iterator[str]:
        probe, ground = self.probe, self.levels[0]
        held = sum(level.weight for level in self.levels[1:]) / ground.weight
        above = "" if probe.down_to is None else f" or below {probe.down_to:g}"
        above += "" if probe.up_to is None else f" or above {probe.up_to:g}"
        whole = "operator's weight" if probe.down_to is None else "weight in the state's images"
        yield (
            f"the transitions hold {min(held * probe.scale / probe.total, 1):.0%} of the "
            f"{whole}; lines weaker than {probe.min_strength:g}{above} are left out"
        )
        if probe.offset:
            yield (
                f"in the signal, the ground line is moved by {probe.offset:g} to keep it clear of "
                "the others; the levels and transitions are not"
            )

    @property
    def _trial_weight(self) -> float:
        """The trial state's weight outside the ground level: the most that any sign suggests.

        A weight w at a distance g above the ground level raises the mean energy by w g.
        """
        probe, ground, known = self.probe, self.levels[0], self.probe.error
        # The measured energy shows what the classical comparison has missed.
        fall = probe.trial_energy + probe.offset - ground.energy - known.energy
        fall -= SIGNIFICANT * ground.sigma + 1.5 * abs(self.plan.bias_near(ground.energy))
        gap = known.energy / known.weight if known.weight > 1e-9 else 0.0
        weight = known.weight + max(fall, 0.0) / max(gap, 10 * probe.margin)
        if self.noisy:  # lost contrast looks the same
            return weight
        # The step bends the ground state too, by up to the planner's limit.
        most = ground.weight + (SIGNIFICANT + 1) * self._fitted(ground).weight_sigma
        return max(weight, 0.98 - most / probe.ground_share)

    @property
    def _stray_weight(self) -> float:
        lost = 1 - self.levels[0].weight / self.probe.ground_share
        return self.probe.stray_weight(self.qubits, lost=lost) if self.noisy else 0.0

    def _faintest(self, transitions: Sequence[Transition]) -> float:
        """The strength below which a line, as high as the highest found, may have been missed."""
        probe, ground = self.probe, self.levels[0]
        weight = max(
            FOUND * self._fitted(ground).weight_sigma, FALSE_LINE * probe.stray_weight(self.qubits)
        )
        factor = np.abs(probe.factor([one.excitation for one in transitions])).max(initial=0)
        return float(weight / ground.weight * probe.scale * factor)

    def _trial_sigma(self, excitation: float, strength: float) -> float:
        return float(self.probe.trial_sigma(excitation, strength, self._trial_weight))

    def _step_share(self, level: Level) -> float:
        return self.plan.strength_bias[self.plan.nearest(level.energy)]

    def _fitted(self, level: Level) -> Line:
        """Its line at the finest step. An extrapolation moves the energy, and keeps the weight."""
        return min(self.spectrum.levels, key=lambda line: abs(line.weight - level.weight))

    def _imprecise(self, transitions: Sequence[Transition], share: float) -> Iterator[str]:
        excess = [one.strength_sigma / self.probe.tolerance(one.strength) for one in transitions]
        if max(excess, default=0.0) > share:
            worst = transitions[int(np.argmax(excess))]
            trial = self._trial_sigma(worst.excitation, worst.strength)
            remedy = "measure more, or set a shorter circuit.trotter_step"
            if self.noisy:
                remedy = "gate errors move weight between the lines"
            if trial > 0.7 * worst.strength_sigma:
                remedy = f"the trial state is the cause: {self.probe.remedy}"
            yield (
                f"the strength at an excitation of {figure(worst.excitation, 5)} is known only to "
                f"{worst.strength_sigma / abs(worst.strength):.0%}; {remedy}"
            )


def _columns(lines: Sequence[Level | Line]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([one.energy for one in lines]), np.array([one.weight for one in lines])
