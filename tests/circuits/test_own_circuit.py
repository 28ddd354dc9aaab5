"""A user's own state circuit before a brickwork."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import Statevector

import cqpe_hw
from cqpe_hw.circuits.brickwork.superposition import branches_of
from cqpe_hw.circuits.compiler import Compiler
from cqpe_hw.operators import PauliSum, SparseState
from cqpe_hw.problems import circuit_state as reading
from cqpe_hw.problems.circuit_state import circuit_state
from cqpe_hw.problems.light_cones import circuit_moments
from cqpe_hw.providers.local import Simulation
from tests import cases
from tests.circuits.test_brickwork import TRIANGLE, chain, signal, woven, xxz
from tests.circuits.test_compiler import heavy_hex


def singlets(qubits):
    circuit = QuantumCircuit(qubits)
    for first in range(0, qubits, 2):
        circuit.x([first, first + 1])
        circuit.h(first)
        circuit.cx(first, first + 1)
    return circuit


def exchanged(qubits):
    circuit = singlets(qubits)
    for first in [*range(1, qubits - 1, 2), *range(0, qubits, 2)]:
        for gate in (circuit.rxx, circuit.ryy, circuit.rzz):
            gate(0.3 + 0.1 * first, first, first + 1)
    return circuit


def tilted(qubits):
    circuit = QuantumCircuit(qubits)
    for qubit in range(1, qubits):
        circuit.u(0.5 * qubit, 0.3, qubit, qubit)
    return circuit


def generic(qubits):
    circuit = tilted(qubits)
    circuit.y(0)
    circuit.cx(3, 0)
    circuit.cz(1, 2)
    circuit.sx(2)
    circuit.cx(2, 3)
    return circuit.compose(tilted(qubits))


@pytest.mark.parametrize(
    ("bonds", "reference", "verify"),
    [(chain(4), 0, True), (chain(4), 0, False), (TRIANGLE, 15, True)],
)
@pytest.mark.parametrize(
    ("make", "is_controlled", "needs_ancilla"),
    [(singlets, 0, 0), (exchanged, 0, 0), (tilted, 0, 1), (generic, 1, 1)],
)
def test_the_gates_give_the_signal_of_the_circuits_state(
    make, is_controlled, needs_ancilla, verify, bonds, reference
):
    text, chip = circuit_state(make(4), 4, name="s").preparation, heavy_hex()
    branches = branches_of(text, 4, reference)
    assert branches.is_controlled == is_controlled
    assert reference or branches.needs_ancilla == needs_ancilla
    amplitudes = {k: v for k, v in enumerate(Statevector(make(4)).data) if abs(v) > 1e-12}
    ancilla = branches.needs_ancilla or not verify
    plain = woven(xxz(4, bonds), amplitudes, False, chip, ancilla=ancilla)
    experiment = replace(plain, preparation=text, reference=reference, verify=verify)
    # The gates must come from the circuit alone, as they do where no amplitudes are listed.
    unlisted = SparseState(plain.state.indices[:0], plain.state.amplitudes[:0])
    compiler = Compiler(replace(experiment, state=unlisted), chip)

    def measured(setting):
        circuit = compiler.circuit(setting)
        if not verify:
            return cases.expectation(circuit)
        state = Statevector(circuit.remove_final_measurements(inplace=False))
        return np.subtract(*state.probabilities(list(compiler.read))[:2])

    expected = signal(Simulation(experiment).expectation, 0.8, 2)
    assert abs(expected) > 0.05 and signal(measured, 0.8, 2, 1) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("make", [exchanged, generic])
def test_light_cones_give_the_mean_and_spread_of_the_whole_vector(make):
    terms, vector = xxz(8, [*chain(8), (1, 6)]) | {"IIYZXIII": 0.4}, Statevector(make(8)).data
    image = cases.dense(terms) @ vector
    mean = np.vdot(vector, image).real
    text = circuit_state(make(8), 8, name="s").preparation
    found = circuit_moments(text, PauliSum.from_labels(terms))
    assert found == pytest.approx((mean, np.linalg.norm(image - mean * vector)))


def campaign(circuit, folder, device):
    (folder / "state.qasm").write_text(qasm3.dumps(circuit))
    return {
        "hamiltonian": {"model": "heisenberg", "sites": circuit.num_qubits, "dimerization": 0.5},
        "state": {"qasm": str(folder / "state.qasm")},
        "plan": {"precision": 0.1},
        "provider": {"device": device},
    }


SEARCH = {"classical.max_states": 0, "plan.min_weight": 0.4}


@pytest.mark.parametrize(("sites", "keys"), [(10, {}), (28, SEARCH)])
def test_singlet_pairs_keep_their_brickwork(tmp_path, sites, keys):
    found = cqpe_hw.estimate(campaign(singlets(sites), tmp_path, "ibm_boston"), overrides=keys)
    chosen = found.choices[0]
    assert found.forecast.feasible and chosen.circuit.startswith("brickwork")
    assert (chosen.qubits, chosen.two_qubit_gates_step) == (sites, 3 * (sites - 1))


def test_a_search_needs_no_amplitudes(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "MAX_CIRCUIT_QUBITS", 2)
    monkeypatch.setattr(reading, "MAX_SPARSE_AMPLITUDES", 1)
    given = campaign(singlets(4), tmp_path, "twin_heron")
    with pytest.raises(cqpe_hw.InputError, match="max_states = 0 to search"):
        cqpe_hw.run(given, out=tmp_path / "planned")
    with pytest.raises(cqpe_hw.InputError, match="too many amplitudes to simulate"):
        cqpe_hw.run(given | {"provider": {}}, overrides=SEARCH, out=tmp_path / "local")
    result = cqpe_hw.run(given, overrides=SEARCH, out=tmp_path / "search")
    bonds = {"II" + 2 * p: 0.25 for p in "XYZ"} | {2 * p + "II": 0.25 for p in "XYZ"}
    exact = np.linalg.eigvalsh(cases.dense(bonds | {f"I{2 * p}I": 0.125 for p in "XYZ"}))[0]
    assert result.reliable and result.levels[0].energy == pytest.approx(exact, abs=0.1)


def test_a_circuit_with_wide_light_cones_is_refused_a_search(tmp_path):
    circuit = tilted(30)
    circuit.cx(range(29), range(1, 30))
    with pytest.raises(cqpe_hw.InputError, match="light cones too wide"):
        cqpe_hw.estimate(campaign(circuit, tmp_path, "ibm_boston"), overrides=SEARCH)
