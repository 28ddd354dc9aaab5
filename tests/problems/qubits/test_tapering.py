import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp
from scipy.linalg import expm

from cqpe_hw.errors import InputError
from cqpe_hw.goals import problem_from

LABELS = st.text("IXYZ", min_size=4, max_size=4).filter(lambda label: label != "IIII")
TERMS = st.dictionaries(LABELS, st.floats(0.1, 2), min_size=1, max_size=5)
AMPLITUDES = st.complex_numbers(min_magnitude=0.1, max_magnitude=1)
STATES = st.dictionaries(st.integers(0, 15), AMPLITUDES, min_size=1, max_size=3)


@settings(max_examples=150)
@given(TERMS, STATES)
def test_the_signal_is_unchanged_phase_included(dense, terms, amplitudes):
    operator = SparsePauliOp.from_list([*terms.items(), ("IIII", 0.7)])
    vector = np.array([amplitudes.get(index, 0) for index in range(16)])
    vector = vector / np.linalg.norm(vector)
    expected = [np.vdot(vector, expm(-1j * t * operator.to_matrix()) @ vector) for t in (0.4, 2.3)]
    problem = problem_from(operator, {f"{i:04b}": value for i, value in amplitudes.items()})
    assert dense(problem).signal((0.4, 2.3)) == pytest.approx(expected, abs=1e-10)
    assert problem.qubits >= 1
    assert len(problem.hamiltonian) >= 1
    assert (problem.hamiltonian.x | problem.hamiltonian.z).all()
    assert (np.diff(problem.state.indices) > 0).all()


def test_a_state_keeps_the_symmetries_it_respects():
    operator = SparsePauliOp(["IIXX", "YYII", "ZIIZ"], [1, 2, 3])
    states = [{"0001": 1}, {"0001": 1, "0000": 1}, {"0001": 1, "0000": 1, "0100": 1}]
    assert [problem_from(operator, state).qubits for state in states] == [2, 3, 4]
    assert problem_from(operator, states[0], taper=False).qubits == 4


def test_the_largest_register(dense):
    operator = SparsePauliOp(["X" + "I" * 60 + "Y", "Z" + "I" * 61], [3, 4])
    problem = problem_from(operator, {"1" * 62: 1})
    assert np.linalg.eigvalsh(dense(problem).matrix.toarray()) == pytest.approx([-5, 5])
    assert dense(problem).energy(problem.state) == pytest.approx(-4)


def test_a_reference_is_an_eigenstate_outside_the_state(dense):
    operator = SparsePauliOp(["XX", "YY", "ZI"], [1, 1, 0.5])
    problem = problem_from(operator, {"00": 1, "01": 1}, reference=True)
    column = dense(problem).matrix.toarray()[:, problem.reference]
    assert column == pytest.approx(-0.5 * np.eye(4)[problem.reference])
    with pytest.raises(InputError, match="eigenstate"):
        problem_from(SparsePauliOp(["XI", "ZZ"]), {"00": 1}, reference=True)
