"""Levels at zero Trotter step, from the spectra of two steps."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from cqpe_hw.evolution.richardson import extrapolated, remainder
from cqpe_hw.planning.plan import Plan
from cqpe_hw.recovery import MAX_LEVELS, Line, Spectrum


@dataclass(frozen=True)
class Pairing:
    """Lines at two steps are one level if |E_coarse - E_fine| x step is within so many radians.

    The values are empirical, and `benchmarks/random_campaigns.py` checks the levels they give.

    Attributes:
        phase: The limit for a small Trotter error.
        shallow_phase: That for the long steps of a device's plan, which the planner held to less.
        lone_phase: That for a line with no like one within `isolation` times the distance.
        weight_ratio: The factor within which a level's weight is the same at both steps.
    """

    phase: float = 0.1
    shallow_phase: float = 0.25
    lone_phase: float = 0.4
    isolation: float = 4.0
    weight_ratio: float = 2.5


PAIRING = Pairing()


def coarse_spectrum(recover: Callable[..., Spectrum], fine: Spectrum, plan: Plan) -> Spectrum:
    """The coarse step's spectrum, with a partner for each fine level. `recover` takes options."""
    coarse, options = recover(), {}
    lines = _lines(coarse)
    is_paired = (
        plan.choice and lines and all(partner(lines, one) in coarse.levels for one in fine.levels)
    )
    if not is_paired and (needed := levels_needed(coarse, fine)) > len(coarse.levels):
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
    weakest = min(partner(lines, level).weight for level in fine.levels)
    return sum(line.weight >= weakest for line in lines)


def extrapolate(coarse: Spectrum, fine: Spectrum, plan: Plan) -> tuple[Line, ...] | None:
    """The fine levels at zero step, or None unless each has a clear partner."""
    if not coarse.levels or not fine.levels:
        return None
    pairs = [(partner(_lines(coarse), level), level) for level in fine.levels]

    def most(rough: Line, level: Line) -> float:
        if plan.choice:
            return PAIRING.shallow_phase
        return PAIRING.lone_phase if _is_alone(_lines(coarse), rough, level) else PAIRING.phase

    if any(
        rough not in coarse.levels
        or partner(_lines(fine), rough) is not level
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


def _alike(lines: Sequence[Line], level: Line) -> list[Line]:
    ratio = PAIRING.weight_ratio
    return [line for line in lines if 1 / ratio < line.weight / level.weight < ratio]


def partner(lines: Sequence[Line], level: Line) -> Line:
    """Among those of like weight, since a long step can move a line past a faint neighbour."""
    return min(_alike(lines, level) or lines, key=lambda line: abs(line.energy - level.energy))


def _is_alone(lines: Sequence[Line], found: Line, level: Line) -> bool:
    """Whether the partner has the level's weight, and no other line could be taken for it."""
    reach = PAIRING.isolation * abs(found.energy - level.energy)
    near = [line for line in _alike(lines, level) if abs(line.energy - level.energy) <= reach]
    return near == [found]


def _gap_sigma(spectrum: Spectrum, one: Line, other: Line) -> float:
    i, j, covariance = spectrum.levels.index(one), spectrum.levels.index(other), spectrum.covariance
    return math.sqrt(abs(covariance[i, i] + covariance[j, j] - 2 * covariance[i, j]))
