"""The tables of the machine that a campaign needs, and of qubitization beside it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cqpe_hw.report.table import Table, duration, number

if TYPE_CHECKING:
    from cqpe_hw.api.estimate import Estimate
    from cqpe_hw.resources.machine import Machine
    from cqpe_hw.resources.qubitization import Qubitization

DAY = 86_400


def machine_tables(estimate: Estimate) -> list[Table]:
    machine, other = estimate.machine, estimate.qubitization
    if machine is None:
        return []
    plain = [
        ("qubits, any two coupled", number(machine.qubits)),
        ("two-qubit gate error, at most", f"{machine.gate_error:.1g}"),
        ("time of all shots", duration(machine.seconds)),
    ]
    names = (
        *("logical qubits", "T gates", "T gates, largest circuit", "Toffoli gates"),
        *("physical qubits", "whole campaign"),
    )
    columns = {"": names, "this campaign": _column(machine)}
    remarks = [_design(machine), f"Assumes {machine.assumes}."]
    if other is not None:
        columns["qubitization"] = _column(other)
        remarks.insert(0, _comparison(machine, other))
    rows = [row for row in zip(*columns.values(), strict=True) if set(row[1:]) != {"-"}]
    return [
        Table("The machine that it needs, without error correction", [], plain),
        Table("With error correction", list(columns), rows, remarks),
    ]


def _column(cost: Machine | Qubitization) -> tuple[str, ...]:
    counts = map(number, (cost.logical_qubits, float(cost.t_count), float(cost.t_count_max)))
    toffolis = number(float(cost.toffolis)) if cost.toffolis else "-"
    return (*counts, toffolis, number(cost.physical_qubits), duration(cost.days * DAY))


def _design(machine: Machine) -> str:
    source = "By qdk.qre" if machine.estimator == "qdk.qre" else "By a formula"
    return (
        f"{source}, the code has distance {machine.code_distance}, and "
        f"{machine.factories:,} factor{'y takes' if machine.factories == 1 else 'ies take'} "
        f"{machine.factory_qubits:,} of the qubits. The largest circuit has "
        f"{number(machine.rotations_max)} rotations of {machine.t_per_rotation:.3g} T gates in "
        f"{number(machine.rotation_layers_max)} layers, and runs for "
        f"{duration(machine.seconds_max)}."
    )


def _comparison(machine: Machine, other: Qubitization) -> str:
    def times(ratio: float, more: str, fewer: str) -> str:
        size = float(f"{max(ratio, 1 / ratio):.2g}")
        return f"{size:,.{int(size < 10)}f} times {more if ratio > 1 else fewer}"

    gates = times(other.t_count / max(machine.t_count, 1), "more", "fewer")
    qubits = times(other.logical_qubits / machine.logical_qubits, "more", "fewer")
    return (
        f"Qubitization takes {gates} T gates, and {qubits} logical qubits. It is "
        f"{other.method}, with a 1-norm of {other.one_norm:.4g}, in {other.runs:,} "
        f"run{'s' * (other.runs > 1)} from the same state. A Toffoli gate counts as four T gates."
    )
