"""From a stored run to a result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cqpe_hw.analysis.compare.accuracy import accuracy_cautions
from cqpe_hw.analysis.compare.comparison import compare
from cqpe_hw.analysis.compare.corrections import corrected
from cqpe_hw.analysis.kicks import kick_result
from cqpe_hw.analysis.labels import labels, untwirled
from cqpe_hw.analysis.left_out import Omission, described, lost_calibration
from cqpe_hw.analysis.measure.doubts import moves, passed_over
from cqpe_hw.analysis.measure.lines import measure
from cqpe_hw.analysis.measure.search import fainter_lines
from cqpe_hw.analysis.measure.transitions import MeasuredTransitions
from cqpe_hw.analysis.result import Level, Result
from cqpe_hw.store import Store
from cqpe_hw.store.status import RunStatus, read_status
from cqpe_hw.store.stored import StoredRun


def stored_result(
    store: Store, *, as_signal: bool = False, omission: Omission | None = None, **options: Any
) -> Result:
    """With `as_signal`, the lines stay as the circuits see them, whatever the state was for, and
    `reliable` says only that they were found, however accurate they are.
    """
    with store.reading():
        whole, status, silent = StoredRun.read(store), read_status(store), store.silent_jobs
        resources, exact, shortfall = store.resources, store.exact, store.shortfall
        run, left_out = omission.apply(store, whole) if omission else (whole, None)
    if kick := run.problem.kick:
        result = kick_result(run, kick, status, resources, shortfall, options)
    else:
        result = _levels_result(run, status, exact, shortfall, as_signal, options)
    doubts = lost_calibration(whole, run)
    warnings = [described(left_out), *doubts] if left_out else []
    if silent:
        warnings.append(
            f"the device showed no signal up to job {silent}; if it worked later, analyze the "
            "run without those jobs, by --skip-job"
        )
    return replace(
        result,
        reliable=result.reliable and not doubts,
        warnings=(*warnings, *result.warnings),
        resources=resources,
        left_out=left_out,
    )


def _levels_result(
    run: StoredRun,
    status: RunStatus,
    exact: Sequence[float],
    shortfall: str | None,
    as_signal: bool,
    options: dict[str, Any],
) -> Result:
    run, unfinished = _settled(run)
    is_plain = as_signal or "levels" in options
    lowest = None if is_plain or run.campaign.plan.min_weight else run.problem.catalogue.lowest
    measured = measure(run, lowest=lowest, as_signal=as_signal, **options)
    compared = compare(measured, run, exact or (), is_plain=is_plain)
    spectrum, levels = measured.spectrum, compared.levels
    is_found = measured.is_found and not compared.blended
    is_accurate = measured.reliable and not (compared.missing or compared.biased)
    probe = None if as_signal else run.problem.probe
    read = measured.transitions or MeasuredTransitions()
    doubts = [*read.doubts, *read.cautions, *compared.blended, *measured.doubts]
    doubts += [*compared.missing, *compared.biased, *compared.findings]
    doubts += untwirled(run.plan.design, noisy=run.where.noisy)
    lower = fainter_lines(spectrum) if spectrum.exclusion else passed_over(spectrum)
    doubts += [*(compared.omitted or lower), *moves(run)]
    planned = status.shots_planned
    if len(run.rounds) == 1 and status.state != "done":  # only the pilot is stored
        planned += 2 * sum(point.shots for point in run.plan.main)
    if status.shots_done < 0.75 * planned:
        doubts.append(
            f"only {status.shots_done:,} of {planned:,} shots are in, "
            "so the precision asked for is not reached yet"
        )
    elif is_found:
        doubts += accuracy_cautions(run, levels, spectrum)
    corrections = run.problem.catalogue.corrections
    levels, uncorrected = corrected(levels, corrections, precision=run.campaign.plan.precision)
    warnings = [
        *doubts,
        *uncorrected,
        *unfinished,
        *filter(None, [shortfall]),
        *status.incidents,
        *run.plan.warnings,
        *run.problem.cautions,
    ]
    return Result(
        levels=_without_offset(levels, probe.offset) if probe and levels else levels,
        reliable=is_found and (is_accurate or as_signal),
        warnings=tuple(dict.fromkeys(warnings)),
        notes=(
            *labels(run.campaign, run.problem, run.plan.design),
            *compared.notes,
            *(measured.step.notes(run.plan) if measured.step else ()),
            *spectrum.notes,
            *read.notes,
        ),
        unit=run.problem.unit,
        description=run.problem.description,
        spectrum=spectrum,
        status=status,
        operator=probe.operator if probe else None,
        transitions=tuple(
            replace(one, label=level.label)
            for one, level in zip(read.transitions, levels[1:], strict=False)
        ),
        excluded_weight=spectrum.exclusion.weight if spectrum.exclusion else None,
        agrees_with_classical=compared.agrees,
        gap_precision=run.campaign.plan.gap_precision,
    )


def _settled(run: StoredRun) -> tuple[StoredRun, list[str]]:
    """Until most shots of a finer step are in, those of the step before say more."""
    if run.plan.earlier is None:
        return run, []
    tasks = [task for task in run.tasks if run.plan.holds(task.setting, run.refinements[-1])]
    if sum(task.counts.shots for task in tasks) >= 0.5 * sum(task.shots for task in tasks):
        return run, []
    before = replace(run, plan=run.plan.earlier, rounds=run.rounds[: run.plan.since])
    return before, ["the refinement is not far enough yet, so these are the levels from before it"]


def _without_offset(levels: Sequence[Level], offset: float) -> tuple[Level, ...]:
    """The ground level stays first, although an ion's levels may lie below it."""
    first = levels[0]
    exact, music = (e if e is None else e - offset for e in (first.exact, first.music_energy))
    ground = replace(first, energy=first.energy - offset, exact=exact, music_energy=music)
    return ground, *(replace(one, excitation=one.energy - ground.energy) for one in levels[1:])
