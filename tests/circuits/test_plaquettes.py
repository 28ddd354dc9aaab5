"""Plaquette steps and Hamming-weight phasing, against SciPy's exponential of each layer."""

from itertools import pairwise

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator
from scipy.sparse.linalg import expm_multiply

from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.circuits.builders import as_circuit
from cqpe_hw.circuits.phasing import Phasing
from cqpe_hw.circuits.plaquettes import plaquette_segments, work_qubits
from cqpe_hw.circuits.tiling import tiling_of
from cqpe_hw.operators import PauliSum
from cqpe_hw.problems.lattices import model_system


def hubbard(**keys):
    return model_system(HamiltonianSection(model="hubbard", **keys), most=2048).hamiltonian


def random_state(qubits):
    vector = np.random.default_rng(qubits).normal(size=(2**qubits, 2)) @ [1, 1j]
    return vector / np.linalg.norm(vector)


def branches(gates, vector, width):
    """The system's state where the ancilla is 0 and 1, with every work qubit back at 0."""
    start = np.zeros((2, 2 ** (width - 1)), complex)
    start[:, : len(vector)] = vector / np.sqrt(2)
    circuit = QuantumCircuit(width)
    circuit.set_statevector(start.ravel())
    circuit.compose(as_circuit(gates, width).decompose("unand"), inplace=True)
    circuit.save_statevector()
    found = np.asarray(AerSimulator(fusion_enable=False).run(circuit).result().get_statevector())
    return np.sqrt(2) * found.reshape(2, -1)[:, : len(vector)]


def assert_alike(found, expected):
    """Up to one phase for both branches, since that between them is the signal."""
    expected = np.array(expected)
    overlap = np.vdot(expected, found) / 2
    assert abs(overlap) == pytest.approx(1, abs=1e-10)
    assert np.allclose(found, overlap * expected, atol=1e-10)


def test_phasing_turns_each_wire_by_its_own_angle_with_few_rotations():
    values = [0.3, -0.3, 0.3, 0.3, 0.3, 0.6, -0.3, 0.3, 0.17]
    phasing = Phasing.of(dict(enumerate(values)), first_work=9)
    vector, ancilla = random_state(9), 9 + phasing.work
    energies = (1 - 2 * (np.arange(512)[:, None] >> np.arange(9) & 1)) @ values
    found = branches(list(phasing.gates(0.7, "standard", ancilla)), vector, ancilla + 1)
    assert_alike(found, [vector, np.exp(-0.7j * energies) * vector])
    assert (phasing.work, len(phasing.terms)) == (4, 5)


@pytest.mark.parametrize(
    ("keys", "control"),
    [
        ({"sites": (2, 2)}, "standard"),
        ({"sites": (2, 3), "interaction": -3.0}, "directional"),
        ({"sites": 5, "lattice": "ring"}, "directional"),
    ],
)
def test_two_steps_are_the_product_of_their_layers(keys, control):
    tiling = tiling_of(hubbard(**keys))
    terms, sites = tiling.formula.hamiltonian, tiling.sites
    sizes = [2 * sum(len(cell.bonds) for cell in layer) for layer in tiling.layers]
    ends = np.cumsum([0, sizes[0], sites, *sizes[1:]])
    whole = SparsePauliOp(terms.labels(), terms.coefficients)
    parts = [whole[a:b].to_matrix(sparse=True) for a, b in pairwise(ends)]

    def evolved(vector, length):
        for part in (parts + parts[::-1]) * 2:
            vector = expm_multiply(-0.5j * length * part, vector)
        return vector

    vector, gates = random_state(2 * sites), plaquette_segments(tiling, control, 0.4)
    lengths = (-0.2, 0.2) if control == "directional" else (0.0, 0.4)
    found = branches([*gates[0], *gates[1], *gates[2]], vector, 2 * sites + work_qubits(tiling) + 1)
    assert_alike(found, [evolved(vector, length) for length in lengths])


@pytest.mark.parametrize(
    "keys",
    [
        {"sites": (8, 8), "lattice": "torus"},
        {"sites": (3, 5), "lattice": "torus"},
        {"sites": (4, 5)},
        {"sites": 12, "lattice": "heavy_hex"},
    ],
)
def test_the_layers_hold_every_term_but_the_number_of_electrons(keys):
    terms = hubbard(**keys)
    tiling = tiling_of(terms)
    fields = [(0, 1 << qubit, tiling.potential) for qubit in range(terms.qubits)]
    assert sorted(tiling.formula.hamiltonian.rows() + fields) == sorted(terms.rows())
    for layer in tiling.layers:
        modes = [mode for cell in layer for mode in cell.modes]
        assert len(set(modes)) == len(modes)


def test_an_even_torus_is_two_layers_of_plaquettes():
    layers = tiling_of(hubbard(sites=(6, 8), lattice="torus")).layers
    assert [[len(cell.modes) for cell in layer] for layer in layers] == [[4] * 24] * 2


@pytest.mark.parametrize(
    "other",
    [{"IIIZ": 0.3}, {"IIZZ": 1.0}, {"IIXX": 0.7}, {"IXXI": 1.0, "IYYI": 1.0}, {"IIIX": 1.0}],
)
def test_other_hamiltonians_have_no_tiling(other):
    terms = {"IIXX": 0.5, "IIYY": 0.5, "IZIZ": 1.0}
    assert tiling_of(PauliSum.from_labels(terms))
    assert tiling_of(PauliSum.from_labels(terms | other)) is None
