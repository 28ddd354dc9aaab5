import inspect

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Parameter
from qiskit.circuit.library import SXGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import (
    Operator,
    SparsePauliOp,
    Statevector,
    random_clifford,
    random_unitary,
)
from scipy.linalg import block_diag

from cqpe_hw.errors import InputError
from cqpe_hw.formats.qasm import expanded_size, in_standard_gates
from cqpe_hw.goals import problem_from
from cqpe_hw.problems.circuit_state import _standard_cost, circuit_state, read_circuit

OPERATOR = SparsePauliOp(["XXI", "IZZ"])
MODEL = {"model": "heisenberg", "sites": 2}
QASM2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\n'
QASM3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\n'


@pytest.mark.parametrize("seed", range(3))
def test_the_stored_text_prepares_the_stored_amplitudes(dense, seed):
    circuit = QuantumCircuit(3, global_phase=0.3)
    circuit.initialize([0.6, 0.8j], [1])
    circuit.compose(random_circuit(3, 8, max_operands=3, seed=seed), inplace=True)
    circuit.barrier()
    circuit.unitary(random_unitary(4, seed=seed), [2, 0])
    circuit.append(random_clifford(2, seed=seed), [1, 2])
    circuit.append(SXGate().control(1, ctrl_state=0, annotated=True), [2, 1])
    problem = problem_from(OPERATOR, circuit)
    vector = dense(problem).vector
    assert problem.qubits == 3
    assert Statevector(qasm3.loads(problem.preparation)).data == pytest.approx(vector, abs=1e-12)
    # The phase of the whole initial state cancels in z(t).
    assert abs(np.vdot(Statevector(circuit).data, vector)) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize(
    "text",
    [
        QASM2 + "creg c[2];\n// measure later\nry(pi/3) q[0];\nswap q[0], q[1];\n",
        QASM2 + "gate p(a) b { ry(a) b; }\np(pi/3) q[1];\n",
        QASM3 + "/* a\nremark */ x q[0];\nctrl @ ry(pi/3) q[0], q[1];\nx q[0];\n",
    ],
)
def test_files(build, dense, tmp_path, text):
    (tmp_path / "s.qasm").write_text(text, encoding="utf-16")
    problem = build(MODEL, qasm=str(tmp_path / "s.qasm"))
    assert np.abs(dense(problem).vector) ** 2 == pytest.approx([0.75, 0, 0.25, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (QASM2 + "creg c[2];\nmeasure q -> c;\nh q[1];\n", "qubit 1 is measured and then used"),
        (QASM2 + "creg c[2];\nmeasure q[0] -> c[0];\nif(c==1) x q[1];\n", "classical control"),
        (QASM3 + "#pragma braket unitary([[0, 1], [1, 0]]) q[0]\n", "line 4: the pragma"),
        (QASM3 + "h q[0];\nreset q[0];\n", "reset is not a unitary"),
        (QASM3 + "input float a;\nrx(a) q[0];\n", "parameter a is free"),
        (QASM2 + "opaque box a;\nbox q[0];\n", "box is not a unitary"),
        (QASM2 + 'include "s.qasm";\n', "not valid OpenQASM 2"),
        (QASM2 + "qreg r[1];\n", "3 qubits"),
        (QASM2 + "qreg r[4000000000];\n", "limit"),
        (QASM3 + "h q[0]\nh q[1];\n", "line 5"),
        (QASM3 + "h `q;\n", "not valid OpenQASM 3"),
        ("// nothing\n", "no circuit"),
    ],
)
def test_refusals_are_silent_and_name_the_file(build, tmp_path, capfd, text, message):
    (tmp_path / "s.qasm").write_text(text)
    with pytest.raises(InputError, match=f"s.qasm.*{message}"):
        build(MODEL, qasm=str(tmp_path / "s.qasm"))
    assert capfd.readouterr() == ("", "")


def test_refused_circuits():
    free, late = QuantumCircuit(3), QuantumCircuit(3)
    free.rx(Parameter("a"), 0)
    late.h(0)
    late.initialize([0, 1], [0])
    for circuit, message in [(free, "free"), (late, "reset")]:
        with pytest.raises(InputError, match=message):
            problem_from(OPERATOR, circuit)


@pytest.mark.parametrize(
    "text",
    [
        QASM2 + "creg c[2];\nreset q;\nry(pi/3) q[1];\nbarrier q;\nmeasure q -> c;\n",
        QASM3 + "bit[2] c;\nreset q;\nc[0] = measure q[0];\nry(pi/3) q[1];\nc[1] = measure q[1];",
        "OPENQASM 3.0;\nbit[1] b;\nqubit[1] q;\nry(pi/3) q[1];\nb[0] = measure q[1];",
        "OPENQASM 3.0;\n#pragma braket verbatim\nbox{\nprx(pi/3, 0.2) $1;\ni $0;\n}\n"
        "#pragma braket result probability all",
    ],
)
def test_what_a_device_needs_around_the_state_is_left_out(build, dense, tmp_path, text):
    (tmp_path / "s.qasm").write_text(text)
    problem = build(MODEL, qasm=str(tmp_path / "s.qasm"))
    assert np.abs(dense(problem).vector) ** 2 == pytest.approx([0.75, 0, 0.25, 0])
    assert "measure" not in problem.preparation


def test_every_gate_of_braket_has_the_matrix_that_its_sdk_gives(tmp_path):
    circuits = pytest.importorskip("braket.circuits")
    rng = np.random.default_rng(0)
    kinds = [kind for kind in vars(circuits.Gate).values() if isinstance(kind, type)]
    kinds = [kind for kind in kinds if kind.__name__ not in ("Unitary", "PulseGate", "GPhase")]
    assert len(kinds) > 35
    for kind in kinds:
        gate = kind(*rng.uniform(-3, 3, len(inspect.signature(kind).parameters)))
        targets = range(1, gate.qubit_count + 1)
        circuit = circuits.Circuit(circuits.Instruction(gate, targets, control=0))
        (tmp_path / "s.qasm").write_text(circuit.to_ir("OPENQASM").source)
        ours = Operator(read_circuit(tmp_path / "s.qasm").remove_final_measurements(False))
        expected = block_diag(np.eye(2**gate.qubit_count), gate.to_matrix())
        assert ours.reverse_qargs().data == pytest.approx(expected, abs=1e-9), kind


@pytest.mark.parametrize("opening", [QASM2, QASM3])
@pytest.mark.parametrize(("body", "depth"), [("h a;", 17), ("", 60), ("u3(1,2,3) a;", 15)])
def test_nested_gates_are_counted_before_any_parser_runs(
    tmp_path, monkeypatch, opening, body, depth
):
    monkeypatch.delattr("qiskit.qasm2.loads")
    monkeypatch.delattr("qiskit.qasm3.loads")
    gates = "".join(f"gate g{k + 1} a {{ g{k} a; g{k} a; }}\n" for k in range(depth))
    (tmp_path / "s.qasm").write_text(f"{opening}gate g0 a {{ {body} }}\n{gates}g{depth} q;\n")
    with pytest.raises(InputError, match="limit of 100,000 gates"):
        read_circuit(tmp_path / "s.qasm", 2)


CALLS = [
    "h q[0];",
    "cnot q[0], q[1];",
    "xy(0.3) q[1], q[0];",
    "v q;",
    "i q[1];",
    "swap q[0], q[1];",
]


@settings(max_examples=15)
@given(st.lists(st.sampled_from(CALLS), max_size=6))
def test_the_count_is_that_of_the_circuit_which_is_built(calls):
    code = in_standard_gates("qubit[2] q;\n" + "\n".join(calls))
    built = circuit_state(qasm3.loads(code), 2, name="s").preparation
    assert expanded_size(code, _standard_cost)[0] == built.count(";") - 3
