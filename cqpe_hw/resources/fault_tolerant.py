"""The logical counts of compiled circuits, and their cost with one rotation at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

from cqpe_hw.campaign.machine import Hardware
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.resources.layout import assumptions, layout_for
from cqpe_hw.resources.logical import LogicalCounts, LogicalGates
from cqpe_hw.resources.t_count import LogicalCircuit, logical_counts

if TYPE_CHECKING:
    from cqpe_hw.circuits.compiler import Piece

ROTATIONS = ("rx", "ry", "rz")


@dataclass(frozen=True)
class FaultTolerantCost:
    """The largest circuit on a smaller and slower machine, where each rotation waits for the last.

    `total_seconds` is for all shots on that one machine.
    """

    machine: str
    rotations: int
    t_states: int
    physical_qubits: int
    seconds: float
    total_seconds: float


def compiled_counts(
    experiment: Experiment, circuits: Sequence[tuple[Setting, int]]
) -> LogicalCounts:
    """For circuits given as (setting, shots), with any two qubits coupled."""
    from cqpe_hw.circuits.compiler import compiler_for

    compiler = compiler_for(experiment, None)

    @cache
    def of_piece(piece: Piece) -> LogicalGates:
        gates = piece.size.gates
        return LogicalGates(
            t_gates=gates.get("t", 0) + gates.get("tdg", 0),
            toffolis=gates.get("ccx", 0),
            rotations=sum(gates.get(name, 0) for name in ROTATIONS),
            rotation_layers=piece.circuit.depth(lambda gate: gate.name in ROTATIONS),
        )

    each = [
        LogicalCircuit(
            LogicalGates.total((of_piece(piece), n) for piece, n in compiler.segments(setting)),
            setting.time,
            shots,
        )
        for setting, shots in circuits
    ]
    return logical_counts(experiment.qubits, each, synthesis=experiment.synthesis)


def fault_tolerant_cost(counts: LogicalCounts, hardware: Hardware) -> FaultTolerantCost:
    largest, run = (
        replace(gates, rotation_layers=gates.rotations) for gates in (counts.largest, counts.run)
    )
    layout = layout_for(replace(counts, largest=largest, run=run), hardware)
    return FaultTolerantCost(
        f"{assumptions(layout, hardware)}, and one rotation at a time",
        largest.rotations,
        counts.t_count_max,
        layout.physical_qubits,
        layout.seconds,
        layout.total_seconds,
    )
