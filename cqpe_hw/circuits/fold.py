"""The whole Trotter product as one block of constant depth.

The steps are multiplied classically, so this tests a device and gives no quantum advantage.
"""

from __future__ import annotations

from itertools import product

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator
from scipy.linalg import schur

from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.circuits.multiplexor import multiplex
from cqpe_hw.errors import RunError
from cqpe_hw.evolution.sector import Propagator, Sector
from cqpe_hw.ties import canonical_columns

# The largest error of the block's matrix, or of a phase.
EXACT = 1e-11


def folded(experiment: Experiment, setting: Setting) -> QuantumCircuit:
    """The evolution as a change to its eigenbasis, a phase for each eigenstate, and back."""
    system = experiment.qubits - 1
    phases, vectors = _eigenbasis(_product(experiment, setting))
    change = _exact_circuit(vectors)
    circuit = QuantumCircuit(system + 1)
    circuit.compose(change.inverse(), range(system), inplace=True)
    if experiment.control == "reference":
        for target in range(system):
            pairs = phases.reshape(-1, 2)
            multiplex(circuit, "rz", pairs[:, 1] - pairs[:, 0], range(target + 1, system), target)
            phases = pairs.mean(axis=1)
    else:
        multiplex(circuit, "rz", phases, range(system), system)
    circuit.compose(change, range(system), inplace=True)
    return circuit


def _product(experiment: Experiment, setting: Setting) -> NDArray[np.complex128]:
    """The operator whose expectation the unfolded circuit measures."""
    sector = Sector(experiment.formula, np.arange(2 ** (experiment.qubits - 1)))

    def power(length: float) -> NDArray[np.complex128]:
        propagator = Propagator(sector, length)
        basis = np.eye(len(sector.states), dtype=np.complex128)
        step = np.array([propagator.trajectory(vector, 1)[1] for vector in basis]).T
        return np.linalg.matrix_power(step, setting.repeats)

    if experiment.control == "directional":
        return power(-setting.step / 2).conj().T @ power(setting.step / 2)
    return power(setting.step)


def _eigenbasis(unitary: NDArray[np.complex128]) -> tuple[NDArray, NDArray[np.complex128]]:
    """The phases in rising order, with eigenvectors that depend on the eigenspaces alone."""
    triangle, vectors = schur(unitary, output="complex")
    # The branch cut is moved off -1, which symmetry can make an eigenvalue.
    phases = np.angle(np.diag(triangle) * np.exp(-0.1j)) + 0.1
    order = np.argsort(phases)
    spaces = np.split(order, np.flatnonzero(np.diff(phases[order]) > EXACT) + 1)
    return phases[order], np.hstack([canonical_columns(vectors[:, space]) for space in spaces])


def _exact_circuit(vectors: NDArray[np.complex128]) -> QuantumCircuit:
    # Qiskit rounds a nearly special unitary to the special one, and rounding picks among the
    # circuits of a special one. Random phases, which eigenvectors are free to have, and random
    # rotations of each qubit, which are undone, make the unitary generic.
    generator, qubits = np.random.default_rng(0), len(vectors).bit_length() - 1
    for _ in range(20):
        matrix = vectors * np.exp(2j * np.pi * generator.random(len(vectors)))
        first, last = QuantumCircuit(qubits), QuantumCircuit(qubits)
        for side, qubit in product((first, last), range(qubits if qubits > 1 else 0)):
            side.u(*(np.pi * generator.random(3)), qubit)
        circuit = first.inverse()
        circuit.unitary(Operator(last).data @ matrix @ Operator(first).data, circuit.qubits)
        circuit.compose(last.inverse(), inplace=True)
        circuit = transpile(circuit, basis_gates=["cx", "rx", "ry", "rz"], optimization_level=0)
        if np.abs(Operator(circuit).data - matrix).max() < EXACT:
            return circuit
    raise RunError("the folded block could not be synthesised exactly; set circuit.fold = false")
