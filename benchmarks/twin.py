"""The twin's simulator beside Aer's density matrix, on twirled brickwork circuits.

Aer gets an easier task, depolarising noise after each gate and no idling, and its time leaves out
the building of the circuit. The twin's includes the twirl, the drift and the drawing of shots.
Times are those of one core.

    python benchmarks/twin.py
"""

from __future__ import annotations

import time
from itertools import cycle

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

from cqpe_hw.circuits.experiment import Setting, Task
from cqpe_hw.circuits.layers import Layers
from cqpe_hw.circuits.twirl import twirled
from cqpe_hw.devices.gates import Gates
from cqpe_hw.devices.twin.engine import chances
from cqpe_hw.devices.twin.heron import heron_chip
from cqpe_hw.devices.twin.model import Flaws, Twin
from cqpe_hw.providers.simulation import draw_outcomes

# Qubits, two-qubit gates, gates in a row on one pair, and instances.
CASES = (
    (2, 20, 3, 2000),
    (3, 260, 1, 500),
    (6, 500, 1, 2000),
    (6, 500, 3, 500),
    (8, 700, 1, 40),
    (8, 700, 3, 100),
    (10, 700, 3, 4),
    (11, 700, 3, 2),
)
# Aer takes minutes beyond this.
AER_QUBITS = 8


def brickwork(width: int, count: int, run: int) -> Layers:
    rng, circuit = np.random.default_rng(width), QuantumCircuit(width)
    bonds = cycle([*range(0, width - 1, 2), *range(1, width - 1, 2)])
    for position in range(count):
        if position % run == 0:
            bond = next(bonds)
        for wire in (bond, bond + 1):
            for _ in range(2):
                circuit.rz(rng.uniform(-3, 3), wire)
                circuit.sx(wire)
        circuit.cz(bond, bond + 1)
    return Layers.from_circuit(circuit)


def instance(layers: Layers, width: int, number: int) -> Gates:
    return twirled(layers, Setting("real", 1.0, 1, number), seed=0, read=tuple(range(width)))


def twin_seconds(layers: Layers, width: int, instances: int) -> float:
    start = time.process_time()
    twin = Twin(heron_chip(), tuple(range(width)), Flaws())
    for number in range(instances):
        found = chances(instance(layers, width, number), twin.channels(number // 4 / 16))
        draw_outcomes(found, Task("", Setting("real"), 1000, number))
    return (time.process_time() - start) / instances


def aer_seconds(layers: Layers, width: int) -> float:
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(5e-4, 1), ["sx", "x"])
    noise.add_all_qubit_quantum_error(depolarizing_error(3e-3, 2), ["cz"])
    simulator = AerSimulator(method="density_matrix", noise_model=noise, max_parallel_threads=1)
    count = 4 if width < AER_QUBITS else 1
    circuits = [instance(layers, width, number).circuit(barriers=False) for number in range(count)]
    start = time.process_time()
    assert simulator.run(circuits, shots=1000).result().success
    return (time.process_time() - start) / count


def main() -> None:
    for width in (2, 6):  # compiles the loops of both precisions
        twin_seconds(brickwork(width, 4, 1), width, 1)
    print("| Qubits | CZ gates | In a row | Instances | Twin, ms | Aer, ms | Ratio |")
    print("|---|---|---|---|---|---|---|")
    for width, count, run, instances in CASES:
        layers = brickwork(width, count, run)
        ours, beside = twin_seconds(layers, width, instances), "| |"
        if width <= AER_QUBITS:
            aer = aer_seconds(layers, width)
            beside = f"{1e3 * aer:.0f} | {aer / ours:.0f} |"
        print(
            f"| {width} | {count} | {run} | {instances} | {1e3 * ours:.2f} | {beside}", flush=True
        )


if __name__ == "__main__":
    main()
