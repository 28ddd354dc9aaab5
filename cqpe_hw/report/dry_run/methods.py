"""The tables of other methods beside the campaign, and where it loses to them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from cqpe_hw.report.table import Table, number

if TYPE_CHECKING:
    from cqpe_hw.api.estimate import Estimate

# The rows are models of about this accuracy, so a smaller difference is a draw.
MARGIN = 1.1
OWN = "this campaign"


class _Cost(NamedTuple):
    method: str
    total: float
    largest: float
    qubits: int


def method_tables(estimate: Estimate) -> list[Table]:
    own = estimate.resources
    rows = [(OWN, own.t_max, own.t_runtime, own.samples)]
    rows += [(one.method, one.t_max, one.t_runtime, one.samples) for one in estimate.baselines]
    times = Table(
        "At the same precision",
        ("method", "T_max", "T_runtime", "times or runs"),
        [(name, *map(number, figures)) for name, *figures in rows],
    )
    unit, costs = _costs(estimate)
    cells = [
        (one.method, f"{one.total:.2g}", f"{one.largest:.2g}", f"{one.qubits:,}") for one in costs
    ]
    remarks = [_losses(costs), "The others are without noise, and hold in 95% of runs."]
    if not any(one.method == "robust phase estimation" for one in costs):
        remarks[1] += " Robust phase estimation is for a single level of weight above 0.54."
    header = ("method", "all shots", "largest circuit", "qubits")
    return [times, Table(f"The {unit} of each method", header, cells, remarks)]


def _costs(estimate: Estimate) -> tuple[str, list[_Cost]]:
    """T gates where there is a machine, or else two-qubit gates, or else time."""
    own, machine, others = estimate.resources, estimate.machine, estimate.baselines
    if machine and all(one.t_count for one in others):
        costs = [_Cost(OWN, machine.t_count, machine.t_count_max, machine.logical_qubits)]
        costs += [_Cost(o.method, o.t_count or 0, o.t_count_max or 0, o.qubits) for o in others]
        if walk := estimate.qubitization:
            costs.append(_Cost("qubitization", walk.t_count, walk.t_count_max, walk.logical_qubits))
        return "T gates", costs
    if own.two_qubit_gates_run and all(one.two_qubit_gates_run for one in others):
        costs = [_Cost(OWN, own.two_qubit_gates_run, own.two_qubit_gates_max or 0, own.qubits)]
        return "two-qubit gates", costs + [
            _Cost(
                one.method, one.two_qubit_gates_run or 0, one.two_qubit_gates_max or 0, one.qubits
            )
            for one in others
        ]
    costs = [_Cost(OWN, 2 * own.t_runtime, own.t_max, own.qubits)]
    costs += [_Cost(one.method, one.total_time, one.t_max, one.qubits) for one in others]
    return "evolution time", costs


def _losses(costs: list[_Cost]) -> str:
    own, *others = costs

    def losses(field: str) -> str:
        ratios = [(getattr(own, field) / max(getattr(o, field), 1e-300), o.method) for o in others]
        lost = sorted((pair for pair in ratios if pair[0] > MARGIN), reverse=True)
        named = [f"{method} ({float(f'{ratio:.2g}'):,g} times less)" for ratio, method in lost]
        return "; ".join(named) or "none"

    return (
        f"Over all shots, this campaign loses to {losses('total')}. In the largest circuit it "
        f"loses to {losses('largest')}."
    )
