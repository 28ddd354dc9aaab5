"""From a run's circuits to its logical counts, with rotations synthesised within its budget."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple
from typing import NamedTuple

from cqpe_hw.resources.logical import LogicalCounts, LogicalGates
from cqpe_hw.steps.gate_count import GateCount, t_per_rotation


class LogicalCircuit(NamedTuple):
    gates: LogicalGates
    time: float
    shots: int


def logical_counts(
    qubits: int, circuits: Sequence[LogicalCircuit], *, synthesis: float
) -> LogicalCounts:
    """`synthesis` is how far the rotations may move a level, or 0 if the plan has no share for it.

    A rotation of diamond-norm error e fails with chance e / 2, so R of them turn the signal's phase
    by at most R e / 2. That is held to `synthesis` x t in every circuit.
    """
    largest = max((one.gates for one in circuits), key=astuple)
    run = LogicalGates.total((one.gates, one.shots) for one in circuits)
    if not synthesis:
        return LogicalCounts.within_failure(qubits, largest, run)
    error = min(
        2 * synthesis * one.time / max(one.gates.rotations, 1) for one in circuits if one.time
    )
    return LogicalCounts(
        qubits=qubits,
        largest=largest,
        run=run,
        synthesis_error=error,
        t_per_rotation=t_per_rotation(error),
    )


def counted_gates(step: GateCount, repeats: int) -> LogicalGates:
    """Those of a circuit of so many counted steps, without the preparation of its state."""
    parts = [(step, repeats), *([(step.edge, 1)] if step.edge else [])]
    return LogicalGates.total((_gates(part), times) for part, times in parts)


def _gates(count: GateCount) -> LogicalGates:
    # As compiled, a layer of the example campaigns' networks holds 2 to 6 rotations.
    return LogicalGates(
        t_gates=count.t_gates,
        toffolis=count.toffolis,
        rotations=count.rotations,
        rotation_layers=count.rotation_layers or -(-count.rotations // 2),
    )
