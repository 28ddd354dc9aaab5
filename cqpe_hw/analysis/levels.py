"""From a stored run to a result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from cqpe_hw.analysis.accuracy import accuracy_cautions, accuracy_doubts
from cqpe_hw.analysis.doubts import moves, plan_doubts
from cqpe_hw.analysis.extrapolation import coarse_spectrum, extrapolate
from cqpe_hw.analysis.labels import hides_coherent_errors, labels, untwirled
from cqpe_hw.analysis.naming import Naming, source_note
from cqpe_hw.analysis.result import Level, Result
from cqpe_hw.analysis.samples import samples_of
from cqpe_hw.analysis.transitions import selection, with_transitions
from cqpe_hw.recovery import Level as Line
from cqpe_hw.recovery import Spectrum, recover
from cqpe_hw.store import Store
from cqpe_hw.store.status import read_status
from cqpe_hw.store.stored import StoredRun


def recover_run(run: StoredRun, refinement: int = 1, **options: Any) -> Spectrum:
    """Of the plan, recovery is told only the grid, the window and the number of levels."""
    plan, probe = run.plan, run.problem.probe
    defaults: dict[str, Any] = {
        "levels": selection(run, probe) if probe else plan.levels,
        "center": plan.center,
        "guesses": run.campaign.plan.guesses or run.rounds[-1].measured,
        "time_step": plan.spacing(refinement),
        "signal_length": plan.signal_length,
        "device_noise": run.where.noisy,
    }
    return recover(samples_of(run, refinement), **defaults | options)


def stored_result(store: Store, *, as_signal: bool = False, **options: Any) -> Result:
    """With `as_signal`, the lines stay as the circuits see them, whatever the state was for, and
    `reliable` says only that they were found, however accurate they are.
    """
    with store.reading():
        run, status = StoredRun.read(store), read_status(store)
        resources, exact, shortfall = store.resources, store.exact, store.shortfall
    run, unfinished = _settled(run)
    spectrum = recover_run(run, run.refinements[-1], **options)
    lines, doubts, spectra = spectrum.levels, list(plan_doubts(run, spectrum)), [spectrum]
    if len(run.refinements) == 2:
        coarse = coarse_spectrum(partial(recover_run, run, **options), spectrum, run.plan)
        joined = extrapolate(coarse, spectrum, run.plan)
        if joined is None:
            doubts.append("the two Trotter steps gave unlike levels; these are the finer step's")
        lines, spectra = joined or lines, [spectrum, coarse]
        if joined and run.plan.choice and any(one.reliable for one in spectra):
            # A level that is clear at one step, and has its partner at the other, is no blend.
            spectra = [one for one in spectra if one.problems != ("unresolved",)]
    reliable = all(one.reliable for one in spectra) and not run.plan.aliased and not doubts
    doubts += [warning for one in spectra for warning in one.warnings]
    levels = tuple(
        replace(
            level,
            trotter_bias=run.plan.bias_near(level.energy),
            exact=min(exact, key=lambda e: abs(e - level.energy)) if exact else None,
        )
        for level in as_levels(lines)
    )
    levels, missing, omitted = _named(
        run, levels, spectrum, is_plain=as_signal or "levels" in options
    )
    doubts += missing
    levels = tuple(
        replace(one, excitation_bias=(one.trotter_bias or 0.0) - (levels[0].trotter_bias or 0.0))
        for one in levels
    )
    inaccurate = list(accuracy_doubts(run, levels))
    is_accurate = not (inaccurate or hides_coherent_errors(run.plan.design, noisy=run.where.noisy))
    doubts += [*inaccurate, *untwirled(run.plan.design, noisy=run.where.noisy)]
    doubts += [*(omitted or _passed_over(spectrum)), *moves(run)]
    planned = status.shots_planned
    if len(run.rounds) == 1 and status.state != "done":  # only the pilot is stored
        planned += 2 * sum(point.shots for point in run.plan.main)
    if status.shots_done < 0.75 * planned:
        doubts.append(
            f"only {status.shots_done:,} of {planned:,} shots are in, "
            "so the precision asked for is not reached yet"
        )
    elif reliable:
        doubts += accuracy_cautions(run, levels, spectrum)
    warnings = [
        *doubts,
        *unfinished,
        *filter(None, [shortfall]),
        *status.incidents,
        *run.plan.warnings,
        *run.problem.cautions,
    ]
    result = Result(
        levels=levels,
        reliable=reliable and not missing and (is_accurate or as_signal),
        warnings=tuple(dict.fromkeys(warnings)),
        notes=(
            *labels(run.campaign, run.problem, run.plan.design),
            *source_note(run.problem.catalogue, levels),
            *spectrum.notes,
        ),
        unit=run.problem.unit,
        description=run.problem.description,
        spectrum=spectrum,
        status=status,
        resources=resources,
    )
    return result if as_signal else with_transitions(result, run)


def _named(
    run: StoredRun, levels: Sequence[Level], spectrum: Spectrum, *, is_plain: bool
) -> tuple[tuple[Level, ...], list[str], list[str]]:
    """The levels to report, with names; doubts that one is missing; and other warnings.

    With `is_plain` the strongest lines were asked for, whatever the state was made for.
    """
    catalogue, plan = run.problem.catalogue, run.campaign.plan
    naming = Naming.of(catalogue, levels, precision=plan.precision)
    named, omitted = naming.named(), list(naming.passed_over())
    if is_plain or not levels or (plan.levels and not catalogue.lowest):
        return named, [], omitted
    if not catalogue.lowest:
        return named, list(naming.missing()), omitted
    doubts = [*catalogue.doubts, *naming.missing(), *naming.intruders(spectrum)]
    return named[: catalogue.lowest], doubts, omitted


def _settled(run: StoredRun) -> tuple[StoredRun, list[str]]:
    """Until most shots of a finer step are in, those of the step before say more."""
    if run.plan.earlier is None:
        return run, []
    tasks = [task for task in run.tasks if run.plan.holds(task.setting, run.refinements[-1])]
    if sum(task.counts.shots for task in tasks) >= 0.5 * sum(task.shots for task in tasks):
        return run, []
    before = replace(run, plan=run.plan.earlier, rounds=run.rounds[: run.plan.since])
    return before, ["the refinement is not far enough yet, so these are the levels from before it"]


def _passed_over(spectrum: Spectrum) -> Iterator[str]:
    """Of two lines of like weight, noise may report the higher."""
    for line in spectrum.other_lines if spectrum.levels else ():
        lowest = spectrum.levels[0]
        if line.energy < lowest.energy and line.weight > lowest.weight / 2:
            yield (
                f"a line of weight {line.weight:.2f} lies at {line.energy:.5f}, so the lowest "
                "level reported is not the ground level; analyze with more --levels to see it"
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
        )
        for one in lines
    )
