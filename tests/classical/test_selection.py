"""The ranking of selected CI, against 2 x 2 problems that are solved one by one."""

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from cqpe_hw.classical.selection import widened
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.operators import PauliSum


@pytest.mark.parametrize("room", [3, 8])
def test_the_states_that_move_a_root_most_are_added(room):
    rng = np.random.default_rng(2)
    terms = {"".join(rng.choice(list("IXYZ"), 5)): rng.normal() for _ in range(40)}
    terms |= {"ZIIII": 3.0, "IIZZI": 2.0}
    matrix = SparsePauliOp.from_list(terms.items()).to_matrix()
    states = np.array([1, 4, 9, 22])
    energies, vectors = np.linalg.eigh(matrix[np.ix_(states, states)])

    def shift(other):
        coupling = abs(matrix[other, states] @ vectors[:, 0])
        pair = np.linalg.eigvalsh([[energies[0], coupling], [coupling, matrix[other, other].real]])
        return np.abs(pair - energies[0]).min()

    best = sorted(np.setdiff1d(range(32), states), key=shift)[-room:]
    couplings = Couplings.of(PauliSum.from_labels(terms))
    found = widened(couplings, states, vectors[:, :1], len(states) + room, energies[0])
    assert found.tolist() == sorted([*states, *best])
