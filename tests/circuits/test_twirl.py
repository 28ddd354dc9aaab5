import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector, random_unitary

from cqpe_hw.circuits.compiler import Compiler
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.circuits.layers import Layers
from cqpe_hw.circuits.twirl import twirled
from cqpe_hw.providers import circuit_for
from cqpe_hw.providers.local import Simulation
from tests import cases
from tests.circuits.test_compiler import heavy_hex


@given(st.integers(0, 2**32), st.integers(0, 1000), st.integers(0, 60))
def test_every_instance_equals_its_original_up_to_a_phase(seed, instance, length):
    generator, circuit = np.random.default_rng(seed), QuantumCircuit(4)
    for _ in range(length):
        one, other = generator.permutation(4)[:2].tolist()
        name = generator.choice(["cz", "cx", "ecr", "h", "sx", "x", "t", "any", "tiny"])
        if name == "any":
            circuit.unitary(random_unitary(2, seed=generator), one)
        elif name == "tiny":
            circuit.rx(1e-9, one)
        else:
            getattr(circuit, name)(*((one, other) if name in ("cz", "cx", "ecr") else (one,)))
    setting = Setting("real", 0.3, 1, instance)
    found = twirled(Layers.from_circuit(circuit), setting, seed=seed, read=()).circuit()
    ratio = Operator(found).data @ Operator(circuit).data.conj().T
    assert np.abs(ratio - ratio[0, 0] * np.eye(16)).max() < 1e-11
    assert found.num_nonlocal_gates() == circuit.num_nonlocal_gates()


@pytest.mark.parametrize("basis", [None, "cz", "ecr", ("cz", "r"), ("rxx", "rz", "rx")])
@pytest.mark.parametrize("control", cases.CONTROLS)
def test_a_plug_in_gets_its_own_gates_and_one_measurement(control, basis):
    chip = basis and heavy_hex(basis if isinstance(basis, str) else "cz")
    if isinstance(basis, tuple):
        chip = dataclasses.replace(chip, basis=basis)
    experiment, setting = cases.experiment(control), Setting("imag", 0.9, 3, 5)
    circuit = circuit_for(experiment, setting, chip=chip)
    assert cases.expectation(circuit) == pytest.approx(Simulation(experiment).expectation(setting))
    assert circuit.data[-1].name == "measure" and circuit.num_clbits == 1
    assert set(circuit.count_ops()) <= {
        *(chip.basis if chip else ("cx", "rz", "sx", "x")),
        "measure",
    }
    assert circuit == circuit_for(experiment, setting, chip=chip)
    assert circuit != circuit_for(experiment, dataclasses.replace(setting, instance=6), chip=chip)


def with_errors(circuit, size):
    """Each CZ turns too far, and every qubit is detuned in every layer."""
    faulty = circuit.copy_empty_like()
    for gate in circuit.data:
        faulty.append(gate)
        if gate.name == "cz":
            faulty.cp(size, *gate.qubits)
        if gate.name == "barrier":
            faulty.rz(size / 4, faulty.qubits)
    return faulty


def test_a_group_of_four_cancels_coherent_errors_to_first_order():
    compiler = Compiler(cases.experiment(), heavy_hex())
    ideal = cases.expectation(compiler.circuit(Setting("real", 0.9, 2)))
    circuits = [compiler.circuit(Setting("real", 0.9, 2, n), barriers=True) for n in range(4)]
    errors = np.array([cases.expectation(with_errors(one, 1e-4)) - ideal for one in circuits])
    assert np.abs(errors).max() > 2e-5
    assert abs(errors.mean()) < 0.01 * np.abs(errors).max()


def test_an_idle_qubit_is_echoed_in_every_instance():
    circuit = QuantumCircuit(3)
    circuit.h(2)
    for _ in range(24):
        circuit.cz(0, 1)
    for instance in range(8):
        setting = Setting("real", 1.0, 1, instance)
        sent = twirled(Layers.from_circuit(circuit), setting, seed=0, read=()).circuit()
        state = Statevector(with_errors(sent, 0.4))
        state = state.evolve(Operator.from_label("H"), [2])
        assert state.probabilities([2])[0] == pytest.approx(1)


@pytest.mark.parametrize("repeats", [1, 7, 40])
def test_the_twirled_size_is_that_of_an_instance(repeats):
    compiler, setting = Compiler(cases.experiment(), heavy_hex()), Setting("imag", 0.5, repeats, 9)
    size, circuit = compiler.size(setting), compiler.circuit(setting, barriers=True)
    assert size.two_qubit_gates == circuit.count_ops()["cz"]
    assert sum(size.gates.values()) == pytest.approx(circuit.size(), rel=0.07)
    assert size.depth == pytest.approx(circuit.depth(), rel=0.07)


@pytest.mark.parametrize("control", ["standard", "reference"])
@pytest.mark.parametrize("instance", [None, 2])
def test_the_shots_that_pass_verification_carry_the_whole_signal(control, instance):
    experiment = dataclasses.replace(cases.experiment(control), verify=True)
    compiler, setting = Compiler(experiment, heavy_hex()), Setting("imag", 0.9, 3, instance)
    state = Statevector(compiler.circuit(setting).remove_final_measurements(inplace=False))
    chances = state.probabilities(list(compiler.read))
    assert chances[0] + chances[1] < 0.99
    assert chances[0] - chances[1] == pytest.approx(Simulation(experiment).expectation(setting))
