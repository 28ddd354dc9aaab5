"""From logical counts to physical qubits and time on a surface code, by Microsoft's `qdk.qre`.

The layout is that of Beverland et al., arXiv:2211.07629. Clifford gates are free, and each rotation
is moved to a qubit of its own, so the rotations of one layer are synthesised at once.
"""

from __future__ import annotations

import contextlib
import io
import math
import os
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib.util import find_spec
from typing import Any

from cqpe_hw.campaign.machine import Factories, Hardware
from cqpe_hw.errors import InputError
from cqpe_hw.resources.logical import MAX_FAILURE, LogicalCounts, LogicalGates

THRESHOLD, PREFACTOR, MAX_DISTANCE = 0.01, 0.03, 101
# Where a kind of factory cannot make T states that are good enough, the next one is tried.
_FACTORIES: tuple[Factories, ...] = ("cultivation", "litinski", "round_based")
_NAMES = {
    "cultivation": "cultivation",
    "litinski": "Litinski's factories",
    "round_based": "rounds of 15-to-1 distillation",
}
# The most error of a physical gate, and of a tile, in a unit of distillation.
_WORST_GATE, _WORST_TILE = 1e-3, 3.1e-4
_MAX_NANOSECONDS = 2**62


@dataclass(frozen=True)
class Layout:
    """The design of least qubits x time that runs the largest circuit.

    Attributes:
        distance: That of the surface code.
        physical_qubits: With routing and factories.
        factory_qubits: Those of them that make T states.
        factories: How many factories work at once.
        factory: Their kind, or "" if no T state is needed.
        seconds: One shot of the largest circuit.
        total_seconds: All shots, in proportion to their logical cycles.
        source: "qdk.qre", or "formula" where that is not installed.
    """

    distance: int
    physical_qubits: int
    factory_qubits: int
    factories: int
    factory: str
    seconds: float
    total_seconds: float
    source: str


def has_estimator() -> bool:
    # The package installs without pandas, which its estimator imports.
    return all(find_spec(name) is not None for name in ("qdk", "pandas"))


@lru_cache(maxsize=32)
def layout_for(counts: LogicalCounts, hardware: Hardware) -> Layout:
    """Raises InputError if no code and no factory keep the largest circuit within MAX_FAILURE."""
    found = (_by_estimator if has_estimator() else _by_formula)(counts, hardware)
    if found is None:
        raise InputError(
            f"machine.error_rate = {hardware.error_rate:g}: no surface code up to distance "
            f"{MAX_DISTANCE} with three rounds of distillation runs a circuit of "
            f"{counts.t_count_max:.2g} T gates; lower the error rate, or loosen plan.precision"
        )
    each = math.ceil(counts.t_per_rotation)
    shots = logical_cycles(counts.run, each) / logical_cycles(counts.largest, each)
    return replace(found, total_seconds=found.seconds * shots)


def assumptions(layout: Layout, hardware: Hardware) -> str:
    nanoseconds = hardware.cycle_ns
    cycle = f"{nanoseconds} ns" if nanoseconds < 1000 else f"{nanoseconds / 1000:,g} us"
    states = f"T states from {_NAMES[layout.factory]}, " if layout.factory else ""
    return (
        f"a surface code at an error rate of {hardware.error_rate:g}, with a cycle of {cycle}, "
        f"{states}{MAX_FAILURE:.0%} failure for the largest circuit, free Clifford gates"
    )


def logical_cycles(gates: LogicalGates, t_per_rotation: int) -> int:
    """M + R + T + 3 Toffolis + t D, for one measurement and D layers of rotations of t T gates."""
    synthesis = t_per_rotation * gates.rotation_layers
    return 1 + gates.rotations + gates.t_gates + 3 * gates.toffolis + synthesis


def _by_estimator(counts: LogicalCounts, hardware: Hardware) -> Layout | None:
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # read at import, and on unless set
    from qdk import qre
    from qdk.qre import models, property_keys

    class Largest(qre.Application[None]):
        def get_trace(self, parameters: None = None) -> Any:
            return _trace(counts)

    # A cycle is five gates and a measurement. Its length scales every time alike, so the design is
    # found at 400 ns: the estimator's 64 bits of nanoseconds would overflow on a slow machine.
    qubits = models.GateBased(error_rate=hardware.error_rate, gate_time=50, measurement_time=150)
    each = max(math.ceil(counts.t_per_rotation), 1)
    synthesised: Any = qre.PSSPC(num_ts_per_rotation=each).transform(_trace(counts))
    # Coarser rotations are a bias that the precision has paid for, and no failure. Finer ones
    # share the failures with the code, where a T gate more or less can save a step in distance.
    paid = max(synthesised.base_error - MAX_FAILURE / 3, 0.0)
    lengths = [each] if paid else list(range(max(each - 2, 1), each + 5))
    steps = qre.PSSPC.q(num_ts_per_rotation=lengths, ccx_magic_states=False)
    least = _distance(counts, hardware, MAX_FAILURE)
    if least is None or logical_cycles(counts.largest, each) * 400 * (least + 8) > _MAX_NANOSECONDS:
        return _by_formula(counts, hardware)
    code = models.SurfaceCode.q(distance=list(range(max(least - 2, 3), least + 9, 2)))
    factories = {
        "cultivation": models.GSJ24Factory.q(),
        "litinski": models.Litinski19Factory.q(),
        "round_based": _distillation(hardware.error_rate, least + 8),
    }
    for kind in _FACTORIES[_FACTORIES.index(hardware.factories) :]:
        with contextlib.redirect_stdout(io.StringIO()):  # it prints when it finds no design
            designs = qre.estimate(
                Largest(),
                qubits,
                code * factories[kind],
                steps * qre.LatticeSurgery.q(),
                max_error=MAX_FAILURE + paid,
            )
        if len(designs):
            best = min(designs, key=lambda design: design.qubits * design.runtime)
            tiles = best.properties[property_keys.LOGICAL_COMPUTE_QUBITS]
            computing = best.properties[property_keys.PHYSICAL_COMPUTE_QUBITS]
            copies = sum(factory.copies for factory in best.factories.values())
            return Layout(
                distance=math.isqrt((int(computing) // int(tiles) + 1) // 2),
                physical_qubits=best.qubits,
                factory_qubits=best.qubits - int(computing),
                factories=copies,
                factory=kind if copies else "",
                seconds=best.runtime * 1e-9 * hardware.cycle_ns / 400,
                total_seconds=0.0,
                source="qdk.qre",
            )
    return None


def _distillation(error_rate: float, longest: int) -> Any:
    """The estimator's rounds of 15-to-1, on codes that may pass its usual distance of 25.

    A unit whose gates err by e fails at 356 e. Those that often fail do not win, and the estimator
    takes minutes to size them, so they are left out.
    """
    from qdk.qre import models

    class Distillation(models.RoundBasedFactory):
        def _physical_units(self, gate_time: int, clifford_error: float) -> list[Any]:
            units = super()._physical_units(gate_time, clifford_error)
            return units if clifford_error <= _WORST_GATE else []

    shortest = _least_distance(error_rate, _WORST_TILE)
    stride = 2 * max(longest // 20, 1)
    distances = [*range(shortest, 26, 2), *range(max(shortest, 27), longest + stride, stride)]
    return Distillation.q(use_cache=False, code_query=models.SurfaceCode.q(distance=distances))


def _trace(counts: LogicalCounts) -> Any:
    """The largest circuit as repeated blocks, with its rotations spread evenly over the layers."""
    from qdk import qre
    from qdk.qre import instruction_ids as ids

    gates, trace = counts.largest, qre.Trace(counts.qubits)
    layers = max(gates.rotation_layers, -(-gates.rotations // counts.qubits), 1)
    width, wider = divmod(gates.rotations, layers)
    for repeats, count in ((wider, width + 1), (layers - wider, width)):
        if repeats and count:
            block = trace.add_block(repetitions=repeats)
            for qubit in range(count):
                block.add_operation(ids.RZ, [qubit])
    for repeats, gate, wires in ((gates.t_gates, ids.T, [0]), (gates.toffolis, ids.CCX, [0, 1, 2])):
        if repeats:
            trace.add_block(repetitions=repeats).add_operation(gate, wires)
    trace.add_operation(ids.MEAS_Z, [0])
    return trace


def _tiles(qubits: int) -> int:
    return 2 * qubits + math.ceil(math.sqrt(8 * qubits)) + 1


def _least_distance(error_rate: float, allowed: float) -> int:
    """The least odd d with 0.03 (p / 0.01)^((d + 1) / 2) <= allowed."""
    return max(2 * math.ceil(math.log(allowed / PREFACTOR, error_rate / THRESHOLD)) - 1, 3)


def _distance(counts: LogicalCounts, hardware: Hardware, failure: float) -> int | None:
    cycles = logical_cycles(counts.largest, math.ceil(counts.t_per_rotation))
    distance = _least_distance(hardware.error_rate, failure / (_tiles(counts.qubits) * cycles))
    return distance if distance <= MAX_DISTANCE else None


def _by_formula(counts: LogicalCounts, hardware: Hardware) -> Layout | None:
    """The same layout with 15-to-1 distillation, and a third of the failures for the T states.

    A unit takes 20 tiles for 13 logical cycles, and turns an error e into 35 e^3 + 7.1 e_tile.
    Each earlier round has 16 units for one of the next, on the least code that will do.
    """
    rate, failure = hardware.error_rate, MAX_FAILURE / 3
    if (distance := _distance(counts, hardware, failure)) is None:
        return None
    rounds = distance * logical_cycles(counts.largest, math.ceil(counts.t_per_rotation))
    wanted, units, space, length = failure / max(counts.t_count_max, 1), 1, 0, 0
    while wanted < rate:
        if units > 16**2:
            return None
        code = _least_distance(rate, wanted / 2 / 7.1)
        space, length = space + units * 20 * (2 * code**2 - 1), length + 13 * code
        wanted, units = (wanted / 2 / 35) ** (1 / 3), 16 * units
    copies = math.ceil(counts.t_count_max * length / max(rounds, length))
    return Layout(
        distance=distance,
        physical_qubits=_tiles(counts.qubits) * (2 * distance**2 - 1) + copies * space,
        factory_qubits=copies * space,
        factories=copies,
        factory="round_based" if copies else "",
        seconds=max(rounds, length) * hardware.cycle_ns * 1e-9,
        total_seconds=0.0,
        source="formula",
    )
