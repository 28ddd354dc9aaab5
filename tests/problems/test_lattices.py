import numpy as np
import pytest
from pyscf import fci
from qiskit import qasm3
from qiskit.quantum_info import Statevector

from cqpe_hw.errors import InputError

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
