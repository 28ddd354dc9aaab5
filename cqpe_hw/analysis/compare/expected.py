"""Measured lines beside those that the plan expected: which is which, and which hide others."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.analysis.compare.accuracy import OUTSIDE
from cqpe_hw.analysis.compare.naming import SIGMAS, WEIGHT_SHARE
from cqpe_hw.analysis.measure.samples import samples_of
from cqpe_hw.analysis.result import Level
from cqpe_hw.planning.plan import Plan
from cqpe_hw.recovery import Spectrum
from cqpe_hw.store.stored import StoredRun
from cqpe_hw.wording import figure


def forecast_bias(run: StoredRun, line: Level) -> float | None:
    """None for a line that the step was not sized for, as when noise decides a tie in weight."""
    plan = run.plan
    if run.campaign.plan.min_weight:
        return None
    if run.campaign.uses_exact_evolution or _expected_line(plan, line) < plan.expected.wanted:
        return plan.bias_near(line.energy)
    return None


def unplanned(run: StoredRun, levels: Sequence[Level]) -> Iterator[str]:
    """Levels with no forecast bias, which lie further from their energy than the precision."""
    asked, plan = run.campaign.plan, run.plan
    remedy = "lower spectrum.min_strength" if run.problem.probe else "raise plan.levels"
    for level in () if asked.min_weight else levels:
        if level.trotter_bias is not None:
            continue
        miss = abs(level.energy - _lines(plan)[0][_expected_line(plan, level)])
        if miss > max(asked.level_error, OUTSIDE * level.sigma):
            yield (
                f"the Trotter step was not sized for the line at {figure(level.energy, 5)}, and "
                f"seems to move it by {miss:.2g}, which is outside its error bar and the precision "
                f"of {asked.stated()}; {remedy} in a new run, so that the plan covers it"
            )


def blends(run: StoredRun, spectrum: Spectrum) -> Iterator[str]:
    """Close lines that are expected, and were fitted as one at their weighted mean."""
    resolution, (energies, weights) = np.pi / samples_of(run).times.max(), _lines(run.plan)
    fitted = _fitted(spectrum)
    for level in spectrum.levels:
        near = np.abs(energies - level.energy) < resolution
        if not near.any() or np.count_nonzero(np.abs(fitted - level.energy) < 2 * resolution) > 1:
            continue
        offsets = energies[near] - energies[near][weights[near].argmax()]
        pull = abs(np.average(offsets, weights=weights[near]))
        if pull > max(3 * level.sigma, run.campaign.plan.level_error):
            yield (
                f"the level at {figure(level.energy, 5)} seems to be a blend of lines that these "
                f"times cannot resolve, which moves it by about {pull:.2g}; allow longer times"
            )


def borrowed_strengths(run: StoredRun, spectrum: Spectrum) -> Iterator[str]:
    """Transitions that hold the weight of expected neighbours which have no line of their own.

    A weight is measured where the shots are. So it takes in lines within pi / t of it, with t the
    median time of a shot, although a few long times may give its energy far more closely.
    """
    probe, samples = run.problem.probe, samples_of(run)
    if probe is None or not spectrum.levels:
        return
    median = np.quantile(samples.times, 0.5, weights=samples.real_shots, method="inverted_cdf")
    (energies, weights), ground = _lines(run.plan), spectrum.levels[0]
    owners = np.abs(energies[:, None] - _fitted(spectrum)).argmin(axis=1)
    # In the scale of the measured weights, from which a device may have taken some contrast.
    weights = weights * ground.weight / weights[0]
    for number, line in enumerate(spectrum.levels[1:], 1):
        excitation = line.energy - ground.energy + probe.offset
        unit = abs(float(probe.factor(excitation))) * probe.scale / ground.weight
        bias = abs(run.plan.bias_near(line.energy))
        apart = np.abs(energies - line.energy)
        is_own = apart <= max(run.campaign.plan.precision, SIGMAS * line.sigma) + bias
        is_lent = ~is_own & (owners == number) & (apart * median < np.pi)
        excess = min(line.weight - weights[is_own].sum(), weights[is_lent].sum())
        allowed = float(probe.tolerance(unit * line.weight))
        if is_own.any() and excess > OUTSIDE * line.weight_sigma and unit * excess > allowed:
            yield (
                f"the transition at {figure(excitation, 5)} seems to be a blend: about "
                f"{unit * excess:.2g} of its strength of {unit * line.weight:.2g} belongs to lines "
                f"up to {apart[is_lent].max():.2g} away; lower spectrum.min_strength in a new run, "
                "so that the plan parts them"
            )


def _lines(plan: Plan) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    return np.array(plan.expected.energies) + plan.shift, np.array(plan.expected.weights)


def _fitted(spectrum: Spectrum) -> NDArray[np.float64]:
    return np.array([line.energy for line in spectrum.levels + spectrum.other_lines])


def _expected_line(plan: Plan, line: Level) -> int:
    """The nearest that is a planned level, moved by its bias, or is strong enough to be this."""
    (energies, weights), count = _lines(plan), plan.expected.wanted
    energies[:count] += plan.trotter_bias
    is_faint = weights < WEIGHT_SHARE * line.weight
    is_faint[:count] = False
    return int(np.where(is_faint, np.inf, np.abs(energies - line.energy)).argmin())
