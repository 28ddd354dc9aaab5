"""A user's own state circuit before a brickwork."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from cqpe_hw.circuits.brickwork.superposition import branches_of
from cqpe_hw.circuits.compiler import Compiler
from cqpe_hw.operators import SparseState
from cqpe_hw.problems.circuit_state import circuit_state
from cqpe_hw.providers.local import Simulation
from tests import cases
from tests.circuits.test_brickwork import TRIANGLE, chain, signal, woven, xxz
from tests.circuits.test_compiler import heavy_hex


def singlets(qubits):
    circuit = QuantumCircuit(qubits)
    for first in range(0, qubits, 2):
        circuit.x([first, first + 1])
        circuit.h(first)
        circuit.cx(first, first + 1)
    return circuit


def exchanged(qubits):
    circuit = singlets(qubits)
    for first in [*range(1, qubits - 1, 2), *range(0, qubits, 2)]:
        for gate in (circuit.rxx, circuit.ryy, circuit.rzz):
            gate(0.3 + 0.1 * first, first, first + 1)
    return circuit


def tilted(qubits):
    circuit = QuantumCircuit(qubits)
    for qubit in range(1, qubits):
        circuit.u(0.5 * qubit, 0.3, qubit, qubit)
    return circuit


def generic(qubits):
    circuit = tilted(qubits)
    circuit.y(0)
    circuit.cx(3, 0)
    circuit.cz(1, 2)
    circuit.sx(2)
    circuit.cx(2, 3)
    return circuit.compose(tilted(qubits))


@pytest.mark.parametrize(("bonds", "reference"), [(chain(4), 0), (TRIANGLE, 15)])
@pytest.mark.parametrize("verify", [False, True])
@pytest.mark.parametrize(
    ("make", "is_controlled", "needs_ancilla"),
    [(singlets, 0, 0), (exchanged, 0, 0), (tilted, 0, 1), (generic, 1, 1)],
)
def test_the_gates_give_the_signal_of_the_circuits_state(
    make, is_controlled, needs_ancilla, verify, bonds, reference
):
    text, chip = circuit_state(make(4), 4, name="s").preparation, heavy_hex()
    branches = branches_of(text, 4, reference)
    assert branches.is_controlled == is_controlled
    assert reference or branches.needs_ancilla == needs_ancilla
    amplitudes = {k: v for k, v in enumerate(Statevector(make(4)).data) if abs(v) > 1e-12}
    ancilla = branches.needs_ancilla or not verify
    plain = woven(xxz(4, bonds), amplitudes, False, chip, ancilla=ancilla)
    experiment = replace(plain, preparation=text, reference=reference, verify=verify)
    # The gates must come from the circuit alone, as they do where no amplitudes are listed.
    unlisted = SparseState(plain.state.indices[:0], plain.state.amplitudes[:0])
    compiler = Compiler(replace(experiment, state=unlisted), chip)

    def measured(setting):
        circuit = compiler.circuit(setting)
        if not verify:
            return cases.expectation(circuit)
        state = Statevector(circuit.remove_final_measurements(inplace=False))
        return np.subtract(*state.probabilities(list(compiler.read))[:2])

    expected = signal(Simulation(experiment).expectation, 0.8, 2)
    assert abs(expected) > 0.05 and signal(measured, 0.8, 2, 1) == pytest.approx(expected, abs=1e-9)
