"""Levels at zero Trotter step, from the spectra of two steps."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from cqpe_hw.evolution.richardson import extrapolated, remainder
from cqpe_hw.planning.plan import Plan
from cqpe_hw.recovery import MAX_LEVELS, Line, Spectrum

# Radians in one step. Lines further apart are not one level under a small Trotter error.
MAX_PHASE = 0.1
# The same for the long steps of a shallow plan, which the planner held to less.
MAX_SHALLOW_PHASE = 0.25
# A long step may move a level this far too, if no like line is within _ALONE times that distance.
MAX_LONE_PHASE, _ALONE = 0.4, 4.0
# The factor within which one level's weight is the same at both steps.
ALIKE = 2.5


def coarse_spectrum(recover: Callable[..., Spectrum], fine: Spectrum, plan: Plan) -> Spectrum:
    """The coarse step's spectrum, with a partner for each fine level. `recover` takes options."""
    coarse, options = recover(), {}
    if (needed := levels_needed(coarse, fine)) > len(coarse.levels):
        options = {"levels": min(needed, MAX_LEVELS)}
        coarse = recover(**options)
    if fine.reliable and coarse.problems == ("rival",) and not plan.choice:
        # The fine step has chosen the levels, which settles any tie for the last place.
        guided = recover(**options, guesses=[level.energy for level in fine.levels])
        return guided if guided.reliable else coarse
    return coarse


def levels_needed(coarse: Spectrum, fine: Spectrum) -> int:
    """How many of the coarse lines, by weight, hold a partner for each fine level.

    Noise can rank lines of like weight differently in the two spectra.
    """
    lines = _lines(coarse)
    if not lines or not fine.levels:
        return 0
    weakest = min(_nearest(lines, level).weight for level in fine.levels)
    return sum(line.weight >= weakest for line in lines)


def extrapolate(coarse: Spectrum, fine: Spectrum, plan: Plan) -> tuple[Line, ...] | None:
    """The fine levels at zero step, or None unless each has a clear partner."""
    if not coarse.levels or not fine.levels:
        return None
    pairs = [(_nearest(_lines(coarse), level), level) for level in fine.levels]

    def most(rough: Line, level: Line) -> float:
        if plan.choice:
            return MAX_SHALLOW_PHASE
        return MAX_LONE_PHASE if _is_alone(_lines(coarse), rough, level) else MAX_PHASE

    if any(
        rough not in coarse.levels
        or _nearest(_lines(fine), rough) is not level
        or abs(rough.energy - level.energy) * plan.trotter_step > most(rough, level)
        for rough, level in pairs
    ):
        return None
    power, ratio, ground = plan.bias_order, plan.ratio, pairs[0][0]

    def error(of_coarse: float, of_fine: float) -> float:
        return math.hypot(of_coarse, ratio**power * of_fine) / (ratio**power - 1)

    def left(rough: Line, level: Line) -> float:
        """What the extrapolation leaves. It counts only for the long steps of a shallow plan."""
        if not plan.choice:
            return 0.0
        energy = extrapolated(rough.energy, level.energy, power, ratio)
        return float(remainder(plan.bias_near(energy), energy - level.energy))

    return tuple(
        replace(
            level,
            energy=extrapolated(rough.energy, level.energy, power, ratio),
            sigma=math.hypot(error(rough.sigma, level.sigma), left(rough, level)),
            excitation=extrapolated(rough.energy - ground.energy, level.excitation, power, ratio),
            excitation_sigma=math.hypot(
                error(_gap_sigma(coarse, rough, ground), level.excitation_sigma),
                *((left(rough, level), left(*pairs[0])) if rough is not ground else ()),
            ),
        )
        for rough, level in pairs
    )


def _lines(spectrum: Spectrum) -> tuple[Line, ...]:
    return spectrum.levels + spectrum.other_lines


def _nearest(lines: Sequence[Line], level: Line) -> Line:
    """Among those of like weight, since a long step can move a line past a faint neighbour."""
    alike = [line for line in lines if 1 / ALIKE < line.weight / level.weight < ALIKE]
    return min(alike or lines, key=lambda line: abs(line.energy - level.energy))


def _is_alone(lines: Sequence[Line], partner: Line, level: Line) -> bool:
    """Whether the partner has the level's weight, and no other line could be taken for it."""
    reach = _ALONE * abs(partner.energy - level.energy)
    alike = [line for line in lines if 1 / ALIKE < line.weight / level.weight < ALIKE]
    return [line for line in alike if abs(line.energy - level.energy) <= reach] == [partner]


def _gap_sigma(spectrum: Spectrum, one: Line, other: Line) -> float:
    i, j, covariance = spectrum.levels.index(one), spectrum.levels.index(other), spectrum.covariance
    return math.sqrt(abs(covariance[i, i] + covariance[j, j] - 2 * covariance[i, j]))
