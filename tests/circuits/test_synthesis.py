import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Operator, Statevector
from scipy.linalg import expm

from cqpe_hw.circuits import network
from cqpe_hw.circuits import preparation as preparing
from cqpe_hw.circuits.experiment import Experiment
from cqpe_hw.evolution.formula import Formula
from cqpe_hw.operators import PauliSum, SparseState
from tests import cases

strings = st.text("IXYZ", min_size=4, max_size=4).filter(lambda label: label != "IIII")


@given(st.dictionaries(strings, st.floats(-1, 1), min_size=1, max_size=12), st.integers(0, 14))
def test_a_network_is_the_product_of_its_rotations(terms, trial):
    found = network._trial(PauliSum.from_labels(terms), np.arange(len(terms)) // 3, trial)
    product = np.eye(16)
    for label, coefficient in terms.items():
        product = expm(-0.7j * cases.dense({label: coefficient})) @ product
    # The ancilla is among a network's qubits, so its overall phase cannot be seen.
    assert Operator(found.circuit(0.7)).equiv(product, atol=1e-12)


def test_terms_beyond_the_window_enter_in_the_right_frame():
    generator = np.random.default_rng(5)
    labels = ["".join(generator.choice(list("IXYZ"), 4)) for _ in range(400)]
    terms = {label: generator.normal() for label in labels if label != "IIII"}
    found = network._trial(PauliSum.from_labels(terms), np.arange(len(terms)), 0)
    product = np.eye(16)
    for label, coefficient in reversed(terms.items()):
        product = expm(-0.3j * cases.dense({label: coefficient})) @ product
    assert len(terms) > 150
    assert Operator(found.circuit(0.3, backward=True)).equiv(product, atol=1e-11)


def bare(state, qubits):
    return Experiment(Formula(PauliSum.from_labels({"Z" * qubits: 1.0}), 2), state)


amplitudes = st.complex_numbers(min_magnitude=1e-3, max_magnitude=1) | st.sampled_from([1, -1, 1j])


@given(st.dictionaries(st.integers(0, 31), amplitudes, min_size=1), st.integers(0, 31))
def test_a_sparse_state_is_prepared(values, reference):
    state = SparseState.from_amplitudes(values)
    experiment, expected = bare(state, 5), cases.dense_state(state, 5)
    found = Statevector(preparing.preparation(experiment)).data[:32]
    assert abs(np.vdot(found, expected)) == pytest.approx(1, abs=1e-12)

    experiment = dataclasses.replace(experiment, control="reference", reference=reference)
    controlled = preparing.preparation(experiment)
    assert abs(Statevector(controlled).data[reference]) == pytest.approx(1, abs=1e-12)
    found = Statevector.from_int(32, 64).evolve(controlled).data[32:]
    assert abs(np.vdot(found, expected)) == pytest.approx(1, abs=1e-12)


def test_rotations_with_many_controls_are_exact(monkeypatch):
    monkeypatch.setattr(preparing, "MULTIPLEXED_CONTROLS", 1)
    generator = np.random.default_rng(2)
    state = SparseState.from_amplitudes({i: complex(*generator.normal(size=2)) for i in range(32)})
    found = Statevector(preparing.preparation(bare(state, 5))).data[:32]
    assert abs(np.vdot(found, state.amplitudes)) == pytest.approx(1, abs=1e-12)


def test_preparation_costs_about_determinants_times_qubits():
    indices = np.random.default_rng(3).integers(2**40, size=60)
    state = SparseState.from_amplitudes(dict.fromkeys(indices.tolist(), 1.0))
    assert preparing.preparation(bare(state, 40)).num_nonlocal_gates() < 60 * 40
