"""From a table to samples, with their noise, window and unit."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from cqpe_hw.errors import InputError
from cqpe_hw.formats.numbers import parse_number, quote
from cqpe_hw.formats.samples.columns import CALIBRATION, SETTINGS, VARIANCES
from cqpe_hw.formats.samples.table import MAX_SHOTS, CsvTable, read_table

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from cqpe_hw.recovery.samples import Samples

# Each measured part is within 1, so a rotated one is within the square root of 2.
MAX_PART = 1.5

_FEMTOSECOND = 41.341374575751
_ATOMIC_TIMES = {"au": 1.0, "as": _FEMTOSECOND / 1e3, "fs": _FEMTOSECOND, "ps": _FEMTOSECOND * 1e3}


@dataclass(frozen=True)
class SamplesFile:
    """Samples, with the window and the unit of energy where the file gives them."""

    samples: Samples
    center: float | None = None
    time_step: float | None = None
    unit: str = ""
    notes: tuple[str, ...] = ()


def read_samples(path: str | os.PathLike[str]) -> Samples:
    """The samples alone."""
    return read_samples_file(path).samples


def read_samples_file(path: str | os.PathLike[str], *, series: str | None = None) -> SamplesFile:
    """Read samples. Columns are found by name, and others are ignored.

    Args:
        path: The file.
        series: The rows to take, by their entry in the column `series`.
    """
    from cqpe_hw.recovery.samples import Samples  # its package loads SciPy

    table = read_table(path, series=series)
    times, real_only = table.numbers("time"), "imag" not in table
    values = table.numbers("real").astype(np.complex128)
    values.imag = 0 if real_only else table.numbers("imag")
    real_shots, imag_shots = (_shots(table, part) for part in ("real", "imag"))
    samples = Samples(times, values, real_shots, imag_shots, real_only=real_only)
    shift = _setting(table, "circuit_shift")
    if shift is not None and not real_only:
        # Back in the frame of the circuits, where the noise and a device's offset are simple.
        turned = np.round(values * np.exp(1j * shift * times), 14)
        samples = _with_scatter(replace(samples, values=turned, shift=shift), table)
    notes: list[str] = []
    if samples.scatter is None:
        samples, notes = _with_errors(samples, table)
    _check_size(samples, table)
    if (real_only or not samples.counted) and (ignored := table.header.ignored):
        notes.append(f"These columns were not used: {', '.join(map(quote, ignored[:10]))}.")
    if len(table.series) > 1:
        notes.append(f"{len(table.series)} series were pooled as one signal; --series takes one.")
    return _with_window(samples, table, notes)


def _shots(table: CsvTable, part: str) -> NDArray[np.int64]:
    """Where the file has none, each row counts once."""
    role = table.first(f"{part}_shots", "shots", "real_shots", "imag_shots")
    shots = table.shots(role) if role else np.ones(len(table), np.int64)
    return shots * (part in table)


def _setting(table: CsvTable, key: str) -> float | None:
    if SETTINGS[key] in table:  # joined files keep only a window that they share
        value, *others = np.unique(table.numbers(SETTINGS[key]))
        return None if others else float(value)
    try:
        return parse_number(table.settings[key]) if key in table.settings else None
    except ValueError as error:
        raise InputError(f"{table.name}: in the header's {key}, {error}") from None


def _with_scatter(samples: Samples, table: CsvTable) -> Samples:
    """The noise that a twirled run measured."""
    from cqpe_hw.recovery.samples import Scatter

    if not all(role in table for role in VARIANCES):
        return samples
    stems = {role[:-4] for role in table.cells if CALIBRATION.fullmatch(role)}
    shifts = [
        table.numbers(f"{stem}real") + 1j * table.numbers(f"{stem}imag")
        for stem in sorted(stems, key=lambda stem: (len(stem), stem))
    ]
    real, imag = map(table.numbers, VARIANCES)
    moves = np.array(shifts, complex).reshape(len(shifts), len(table))
    return replace(samples, scatter=Scatter(real, imag, moves, bool(_setting(table, "verified"))))


def _with_errors(samples: Samples, table: CsvTable) -> tuple[Samples, list[str]]:
    """Take the noise from a column of errors, from the shots, or else from the fit."""
    from cqpe_hw.recovery.samples import Scatter

    counted = bool(table.first("shots", "real_shots", "imag_shots"))
    roles = [_error_role(table, part) for part in ("real", "imag")]
    if not all(roles):
        return replace(samples, counted=counted), []
    try:
        variances = np.array([_variances(table, role) for role in roles])
    except InputError:
        if counted:  # the shots are enough, and the column may hold something else
            return samples, []
        raise
    if not variances.any():
        return replace(samples, counted=counted), []
    names = " and ".join(quote(table.heading(role)) for role in dict.fromkeys(roles))
    note = f"The noise of each value is taken from {names}"
    if counted:
        shots = np.maximum([samples.real_shots, samples.imag_shots], 1)
        parts = np.array([samples.values.real, samples.values.imag])
        variances = np.maximum(variances, np.maximum(1 - parts**2, 2 / shots) / shots)
        note += ", or from its shots where they imply more"
    else:
        # An error of zero means that every shot agreed, and not that the value is exact.
        variances = np.where(variances > 0, variances, np.median(variances[variances > 0]))
        # Repeats are pooled by their shots, so these weigh each by its precision.
        real, imag = np.clip(np.round(100 * variances.max() / variances), 1, MAX_SHOTS).astype(int)
        samples = replace(samples, real_shots=real, imag_shots=imag * (not samples.real_only))
    none = np.zeros((0, len(table)), complex)
    scatter = Scatter(variances[0], variances[1], none, twirled=False)
    return replace(samples, scatter=scatter), [f"{note}."]


def _error_role(table: CsvTable, part: str) -> str:
    owners = (f"{part}_", "", "real_", "imag_")
    return table.first(*(owner + kind for owner in owners for kind in ("error", "variance")))


def _variances(table: CsvTable, role: str) -> NDArray[np.float64]:
    values = table.numbers(role)
    table.refuse((values < 0) | (values > 1e6), role, "but an error is between 0 and about 1")
    return np.where(values < 1e-100, 0, values) ** (2 if role.endswith("error") else 1)


def _check_size(samples: Samples, table: CsvTable) -> None:
    scatter = samples.scatter
    # Mitigation can carry a value past 1, within its error.
    room = 5 * np.sqrt(np.abs(scatter.real_variances + scatter.imag_variances)) if scatter else 0
    for part in {"real", "imag"} & table.cells.keys():
        wild = np.abs(table.numbers(part)) > MAX_PART + room
        table.refuse(wild, part, "but it is P(0) - P(1), between -1 and 1")


def _with_window(samples: Samples, table: CsvTable, notes: list[str]) -> SamplesFile:
    from cqpe_hw.recovery.grid import find_grid

    center, step = _setting(table, "center"), _setting(table, "time_step")
    unit = table.header.time_unit
    factor = _ATOMIC_TIMES.get(unit, 1.0)
    if factor != 1:
        # Rounded times are put back on their grid first, while their digits still show it.
        times = find_grid(samples.times, center=0.0).snap(samples.times) * factor
        samples, step = replace(samples, times=times), step and step * factor
        notes.append(f"Times were converted from {unit} to atomic units.")
    elif unit and unit != "au":
        notes.append(f"Times are in {unit}, so energies are in radians per {unit}.")
    hartree = table.settings.get("unit") == "hartree" or unit in _ATOMIC_TIMES
    hartree |= SETTINGS["unit"] in table and _setting(table, "unit") == 1
    return SamplesFile(samples, center, step, "hartree" if hartree else "", (*table.notes, *notes))
