"""From a stored run, or a file of samples, to a result."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cqpe_hw.errors import InputError
from cqpe_hw.formats.samples import read_samples
from cqpe_hw.recovery import MAX_LEVELS, IvdstOptions, Spectrum, recover
from cqpe_hw.recovery import Level as Line
from cqpe_hw.resources.tally import Resources
from cqpe_hw.runner.doubts import plan_doubts
from cqpe_hw.runner.extrapolation import extrapolate, levels_needed
from cqpe_hw.runner.result import Level, Result
from cqpe_hw.runner.status import read_status
from cqpe_hw.runner.stored import StoredRun
from cqpe_hw.store import STORE_NAME, Store

FOLD_NOTE = (
    "folded: the Trotter steps were multiplied classically, so this is a device test "
    "with no quantum advantage"
)


def analyze(
    source: str | os.PathLike[str],
    *,
    levels: int | None = None,
    center: float | None = None,
    guesses: Sequence[float] = (),
    method: str = "auto",
    ivdst: IvdstOptions | None = None,
) -> Result:
    """Recover a spectrum from a run's folder, finished or not, or from a CSV file of samples.

    Args:
        source: The folder or the file.
        levels: How many of the strongest lines to report. Default: the run's, or all found.
        center: The middle of the energy window. Default: the run's, or 0.
        guesses: Rough total energies, as one more start.
        method: auto, fit, ivdst-music, fft, esprit or qmegs.
        ivdst: The parameters of IVDST.
    """
    path = Path(source)
    given = {"levels": levels, "center": center, "guesses": tuple(guesses) or None, "ivdst": ivdst}
    options: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if path.is_dir() or path.name == STORE_NAME:
        with Store.open(path if path.is_dir() else path.parent) as store:
            return stored_result(store, method=method, **options)
    samples = read_samples(path)
    try:
        spectrum = recover(samples, method=method, **options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Result(
        levels=_levels(spectrum.levels),
        reliable=spectrum.reliable,
        warnings=spectrum.warnings,
        notes=spectrum.notes,
        unit="",
        description=path.name,
        spectrum=spectrum,
    )


def recover_run(run: StoredRun, refinement: int = 1, **options: Any) -> Spectrum:
    """Of the plan, recovery is told only the grid, the window and the number of levels."""
    plan = run.plan
    defaults: dict[str, Any] = {
        "levels": plan.levels,
        "center": plan.center,
        "guesses": run.campaign.plan.guesses or run.rounds[-1].measured,
        "time_step": plan.time_step,
        "signal_length": plan.signal_length,
        "device_noise": run.where["noisy"],
    }
    return recover(run.samples(refinement), **defaults | options)


def stored_result(store: Store, **options: Any) -> Result:
    with store.reading():
        run, status = StoredRun.read(store), read_status(store)
        resources, exact, shortfall = map(store.fact, ("resources", "exact", "shortfall"))
    spectrum = recover_run(run, run.refinements[-1], **options)
    lines, doubts = spectrum.levels, list(plan_doubts(run, spectrum))
    reliable = spectrum.reliable and not run.plan.aliased and not doubts
    doubts += spectrum.warnings
    if len(run.refinements) == 2:
        coarse = recover_run(run, **options)
        if (needed := levels_needed(coarse, spectrum)) > len(coarse.levels):
            coarse = recover_run(run, **options | {"levels": min(needed, MAX_LEVELS)})
        joined = extrapolate(coarse, spectrum, run.plan)
        doubts += coarse.warnings
        if joined is None:
            doubts.append("the two Trotter steps gave unlike levels; these are the finer step's")
        lines, reliable = joined or lines, reliable and coarse.reliable and joined is not None
    levels = tuple(
        replace(
            level,
            trotter_bias=run.plan.bias_near(level.energy),
            exact=min(exact, key=lambda e: abs(e - level.energy)) if exact else None,
        )
        for level in _levels(lines)
    )
    doubts += _passed_over(spectrum)
    if status.shots_done < 0.75 * status.shots_planned:
        doubts.append(
            f"only {status.shots_done:,} of {status.shots_planned:,} shots are in, "
            "so the precision asked for is not reached yet"
        )
    warnings = [*doubts, *filter(None, [shortfall]), *run.plan.warnings, *run.problem.warnings]
    return Result(
        levels=levels,
        reliable=reliable,
        warnings=tuple(dict.fromkeys(warnings)),
        notes=(*labels(run), *spectrum.notes),
        unit=run.problem.unit,
        description=run.problem.description,
        spectrum=spectrum,
        status=status,
        resources=Resources(**resources) if resources else None,
    )


def labels(run: Any) -> Iterator[str]:
    """What a reader of the numbers must be told. `run` has a campaign and a problem."""
    if run.problem.uses_exact_answer:
        yield "the initial state comes from FCI, so it uses the exact answer"
    if run.campaign.circuit.fold:
        yield FOLD_NOTE
    if run.campaign.uses_exact_evolution:
        yield "exact evolution: no circuit was simulated, and there is no Trotter error"
    if run.campaign.circuit.extrapolate:
        yield "the levels are extrapolated to zero Trotter step from two step lengths"


def _passed_over(spectrum: Spectrum) -> Iterator[str]:
    """Of two lines of like weight, noise may report the higher."""
    for line in spectrum.other_lines if spectrum.levels else ():
        lowest = spectrum.levels[0]
        if line.energy < lowest.energy and line.weight > lowest.weight / 2:
            yield (
                f"a line of weight {line.weight:.2f} lies at {line.energy:.5f}, so the lowest "
                "level reported is not the ground level; analyze with more --levels to see it"
            )


def _levels(lines: Sequence[Line]) -> tuple[Level, ...]:
    return tuple(
        Level(
            one.energy,
            one.sigma,
            one.weight,
            one.music_energy,
            one.excitation,
            one.excitation_sigma,
        )
        for one in lines
    )
