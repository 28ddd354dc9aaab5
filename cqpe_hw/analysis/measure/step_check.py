"""The Trotter bias as it is measured, from each level at three lengths of step.

E(h) = E(0) + b h^power is fitted to the three energies. Two fix the bias b and the third checks
the law, which a step fails that is long enough to fold energies.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cqpe_hw.analysis.measure.extrapolation import partner
from cqpe_hw.analysis.measure.samples import samples_of
from cqpe_hw.evolution.richardson import BEND_SHARE, power_law_fit
from cqpe_hw.planning.plan import Plan
from cqpe_hw.recovery import Line, Samples, Spectrum
from cqpe_hw.recovery.following import Moved, follow
from cqpe_hw.store.stored import StoredRun
from cqpe_hw.wording import figure

# The law has failed if the energies miss it by this many standard errors.
MAX_MISS = 3.5
# A line is followed if it stands this many standard errors of its weight above zero.
MIN_SIGNAL_TO_NOISE = 2.5
MIN_SAMPLES = 12


@dataclass(frozen=True)
class StepCheck:
    """The levels at zero step, the bias of each, and what that adds to its error.

    With a `doubt` the levels are as they were measured. `sigmas` has their errors at each step.
    """

    levels: tuple[Line, ...]
    biases: tuple[float, ...] = ()
    errors: tuple[float, ...] = ()
    sigmas: tuple[tuple[float, ...], ...] = ()
    doubt: str | None = None

    def notes(self, plan: Plan) -> Iterator[str]:
        if self.biases:
            yield (
                f"the step of {plan.trotter_step:.3g} moved the levels by "
                f"{', '.join(f'{bias:+.2g}' for bias in self.biases)}, as measured with two other "
                "steps. That is subtracted, and the error bars hold what is left of it"
            )

    @property
    def remainders(self) -> tuple[float, ...]:
        return tuple(BEND_SHARE * abs(bias) for bias in self.biases)


def check_step(spectrum: Spectrum, run: StoredRun, recover: Callable[[int], Spectrum]) -> StepCheck:
    """`recover` gives the spectrum at one of the plan's checks."""
    levels, plan = spectrum.levels, run.plan
    lines, checks = levels + spectrum.other_lines, {k: samples_of(run, k) for k in plan.checks}
    fewest = len(samples_of(run)) // 2 if plan.choice else MIN_SAMPLES
    if min(map(len, checks.values())) < max(fewest, len(levels) + 1):
        return StepCheck(levels, doubt="the Trotter bias has not been measured yet")
    moved = [
        _partners(levels, recover(check))
        if plan.choice
        else follow(samples, _strongest(lines, len(levels), samples), time_step=plan.spacing(check))
        for check, samples in checks.items()
    ]
    lengths = np.array([plan.step(refinement) for refinement in (1, *checks)])
    fits = [
        _extrapolated(level, [one[k] for one in moved], lengths, plan.bias_order)
        for k, level in enumerate(levels)
    ]
    for level, fit in zip(levels, fits, strict=True):
        if fit is None:
            doubt = (
                f"the level at {figure(level.energy)} does not follow the Trotter law at steps of "
                f"{', '.join(f'{one:.3g}' for one in lengths)}, so its bias is unknown, and the "
                "step may fold energies; shorten circuit.trotter_step, or leave it out"
            )
            return StepCheck(levels, doubt=doubt)
    energies, sigmas = np.array(fits).T.tolist()
    added = [max(s**2 - level.sigma**2, 0) for s, level in zip(sigmas, levels, strict=True)]
    found = tuple(
        replace(
            level,
            energy=energies[k],
            sigma=sigmas[k],
            excitation=energies[k] - energies[0],
            excitation_sigma=math.sqrt(level.excitation_sigma**2 + (added[k] + added[0]) * (k > 0)),
        )
        for k, level in enumerate(levels)
    )
    biases = tuple(level.energy - energy for level, energy in zip(levels, energies, strict=True))
    each = (
        tuple(one.sigma for one in levels),
        *(tuple(one.sigma for one in row[: len(levels)]) for row in moved),
    )
    return StepCheck(found, biases, tuple(map(math.sqrt, added)), each)


def _partners(levels: Sequence[Line], other: Spectrum) -> list[Moved]:
    """A fading signal is recovered anew at each step. A blend is no partner, nor a poor fit."""
    lines, lost = other.levels + other.other_lines, Moved(0.0, np.inf, 0.0, np.inf)
    if not lines or "poor_fit" in other.problems:
        return [lost] * len(levels)
    found = [partner(lines, level) for level in levels]
    return [
        Moved(one.energy - level.energy, one.sigma, one.weight, one.weight_sigma)
        if found.count(one) == 1
        else lost
        for one, level in zip(found, levels, strict=True)
    ]


def _strongest(lines: Sequence[Line], levels: int, samples: Samples) -> list[Line]:
    """The levels, and as many other lines as the samples can hold."""
    others = sorted(lines[levels:], key=lambda line: -line.weight)
    return [*lines[:levels], *others[: max(len(samples) // 3 - levels, 0)]]


def _extrapolated(
    level: Line, moved: Sequence[Moved], lengths: np.ndarray, power: int
) -> tuple[float, float] | None:
    """E(0) and its error, unless the line is lost or breaks the law."""
    for one in moved:
        allowed = MAX_MISS * math.hypot(one.weight_sigma, level.weight_sigma) + level.weight / 3
        is_clear = one.weight > MIN_SIGNAL_TO_NOISE * one.weight_sigma
        if not is_clear or abs(one.weight - level.weight) > allowed:
            return None
    shifts, sigmas = np.array([(0.0, level.sigma), *(one[:2] for one in moved)]).T
    shares, errors = power_law_fit(lengths, power, sigmas, bias=shifts[-1])
    at_zero, law = float(shares @ shifts), lengths**power / errors
    left = (shifts - at_zero) / errors
    if np.linalg.norm(left - law * (law @ left) / (law @ law)) > MAX_MISS:
        return None
    return level.energy + at_zero, float(np.linalg.norm(shares * errors))
