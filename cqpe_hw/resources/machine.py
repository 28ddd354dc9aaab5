"""The machine that a campaign needs, without error correction and with a surface code.

The second follows the planar layout of Beverland et al., arXiv:2211.07629, with T gates in turn.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cqpe_hw.circuits.experiment import Task
from cqpe_hw.resources.fault_tolerant import (
    ERROR_RATE,
    GATE_NS,
    MACHINE,
    MAX_ERROR,
    MEASUREMENT_NS,
    ROTATIONS,
)
from cqpe_hw.resources.meter import Meter

DAY = 86_400
THRESHOLD, PREFACTOR = 0.01, 0.03
ROUND_SECONDS = (4 * GATE_NS + 2 * MEASUREMENT_NS) * 1e-9
# Tiles of the factories that deliver a T state in each logical cycle.
FACTORY_TILES = 60
T_PER_TOFFOLI = 4


@dataclass(frozen=True)
class Workload:
    """The largest circuit, and the sums over every shot."""

    qubits: int
    two_qubit_gates_max: int
    rotations_max: int
    rotations_run: int
    layers_run: int

    @classmethod
    def of(cls, tasks: Sequence[Task], meter: Meter) -> Workload:
        sizes = [meter.size(task.setting) for task in tasks]
        rotations = [sum(size.gates.get(name, 0) for name in ROTATIONS) for size in sizes]
        return cls(
            meter.experiment.qubits,
            max(size.two_qubit_gates for size in sizes),
            max(rotations),
            sum(task.shots * count for task, count in zip(tasks, rotations, strict=True)),
            sum(task.shots * size.depth for task, size in zip(tasks, sizes, strict=True)),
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
        t_count: The T gates that they take.
        code_distance: That of the surface code.
        physical_qubits: With routing and factories.
        days: The time of all shots on that machine.
        assumes: The two machines, in words.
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
    assumes: str = f"layers of {GATE_NS} ns without correction; with it, a {MACHINE}"


@dataclass(frozen=True)
class Code:
    distance: int
    physical_qubits: int

    def days(self, cycles: float) -> float:
        return cycles * self.distance * ROUND_SECONDS / DAY


def machine_for(load: Workload) -> Machine:
    """Each of the largest circuit's R rotations takes 0.53 log2(3 R / MAX_ERROR) + 4.86 T gates.

    A third of the failures each goes to synthesis, to T states and to logical errors.
    """
    accuracy = MAX_ERROR / 3 / max(load.rotations_max, 1)
    each = math.ceil(0.53 * math.log2(1 / accuracy) + 4.86)
    code = surface_code(load.qubits, (each + 1) * load.rotations_max)
    return Machine(
        qubits=load.qubits,
        gate_error=1 / max(load.two_qubit_gates_max, 1),
        seconds=load.layers_run * GATE_NS * 1e-9,
        logical_qubits=load.qubits,
        rotations=load.rotations_run,
        t_count=each * load.rotations_run,
        code_distance=code.distance,
        physical_qubits=code.physical_qubits,
        days=code.days((each + 1) * load.rotations_run),
    )


def surface_code(qubits: int, cycles: float) -> Code:
    """The least odd d with tiles x cycles x 0.03 (p / 0.01)^((d + 1) / 2) <= MAX_ERROR / 3."""
    tiles = 2 * qubits + math.ceil(math.sqrt(8 * qubits)) + 1
    allowed = MAX_ERROR / 3 / (PREFACTOR * tiles * max(cycles, 1))
    distance = max(2 * math.ceil(math.log(allowed, ERROR_RATE / THRESHOLD)) - 1, 3)
    return Code(distance, (tiles + FACTORY_TILES) * 2 * distance**2)
