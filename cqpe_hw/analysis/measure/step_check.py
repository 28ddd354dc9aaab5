"""The Trotter bias as it is measured, from each level at one, two and four times the step.

With x the multiple of the step, E(x) = E(0) + b x^power is fitted to the three energies. Two fix
the bias b and the third checks the law, which a step fails that is long enough to fold energies.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cqpe_hw.analysis.measure.extrapolation import PAIRING
from cqpe_hw.planning.plan import CHECKS, Plan
from cqpe_hw.recovery import Line, Spectrum

# The share of the bias that higher powers of the step are taken to leave, as a standard error.
REMAINDER = 0.2
# The law has failed if the energies miss it by this many standard errors.
MAX_MISS = 3.5
# A line is followed if it stands this many standard errors of its weight above zero.
MIN_SIGNAL_TO_NOISE = 4.0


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


def check_step(spectrum: Spectrum, recover: Callable[..., Spectrum], plan: Plan) -> StepCheck:
    """`recover` takes a refinement and options."""
    levels = spectrum.levels
    options = {
        "levels": None,
        "method": "fit",
        "center": float(np.mean([level.energy for level in levels])),
        "guesses": [level.energy for level in levels],
        "signal_length": None,
    }
    longer = [recover(refinement, **options) for refinement in CHECKS]
    if any("few_samples" in one.problems for one in longer):
        return StepCheck(levels, doubt="the Trotter bias has not been measured yet")
    fits = [_extrapolated(level, longer, plan.bias_order) for level in levels]
    for level, fit in zip(levels, fits, strict=True):
        if fit is None:
            doubt = (
                f"the level at {level.energy:.5f} does not follow the Trotter formula's law at two "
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


def _extrapolated(
    level: Line, longer: Sequence[Spectrum], power: int
) -> tuple[float, float] | None:
    """E(0) and its error, by the partners that follow the law, if there are any."""
    powers = np.array([1.0, *(-refinement for refinement in CHECKS)]) ** power
    design, fits = np.column_stack([np.ones(3), powers]), []
    for middle in _partners(level, longer[0]):
        for far in _partners(level, longer[1]):
            shifts, sigmas = np.array([(0.0, level.sigma), middle, far]).T
            # Higher powers may bend the law, by the remainder at the longest step.
            bent = REMAINDER * shifts[2] * (powers / powers[2]) ** 2
            scale = 1 / np.hypot(sigmas, bent)
            covariance = np.linalg.inv((design.T * scale**2) @ design)
            values = covariance @ (design.T * scale**2) @ shifts
            miss = float(np.linalg.norm((shifts - design @ values) * scale))
            fits.append((miss, level.energy + values[0], math.sqrt(covariance[0, 0])))
    lawful = [fit for fit in fits if fit[0] <= MAX_MISS]
    if not lawful:
        return None
    # Where several lines may be the partner, their disagreement is part of the error.
    misses, energies, sigmas = np.array(lawful).T
    shares = np.exp(-(misses**2) / 2)
    energy = float(np.average(energies, weights=shares))
    return energy, math.sqrt(np.average(sigmas**2 + (energies - energy) ** 2, weights=shares))


def _partners(level: Line, spectrum: Spectrum) -> list[tuple[float, float]]:
    """The shift and the error of the two nearest lines of like weight, on a grid that folds."""
    width, ratio = spectrum.window[1] - spectrum.window[0], PAIRING.weight_ratio
    found = [
        ((line.energy - level.energy + width / 2) % width - width / 2, line.sigma)
        for line in spectrum.levels + spectrum.other_lines
        if 1 / ratio < line.weight / level.weight < ratio
        and line.weight > MIN_SIGNAL_TO_NOISE * line.weight_sigma
    ]
    near = [one for one in found if abs(one[0]) < width / 8]
    return sorted(near, key=lambda one: abs(one[0]))[:2]
