"""Does a state hold the roots that it was made for? Exact roots are used to warn, and no more."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from cqpe_hw.classical import ci
from cqpe_hw.operators import SparseState
from cqpe_hw.problems.chemistry import determinants
from cqpe_hw.problems.qubits import paulis
from cqpe_hw.problems.system import System

# About a second of diagonalisation.
MAX_DETERMINANTS = 2_000
_MAX_WORK = 10**7
_FAINT = 0.1


def root_warnings(system: System, state: SparseState, wanted: Sequence[int]) -> Iterator[str]:
    """Compare a state of determinants with the exact roots."""
    if system.integrals is None:
        return
    size = determinants.full_size(system.integrals)
    if size > MAX_DETERMINANTS or paulis.matrix_work(system.hamiltonian, size) > _MAX_WORK:
        return
    exact = ci.fci_roots(system.integrals, max(wanted) + 1)
    overlaps = state.amplitudes @ exact.vectors[np.searchsorted(exact.basis, state.indices)].conj()
    weights, levels = np.bincount(exact.levels, np.abs(overlaps) ** 2), exact.levels[list(wanted)]
    # The strongest lines are those reported.
    least = max(np.sort(weights)[-len(set(levels))], _FAINT / len(wanted))
    for root, level in zip(wanted, levels, strict=True):
        if weights[level] < least:
            yield (
                f"the exact root {root}, at {exact.energies[root]:.5f}, has only "
                f"{weights[level]:.0%} of the initial state, so another level may be reported in "
                "its place; set plan.lowest, or try other roots or more determinants"
            )
