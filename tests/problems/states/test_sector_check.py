import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector, random_statevector

from cqpe_hw import InputError, inspect, problem_from
from cqpe_hw.campaign.problem import HamiltonianSection, StateSection

H4 = "H 0 0 0; H 0 0 0.9; H 0 0 1.9; H 0 0 2.8"


def filled(*qubits):
    circuit = QuantumCircuit(8)
    circuit.x(qubits)
    return circuit


def vector_of(problem):
    vector = np.zeros(2**problem.qubits, complex)
    vector[problem.state.indices] = problem.state.amplitudes
    return vector


def test_circuits_in_other_sectors_are_named():
    def warnings(circuit):
        return " ".join(problem_from(HamiltonianSection(atoms=H4), circuit).warnings)

    assert warnings(filled(0, 1, 4, 5)) == ""
    assert "4 alpha and 0 beta" in (interleaved := warnings(filled(0, 1, 2, 3)))
    assert "interleaved" in interleaved
    assert "2 alpha and 1 beta" in (cation := warnings(filled(0, 1, 4)))
    assert "interleaved" not in cation
    assert "<S^2> = 1.00" in warnings(filled(0, 1, 4, 6))


@pytest.mark.parametrize("mapping", ["jordan_wigner", "parity", "bravyi_kitaev"])
def test_spin_is_read_through_every_mapping(mapping):
    section = HamiltonianSection(atoms=H4, mapping=mapping, taper=False)
    singlets = problem_from(section, StateSection(method="fci", roots=(0, 1), threshold=1e-9))
    assert problem_from(section, vector_of(singlets)).warnings == ()
    triplet = problem_from(section, {"00110101": 1, "01010011": -1})
    assert "<S^2> = 2.00" in problem_from(section, vector_of(triplet)).warnings[0]


def test_vectors_and_the_description_of_a_problem():
    operator = SparsePauliOp(["XXI", "IZY", "ZII", "IIX", "III"], [0.5, -0.3, 0.8, 0.1, 2])
    state = random_statevector(8, seed=3)
    for given in (state, 3 * state.data, state.data[:, None]):
        description = inspect(problem_from(operator, given))
        assert description.state_energy == pytest.approx(state.expectation_value(operator).real)
        assert description.exact_levels == pytest.approx(np.linalg.eigvalsh(operator.to_matrix()))
    assert problem_from(SparsePauliOp(["XX", "ZI"]), Statevector.from_label("01")).qubits == 1
    for wrong in (np.ones(4), np.zeros(8), np.full(8, np.nan), np.eye(8), np.array(["1"] * 8)):
        with pytest.raises(InputError, match="state: the"):
            problem_from(operator, wrong)
    with pytest.raises(InputError, match="limit of 65,536"):
        problem_from(SparsePauliOp("X" * 17), np.ones(2**17))
