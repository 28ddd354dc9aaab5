import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.goals import build_problem, describe


class Dense:
    """A problem's matrix and vector, built by Qiskit and not by the code under test."""

    def __init__(self, problem):
        terms = problem.hamiltonian
        operator = SparsePauliOp([*terms.labels(), "I" * terms.qubits], [*terms.coefficients, 0])
        operator.coeffs[-1] = problem.constant
        self.matrix = operator.to_matrix(sparse=True)
        self.vector = self.expand(problem.state)

    def expand(self, state):
        vector = np.zeros(self.matrix.shape[0], dtype=complex)
        vector[state.indices] = state.amplitudes
        return vector

    def energy(self, state):
        vector = self.expand(state)
        return np.vdot(vector, self.matrix @ vector).real

    def variance(self, state):
        vector = self.expand(state)
        return np.linalg.norm(self.matrix @ vector - self.energy(state) * vector) ** 2

    def signal(self, times=(0.3, 1.7, 9.1)):
        energies, vectors = np.linalg.eigh(self.matrix.toarray())
        return np.exp(-1j * np.outer(times, energies)) @ np.abs(self.vector.conj() @ vectors) ** 2


@pytest.fixture(scope="session")
def dense():
    return Dense


@pytest.fixture(scope="session")
def build():
    def run(hamiltonian, *, reference=False, **state):
        sections = HamiltonianSection(**hamiltonian), StateSection(**state)
        return build_problem(*sections, reference=reference)

    return run


@pytest.fixture(scope="session")
def inspect():
    return lambda keys, **state: describe(HamiltonianSection(**keys), StateSection(**state))
