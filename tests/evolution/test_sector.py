import numpy as np
import pytest
from scipy.linalg import expm

from cqpe_hw.evolution import signal
from cqpe_hw.evolution.formula import Formula, grouped
from cqpe_hw.evolution.sector import Propagator, Sector, reachable
from cqpe_hw.operators import PauliSum, SparseState
from tests import cases


def whole(order):
    return Sector(cases.experiment("standard", order).formula, np.arange(8))


def step_matrix(propagator):
    return np.array([propagator.trajectory(v, 1)[1] for v in np.eye(8, dtype=complex)]).T


def test_the_matrix_is_qiskits():
    assert np.allclose(whole(2).matrix.toarray(), cases.dense(cases.ASYMMETRIC), atol=1e-14)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_a_step_is_near_the_exponential_and_its_inverse_undoes_it(order):
    step = step_matrix(Propagator(whole(order), 0.1))
    error = np.abs(step - expm(-0.1j * cases.dense(cases.ASYMMETRIC))).max()
    assert 1e-11 < error < 0.1 ** (order + 1)
    inverse = step_matrix(Propagator(whole(order), 0.1, inverse=True))
    assert np.allclose(inverse @ step, np.eye(8), atol=1e-14)


def test_the_sector_is_found_without_being_told_the_symmetry():
    formula, state = cases.experiment("reference").formula, SparseState.from_amplitudes({1: 1})
    assert reachable(formula, state, max_states=8, max_pairs=99).tolist() == [1, 2, 4]
    assert reachable(formula, state, max_states=2, max_pairs=99) is None
    assert reachable(formula, state, max_states=8, max_pairs=1) is None


@pytest.mark.parametrize("control", ["standard", "directional"])
def test_the_signal_crosses_its_chunks(control, monkeypatch):
    monkeypatch.setattr(signal, "MAX_CHUNK", 3)
    sector = whole(2)
    vector = sector.vector(cases.experiment().state)
    found = signal.Signal(sector, vector, 0.8, control)
    halves = 2 if control == "directional" else 1
    step = step_matrix(Propagator(sector, 0.8 / halves))
    for repeats in (17, 0, 6, 5):
        expected = vector.conj() @ np.linalg.matrix_power(step, halves * repeats) @ vector
        assert found.after(repeats) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("unit", [1.0, 1e-18])
@pytest.mark.parametrize(("stray", "size"), [(3e-18, 2), (1e-9, 8)])
def test_rounding_does_not_lead_out_of_the_sector_but_a_weak_term_does(unit, stray, size):
    terms = {"IXX": 0.5, "IYY": 0.5, "ZII": 0.3, "XII": stray, "IXI": stray}
    hamiltonian = PauliSum.from_labels({label: unit * value for label, value in terms.items()})
    state = SparseState(np.array([1]), np.ones(1, complex))
    formula = Formula(grouped(hamiltonian), 2)
    assert len(reachable(formula, state, max_states=8, max_pairs=100)) == size
