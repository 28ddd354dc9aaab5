"""Whether a state that was given on the qubits has the electrons and the spin of its system."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cqpe_hw.operators import Masks, SparseState, ones, signs
from cqpe_hw.problems.chemistry.mapping import unmap_state
from cqpe_hw.problems.system import InitialState, System

# A variational circuit leaks a little. Less than this elsewhere draws no warning.
_LEAK = 0.05
# The excess of S(S + 1) in a singlet with that much triplet.
_SPIN_EXCESS = 2 * _LEAK


def with_sector_warnings(system: System, initial: InitialState, *, name: str) -> InitialState:
    """The same state, with a warning if it would measure other levels than the system's own."""
    if system.integrals is None or system.is_counted:
        return initial
    n, wanted = system.integrals.orbitals, system.integrals.electrons
    state = unmap_state(initial.state, 2 * n, system.mapping)
    shares = _shares(state, 2**n - 1)
    warning = None
    if shares.get(wanted, 0) < 1 - _LEAK:
        warning = _other_electrons(shares, wanted)
        alternating = _shares(state, (4**n - 1) // 3)
        if max(alternating.get(key, 0) for key in (wanted, wanted[::-1])) >= 1 - _LEAK:
            warning += (
                ". Its spins look interleaved (alpha, beta, alpha, ...), as in OpenFermion and "
                "PennyLane"
            )
        warning += f". Here qubits 0 to {n - 1} are the alpha orbitals, and the rest beta"
    elif system.is_molecule and system.integrals.restricted:
        spin = abs(wanted[0] - wanted[1]) / 2
        if (square := _spin_square(state, n)) > spin * (spin + 1) + _SPIN_EXCESS:
            warning = (
                f"the state has <S^2> = {square:.2f}, and the molecule {spin * (spin + 1):g}, so "
                "it also measures levels of higher spin"
            )
    if warning is None:
        return initial
    return replace(initial, warnings=(*initial.warnings, f"{name}: {warning}"))


def _shares(state: SparseState, alpha_modes: int) -> dict[tuple[int, int], float]:
    """The weight of each number of alpha and beta electrons."""
    keys = 64 * ones(state.indices & alpha_modes) + ones(state.indices & ~alpha_modes)
    weights = np.bincount(keys, np.abs(state.amplitudes) ** 2)
    return {divmod(int(key), 64): float(weights[key]) for key in np.flatnonzero(weights)}


def _other_electrons(shares: dict[tuple[int, int], float], wanted: tuple[int, int]) -> str:
    other = max(shares.keys() - {wanted}, key=lambda key: (shares[key], key))
    return (
        f"{shares[other]:.0%} of the state has {other[0]} alpha and {other[1]} beta electrons, and "
        f"{shares.get(wanted, 0):.0%} the {wanted[0]} and {wanted[1]} that the Hamiltonian was set "
        "up for, so it measures other levels"
    )


def _spin_square(state: SparseState, n: int) -> float:
    """|S+ state|^2 + Sz (Sz + 1), where S+ moves an electron from beta to alpha."""
    moved: list[Masks] = []
    amplitudes = []
    for orbital in range(n):
        alpha, beta = 1 << orbital, 1 << (n + orbital)
        able = state.indices & (alpha | beta) == beta
        moved.append(state.indices[able] ^ (alpha | beta))
        amplitudes.append(state.amplitudes[able] * signs(state.indices[able] & (beta - alpha)))
    group, values = np.unique(np.concatenate(moved), return_inverse=True)[1], np.hstack(amplitudes)
    raised = sum((np.bincount(group, part) ** 2).sum() for part in (values.real, values.imag))
    sz = (ones(state.indices % 2**n) - ones(state.indices >> n)) / 2
    return float(raised + np.abs(state.amplitudes) ** 2 @ (sz * (sz + 1)))
