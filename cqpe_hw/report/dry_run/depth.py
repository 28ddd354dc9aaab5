"""Depth against shots: the campaign planned anew under falling values of `plan.max_gates`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cqpe_hw.errors import InputError
from cqpe_hw.report.table import Table, number

if TYPE_CHECKING:
    from cqpe_hw.api.estimate import Estimate
    from cqpe_hw.report.style import Plate

RATIO, POINTS = 2**-0.5, 13
TITLE = "Depth against shots"


@dataclass(frozen=True)
class DepthPoint:
    """The plan under one cap. Its figures are None if the levels cannot be parted."""

    max_gates: int
    two_qubit_gates_max: int | None = None
    t_max: float | None = None
    total_shots: int | None = None
    two_qubit_gates_run: int | None = None
    t_count_max: int | None = None
    t_count: int | None = None


def depth_curve(own: Estimate, estimate: Callable[[int], Estimate]) -> list[DepthPoint]:
    """From the campaign's own largest circuit down to the first cap that is too low."""
    largest = own.resources.two_qubit_gates_max
    if own.kick or not largest:
        return []
    curve = [_point(largest, own)]
    while len(curve) < POINTS and curve[-1].total_shots:
        cap = max(int(float(f"{largest * RATIO ** len(curve):.2g}")), 1)
        try:
            curve.append(_point(cap, estimate(cap)))
        except InputError:
            curve.append(DepthPoint(cap))
    return curve


def _point(cap: int, found: Estimate) -> DepthPoint:
    needs, machine = found.resources, found.machine
    is_lost = found.provider != "local" and not found.forecast.feasible
    from cqpe_hw.planning.verdict import is_too_short  # SciPy, which `--help` must not load

    if is_lost or any(map(is_too_short, found.warnings)):
        return DepthPoint(cap)
    return DepthPoint(
        cap,
        needs.two_qubit_gates_max,
        needs.t_max,
        needs.total_shots,
        needs.two_qubit_gates_run,
        machine.t_count_max if machine else None,
        machine.t_count if machine else None,
    )


def depth_table(curve: Sequence[DepthPoint]) -> Table:
    rows = [
        (
            number(one.max_gates),
            *map(number, (one.t_max, one.total_shots, float(one.two_qubit_gates_run or 0))),
        )
        if one.total_shots
        else (number(one.max_gates), "-", "out of reach", "-")
        for one in curve
    ]
    remark = "Each row is the plan that its cap gives. Gates are two-qubit gates."
    if not curve[-1].total_shots:
        remark += " Under the last cap the levels cannot be parted."
    return Table(TITLE, ("plan.max_gates", "T_max", "shots", "gates, all shots"), rows, [remark])


def depth_plate(curve: Sequence[DepthPoint]) -> Plate:
    from cqpe_hw.report.style import BLUE, RED, Plate, new_figure, tick_logarithms

    figure, (axes,) = new_figure()
    reached = [one for one in curve if one.total_shots]
    caps, shots = [one.max_gates for one in reached], [one.total_shots for one in reached]
    axes.loglog(caps, shots, "o-", color=BLUE, label="this campaign")
    if not curve[-1].total_shots:
        axes.axvline(curve[-1].max_gates, color=RED, linestyle=":", label="levels not parted")
    axes.set(xlabel="two-qubit gates of the largest circuit, at most", ylabel="shots")
    tick_logarithms(axes)
    axes.legend(fontsize="small", frameon=False)
    caption = "Shorter circuits reach the same precision with more shots."
    return Plate("depth", TITLE, caption, figure)
