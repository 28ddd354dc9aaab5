"""Recovery from a run's folder, or from a file of samples."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from cqpe_hw.analysis.left_out import Omission, described
from cqpe_hw.analysis.levels import stored_result
from cqpe_hw.analysis.measure.lines import as_levels
from cqpe_hw.analysis.result import Result
from cqpe_hw.api.kick_export import holds_response
from cqpe_hw.errors import InputError
from cqpe_hw.formats.samples import read_samples_file
from cqpe_hw.recovery import IvdstOptions, Spectrum, recover
from cqpe_hw.recovery.grid import nearly_regular_step
from cqpe_hw.store import STORE_NAME, Store


def analyze(
    source: str | os.PathLike[str],
    *,
    levels: int | None = None,
    center: float | None = None,
    guesses: Sequence[float] = (),
    method: str = "auto",
    ivdst: IvdstOptions | None = None,
    series: str | int | None = None,
    skip_jobs: Sequence[str | int] = (),
    skip_dates: Sequence[str] = (),
    max_time: float | None = None,
) -> Result:
    """Recover a spectrum from a run's folder, finished or not, or from a CSV file of samples.

    Args:
        source: The folder or the file.
        levels: How many of the strongest lines to report. Default: the run's, or all found.
        center: The middle of the energy window. Default: the run's or the file's, or else 0.
        guesses: Rough total energies, as one more start.
        method: auto, fit, ivdst-music, fft, esprit or qmegs.
        ivdst: The parameters of IVDST.
        series: The rows of a file to take, by their entry in its column `series`.
        skip_jobs: Jobs of a run to leave out, by id or by number.
        skip_dates: Leave out the jobs of these days or spans, such as "2026-12-24" or
            "2026-12-24T18:00..2026-12-25", in UTC. Either end may be open.
        max_time: Leave out samples at longer times.

    Returns:
        The levels. Samples that are too few or too noisy give a result that is not `reliable`.

    Raises:
        InputError: The source cannot be read or holds no samples, or an option is malformed.
    """
    path = Path(source)
    given = {"levels": levels, "center": center, "guesses": tuple(guesses) or None, "ivdst": ivdst}
    options: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    omission = Omission(_several(skip_jobs), _several(skip_dates), max_time)
    if path.is_dir() or path.name == STORE_NAME:
        if series is not None:
            raise InputError(f"{path}: a run has one signal; --series is for a file of samples")
        with Store.open(path if path.is_dir() else path.parent) as store:
            return stored_result(store, omission=omission, method=method, **options)
    return _from_file(path, series, omission, {"method": method, **options})


def _several(given: Any) -> tuple[str, ...]:
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(map(str, given if is_several else [] if given is None else [given]))


def _from_file(
    path: Path, series: str | int | None, omission: Omission, options: dict[str, Any]
) -> Result:
    if holds_response(path):
        raise InputError(
            f"{path}: this is the response of a kick, whose fit needs its lattice; analyze the "
            "run's folder instead"
        )
    file = read_samples_file(path, series=None if series is None else str(series))
    guessed = file.center is None and "center" not in options
    defaults: dict[str, Any] = {
        "center": file.center or 0.0,
        "time_step": file.time_step or nearly_regular_step(file.samples.times),
    }
    try:
        samples, left_out = omission.shortened(file.samples) if omission else (file.samples, None)
        spectrum = recover(samples, **defaults | options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Result(
        levels=as_levels(spectrum.levels),
        reliable=spectrum.reliable,
        warnings=(
            *([described(left_out)] if left_out else []),
            *spectrum.warnings,
            *([_guess(spectrum)] if guessed else []),
        ),
        notes=(*file.notes, *spectrum.notes),
        unit=file.unit,
        description=path.name,
        spectrum=spectrum,
        window_guessed=guessed,
        left_out=left_out,
    )


def _guess(spectrum: Spectrum) -> str:
    low, high = spectrum.window
    risk = f"off by a multiple of {high - low:.6g}" if spectrum.time_step else "wrong"
    return (
        f"The window, {low:.6g} to {high:.6g}, is a guess, since the file gives no centre. If the "
        f"levels lie outside it, each energy is {risk}. Give a rough total energy with --center."
    )
