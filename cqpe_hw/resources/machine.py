"""The machine that a campaign needs, without error correction and with a surface code."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from cqpe_hw.campaign.machine import Hardware
from cqpe_hw.circuits.experiment import Task
from cqpe_hw.resources.fault_tolerant import compiled_counts
from cqpe_hw.resources.layout import assumptions, layout_for
from cqpe_hw.resources.logical import LogicalCounts
from cqpe_hw.resources.meter import Meter

DAY = 86_400
# A layer of gates, without error correction.
LAYER_NS = 50


@dataclass(frozen=True)
class Workload:
    """The largest circuit, the layers of all shots, and the logical gates."""

    qubits: int
    two_qubit_gates_max: int
    layers_run: int
    logical: LogicalCounts

    @classmethod
    def of(cls, tasks: Sequence[Task], meter: Meter) -> Workload:
        sizes = [meter.size(task.setting) for task in tasks]
        return cls(
            meter.experiment.qubits,
            max(size.two_qubit_gates for size in sizes),
            sum(task.shots * size.depth for task, size in zip(tasks, sizes, strict=True)),
            compiled_counts(meter.experiment, [(task.setting, task.shots) for task in tasks]),
        )


@dataclass(frozen=True)
class Machine:
    """What a whole campaign needs.

    Attributes:
        qubits: Qubits without error correction, any two of them coupled.
        gate_error: The two-qubit error at which the largest circuit keeps 1/e of its signal.
        seconds: The time of all shots on that machine.
        logical_qubits: Logical qubits with error correction, before those for routing.
        rotations: Rotations by a general angle, over all shots.
        t_count: The T gates of all shots. A Toffoli gate counts as four.
        code_distance: That of the surface code.
        physical_qubits: With routing and factories.
        days: The time of all shots on that machine.
        assumes: The two machines, in words.
        t_count_max: The T gates of one shot of the largest circuit.
        toffolis: The Toffoli gates of all shots.
        toffolis_max: Those of the largest circuit.
        rotations_max: Its rotations.
        rotation_layers_max: The layers that they take.
        t_per_rotation: The T gates of a rotation.
        seconds_max: The time of one shot of it, with error correction.
        factories: How many factories of T states work at once.
        factory_qubits: Their part of the physical qubits.
        factory: Their kind, which is a later one than `machine.factories` if that falls short.
        preset: The [machine] that was named.
        error_rate: That of its physical operations.
        cycle_ns: The time of one round of its syndromes.
        estimator: "qdk.qre", or "formula" where that is not installed.
    """

    qubits: int
    gate_error: float
    seconds: float
    logical_qubits: int
    rotations: int
    t_count: int
    code_distance: int
    physical_qubits: int
    days: float
    assumes: str
    t_count_max: int
    toffolis: int
    toffolis_max: int
    rotations_max: int
    rotation_layers_max: int
    t_per_rotation: float
    seconds_max: float
    factories: int
    factory_qubits: int
    factory: str
    preset: str
    error_rate: float
    cycle_ns: int
    estimator: str


def machine_for(load: Workload, hardware: Hardware) -> Machine:
    counts = load.logical
    layout = layout_for(counts, hardware)
    return Machine(
        qubits=load.qubits,
        gate_error=1 / max(load.two_qubit_gates_max, 1),
        seconds=load.layers_run * LAYER_NS * 1e-9,
        logical_qubits=counts.qubits,
        rotations=counts.run.rotations,
        t_count=counts.t_count,
        code_distance=layout.distance,
        physical_qubits=layout.physical_qubits,
        days=layout.total_seconds / DAY,
        assumes=f"layers of {LAYER_NS} ns without correction; with it, "
        f"{assumptions(layout, hardware)}, and the rotations of a layer at once",
        t_count_max=counts.t_count_max,
        toffolis=counts.run.toffolis,
        toffolis_max=counts.largest.toffolis,
        rotations_max=counts.largest.rotations,
        rotation_layers_max=counts.largest.rotation_layers,
        t_per_rotation=counts.t_per_rotation,
        seconds_max=layout.seconds,
        factories=layout.factories,
        factory_qubits=layout.factory_qubits,
        factory=layout.factory,
        preset=hardware.preset,
        error_rate=hardware.error_rate,
        cycle_ns=hardware.cycle_ns,
        estimator=layout.source,
    )
