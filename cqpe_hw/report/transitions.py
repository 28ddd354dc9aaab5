"""The table of a spectrum's transitions."""

from __future__ import annotations

from dataclasses import dataclass

from cqpe_hw.analysis.result import HARTREE_IN_EV, Level, Result, Transition
from cqpe_hw.report.table import Table, decimals, with_error

EV_NANOMETRES = 1239.841984


@dataclass(frozen=True)
class Axes:
    """What a spectrum's two numbers are called, and the factor that turns energies into `unit`."""

    title: str
    energy: str
    strength: str
    unit: str
    scale: float

    @classmethod
    def of(cls, result: Result) -> Axes:
        names = {
            "dipole": ("Absorption spectrum", "excitation", "oscillator strength"),
            "remove": ("Electron removal spectrum", "removal energy", "strength"),
            "add": ("Electron addition spectrum", "addition energy", "strength"),
        }.get(result.operator or "", ("Spectrum", "excitation", "strength"))
        if result.unit == "hartree":
            return cls(*names, " (eV)", HARTREE_IN_EV)
        return cls(*names, "", 1.0)


def transitions_table(result: Result) -> Table:
    if not result.levels:
        return Table(result.description, [], [], ["No transition was found."])
    axes, ground = Axes.of(result), result.levels[0]
    is_labelled = any(one.label for one in result.transitions)

    def cells(transition: Transition, level: Level) -> dict[str, str]:
        energy, sigma = transition.excitation * axes.scale, transition.excitation_sigma * axes.scale
        row = {"level": transition.label or ""} if is_labelled else {}
        row[axes.energy + axes.unit] = with_error(energy, sigma)
        if result.operator == "dipole":
            row["wavelength (nm)"] = f"{EV_NANOMETRES / abs(energy):.1f}" if energy else ""
        row[axes.strength] = with_error(transition.strength, transition.strength_sigma)
        bias = ((level.trotter_bias or 0.0) - (ground.trotter_bias or 0.0)) * axes.scale
        row["bias" + axes.unit] = f"{bias:+.{decimals(sigma)}f}"
        if level.exact is not None and ground.exact is not None:
            exact = (level.exact - ground.exact) * axes.scale
            row["exact" + axes.unit] = f"{exact:.{decimals(sigma)}f}"
        return row

    rows = list(map(cells, result.transitions, result.levels[1:]))
    unit = " Ha" if result.unit == "hartree" else ""
    name = f", {ground.label}," if ground.label else ""
    remarks = [
        *([] if rows else ["No transition was found."]),
        f"The ground level{name} is at {with_error(ground.energy, ground.sigma)}{unit}.",
        "± is one standard error; bias is the forecast Trotter shift.",
    ]
    header = list(rows[0]) if rows else []
    return Table(result.description, header, [list(row.values()) for row in rows], remarks)
