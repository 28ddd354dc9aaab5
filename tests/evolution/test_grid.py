from functools import cache
from itertools import combinations

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from scipy.sparse.linalg import expm_multiply

import cqpe_hw
from cqpe_hw.api.setup import campaign_problem
from cqpe_hw.evolution import grid, grid_kernels, sector
from cqpe_hw.evolution.formula import Formula, grouped
from cqpe_hw.evolution.sector import Propagator, Sector, reachable
from cqpe_hw.evolution.signal import Signal
from cqpe_hw.operators import PauliSum
from cqpe_hw.problems.chemistry.fermions import Space
from cqpe_hw.steps.local import local_steps


@pytest.fixture(autouse=True)
def small_grids(monkeypatch):
    monkeypatch.setattr(sector, "MIN_GRID_STATES", 0)
    monkeypatch.setattr(grid, "MIN_SHARING", 2)


@cache
def molecule():
    atoms = "; ".join(f"H 0 0 {0.9 * k}" for k in range(6))
    source = {"hamiltonian": {"atoms": atoms, "basis": "sto-3g"}, "state": {"method": "hf"}}
    return campaign_problem(cqpe_hw.load_campaign(source))


def tapered():
    formula = Formula(grouped(molecule().hamiltonian), 2)
    return Sector(formula, reachable(formula, molecule().state, max_states=400, max_pairs=10**6))


def local():
    formula = next(local_steps(molecule(), 1e-3)).terms(1.0)[0]
    assert formula.rare
    return Sector(formula, Space(6, (3, 3)).states)


def random_labels():
    """Real and imaginary groups, and one of more terms than a class can tell apart."""
    generator = np.random.default_rng(5)
    labels = ["".join(generator.choice(list("IIXYZ"), 8)) for _ in range(40)]
    labels += [f"{number:07b}X".replace("0", "I").replace("1", "Z") for number in range(90)]
    return {label: generator.normal() / 4 for label in labels}


def paulis(order=4):
    return Sector(Formula(grouped(PauliSum.from_labels(random_labels())), order), np.arange(256))


def brickwork():
    bonds = ["I" * k + 2 * axis + "I" * (10 - k) for k in range(11) for axis in "XYZ"]
    terms = PauliSum.from_labels({label: 1 + 0.1 * (n // 3) for n, label in enumerate(bonds)})
    states = sorted(sum(1 << site for site in some) for some in combinations(range(12), 6))
    return Sector(Formula(terms, 2, in_turn=True), np.array(states))


def listed(found):
    other = Sector(found.formula, found.states)
    vars(other)["grid"] = None
    return other


def random_vector(found):
    vector = np.random.default_rng(1).normal(size=(len(found.states), 2)) @ [1, 1j]
    return vector / np.linalg.norm(vector)


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize("make", [tapered, local, paulis, brickwork])
def test_a_grid_takes_the_same_step_as_a_list_of_couplings(make, inverse):
    found = make()
    vector = random_vector(found)
    moved = Propagator(found, 0.7, inverse=inverse).trajectory(vector, 2)
    assert "couplings" not in vars(found)
    expected = Propagator(listed(found), 0.7, inverse=inverse).trajectory(vector, 2)
    assert np.abs(expected[2] - vector).max() > 0.01
    assert np.abs(moved - expected).max() < 1e-13
    assert np.allclose(found.product(vector.real), listed(found).matrix @ vector.real, atol=1e-13)


def test_short_steps_on_a_grid_follow_scipys_exponential():
    found = paulis()
    matrix = SparsePauliOp.from_list(random_labels().items()).to_matrix(sparse=True)
    vector = random_vector(found)
    moved = Propagator(found, 0.01).trajectory(vector, 30)[-1]
    assert np.abs(moved - expm_multiply(-0.3j * matrix, vector)).max() < 1e-8


def test_the_bits_do_not_depend_on_the_cores(monkeypatch):
    monkeypatch.setattr(grid_kernels, "THREAD_WORK", 1)
    results = []
    for count in (1, 3):
        for module in (grid, grid_kernels, sector):
            monkeypatch.setattr(module, "cores", lambda count=count: count)
        found = local()
        vector = random_vector(found)
        moved = Propagator(found, 0.7).trajectory(vector, 1)[1]
        results.append(moved.tobytes() + found.product(vector.real).tobytes())
    assert results[0] == results[1]


def test_scattered_states_have_no_grid():
    states = np.sort(np.random.default_rng(0).choice(2**14, 4000, replace=False))
    assert grid.Layout.of(states) is None


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("control", ["standard", "directional"])
def test_one_branch_of_a_real_problem_gives_the_signal_of_both(control, order):
    found = tapered()
    found = Sector(Formula(found.formula.hamiltonian, order), found.states)
    vector = found.vector(molecule().state)
    real, both = (Signal(found, phase * vector, 0.6, control) for phase in (1, 1j))
    for repeats in (4, 7):
        assert real.after(repeats) == pytest.approx(both.after(repeats), abs=1e-13)
