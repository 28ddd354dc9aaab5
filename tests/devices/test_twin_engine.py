"""The twin's simulator, against Aer's density matrix under a model built from Qiskit's parts."""

from itertools import permutations

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SuperOp, average_gate_fidelity
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error, thermal_relaxation_error

from cqpe_hw.devices.chip import Chip, Operation, Qubit
from cqpe_hw.devices.gates import BARRIER, NAMES, RZ, RZZ, SX, Gates, X
from cqpe_hw.devices.twin.engine import chances, repeated_chances, transfer_matrix
from cqpe_hw.devices.twin.model import Flaws, Twin


def uneven_chip(rng, labels):
    """Every figure differs, and idling matters."""
    qubits = {
        label: Qubit(
            Operation(rng.uniform(4e-3, 8e-3), rng.uniform(2e-8, 4e-8)),
            t1=rng.uniform(2e-5, 4e-5),
            t2=rng.uniform(1e-5, 3e-5),
            misreads=(rng.uniform(0, 0.03), rng.uniform(0.04, 0.1)),
        )
        for label in labels
    }
    couplers = {
        pair: Operation(rng.uniform(0.015, 0.025), rng.uniform(5e-8, 1.5e-7))
        for pair in permutations(labels, 2)
    }
    return Chip(NAMES[:BARRIER], qubits, couplers)


def random_gates(rng, width, read, count=100):
    shares = np.array([8, 8, 2, *[width > 1] * 4, 0.5])
    kinds = rng.choice(len(NAMES), count, p=shares / shares.sum())
    wires = np.array([rng.permutation(width)[[0, -1]] for _ in kinds])
    wires[kinds <= X, 1] = wires[kinds <= X, 0]
    angles = np.where(np.isin(kinds, (RZ, RZZ)), rng.uniform(-3, 3, count), 0.0)
    return Gates(width, kinds, wires, angles, read)


def stated_noise(gate, qubits):
    relaxed = thermal_relaxation_error(qubits[0].t1, qubits[0].t2, gate.seconds)
    for qubit in qubits[1:]:
        relaxed = relaxed.expand(thermal_relaxation_error(qubit.t1, qubit.t2, gate.seconds))
    fidelity, size = average_gate_fidelity(relaxed), 2 ** len(qubits)
    share = size * (gate.error - 1 + fidelity) / (size * fidelity - 1)
    noise = SuperOp(depolarizing_error(share, len(qubits))).compose(SuperOp(relaxed))
    assert 1 - average_gate_fidelity(noise) == pytest.approx(gate.error)
    return noise.to_instruction()


def aer_chances(gates, chip, labels, twin, moment, drift):
    qubits = [chip.qubits[label] for label in labels]
    shares, detunings = twin.qubit_errors.at(moment, drift).T
    errors = dict(zip(twin.gates, twin.gate_errors.at(moment, drift), strict=True))
    circuit, clocks = QuantumCircuit(gates.width), np.zeros(gates.width)

    def meet(wires):
        latest = clocks[wires].max()
        for wire in wires:
            if idle := latest - clocks[wire]:
                circuit.rz(2 * np.pi * detunings[wire] * idle, wire)
                decay = thermal_relaxation_error(qubits[wire].t1, qubits[wire].t2, idle)
                circuit.append(SuperOp(decay).to_instruction(), [wire])
        clocks[wires] = latest

    for kind, (one, other), angle in zip(
        gates.kinds, gates.wires.tolist(), gates.angles, strict=True
    ):
        if kind == RZ:
            circuit.rz(angle, one)
        elif kind == BARRIER:
            meet(list(range(gates.width)))
        elif kind in (SX, X):
            circuit.rx((np.pi / 2 if kind == SX else np.pi) * (1 + shares[one]), one)
            circuit.append(stated_noise(qubits[one].gate, [qubits[one]]), [one])
            clocks[one] += qubits[one].gate.seconds
        else:
            meet([one, other])
            excess, first, second = errors[kind, one, other]
            entangle(circuit, NAMES[kind], angle, excess, one, other)
            circuit.rz(first, one)
            circuit.rz(second, other)
            gate = chip.couplers[labels[one], labels[other]]
            circuit.append(stated_noise(gate, [qubits[one], qubits[other]]), [one, other])
            clocks[[one, other]] += gate.seconds
    meet(list(range(gates.width)))
    circuit.save_probabilities(list(gates.read))
    simulator = AerSimulator(method="density_matrix", enable_truncation=False)
    confusion = np.eye(1)
    for up, down in (qubits[wire].misreads for wire in gates.read):
        confusion = np.kron([[1 - up, down], [up, 1 - down]], confusion)
    return confusion @ simulator.run(circuit).result().data()["probabilities"]


def entangle(circuit, name, angle, excess, one, other):
    if name == "cz":
        circuit.cp(np.pi + excess, one, other)
    elif name == "cx":
        circuit.h(other)
        circuit.cp(np.pi + excess, one, other)
        circuit.h(other)
    elif name == "ecr":
        circuit.rzx(excess / 2, one, other)
        circuit.ecr(one, other)
    else:
        circuit.rzz(angle + excess / 2, one, other)


@pytest.mark.parametrize(
    ("labels", "read"),
    [
        ((4,), (0,)),
        ((7, 2), (1, 0)),
        ((3, 9, 1), (1,)),
        ((5, 0, 8, 2), (2, 0, 3, 1)),
        ((6, 1, 4, 0, 9, 3), (4, 0, 5, 2)),
    ],
)
def test_the_twin_agrees_with_aer(labels, read):
    rng = np.random.default_rng(len(labels))
    chip, gates = uneven_chip(rng, labels), random_gates(rng, len(labels), read)
    twin = Twin(chip, labels, Flaws(hidden=5, detuning=5e4, drift=0.5))
    expected = aer_chances(gates, chip, labels, twin, 1.5, 0.5)
    channels = twin.channels(1.5)
    assert chances(gates, channels, precision=np.float64) == pytest.approx(expected, abs=1e-9)
    assert chances(gates, channels, precision=np.float32) == pytest.approx(expected, abs=2e-6)
    assert chances(gates, twin.channels(0.0)) != pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_power_of_the_step_is_the_step_repeated(width):
    rng, labels = np.random.default_rng(width), tuple(range(width))
    channels = Twin(uneven_chip(rng, labels), labels, Flaws(hidden=5)).channels()
    step = random_gates(rng, width, labels, count=20)
    step.kinds[-1] = BARRIER
    columns = (np.concatenate([column] * 4) for column in (step.kinds, step.wires, step.angles))
    expected = chances(Gates(width, *columns, labels), channels)
    found = repeated_chances([(transfer_matrix(step, channels), 3)], step, channels)
    assert found == pytest.approx(expected, abs=1e-12)
