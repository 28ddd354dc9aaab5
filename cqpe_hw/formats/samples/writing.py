"""Samples as a CSV that carries all that is needed to analyse it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cqpe_hw.formats.samples.columns import SETTINGS, VARIANCES

if TYPE_CHECKING:
    from cqpe_hw.recovery.samples import Samples


def format_samples(
    samples: Samples, *, center: float | None = None, time_step: float | None = None, unit: str = ""
) -> str:
    """The CSV of z(t) itself, with the shift undone, for the times that have both parts.

    Every cell is a number, and the window and the unit are repeated in each row. The noise is that
    of the parts as the circuits measured them, before the shift was undone.
    """
    values = samples.values * np.exp(-1j * samples.shift * samples.times)
    shots = np.minimum(samples.real_shots, samples.imag_shots)
    columns: dict[str, Any] = {"time": samples.times, "real": values.real, "imag": values.imag}
    columns["shots"] = shots
    settings = {"center": center, "time_step": time_step, "unit": int(unit == "hartree") or None}
    if center is not None or samples.scatter:
        settings["circuit_shift"] = samples.shift
    if scatter := samples.scatter:
        columns |= zip(VARIANCES, (scatter.real_variances, scatter.imag_variances), strict=True)
        settings["verified"] = int(scatter.verified)
        for number, shifts in enumerate(scatter.shifts):
            columns[f"calibration_{number}_real"] = shifts.real
            columns[f"calibration_{number}_imag"] = shifts.imag
    for key, value in settings.items():
        if value is not None:
            columns[SETTINGS[key]] = np.full(len(shots), value)
    cells = [one[shots > 0].tolist() for one in columns.values()]
    rows = [",".join(map(repr, row)) for row in zip(*cells, strict=True)]
    return "\n".join([",".join(columns), *rows, ""])
