"""The Trotter bias as it is measured, from each level at one, two and four times the step.

With x the multiple of the step, E(x) = E(0) + b x^power is fitted to the three energies. Two fix
the bias b and the third checks the law, which a step fails that is long enough to fold energies.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cqpe_hw.planning.plan import CHECKS, Plan
from cqpe_hw.recovery import Line, Samples, Spectrum
from cqpe_hw.recovery.following import Moved, follow
from cqpe_hw.wording import figure

# The share of the bias that higher powers of the step are taken to leave, as a standard error.
REMAINDER = 0.2
# The law has failed if the energies miss it by this many standard errors.
MAX_MISS = 3.5
# A line is followed if it stands this many standard errors of its weight above zero.
MIN_SIGNAL_TO_NOISE = 2.5
MIN_SAMPLES = 12


@dataclass(frozen=True)
class StepCheck:
    """The levels at zero step, the bias of each, and what that adds to its error.

    With a `doubt` the levels are as they were measured.
    """

    levels: tuple[Line, ...]
    biases: tuple[float, ...] = ()
    errors: tuple[float, ...] = ()
    doubt: str | None = None

    def notes(self, plan: Plan) -> Iterator[str]:
        if self.biases:
            yield (
                f"the step of {plan.trotter_step:.3g} moved the levels by "
                f"{', '.join(f'{bias:+.2g}' for bias in self.biases)}, as measured with two longer "
                "steps. That is subtracted, and the error bars hold what is left of it"
            )

    @property
    def remainders(self) -> tuple[float, ...]:
        return tuple(REMAINDER * abs(bias) for bias in self.biases)


def check_step(spectrum: Spectrum, longer: Sequence[Samples], plan: Plan) -> StepCheck:
    """`longer` has the samples at each of `CHECKS`."""
    levels = spectrum.levels
    lines = levels + spectrum.other_lines
    if min(map(len, longer)) < max(MIN_SAMPLES, len(levels) + 1):
        return StepCheck(levels, doubt="the Trotter bias has not been measured yet")
    moved = [
        follow(samples, _strongest(lines, len(levels), samples), time_step=plan.spacing(check))
        for check, samples in zip(CHECKS, longer, strict=True)
    ]
    fits = [
        _extrapolated(level, [one[k] for one in moved], plan.bias_order)
        for k, level in enumerate(levels)
    ]
    for level, fit in zip(levels, fits, strict=True):
        if fit is None:
            doubt = (
                f"the level at {figure(level.energy)} does not follow the Trotter law at two "
                f"and four times the step of {plan.trotter_step:.3g}, so its bias is unknown, and "
                "the step may fold energies; shorten circuit.trotter_step, or leave it out"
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
    return StepCheck(found, biases, tuple(map(math.sqrt, added)))


def _strongest(lines: Sequence[Line], levels: int, samples: Samples) -> list[Line]:
    """The levels, and as many other lines as the samples can hold."""
    others = sorted(lines[levels:], key=lambda line: -line.weight)
    return [*lines[:levels], *others[: max(len(samples) // 3 - levels, 0)]]


def _extrapolated(level: Line, moved: Sequence[Moved], power: int) -> tuple[float, float] | None:
    """E(0) and its error, unless the line is lost or its energies do not follow the law."""
    for one in moved:
        allowed = MAX_MISS * math.hypot(one.weight_sigma, level.weight_sigma) + level.weight / 3
        is_clear = one.weight > MIN_SIGNAL_TO_NOISE * one.weight_sigma
        if not is_clear or abs(one.weight - level.weight) > allowed:
            return None
    powers = np.array([1.0, *(-check for check in CHECKS)]) ** power
    shifts, sigmas = np.array([(0.0, level.sigma), *(one[:2] for one in moved)]).T
    # Higher powers may bend the law, by the remainder at the longest step.
    scale = 1 / np.hypot(sigmas, REMAINDER * shifts[-1] * (powers / powers[-1]) ** 2)
    design = np.column_stack([scale, powers * scale])
    covariance = np.linalg.inv(design.T @ design)
    values = covariance @ design.T @ (shifts * scale)
    if np.linalg.norm(shifts * scale - design @ values) > MAX_MISS:
        return None
    return level.energy + float(values[0]), math.sqrt(covariance[0, 0])
