"""Registers of more than 64 qubits, against answers that owe nothing to our masks."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import rustworkx
from pyscf import gto
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import Clifford, Pauli, SparsePauliOp, Statevector
from qiskit_aer import AerSimulator
from scipy.linalg import expm

import cqpe_hw
from cqpe_hw.analysis.measure.calibration import Calibration
from cqpe_hw.circuits.network import synthesise
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.paths import cheapest_paths
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.operators import PauliSum, SparseState, as_masks, gathered
from cqpe_hw.report.dry_run.tables import estimate_tables, verdict_line
from cqpe_hw.store.records import pack_outcomes, unpack_outcomes
from tests import cases


def magnon_lines(sites):
    """The energies of one flipped spin on an open Heisenberg chain, and their waves as rows."""
    momenta = np.pi * np.arange(sites) / sites
    waves = np.cos(np.outer(momenta, np.arange(sites) + 0.5))
    energies = (sites - 1) / 4 - 1 + np.cos(momenta)
    return energies, waves / np.linalg.norm(waves, axis=1)[:, None]


def magnon(sites, amplitudes, **sections):
    determinants = {f"{1 << site:0{sites}b}": value for site, value in amplitudes.items()}
    hamiltonian = {"model": "heisenberg", "sites": sites}
    return {"hamiltonian": hamiltonian, "state": {"determinants": determinants}, **sections}


def test_a_matrix_does_not_depend_on_where_its_qubits_lie():
    places = (63, 64, 129)
    narrow = PauliSum.from_labels(cases.ASYMMETRIC)

    def spread(masks):
        return as_masks([sum((m >> k & 1) << q for k, q in enumerate(places)) for m in masks])

    wide = PauliSum(130, spread(narrow.x.tolist()), spread(narrow.z.tolist()), narrow.coefficients)
    states = Couplings.of(wide).reachable(as_masks([0]), max_states=8)
    assert [gathered(state, places) for state in states] == list(range(8))
    assert np.allclose(Couplings.of(wide).matrix(states).toarray(), cases.dense(cases.ASYMMETRIC))
    assert PauliSum.from_json(wide.to_json()) == wide != replace(wide, x=wide.x[::-1])
    small = SparseState.from_amplitudes({5: 1})
    assert replace(small, indices=small.indices.astype(object)) == small


def test_a_wide_network_is_the_product_of_its_rotations():
    generator, qubits = np.random.default_rng(0), 70
    letters = np.full((12, qubits), "I")
    letters[:, [0, 3, 5, 6, 7, 40, 69]] = generator.choice(list("IXYZ"), (12, 7))
    labels = ["".join(row) for row in letters]
    terms = PauliSum.from_labels(dict.fromkeys(labels, np.pi / 4))
    found = Clifford(synthesise(terms, np.arange(12), most=3).circuit(1.0))
    for qubit in (0, 29, 62, 63, 64, 66, 69):
        for letter in "XZ":
            expected = start = Pauli("I" * (qubits - 1 - qubit) + letter + "I" * qubit)
            for string in map(Pauli, labels):  # a quarter turn about P takes Q to -iPQ
                expected = expected if string.commutes(expected) else -1j * string.dot(expected)
            assert start.evolve(found, frame="s") == expected


def test_a_magnon_on_seventy_sites_has_its_analytic_levels(tmp_path):
    energies, waves = magnon_lines(70)
    state = dict(enumerate((waves[20] + waves[50]).tolist()))
    result = cqpe_hw.run(magnon(70, state, plan={"precision": 0.02}), out=tmp_path)
    assert [level.energy for level in result.levels] == pytest.approx(energies[[50, 20]], abs=0.02)
    assert result.reliable


@pytest.mark.parametrize("sites", [62, 63, 120])
def test_a_magnon_takes_three_gates_a_bond(sites):
    campaign = magnon(sites, {7: 1}, plan={"precision": 0.05}, provider={"device": "ibm_boston"})
    found = cqpe_hw.estimate(campaign).forecast
    assert found.basis == "exact" and f"a step takes {3 * (sites - 1)} two" in found.reason


@pytest.mark.filterwarnings("ignore:This is an experimental")  # and a hundred times as fast
def test_an_exported_magnon_circuit_gives_the_signal_of_one_particle(tmp_path):
    sites, start = 70, 64
    campaign = magnon(
        sites, {start: 1}, plan={"precision": 0.05}, provider={"device": "ibm_boston"}
    )
    manifest = cqpe_hw.export_circuits(campaign, tmp_path)
    even, odd = np.zeros((2, sites, sites))
    for site in range(sites - 1):
        (odd if site % 2 else even)[site : site + 2, site : site + 2] = [[-0.5, 0.5], [0.5, -0.5]]
    assert manifest["energy_shift"] == pytest.approx((sites - 1) / 4)
    for entry, part in zip(manifest["circuits"], (np.real, np.imag), strict=False):
        half = expm(-0.5j * entry["time"] * even)
        expected = part((half @ expm(-1j * entry["time"] * odd) @ half)[start, start])
        circuit = qasm3.loads_experimental((tmp_path / entry["file"]).read_text())
        circuit.remove_final_measurements()
        circuit.save_expectation_value(Pauli("Z"), [manifest["signal"]["qubit"]])
        found = AerSimulator(method="matrix_product_state").run(circuit).result().data()
        assert found["expectation_value"] == pytest.approx(expected, abs=1e-6) != 0


def test_wide_outcomes_are_stored_and_scored():
    outcomes = {0: 50, 1: 20, 1 << 63: 7, 1 << 99 | 1: 23}
    counts = Counts.of(outcomes, bits=100)
    assert dict(unpack_outcomes(pack_outcomes(counts.outcomes))) == outcomes
    assert Calibration.of([], [], bits=100).reading(counts).mean == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("size", "closed"), [(2, 0), (9, 0), (16, 0), (17, 0), (6, 1), (7, 1), (14, 1)]
)
def test_the_cheapest_path_is_that_of_a_full_search(size, closed):
    graph, generator = rustworkx.generators.hexagonal_lattice_graph(2, 2), np.random.default_rng(1)
    costs = {node: generator.random() for node in graph.node_indices()}
    links = {node: {} for node in costs}
    for one, other in graph.edge_list():
        links[one][other] = links[other][one] = generator.random()

    def cost(path):
        steps = pairwise(path + path[:closed])
        return sum(map(costs.get, path)) + sum(links[a].get(b, np.inf) for a, b in steps)

    paths = [[node] for node in costs]
    for _ in range(size - 1):
        paths = [[*path, node] for path in paths for node in links[path[-1]] if node not in path]
    found = cheapest_paths(costs, links, size, closed=bool(closed)).get(size)
    assert (cost(found) if found else np.inf) == pytest.approx(
        min(map(cost, paths), default=np.inf)
    )
    assert found is None or len(set(found)) == size


def test_a_wide_circuit_of_few_amplitudes_is_the_state_of_its_narrow_twin():
    narrow, places = QuantumCircuit(3), [69, 2, 64]
    narrow.ry(0.7, 0)
    narrow.cx(0, 2)
    narrow.sx(1)
    narrow.cy(1, 0)
    wide = QuantumCircuit(70).compose(narrow, places)
    problem = cqpe_hw.problem_from(SparsePauliOp("X" * 70), wide)
    found = np.zeros(8, complex)
    found[[gathered(index, places) for index in problem.state.indices]] = problem.state.amplitudes
    assert Statevector(found).equiv(Statevector(narrow))


def test_a_circuit_of_many_amplitudes_is_a_state_that_is_estimated_and_stored(tmp_path):
    circuit = QuantumCircuit(30)
    circuit.h(range(30))
    field = SparsePauliOp.from_sparse_list([(p, [q], -1) for q in range(30) for p in "XZ"], 30)
    problem = cqpe_hw.problem_from(field, circuit)
    assert problem.has_terms and not problem.has_amplitudes and problem.leading.weight is None
    assert qasm3.loads(problem.preparation).count_ops() == {"h": 30}
    assert cqpe_hw.Problem.from_json(problem.to_json()) == replace(
        problem, origin=None, is_rough=False
    )
    campaign = {"plan": {"precision": 0.1}}
    assert cqpe_hw.estimate(campaign, problem=problem).forecast.basis == "model"
    with pytest.raises(cqpe_hw.InputError, match="too many amplitudes"):
        cqpe_hw.run(campaign, problem=problem, out=tmp_path)


@pytest.mark.parametrize(
    ("keys", "qubits", "terms", "energy"),
    [
        ({"model": "ising", "sites": 200, "field": -3}, 200, 399, -600),
        ({"model": "heisenberg", "sites": 500}, 499, 3 * 499, -499 / 4),
        ({"model": "hubbard", "sites": 40, "electrons": 80}, 78, 40 + 4 * 39 + 80, 160),
    ],
)
def test_wide_models_are_described(keys, qubits, terms, energy):
    found = cqpe_hw.inspect({"hamiltonian": keys})
    assert (found.qubits, found.terms) == (qubits, terms)
    assert found.state_energy == pytest.approx(energy)


def test_a_mean_field_of_many_orbitals_keeps_its_integrals(tmp_path):
    atoms = [("H", (0, 0, 3.0 * (k // 2) + 0.74 * (k % 2))) for k in range(32)]
    field = gto.M(atom=atoms, basis="sto-3g", verbose=0).RHF().run()
    problem = cqpe_hw.problem_from(field)
    assert not problem.has_terms and problem.leading.bits == (2**16 - 1) * (1 + 2**32)
    assert cqpe_hw.inspect(problem).state_energy == pytest.approx(field.e_tot)
    with pytest.raises(cqpe_hw.InputError, match="only counted"):
        cqpe_hw.export_circuits({}, tmp_path, problem=problem)


def test_a_rough_plan_that_is_compiled_is_described_as_such():
    campaign = {
        "hamiltonian": {"model": "heisenberg", "sites": 4},
        "plan": {"precision": 1e-4, "lowest": 1, "spins": [0]},
        "provider": {"device": "ibm_boston"},
        "forecast": {"basis": "model"},
    }
    found = cqpe_hw.estimate(campaign)
    assert (found.forecast.basis, found.model_range) == ("model", None)
    assert any("plan.spins is not used" in warning for warning in found.warnings)
    assert "What would fit" in verdict_line(found)
    assert "not compiled" not in str(estimate_tables(found))


@pytest.mark.parametrize(("model", "is_compiled"), [("heisenberg", True), ("ising", False)])
def test_a_rough_lattice_takes_reference_control(model, is_compiled):
    campaign = {
        "hamiltonian": {"model": model, "sites": 4},
        "plan": {"precision": 0.3, "sparsity": 2},
        "circuit": {"control": "reference"},
        "provider": {"device": "ibm_boston"},
        "forecast": {"overlap": 0.5},
    }
    found = cqpe_hw.estimate(campaign)
    assert (found.circuits.control, found.model_range is None) == ("reference", is_compiled)
