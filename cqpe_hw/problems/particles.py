"""A Pauli sum as an operator of fermions, and the sector of one number of them."""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations

import numpy as np

from cqpe_hw.errors import InputError
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.operators import NARROW_QUBITS, PauliSum, SparseState, signs
from cqpe_hw.problems.chemistry.mapping import JORDAN_WIGNER, in_occupations
from cqpe_hw.problems.qubits.paulis import collect
from cqpe_hw.problems.system import InitialState, System

MAPPINGS = (JORDAN_WIGNER, "bravyi_kitaev", "parity")
# A commutator this far below the largest term is what rounded coefficients leave.
_ROUNDING = 1e-6


def with_particles(system: System, count: int, mapping: str) -> System:
    """The system, held to `count` particles, with its lowest determinant as the default state.

    Raises:
        InputError: They do not fit, or the Hamiltonian changes their number in this mapping.
    """
    terms, key = system.hamiltonian, "hamiltonian.electrons"
    if terms.qubits > NARROW_QUBITS:
        raise InputError(
            f"{key}: it applies up to {NARROW_QUBITS} qubits, and there are {terms.qubits}; remove "
            "it, and give a state with that number of particles"
        )
    if not 0 < count <= terms.qubits:
        raise InputError(f"{key}: {terms.qubits} modes hold 1 to {terms.qubits}, not {count}")
    plain = in_occupations(terms, mapping)
    if not conserves_number(plain):
        others = [one for one in MAPPINGS if conserves_number(in_occupations(terms, one))]
        remedy = (
            f'it does in another, so set hamiltonian.mapping = "{others[0]}" if that is the one'
            if others
            else "it may be tapered, or have pairing terms. Remove the key, and give a state"
        )
        raise InputError(
            f"{key}: {system.description} does not conserve the number of particles in the "
            f"{mapping} mapping; {remedy}"
        )
    name = f"{system.description}, {count} particle{'s' * (count != 1)}"
    system = replace(system, description=name, particles=count, mapping=mapping)
    bits = _lowest_determinant(plain, count)
    state = system.encode(SparseState.from_amplitudes({bits: 1}))
    return replace(system, default=InitialState(state, f"determinant {bits:0{terms.qubits}b}"))


def conserves_number(terms: PauliSum) -> bool:
    """Whether [sum_q Z_q, H] = 0, where [Z, X] = 2i Y and [Z, Y] = -2i X on each qubit."""
    rows, qubits = np.nonzero(terms.x[:, None] >> np.arange(terms.qubits) & 1)
    x, z, bits = terms.x[rows], terms.z[rows], 1 << qubits
    left = collect(terms.qubits, x, z ^ bits, terms.coefficients[rows] * signs(z & bits))[0]
    scale = np.abs(terms.coefficients).max()
    return bool(np.abs(left.coefficients).max(initial=0.0) <= _ROUNDING * scale)


def _lowest_determinant(terms: PauliSum, count: int) -> int:
    """Move one particle at a time while that lowers the energy, from either order of spins."""
    size, couplings = terms.qubits, Couplings.of(terms)
    moves = np.array([0, *(1 << p | 1 << q for p, q in combinations(range(size), 2))])
    blocked = sorted(range(size), key=lambda mode: mode % ((size + 1) // 2))
    found = []
    for order in (range(size), blocked):
        bits = sum(1 << mode for mode in order[:count])
        while True:
            near = bits ^ moves[np.bitwise_count(bits ^ moves) == count]
            energies = np.round(couplings.diagonal(near) / couplings.scale, 10)
            if energies.argmin() == 0:
                break
            bits = int(near[energies.argmin()])
        found.append((energies[0], bits))
    return int(min(found)[1])
