"""Recovery from a run's folder, or from a file of samples."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cqpe_hw.analysis.levels import as_levels, stored_result
from cqpe_hw.analysis.result import Result
from cqpe_hw.errors import InputError
from cqpe_hw.formats.samples import read_samples
from cqpe_hw.recovery import IvdstOptions, recover
from cqpe_hw.store import STORE_NAME, Store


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
        levels=as_levels(spectrum.levels),
        reliable=spectrum.reliable,
        warnings=spectrum.warnings,
        notes=spectrum.notes,
        unit="",
        description=path.name,
        spectrum=spectrum,
    )
