"""The exact states of an active space that make up the levels asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import comb

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.classical.ci import fci_roots
from cqpe_hw.errors import InputError
from cqpe_hw.problems.chemistry.integrals import Integrals, lowest_filled
from cqpe_hw.problems.qubits.repeatable import clusters

# Hartree. States of one spin that are this close are components of one level.
DEGENERATE = 2e-5


@dataclass(frozen=True)
class Wanted:
    """Levels by their ranks from 0 among those of these 2S.

    Attributes:
        blur: States of one spin that are closer than this are one level.
        counts_states: Whether each component of a degenerate level has a rank of its own.
    """

    spins: tuple[int, ...]
    ranks: Sequence[int]
    blur: float = DEGENERATE
    counts_states: bool = False


@dataclass(frozen=True, eq=False)
class CasState:
    """A state with Sz = S.

    Attributes:
        electrons: Alpha and beta.
        root: Its rank among the states of its spin.
        energy: The total energy.
        vector: Its amplitudes, with alpha strings in rows as PySCF has them.
    """

    electrons: tuple[int, int]
    root: int
    energy: float
    vector: NDArray[np.float64]

    @property
    def spin(self) -> int:
        return self.electrons[0] - self.electrons[1]


def states_of_spin(integrals: Integrals, spin: int, count: int) -> list[CasState]:
    """The lowest `count`, or all if there are fewer, and the rest of the last one's level."""
    total, n = sum(integrals.electrons), integrals.orbitals
    electrons = ((total + spin) // 2, (total - spin) // 2)
    roots = fci_roots(replace(integrals, occupied=lowest_filled(n, electrons)).denoised(), count)
    shape = [comb(n, one) for one in electrons]
    return [
        CasState(electrons, root, float(energy), vector.real.reshape(shape, order="F").copy())
        for root, (energy, vector) in enumerate(zip(roots.energies, roots.vectors.T, strict=True))
    ]


def wanted_levels(integrals: Integrals, wanted: Wanted) -> list[list[CasState]]:
    """By rising energy, each with all of its spatial components."""
    needed, levels = max(wanted.ranks) + 1, []
    for spin in wanted.spins:
        count = needed + 2
        while True:  # until a further level shows that the last one needed is whole
            states = states_of_spin(integrals, spin, count)
            energies = np.array([state.energy for state in states])
            groups = clusters(energies, max(wanted.blur, DEGENERATE))
            whole = groups[-1][0] if wanted.counts_states else len(groups) - 1
            if whole >= needed or len(states) < count:
                break
            count *= 2
        levels += [[states[one] for one in group] for group in groups]
    levels.sort(key=lambda level: round(level[0].energy, 9))
    if not wanted.counts_states:
        return levels[:needed]
    if needed > (there := sum(map(len, levels))):
        raise InputError(
            f"state.roots: there is no root {needed - 1}; the active space has only {there}, "
            "counted from 0"
        )
    return [level for level in levels if any(state.root in wanted.ranks for state in level)]
