import numpy as np
import pytest
from pyscf import gto, scf
from scipy.stats import unitary_group

from cqpe_hw.campaign.problem import StateSection
from cqpe_hw.classical import ci, eigensolver
from cqpe_hw.goals import problem_from
from cqpe_hw.goals.states.truncation import DEFAULT_MAX_DETERMINANTS, truncate
from cqpe_hw.operators import SparseState
from cqpe_hw.ties import canonical_columns


@pytest.mark.parametrize(
    "keys",
    [
        {"atoms": "N 0 0 0; N 0 0 1.9", "active_electrons": 6, "active_orbitals": 6},
        {"atoms": "N 0 0 0; O 0 0 1.15", "active_electrons": 7, "active_orbitals": 6},
        {"model": "hubbard", "lattice": "ring", "sites": 6, "hopping": 1e3, "interaction": 8e3},
    ],
)
def test_the_iterative_solver_skips_no_root(inspect, monkeypatch, keys):
    expected = inspect(keys, method="fci").exact_levels
    assert np.diff(expected).min() < 1e-7
    monkeypatch.setattr(ci, "_MAX_STORED", 0)
    assert inspect(keys, method="fci").exact_levels == pytest.approx(expected, rel=1e-9)


def test_the_iterative_solver_on_a_complex_sum(inspect, monkeypatch, tmp_path):
    bond = ["XY", "ZZ", "YI"]
    rows = [f"{k + 1} {('I' * i + p).ljust(8, 'I')}" for i in range(7) for k, p in enumerate(bond)]
    (tmp_path / "h.txt").write_text("\n".join(rows))
    keys = {"pauli": str(tmp_path / "h.txt")}
    expected = inspect(keys).exact_levels
    monkeypatch.setattr(eigensolver, "MAX_DENSE", 0)
    assert inspect(keys).exact_levels == pytest.approx(expected, rel=1e-9)


def test_the_iterative_solver_on_unrestricted_orbitals(dense, monkeypatch):
    atoms = "H 0 0 0; H 0 0.2 1.5; H 0.3 0 3; H 0 0 4.4; H 0 1 5.5"
    field = scf.UHF(gto.M(atom=atoms, spin=1, verbose=0)).run()
    monkeypatch.setattr(ci, "_MAX_STORED", 0)
    problem = problem_from(field, StateSection(method="fci", threshold=0.0))
    assert dense(problem).variance(problem.state) < 1e-9


def test_a_degenerate_basis_depends_only_on_its_span():
    vectors = unitary_group.rvs(6, random_state=0)[:, :3]
    settled = canonical_columns(vectors)
    rotated = vectors @ unitary_group.rvs(3, random_state=1)
    assert canonical_columns(rotated) == pytest.approx(settled)
    assert settled @ settled.conj().T == pytest.approx(vectors @ vectors.conj().T)


def kept(amplitudes, **options):
    state = truncate(SparseState.from_amplitudes(dict(enumerate(amplitudes))), **options)
    assert np.linalg.norm(state.amplitudes) == pytest.approx(1)
    return state.indices.tolist()


def test_truncation():
    root = [0.09, 0.99, -0.09 - 1e-12, 0.03]
    assert kept(root, threshold=0.05) == [0, 1, 2]
    assert kept(root, max_determinants=2) == [0, 1]  # rounding does not break the tie
    assert kept(root, threshold=0.01, max_determinants=1) == [1]
    assert kept(root) == [0, 1, 2]  # nor does the default split it
    assert len(kept(np.ones(500))) == DEFAULT_MAX_DETERMINANTS


def test_a_root_that_truncation_loses_draws_a_warning(build):
    keys = {"model": "ising", "sites": 8, "field": 3}
    assert "root 0 has only" in build(keys, method="fci", max_determinants=1).warnings[0]
