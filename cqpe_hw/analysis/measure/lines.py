"""From the counts of a run to its levels, and whether the data support them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from cqpe_hw.analysis.labels import hides_coherent_errors
from cqpe_hw.analysis.measure.doubts import imprecise, run_doubts
from cqpe_hw.analysis.measure.extrapolation import coarse_spectrum, extrapolate
from cqpe_hw.analysis.measure.samples import samples_of
from cqpe_hw.analysis.measure.search import (
    crowd_below,
    lowest_lines,
    lowest_of_strongest,
    search_doubts,
)
from cqpe_hw.analysis.measure.step_check import StepCheck, check_step
from cqpe_hw.analysis.measure.transitions import MeasuredTransitions, read_transitions, selection
from cqpe_hw.analysis.result import Level
from cqpe_hw.recovery import Line, Spectrum, recover
from cqpe_hw.recovery.selection import Selection
from cqpe_hw.store.stored import StoredRun


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement:
    """What the counts alone say.

    Attributes:
        lines: The strongest lines by rising energy, as the circuits see them.
        reported: The positions among them of the levels that were asked for.
        spectrum: The recovery at the finest step.
        is_found: Whether the lines are real and complete, however precise they are.
        reliable: Whether their error bars also hold, and are small enough.
        doubts: Why not, and the recovery's other warnings.
        transitions: For a spectrum, what the lines mean.
        step: For a search, the measured bias.
    """

    lines: tuple[Level, ...]
    reported: tuple[int, ...]
    spectrum: Spectrum
    is_found: bool
    reliable: bool
    doubts: tuple[str, ...]
    transitions: MeasuredTransitions | None
    step: StepCheck | None = None


def recover_run(run: StoredRun, refinement: int = 1, **options: Any) -> Spectrum:
    """Of the plan, recovery is told only the grid, the window and the number of levels."""
    plan, probe, asked = run.plan, run.problem.probe, run.campaign.plan
    levels: int | Selection = plan.levels
    if asked.min_weight and asked.lowest:
        levels = lowest_lines(asked)
    elif plan.choice and (lowest := run.problem.catalogue.lowest) and lowest < plan.levels:
        levels = lowest_of_strongest(lowest, plan.levels)
    defaults: dict[str, Any] = {
        "levels": selection(run, probe) if probe else levels,
        "center": plan.center,
        "guesses": run.campaign.plan.guesses or run.rounds[-1].measured,
        "time_step": plan.spacing(refinement),
        "signal_length": plan.signal_length,
        "device_noise": run.where.noisy,
    }
    return recover(samples_of(run, refinement), **defaults | options)


def measure(run: StoredRun, *, lowest: int | None, as_signal: bool, **options: Any) -> Measurement:
    """Report the `lowest` so many lines, or all. `as_signal` is as in `stored_result`."""
    spectrum = recover_run(run, run.refinements[-1], **options)
    found, doubts, spectra = spectrum.levels, list(run_doubts(run, spectrum)), [spectrum]
    if len(run.refinements) == 2:
        coarse = coarse_spectrum(partial(recover_run, run, **options), spectrum, run.plan)
        joined = extrapolate(coarse, spectrum, run.plan)
        if joined is None:
            doubts.append("the two Trotter steps gave unlike levels; these are the finer step's")
        found, spectra = joined or found, [spectrum, coarse]
        if joined and run.plan.choice and any(one.reliable for one in spectra):
            # A level that is clear at one step, and has its partner at the other, is no blend.
            spectra = [one for one in spectra if one.problems != ("unresolved",)]
    step = None
    if run.campaign.plan.min_weight and found and not run.campaign.uses_exact_evolution:
        step = check_step(spectrum, run, partial(recover_run, run, **options))
        found, doubts = step.levels, [*doubts, *filter(None, [step.doubt])]
    doubts += [*search_doubts(run.campaign.plan, spectrum), *crowd_below(run, spectrum, found)]
    is_found = all(one.reliable for one in spectra) and not run.plan.aliased and not doubts
    doubts += [warning for one in spectra for warning in one.warnings]
    lines = as_levels(found)
    transitions = None if as_signal else read_transitions(run, lines, spectrum)
    reported = transitions.lines if transitions else tuple(range(len(lines)))[:lowest]
    coarse_bars = list(imprecise(run, [lines[line] for line in reported]))
    is_spoilt = hides_coherent_errors(run.plan.design, noisy=run.where.noisy)
    is_accurate = not (coarse_bars or is_spoilt or (transitions and transitions.doubts))
    return Measurement(
        lines=lines,
        reported=reported,
        spectrum=spectrum,
        is_found=is_found,
        reliable=is_found and is_accurate,
        doubts=(*doubts, *coarse_bars),
        transitions=transitions,
        step=step,
    )


def as_levels(lines: Sequence[Line]) -> tuple[Level, ...]:
    return tuple(
        Level(
            one.energy,
            one.sigma,
            one.weight,
            one.music_energy,
            one.excitation,
            one.excitation_sigma,
            blend_width=one.blend_width,
            candidate=one.candidate,
            decay_rate=one.decay_rate,
        )
        for one in lines
    )
