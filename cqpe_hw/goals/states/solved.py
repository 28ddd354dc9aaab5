"""The initial state of an object that has been solved already."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cqpe_hw.classical.eigensolver import DEGENERATE
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.goals.states.blend import Blender, ample
from cqpe_hw.operators import SparseState
from cqpe_hw.problems.qubits.repeatable import clusters
from cqpe_hw.problems.system import InitialState, System


def solved_state(system: System, states: Sequence[SparseState]) -> InitialState:
    """A blend of the largest determinants of the states, in which each level counts once."""
    energies = np.zeros(1)
    if len(states) > 1:
        energies = np.array(
            [Couplings.of(system.hamiltonian).expectation(state) for state in states]
        )
    order = np.argsort(energies, kind="stable")
    levels = [
        [states[one] for one in order[level]] for level in clusters(energies[order], DEGENERATE)
    ]
    return InitialState(
        ample(Blender(levels), len(levels)).state,
        "its own state" if len(states) == 1 else f"its own {len(states)} states",
        levels=len(levels),
        uses_exact_answer=True,
    )
