"""Removal of the qubits that Z-type symmetries fix.

Evolution only flips a basis state by sums of the terms' X masks. So it stays in an affine subspace
over GF(2), whose coordinates are the qubits that are kept. Tapering is the restriction to that
subspace: it relabels basis states, and changes no amplitude.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cqpe_hw.operators import (
    Masks,
    PauliSum,
    SparseState,
    as_masks,
    digits,
    from_digits,
    ones,
    signs,
)
from cqpe_hw.problems.qubits.paulis import collect


@dataclass(frozen=True)
class Tapering:
    """The basis states `offset` XOR any of `directions`.

    Attributes:
        directions: For each kept qubit, the flip that changes it and no other kept qubit.
        offset: The sector's state in which every kept qubit is 0.
        qubits: The size of the whole register.
    """

    directions: dict[int, int]
    offset: int
    qubits: int

    def indices(self, states: Masks) -> Masks:
        """The kept bits of states or X masks of the sector."""
        return from_digits(digits(states, self.qubits)[:, list(self.directions)])

    def state(self, state: SparseState) -> SparseState:
        """The same state on the kept qubits."""
        indices = self.indices(state.indices)
        order = np.argsort(indices)
        return SparseState(indices[order], state.amplitudes[order])

    def hamiltonian(self, hamiltonian: PauliSum) -> tuple[PauliSum, float]:
        """The restricted sum, and the constant that its symmetries turn into."""
        parities = np.zeros((len(hamiltonian), len(self.directions)), dtype=bool)
        for position, direction in enumerate(self.directions.values()):
            parities[:, position] = ones(hamiltonian.z & direction) & 1
        x, z = self.indices(hamiltonian.x), from_digits(parities)
        # A string is i^(number of Y) X^x Z^z, and that number changes by an even amount.
        y_sign = 1 - (ones(hamiltonian.x & hamiltonian.z) - ones(x & z)) % 4
        values = hamiltonian.coefficients * y_sign * signs(hamiltonian.z & self.offset)
        return collect(len(self.directions), x, z, values)


def find_sector(hamiltonian: PauliSum, support: Masks) -> Tapering:
    """The smallest sector that holds the given basis states and leaves at least one term."""
    support = as_masks(support, hamiltonian.qubits)
    moves = np.concatenate([hamiltonian.x, support ^ support[0]])
    sector = _spanned(moves, int(support[0]), hamiltonian.qubits)
    for qubit in range(hamiltonian.qubits):
        if len(sector.hamiltonian(hamiltonian)[0]):
            break
        moves = np.append(moves, as_masks([1 << qubit]))
        sector = _spanned(moves, int(support[0]), hamiltonian.qubits)
    return sector


def whole_register(qubits: int) -> Tapering:
    """The sector that removes nothing."""
    return Tapering({qubit: 1 << qubit for qubit in range(qubits)}, 0, qubits)


def _spanned(moves: Masks, member: int, qubits: int) -> Tapering:
    """Gauss-Jordan elimination over GF(2), which keeps the lowest qubits."""
    moves = np.unique(moves)
    directions: dict[int, int] = {}
    for qubit in range(int(moves.max()).bit_length()):
        flipping = moves >> qubit & 1 == 1
        if not flipping.any():
            continue
        pivot = int(moves[flipping][0])
        moves = np.where(flipping, moves ^ pivot, moves)
        directions = {q: d ^ pivot if d >> qubit & 1 else d for q, d in directions.items()}
        directions[qubit] = pivot
        member ^= pivot if member >> qubit & 1 else 0
    return Tapering(directions, member, qubits)
