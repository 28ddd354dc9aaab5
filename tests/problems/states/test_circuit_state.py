import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Parameter
from qiskit.circuit.library import SXGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import SparsePauliOp, Statevector, random_clifford, random_unitary

from cqpe_hw.errors import InputError
from cqpe_hw.problems import problem_from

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
        (QASM2 + "creg c[2];\nmeasure q -> c;\n", "measure is not a unitary"),
        (QASM3 + "reset q[0];\n", "reset is not a unitary"),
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
    with pytest.raises(InputError, match="limit of 20"):
        problem_from(SparsePauliOp("X" * 30), QuantumCircuit(30))
