"""From fermions to qubits, with the Majorana operators of qiskit-nature's mappers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.operators import Masks, PauliSum, SparseState, ones
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.qubits.paulis import collect, multiply

JORDAN_WIGNER = "jordan_wigner"


@dataclass(frozen=True, eq=False)
class _Majoranas:
    """Masks of P and Q, in rows 0 and 1, where mode j's creation operator is (P_j - i Q_j) / 2."""

    x: Masks
    z: Masks


def map_hamiltonian(integrals: Integrals, mapping: str = JORDAN_WIGNER) -> tuple[PauliSum, float]:
    """The Pauli sum and its constant, with alpha orbitals as the lower modes.

    Real integrals are symmetric in p and q, so a+_p a_q may be replaced by M_pq + delta_pq / 2,
    where M_pq = i P_p Q_q / 2 is a single string. All products are then taken at once, which is
    far faster than handing the mapper one fermionic term after another.
    """
    n = integrals.orbitals
    table = _majoranas(mapping, 2 * n)
    spin, p, q = np.indices((2, n, n)).reshape(3, -1)
    left, right = spin * n + p, spin * n + q
    x, z, phase = multiply(table.x[0, left], table.z[0, left], table.x[1, right], table.z[1, right])
    weight = (0.5j * phase).real

    linear, quadratic = _coefficients(integrals)
    half_identity = (p == q) / 2
    constant = half_identity @ (linear + quadratic @ half_identity)
    linear = linear + 2 * quadratic @ half_identity

    a, b = np.nonzero(np.triu(quadratic))
    x2, z2, phase2 = multiply(x[a], z[a], x[b], z[b])
    # The two orders of a product add up where the strings commute, and cancel where they do not.
    products = np.where(a == b, 1, 2) * quadratic[a, b] * weight[a] * weight[b] * phase2.real
    terms, identity = collect(
        2 * n, np.append(x, x2), np.append(z, z2), np.append(linear * weight, products)
    )
    return terms, integrals.constant + float(constant) + identity


def map_state(state: SparseState, modes: int, mapping: str) -> SparseState:
    """Map a sum of determinants, each of them a+_i a+_j ... |vacuum> with i < j < ..."""
    table = _majoranas(mapping, modes)
    x, z = np.zeros_like(state.indices), np.zeros_like(state.indices)
    amplitudes = state.amplitudes
    for mode in range(modes):  # on an empty mode, the creation operator acts as P
        filled = state.indices >> mode & 1
        x, z, phase = multiply(x, z, filled * table.x[0, mode], filled * table.z[0, mode])
        amplitudes = amplitudes * phase
    # On the vacuum a string acts as its X part does, but for a factor of i for each Y.
    amplitudes = amplitudes * multiply(x, 0 * z, x, z)[2]
    order = np.argsort(x)
    return SparseState(x[order], amplitudes[order] + 0.0)


def unmap_state(state: SparseState, modes: int, mapping: str) -> SparseState:
    """The sum of determinants that `map_state` would turn into this state."""
    table = _majoranas(mapping, modes)
    # A mode's number operator is the string of Z that is left of P times Q.
    filled = [ones(state.indices & mask) % 2 for mask in table.z[0] ^ table.z[1]]
    indices = np.sum([bits << mode for mode, bits in enumerate(filled)], axis=0)
    phases = map_state(SparseState(indices, np.ones(len(state), complex)), modes, mapping)
    order = np.argsort(indices)
    return SparseState(indices[order], (state.amplitudes / phases.amplitudes)[order])


def in_occupations(terms: PauliSum, mapping: str) -> PauliSum:
    """The Jordan-Wigner form of a sum in any mapping, whose qubits are sums of occupations."""
    if mapping == JORDAN_WIGNER:
        return terms
    table = _majoranas(mapping, terms.qubits)
    x, z = (
        ones(masks[:, None] & columns) % 2 @ (1 << np.arange(terms.qubits))
        for masks, columns in ((terms.x, table.z[0] ^ table.z[1]), (terms.z, table.x[0]))
    )
    # A string is X^x Z^z times i for each Y, and their number changes by an even one.
    phases = 1 - (ones(terms.x & terms.z) - ones(x & z)) % 4
    return collect(terms.qubits, x, z, terms.coefficients * phases)[0]


def majorana_pair(mode: int, modes: int, mapping: str) -> tuple[PauliSum, PauliSum]:
    """P and Q, where the mode's creation operator is (P - i Q) / 2."""
    table = _majoranas(mapping, modes)
    p, q = (PauliSum(modes, table.x[k, [mode]], table.z[k, [mode]], np.ones(1)) for k in (0, 1))
    return p, q


def _coefficients(integrals: Integrals) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The factors on E_pq and on E_pq E_rs, where E_pq = a+_p a_q, by spin, p and q."""
    pairs = integrals.pairs
    linear = [
        integrals.one_body(spin) - integrals.two_body(spin, spin)[pairs[:, None], pairs].sum(2) / 2
        for spin in (0, 1)
    ]
    rows = np.ix_(pairs.ravel(), pairs.ravel())
    blocks = [[integrals.two_body(left, right)[rows] for right in (0, 1)] for left in (0, 1)]
    return np.ravel(linear), np.block(blocks) / 2


@cache
def _majoranas(mapping: str, modes: int) -> _Majoranas:
    from qiskit_nature.second_q import mappers

    mapper = {
        JORDAN_WIGNER: mappers.JordanWignerMapper,
        "parity": mappers.ParityMapper,
        "bravyi_kitaev": mappers.BravyiKitaevMapper,
    }[mapping]()
    table = mapper.pauli_table(modes)
    bits = 1 << np.arange(modes, dtype=np.int64)
    return _Majoranas(
        np.array([[pauli.x @ bits for pauli in pair] for pair in table]).T,
        np.array([[pauli.z @ bits for pauli in pair] for pair in table]).T,
    )
