import numpy as np
import pytest
import rustworkx
from pyscf import fci
from qiskit import qasm3
from qiskit.quantum_info import Statevector

from cqpe_hw.campaign import load_campaign
from cqpe_hw.errors import InputError
from cqpe_hw.problems.lattices import lattice_of
from cqpe_hw.problems.sources import load_system

HUBBARD = {"model": "hubbard", "sites": 4}


@pytest.mark.parametrize("field", [0.4, 1.0, -3.0])
def test_ising_ring_equals_free_fermions(inspect, field):
    momenta = np.pi * np.arange(1, 16, 2) / 8
    exact = -np.sqrt(1 + field**2 - 2 * field * np.cos(momenta)).sum()
    description = inspect({"model": "ising", "lattice": "ring", "sites": 8, "field": field})
    assert description.exact_levels[0] == pytest.approx(exact)
    assert description.state_energy == pytest.approx(-8 * max(1, abs(field)))
    assert description.unit == ""


def test_a_state_along_the_field_comes_with_its_circuit(build, dense):
    problem = build({"model": "ising", "sites": 3, "field": -4})
    assert Statevector(qasm3.loads(problem.preparation)).data == pytest.approx(
        dense(problem).vector
    )


@pytest.mark.parametrize(
    ("keys", "lowest"),
    [
        ({"sites": 2, "lattice": "ring"}, -0.75),
        ({"sites": 4, "lattice": "ring"}, -2),
        ({"sites": [2, 2], "coupling": 3}, -6),
        ({"sites": 3, "anisotropy": 0}, -(0.5**0.5)),
        ({"sites": [3, 3], "lattice": "torus", "coupling": -1, "field": -2}, -18 / 4 - 9),
        ({"sites": [4, 4], "lattice": "torus"}, -11.228483),
    ],
)
def test_known_heisenberg_energies(inspect, keys, lowest):
    assert inspect({"model": "heisenberg"} | keys).exact_levels[0] == pytest.approx(lowest)


@pytest.mark.parametrize("mapping", ["jordan_wigner", "parity", "bravyi_kitaev"])
def test_hubbard_grid_equals_pyscf(inspect, mapping):
    one, two = np.zeros((6, 6)), np.zeros((6,) * 4)
    for i, j in [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)]:
        one[i, j] = one[j, i] = -0.7
    two[(range(6),) * 4] = 3
    exact = np.linalg.eigvalsh(fci.direct_spin1.pspace(one, two, 6, (3, 2))[1])
    keys = {"sites": [2, 3], "hopping": 0.7, "interaction": 3, "electrons": 5, "mapping": mapping}
    assert inspect(HUBBARD | keys).exact_levels == pytest.approx(exact[:8])


def test_hubbard_states_in_order_of_quality(build, dense):
    problems = [
        build(HUBBARD),
        build(HUBBARD, method="hf"),
        build(HUBBARD, active_electrons=2, active_orbitals=2, threshold=0.0),
        build(HUBBARD, method="cisd", threshold=0.0),
        build(HUBBARD, active_orbitals=4, threshold=0.0),
        build(HUBBARD, method="fci", threshold=0.0),
    ]
    energies = [dense(problem).energy(problem.state) for problem in problems]
    assert energies[:2] == pytest.approx([0, 4 - 2 * 5**0.5])
    assert (np.diff(energies[:5]) < -0.01).all()
    assert energies[4] == pytest.approx(energies[5])
    assert dense(problems[4]).variance(problems[4].state) < 1e-10


def test_exact_roots_of_a_spin_model(build, dense):
    problem = build({"model": "ising", "sites": 3}, method="fci", roots=[0, 2], threshold=0.0)
    exact = np.linalg.eigvalsh(dense(problem).matrix.toarray())
    assert [dense(problem).energy(t) for t in problem.trials] == pytest.approx(exact[[0, 2]])


def test_a_large_model_is_described_without_its_levels(inspect):
    description = inspect({"model": "heisenberg", "sites": 62})
    assert (description.qubits, description.exact_levels) == (61, ())


@pytest.mark.parametrize(
    ("keys", "state", "message"),
    [
        (HUBBARD | {"sites": [10**9, 10**9]}, {}, "hamiltonian.sites"),
        (HUBBARD | {"electrons": 9}, {}, "hamiltonian.electrons"),
        (HUBBARD | {"spin": 1}, {}, "hamiltonian.spin"),
        (HUBBARD | {"sites": 20}, {"method": "hf"}, "determinants, above the limit"),
        ({"model": "ising", "sites": 30}, {"method": "fci"}, "too large for fci"),
        ({"model": "heisenberg", "sites": 1}, {}, "nothing to measure"),
    ],
)
def test_refusals(build, keys, state, message):
    with pytest.raises(InputError, match=message):
        build(keys, **state)


def section_of(**keys):
    return load_campaign({"hamiltonian": keys}).hamiltonian


@pytest.mark.parametrize(("lattice", "factor"), [("chain", 0.5), ("ring", -2.0), ("ring", 0.0)])
def test_dimerized_chains_equal_free_fermions(inspect, lattice, factor):
    bonds = np.array([1, factor, 1, factor, 1, factor * (lattice == "ring")])
    hops = np.roll(np.diag(bonds), 1, axis=1)
    filled = np.linalg.eigvalsh(hops + hops.T)[:3].sum()
    keys = {"sites": 6, "lattice": lattice, "dimerization": factor}
    spins = inspect(keys | {"model": "heisenberg", "anisotropy": 0, "coupling": 3})
    assert spins.exact_levels[0] == pytest.approx(1.5 * filled)
    electrons = inspect(keys | {"model": "hubbard", "interaction": 0})
    assert electrons.exact_levels[0] == pytest.approx(2 * filled)


@pytest.mark.parametrize("factor", [0.3, -2.0])
def test_a_dimerized_ising_chain_equals_free_fermions_and_starts_lowest(inspect, factor):
    bonds = np.array([1, factor, 1, factor, 1])
    exact = -np.linalg.svd(0.2 * np.eye(6) + np.diag(bonds, 1))[1].sum()
    found = inspect({"model": "ising", "sites": 6, "field": 0.2, "dimerization": factor})
    assert found.exact_levels[0] == pytest.approx(exact)
    assert found.state_energy == pytest.approx(-np.abs(bonds).sum())


def test_dimerization_is_a_coupling_that_takes_variables_at_any_size():
    keys = {"model": "hubbard", "sites": 300, "interaction": 0, "dimerization": "{1 - d}"}
    section = load_campaign({"hamiltonian": keys, "variables": {"d": 0.25}}).hamiltonian
    hops = {x: value for x, _, value in load_system(section).hamiltonian.rows()}
    assert [hops[3 << site] for site in (0, 1, 2, 300, 301)] == [-0.5, -0.375, -0.5, -0.5, -0.375]


def test_a_heavy_hexagon_is_a_connected_patch_of_exactly_its_sites():
    hexagons = {}
    for sites in (*range(1, 160), 1000):
        lattice = lattice_of(section_of(model="ising", lattice="heavy_hex", sites=sites))
        graph = rustworkx.PyGraph()
        graph.add_nodes_from(range(sites))
        graph.add_edges_from_no_data(lattice.bonds())
        assert len(lattice.positions()) == sites and rustworkx.is_connected(graph)
        black = set(lattice.sublattice(0))
        assert all((i in black) != (j in black) for i, j in lattice.bonds())
        assert all(graph.degree(site) <= (2 if site in black else 3) for site in range(sites))
        hexagons[sites] = graph.num_edges() - sites + 1
    assert [hexagons[n] for n in (11, 12, 21, 28, 54, 100, 156)] == [0, 1, 2, 3, 7, 12, 21]
    assert hexagons[1000] > 170


def test_a_heavy_hexagon_of_twelve_is_a_ring(inspect):
    keys = {"model": "heisenberg", "lattice": "heavy-hex", "sites": 12}
    assert inspect(keys).exact_levels[0] == pytest.approx(-5.387390917)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sites": [2, 3], "dimerization": 0.5}, "for a chain or a ring, not a grid"),
        ({"sites": 12, "lattice": "heavy_hex", "dimerization": 0.5}, "not a heavy_hex"),
        ({"sites": 5, "lattice": "ring", "dimerization": 0.5}, "cannot alternate"),
        ({"sites": [2, 3], "lattice": "heavy_hex"}, "one number of sites"),
        ({"sites": 10**9, "lattice": "heavy_hex"}, "hamiltonian.sites"),
        ({"sites": 4, "dimerization": 1e300}, "hamiltonian.dimerization"),
    ],
)
def test_shapes_that_do_not_go_together_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_system(section_of(model="ising", **keys))
