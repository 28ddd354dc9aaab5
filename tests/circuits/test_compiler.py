import dataclasses

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.transpiler import CouplingMap

from cqpe_hw.circuits import qasm
from cqpe_hw.circuits.compiler import Compiler
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.devices.chip import Chip, Operation, Qubit
from cqpe_hw.errors import InputError
from cqpe_hw.operators import SparseState
from cqpe_hw.providers.local import Simulation
from tests import cases


def heavy_hex(entangler="cz"):
    edges = CouplingMap.from_heavy_hex(3, bidirectional=entangler == "cz").get_edges()
    qubit = Qubit(Operation(2e-4, 3e-8), Operation(0.01, 1e-6), 1e-4)
    return Chip(
        (entangler, "rz", "sx", "x"),
        dict.fromkeys(range(19), qubit),
        dict.fromkeys(edges, Operation(3e-3, 7e-8)),
    )


@pytest.mark.parametrize("fold", [False, True])
@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("control", cases.CONTROLS)
def test_the_simulator_equals_the_gates_before_and_after_routing(control, order, fold):
    experiment = cases.experiment(control, order, fold=fold)
    simulation = Simulation(experiment)
    chip = heavy_hex("ecr" if order == 1 else "cz")
    writer, routed = qasm.QasmWriter(Compiler(experiment)), Compiler(experiment, chip)
    for setting in (Setting("real", 0.9, 3), Setting("imag", 0.9, 3), Setting("imag", 0.9, 2)):
        expected = simulation.expectation(setting)
        assert 1e-4 < abs(expected) < 0.99
        assert cases.expectation(routed.circuit(setting)) == pytest.approx(expected, abs=1e-9)
    if order == 2:  # parsing is slow, and the writer does not know the order
        read = qasm3.loads(writer.text(setting))
        assert cases.expectation(read) == pytest.approx(expected, abs=1e-9)
    placed = routed.circuit(setting, width=19)
    assert set(placed.count_ops()) <= {*chip.basis, "measure"}
    pairs = {tuple(placed.find_bit(q).index for q in gate.qubits) for gate in placed.data}
    assert {pair for pair in pairs if len(pair) == 2} <= set(chip.couplers)


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("control", cases.CONTROLS)
def test_the_trotter_error_shrinks_at_the_stated_order(control, order):
    experiment = cases.experiment(control, order)
    simulation, time = Simulation(experiment), 4.0
    exact = cases.exact_signal(cases.terms_for(control), experiment.state, time)
    exact *= np.exp(1j * experiment.offset * time)

    def error(repeats):
        parts = [Setting(part, time / repeats, repeats) for part in ("real", "imag")]
        return abs(complex(*map(simulation.expectation, parts)) - exact)

    assert error(1) > 1e-4
    assert np.log2(error(32) / error(64)) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("chip", [None, heavy_hex()])
@pytest.mark.parametrize("repeats", [0, 1, 7])
def test_the_size_is_that_of_the_unrolled_circuit(chip, repeats):
    compiler, setting = Compiler(cases.experiment(), chip), Setting("imag", 0.5, repeats)
    size, circuit = compiler.size(setting), compiler.circuit(setting)
    assert dict(size.gates) == dict(circuit.count_ops())
    assert size.two_qubit_gates == circuit.num_nonlocal_gates()
    assert size.depth == circuit.depth()


def test_a_billion_steps_are_counted_without_being_built():
    compiler = Compiler(cases.experiment())
    one, two, many = (compiler.size(Setting("real", 0.5, n)).two_qubit_gates for n in (1, 2, 10**9))
    assert many == one + (two - one) * (10**9 - 1)


def test_a_folded_circuit_does_not_grow_with_time():
    compiler = Compiler(cases.experiment(fold=True))
    short, long = (compiler.size(Setting("real", 0.5, n)).two_qubit_gates for n in (3, 3000))
    assert abs(long - short) <= 4


def test_a_long_export_calls_its_step_as_a_gate(monkeypatch):
    monkeypatch.setattr(qasm, "MAX_UNROLLED", 10)
    experiment, setting = cases.experiment(), Setting("real", 0.7, 5)
    text = qasm.QasmWriter(Compiler(experiment)).text(setting)
    assert text.count("trotter_step") == 6
    expected = Simulation(experiment).expectation(setting)
    assert cases.expectation(qasm3.loads(text)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("control", cases.CONTROLS)
def test_the_users_own_preparation_is_used(control):
    given = QuantumCircuit(3)
    given.h(0)
    given.x(1)
    given.cx(0, 1)
    given.s(0)
    state = SparseState.from_amplitudes({0b010: 1, 0b001: 1j})
    experiment = dataclasses.replace(
        cases.experiment(control), state=state, preparation=qasm3.dumps(given)
    )
    setting = Setting("imag", 0.6, 2)
    expected = Simulation(experiment).expectation(setting)
    found = cases.expectation(Compiler(experiment).circuit(setting))
    assert found == pytest.approx(expected, abs=1e-9)


def test_calibration_circuits_prepare_their_bit():
    compiler = Compiler(cases.experiment(), heavy_hex())
    assert cases.expectation(compiler.circuit(Setting("zero"))) == pytest.approx(1)
    assert cases.expectation(compiler.circuit(Setting("one"))) == pytest.approx(-1)


def test_the_region_avoids_broken_couplers():
    couplers = {(0, 1): Operation(1.0), (1, 2): Operation(0.02), (2, 3): Operation(0.01)}
    chip = Chip(("cz",), dict.fromkeys(range(4), Qubit()), couplers)
    assert chip.region(2) == (2, 3)
    with pytest.raises(InputError, match="4 connected qubits"):
        chip.region(4)
