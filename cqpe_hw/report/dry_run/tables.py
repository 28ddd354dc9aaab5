"""The tables of a dry run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

from cqpe_hw.report.dry_run.kick import kick_forecast
from cqpe_hw.report.dry_run.machines import machine_tables
from cqpe_hw.report.dry_run.methods import method_tables
from cqpe_hw.report.table import Table, dollars, duration, number
from cqpe_hw.report.tables import resource_rows

if TYPE_CHECKING:
    from cqpe_hw.api.estimate import Estimate

BASES = {
    "exact": "The state was followed through its whole symmetry sector.",
    "survey": "Only a selected part of the symmetry sector was looked at.",
    "model": "The bias, and a weight that was not stated, come from perturbation theory and small "
    "exact fragments.",
    "search": "No level is forecast. The figures are for levels that have just plan.min_weight, "
    "and the run measures its Trotter bias. Each time that it must halve the step, it searches "
    "again.",
}
ACCOUNT_ROWS = ("billed to", "QPU seconds left of the allowance")


def estimate_tables(estimate: Estimate) -> list[Table]:
    rows = [row for row in _rows(estimate) if row[1] != "-"]
    if not names_device(estimate):
        rows = [row for row in rows if row[0] not in ("jobs", "expected cost")]
    return [
        Table(f"{estimate.description}{_place(estimate)}", [], rows),
        *_choices(estimate),
        kick_forecast(estimate, estimate.kick) if estimate.kick else _forecast(estimate),
        *_model_range(estimate),
        *_adaptive(estimate),
        *([] if estimate.kick else method_tables(estimate)),
        *machine_tables(estimate),
        *_fault_tolerant(estimate),
        Table("Verdict", [], [], [verdict_line(estimate), *_remarks(estimate)]),
    ]


def comparison_tables(estimates: Sequence[Estimate]) -> list[Table]:
    columns = [
        dict(_rows(one))
        | {"error of the gap" if one.kick else "largest error": number(max(one.forecast.sigma))}
        | {"feasible": "yes" if one.forecast.feasible else "no"}
        for one in estimates
    ]
    rows = [
        [name, *(column[name] for column in columns)]
        for name in columns[0]
        if name != "prices"
        and (
            (name not in ACCOUNT_ROWS and not estimates[0].kick)
            or any(column[name] != "-" for column in columns)
        )
    ]
    verdicts = [f"{one.device} ({one.prices}). {verdict_line(one)}" for one in estimates]
    remarks = _remarks(estimates[0]) + [
        f"Warning, {one.device}: {text}."
        for one in estimates[1:]
        for text in one.warnings
        if text not in estimates[0].warnings
    ]
    return [
        Table(estimates[0].description, ["", *(one.device for one in estimates)], rows),
        Table("Verdicts", [], [], [*verdicts, *remarks]),
    ]


def names_device(estimate: Estimate) -> bool:
    return estimate.provider != "local"


def judges(estimate: Estimate) -> bool:
    """Whether the verdict is yes or no. With no device named, it may describe a machine instead."""
    return names_device(estimate) or estimate.kick is not None


def _place(estimate: Estimate) -> str:
    return f", on {estimate.provider} ({estimate.device})" if names_device(estimate) else ""


def _rows(estimate: Estimate) -> list[tuple[str, str]]:
    is_free = estimate.cap_needed_usd == 0
    return [
        *resource_rows(estimate.resources, is_kicked=estimate.kick is not None),
        ("cap that covers the margins", "-" if is_free else dollars(estimate.cap_needed_usd)),
        ("cap in QPU seconds that covers them", _seconds(estimate.cap_needed_seconds)),
        ("prices", "-" if is_free and not estimate.cap_needed_seconds else estimate.prices),
        ("billed to", estimate.billed_to or "-"),
        ("QPU seconds left of the allowance", _seconds(estimate.seconds_left)),
    ]


def _seconds(seconds: float | None) -> str:
    return "-" if seconds is None else f"{math.ceil(seconds):,}"


def _choices(estimate: Estimate) -> list[Table]:
    is_alone = estimate.forecast.basis == "model" and len(estimate.choices) == 1
    if not estimate.choices or estimate.circuits is None or is_alone or estimate.kick:
        return []
    rows: list[tuple[str, ...]] = []
    for offer in estimate.choices:
        figures = ["-", "-", "-", "out of reach"]
        if offer.relative_cost is not None:
            step = " and ".join(f"{h:.3g}" for h in (offer.trotter_step, offer.fine_step) if h)
            sizes = (number(one or 0) for one in (offer.two_qubit_gates_max, offer.shots))
            figures = [step, *sizes, f"{offer.relative_cost:.3g}" if rows else "chosen"]
        rows.append(
            (offer.circuit, str(offer.qubits), number(offer.two_qubit_gates_step), *figures)
        )
    header = ("circuit", "qubits", "gates a step", "step", "largest", "shots", "cost")
    remarks = [
        "Each is at its own best step and depth. Gates are two-qubit gates, and cost is relative."
    ]
    if labels := estimate.circuits.qubits:
        twirled = ", and the circuits are twirled" if estimate.circuits.twirl else ""
        remarks.append(f"The qubits are {', '.join(map(str, labels))}{twirled}.")
    return [Table("The cheapest circuit that reaches the precision", header, rows, remarks)]


def _forecast(estimate: Estimate) -> Table:
    forecast = estimate.forecast
    scale, unit = (1000, " (mHa)") if estimate.unit == "hartree" else (1, "")
    levels = zip(forecast.weight, forecast.sigma, forecast.trotter_bias, strict=True)
    rows: list[tuple[str, ...]] = [
        (str(n), f"{weight:.2f}", f"{sigma * scale:.2g}", f"{bias * scale:+.2g}")
        for n, (weight, sigma, bias) in enumerate(levels, start=1)
    ]
    header = ["level", "weight", f"error{unit}", f"Trotter bias{unit}"]
    if forecast.basis != "exact" and forecast.weight_range:
        header += ["range of the bias", "of the weight"]
        ranges = zip(rows, forecast.trotter_bias_range, forecast.weight_range, strict=False)
        rows = [
            (*row, f"{low * scale:+.2g} to {high * scale:+.2g}", f"{least:.2g} to {most:.2g}")
            for row, (low, high), (least, most) in ranges
        ]
    title = f"Forecast, for a precision of {estimate.precision:g}"
    if estimate.gap_precision:
        title += f", and of {estimate.gap_precision} in excitations"
    counted = "Gates are counted, not compiled. " if estimate.model_range else ""
    basis = f"Basis: {forecast.basis}. {counted}{BASES[forecast.basis]}"
    return Table(title, header, rows, [basis])


def _model_range(estimate: Estimate) -> list[Table]:
    if estimate.model_range is None:
        return []
    names = {"step": "one step", "max": "largest circuit", "run": "all shots"}
    rows = [
        (names[key.removeprefix("two_qubit_gates_")], *(f"{end:.2g}" for end in span))
        for key, span in estimate.model_range.items()
    ]
    remark = "The T gates and the times below are as uncertain as these."
    return [Table("Range of the modelled two-qubit gates", ("", "from", "to"), rows, [remark])]


def _adaptive(estimate: Estimate) -> list[Table]:
    if estimate.adaptive_range is None:
        return []
    names = {
        "t_runtime": "T_runtime",
        "t_max": "T_max",
        "total_shots": "total shots",
        "cost_usd": "cost",
    }
    rows = [
        (names.get(key, key), *map(dollars if key == "cost_usd" else number, span))
        for key, span in estimate.adaptive_range.items()
    ]
    title = "An adaptive run will fall in about this range"
    if estimate.kick:
        title = "The measured error of the gap can move the run within this range"
    elif estimate.choices:
        title = "The measured decay can move the run within this range"
    if not estimate.adaptive_rounds:
        return [Table(title, ("", "from", "to"), rows)]
    likely = asdict(estimate.resources) | {"rounds": len(estimate.adaptive_rounds)}
    shown = (dollars if key == "cost_usd" else number for key in estimate.adaptive_range)
    figures = [show(likely[key]) for show, key in zip(shown, estimate.adaptive_range, strict=True)]
    table = [(name, own, *ends) for (name, *ends), own in zip(rows, figures, strict=True)]
    remark = (
        "The other tables are for the likely course. In the worst, the levels are 15% weaker than "
        "forecast and the first look must be widened. Only [budget] is a hard limit."
    )
    steps = [
        (str(n), number(one.t_max), number(one.total_shots), number(one.t_runtime), one.reason)
        for n, one in enumerate(estimate.adaptive_rounds, start=1)
    ]
    return [
        Table("What an adaptive run will spend", ("", "likely", "best", "worst"), table, [remark]),
        Table("Its likely rounds", ("round", "T_max", "shots", "T_runtime", "why"), steps),
    ]


def _fault_tolerant(estimate: Estimate) -> list[Table]:
    cost = estimate.fault_tolerant
    if cost is None:
        return []
    rows = [
        ("rotations, largest circuit", number(cost.rotations)),
        ("T states, largest circuit", number(cost.t_states)),
        ("physical qubits", number(cost.physical_qubits)),
        ("one shot of the largest circuit", duration(cost.seconds)),
        ("all shots", duration(cost.total_seconds)),
    ]
    return [
        Table(
            "Fault-tolerant cost, with one rotation at a time",
            [],
            rows,
            [f"Assumes: {cost.machine}."],
        )
    ]


def verdict_line(estimate: Estimate) -> str:
    forecast = estimate.forecast
    if not judges(estimate):
        return f"{forecast.reason[0].upper()}{forecast.reason[1:]}."
    text = f"{'Feasible' if forecast.feasible else 'This cannot work'}: {forecast.reason}."
    if estimate.kick and forecast.advice:
        return f"{text} {forecast.advice[0].upper()}{forecast.advice[1:]}."
    lead = "On a machine to come," if estimate.model_range else "What would fit:"
    return f"{text} {lead} {forecast.advice}." if forecast.advice else text


def _remarks(estimate: Estimate) -> list[str]:
    return [
        *(f"Warning: {text}." for text in estimate.warnings),
        *(f"Note: {text}." for text in estimate.notes),
    ]
