"""Targets become chips, and circuits come back in the target's own gates, unchanged."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit import library as lib
from qiskit.quantum_info import Operator
from qiskit.result import Result
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.devices.gates import Gates
from cqpe_hw.errors import InputError
from cqpe_hw.providers import Counts, Job, Refused, Setting, Task
from cqpe_hw.providers.qiskit.machine import BackendSpec
from cqpe_hw.providers.qiskit.results import circuit_names, read_result
from cqpe_hw.providers.qiskit.simulators import is_simulator
from cqpe_hw.providers.qiskit.translation import Translator
from tests import cases
from tests.standins.backends import GATE_SETS, A, chances, check, target_of


def machine_of(target):
    return BackendSpec(SimpleNamespace(name="lab", target=target))


def distance(one, other):
    one, other = (Operator(circuit).data for circuit in (one, other))
    overlap = np.vdot(other, one)
    return np.abs(one - other * overlap / abs(overlap)).max()


@pytest.mark.parametrize("line", [True, False])
@pytest.mark.parametrize("name", GATE_SETS)
def test_any_gates_are_translated_exactly(name, line):
    target = target_of(GATE_SETS[name], size=3, line=line)
    machine, random = machine_of(target), np.random.default_rng(5)
    circuit, pairs = QuantumCircuit(3), list(machine.chip.couplers)
    for angle in [1e-8, np.pi, np.pi / 2, -1e-7, 0, *random.uniform(-7, 7, 15)]:
        for wire in range(3):
            circuit.rz(angle, wire)
            for _ in range(random.integers(3)):
                (circuit.sx if random.integers(3) else circuit.x)(wire)
                circuit.rz(random.choice([angle, 0.4, 0]), wire)
        getattr(circuit, machine.chip.basis[0])(*pairs[random.integers(len(pairs))])
    written = Translator(machine, range(3)).circuit(Gates.from_circuit(circuit))
    check(written, target)
    assert distance(written, circuit) < 1e-11


def test_a_twirl_keeps_its_barriers_and_its_bits_around_a_broken_qubit():
    target = target_of(GATE_SETS["gpi-ms"], size=6, error=1e-3)
    target.update_instruction_properties("measure", (1,), InstructionProperties(error=1.0))
    machine = machine_of(target)
    compiler = compiler_for(replace(cases.experiment(), verify=True), machine.chip)
    assert sorted(compiler.labels) == [2, 3, 4, 5]
    setting = Setting("imag", 0.4, 1, 3)
    written = Translator(machine, compiler.labels).circuit(compiler.gates(setting))
    plain = compiler.circuit(setting, barriers=True)
    check(written, target)
    assert written.count_ops()["barrier"] == plain.count_ops()["barrier"]
    assert chances(written) == pytest.approx(chances(plain), abs=1e-11)


def test_rzz_is_kept_within_the_targets_bounds():
    target = target_of(GATE_SETS["usual"], size=2)
    target.add_instruction(lib.RZZGate(A), {(1, 0): None}, angle_bounds=[(0, np.pi / 2)])
    machine, circuit = machine_of(target), QuantumCircuit(2)
    for angle in (0.3, -0.3, 2.0, -2.9, 4.0):
        circuit.sx(0)
        circuit.rzz(angle, 0, 1)
    written = Translator(machine, (0, 1)).circuit(Gates.from_circuit(circuit))
    assert "rzz" in machine.chip.basis
    assert all(0 <= item.params[0] <= np.pi / 2 for item in written.data if item.name == "rzz")
    assert distance(written, circuit) < 1e-12


@pytest.mark.parametrize("size", [None, 0, 100_000])
def test_a_target_of_no_or_huge_size_gets_typical_errors(size):
    machine = machine_of(target_of(GATE_SETS["u-cx"], size=size, line=False))
    assert machine.noisy and len(machine.notes) == 3
    assert {gate.error for gate in machine.chip.couplers.values()} == {3e-3}
    circuit = QuantumCircuit(2)
    circuit.cx(1, 0)
    assert Translator(machine, (0, 1)).circuit(Gates.from_circuit(circuit)).size() == 1


def test_missing_errors_are_the_median_and_broken_couplers_are_left_out():
    target = target_of(GATE_SETS["u-cx"], error=0.01)
    target.update_instruction_properties("cx", (1, 0), None)
    target.update_instruction_properties("cx", (4, 3), InstructionProperties(error=1.0))
    machine = machine_of(target)
    errors = {pair: gate.error for pair, gate in machine.chip.couplers.items()}
    assert errors == {(1, 0): 0.01, (2, 1): 0.01, (3, 2): 0.01}
    assert "only some two-qubit errors" in machine.notes[0]


@pytest.mark.parametrize(
    ("target", "reason"),
    [
        (Target(num_qubits=3), "no measurement"),
        (target_of([lib.HGate(), lib.TGate(), lib.CXGate()]), "one-qubit rotation"),
        (target_of([*GATE_SETS["u-cx"][:1], lib.SwapGate()]), "CZ can be made"),
        (target_of([*GATE_SETS["u-cx"][:1], Gate("secret", 2, [])]), "CZ can be made"),
    ],
)
def test_an_unusable_target_is_explained(target, reason):
    with pytest.raises(InputError, match=reason):
        machine_of(target)


def test_a_noise_model_gives_the_errors_and_the_gates():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.004, 2), "ecr")
    model.add_all_qubit_quantum_error(depolarizing_error(0.002, 1), "u")
    model.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.03, 0.97]]))
    machine = BackendSpec(AerSimulator(noise_model=model))
    qubit = machine.chip.qubits[0]
    errors = (machine.chip.couplers[0, 1].error, qubit.gate.error, qubit.readout.error)
    assert errors == pytest.approx((0.003, 0.001, 0.02))
    compiler = compiler_for(cases.experiment(), machine.chip)
    written = Translator(machine, compiler.labels).circuit(compiler.gates(Setting("real", 1, 1, 0)))
    assert written.count_ops().keys() == {"u", "ecr", "barrier", "measure"}
    assert machine.noisy and not BackendSpec(AerSimulator()).noisy


def test_only_the_libraries_own_classes_are_known_simulators():
    alike = type("AerSimulator", (AerSimulator,), {"__module__": AerSimulator.__module__})
    patched = AerSimulator()
    patched.run = print
    assert [is_simulator(one) for one in (AerSimulator(), alike(), patched)] == [True, False, False]


JOB = Job("a" * 32, tuple(Task(key, Setting("real"), 9, 0) for key in "xy"), 0.0)


def answer(*tables):
    return SimpleNamespace(get_counts=lambda: list(tables))


def test_outcomes_are_read_in_every_notation():
    counts = read_result(answer({"1 10": 4, "1": 5}, {"0x6": 2, 3: 7.0}), JOB, [3, 3])
    assert counts == {"x": Counts(4, 5, ((1, 5), (6, 4))), "y": Counts(2, 7, ((3, 7), (6, 2)))}


def test_results_go_by_name_and_failed_circuits_are_left_out():
    entries = [
        {"shots": 9, "success": ok, "header": {"name": name}, "data": {"counts": {"0x1": 9}}}
        for name, ok in zip(circuit_names(JOB)[::-1], (True, False), strict=True)
    ]
    result = Result.from_dict({"success": False, "results": entries})
    assert read_result(result, JOB, [1, 1]) == {"y": Counts(0, 9)}
    with pytest.raises(Refused, match="other circuits"):
        read_result(result, replace(JOB, token="b" * 32), [1, 1])


@pytest.mark.parametrize(
    "tables", [[{"0": 9}], [{"0": 9}, {"001": 9}], [{"0x4": 9}] * 2, [{"0": 0.5, "1": 0.5}] * 2]
)
def test_results_of_another_shape_are_refused(tables):
    with pytest.raises(Refused):
        read_result(answer(*tables), JOB, [2, 2])
