"""An estimate as one self-contained HTML page, with its cost against precision and depth."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from cqpe_hw.errors import InputError
from cqpe_hw.report.dry_run.depth import DepthPoint, depth_plate, depth_table
from cqpe_hw.report.dry_run.tables import estimate_tables, judges, names_device
from cqpe_hw.report.markup import document, picture, section, tag
from cqpe_hw.report.style import BLUE, ORANGE, RED, Plate, new_figure, tick_logarithms
from cqpe_hw.report.table import Table, dollars, number
from cqpe_hw.report.verdict import Banner

if TYPE_CHECKING:
    from cqpe_hw.api.estimate import Estimate

FACTORS = (4.0, 2.0, 1.0, 0.5, 0.25)
TITLE = "Cost against precision"


def precision_series(own: Estimate, estimate: Callable[[float], Estimate]) -> list[Estimate]:
    """The campaign planned anew for each precision around its own, where that can be done."""
    series = []
    for factor in FACTORS:
        with suppress(InputError):
            series.append(own if factor == 1 else estimate(float(f"{factor * own.precision:.6g}")))
    return series


def estimate_page(
    own: Estimate, series: Sequence[Estimate], curve: Sequence[DepthPoint] = ()
) -> str:
    return document(f"{own.name}: what it would take", _body(own, series, curve))


def _body(own: Estimate, series: Sequence[Estimate], curve: Sequence[DepthPoint]) -> Iterator[str]:
    *tables, verdict = estimate_tables(own)
    kind = Banner(own.forecast.feasible, own.warnings).kind if judges(own) else "subject"
    yield tag("h1", own.name)
    yield tag("p", "A dry run: nothing was measured, and every figure is a forecast.", "remark")
    yield tag("p", verdict.remarks[0], kind)
    for remark in verdict.remarks[1:]:
        yield tag("p", remark, "warning" if remark.startswith("Warning") else "remark")
    yield from picture(_plate(own, series))
    yield from section(_table(series))
    if len(curve) > 1:
        yield from picture(depth_plate(curve))
        yield from section(depth_table(curve))
    for table in tables:
        yield from section(table)


def _plate(own: Estimate, series: Sequence[Estimate]) -> Plate:
    figure, (axes,) = new_figure()
    precisions = [one.precision for one in series]
    name, curves = _curves(series)
    for (label, values), colour in zip(curves.items(), (BLUE, ORANGE), strict=False):
        axes.loglog(precisions, values, "o-", color=colour, label=label)
    pairs = zip(series, curves["this campaign"], strict=True)
    lost = {one.precision: value for one, value in pairs if not one.forecast.feasible}
    if lost and judges(own):
        axes.loglog(list(lost), list(lost.values()), "x", ms=12, c=RED, label="out of reach")
    axes.axvline(own.precision, color="grey", linestyle=":", label="asked for")
    axes.set(xlabel=f"precision ({'Ha' if own.unit == 'hartree' else 'input units'})", ylabel=name)
    tick_logarithms(axes)
    axes.legend(fontsize="small", frameon=False)
    caption = "Each point is a plan of its own, with the step and the shots that it needs."
    return Plate("cost", TITLE, caption, figure)


def _curves(series: Sequence[Estimate]) -> tuple[str, dict[str, list[float]]]:
    """Money where there is a price, or else T gates, or else two-qubit gates."""
    if len(prices := [p for one in series if (p := one.resources.cost_usd)]) == len(series):
        return "cost (US dollars)", {"this campaign": prices}
    ours = [float(one.machine.t_count) for one in series if one.machine]
    theirs = [float(one.qubitization.t_count) for one in series if one.qubitization]
    if len(ours) == len(series) and all(ours):
        other = {"qubitization": theirs} if len(theirs) == len(series) else {}
        return "T gates, all shots", {"this campaign": ours, **other}
    gates = [float(max(one.resources.two_qubit_gates_run or 0, 1)) for one in series]
    return "two-qubit gates, all shots", {"this campaign": gates}


def _table(series: Sequence[Estimate]) -> Table:
    def cells(one: Estimate) -> dict[str, str]:
        needs = one.resources
        row = {
            "precision": f"{one.precision:g}",
            "shots": number(needs.total_shots),
            "gates, largest": number(needs.two_qubit_gates_max),
            "gates, all shots": number(needs.two_qubit_gates_run),
        }
        if names_device(one):
            return row | {
                "cost": dollars(needs.cost_usd),
                "feasible": "yes" if one.forecast.feasible else "no",
            }
        if one.kick:
            return row | {"feasible": "yes" if one.forecast.feasible else "no"}
        return row | {"T gates": number(float(one.machine.t_count) if one.machine else None)}

    rows = [cells(one) for one in series]
    remarks = ["Gates are two-qubit gates."]
    return Table("At each precision", list(rows[0]), [list(row.values()) for row in rows], remarks)
