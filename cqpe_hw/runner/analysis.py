"""From a stored run, or a file of samples, to a result."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cqpe_hw.errors import InputError
from cqpe_hw.formats.samples import read_samples
from cqpe_hw.planning.plan import extrapolated
from cqpe_hw.recovery import IvdstOptions, Spectrum, recover
from cqpe_hw.resources.tally import Resources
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
        levels=_levels(spectrum),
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
    spectra = [recover_run(run, refinement, **options) for refinement in run.refinements]
    levels, doubts = _levels(spectra[-1]), [text for one in spectra for text in one.warnings]
    reliable = all(one.reliable for one in spectra) and not run.plan.aliased
    if len(spectra) == 2:
        joined = _extrapolate(_levels(spectra[0]), levels, run)
        if joined is None:
            doubts.append("the two Trotter steps gave unlike levels; these are the finer step's")
        levels, reliable = joined or levels, reliable and joined is not None
    levels = tuple(
        replace(
            level,
            trotter_bias=run.plan.bias_near(level.energy),
            exact=min(exact, key=lambda e: abs(e - level.energy)) if exact else None,
        )
        for level in levels
    )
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
        notes=(*labels(run), *spectra[-1].notes),
        unit=run.problem.unit,
        description=run.problem.description,
        spectrum=spectra[-1],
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


def _levels(spectrum: Spectrum) -> tuple[Level, ...]:
    return tuple(
        Level(
            one.energy,
            one.sigma,
            one.weight,
            one.music_energy,
            one.excitation,
            one.excitation_sigma,
        )
        for one in spectrum.levels
    )


def _extrapolate(
    coarse: Sequence[Level], fine: Sequence[Level], run: StoredRun
) -> tuple[Level, ...] | None:
    """The levels at zero step, or None unless the two runs' levels pair off."""
    partners = [min(fine, key=lambda f: abs(f.energy - c.energy), default=None) for c in coarse]
    if partners != list(fine):
        return None
    power = run.plan.bias_order

    def error(of_coarse: float, of_fine: float) -> float:
        return math.hypot(of_coarse, 2**power * of_fine) / (2**power - 1)

    return tuple(
        replace(
            f,
            energy=extrapolated(c.energy, f.energy, power),
            sigma=error(c.sigma, f.sigma),
            excitation=extrapolated(c.excitation, f.excitation, power),
            excitation_sigma=error(c.excitation_sigma, f.excitation_sigma),
        )
        for c, f in zip(coarse, fine, strict=True)
    )
