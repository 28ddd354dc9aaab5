"""Exact twirl-averaged signals of small brickwork circuits, and noisy samples of them.

A Hadamard test reads the block of the density matrix between the ancilla's 0 and 1. That block
is evolved here bond by bond, each gate followed by an uneven Pauli channel.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.linalg import expm, schur

from cqpe_hw.recovery import Samples, Scatter

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
PAIRS = {a + b: np.kron(PAULIS[a], PAULIS[b]) for a in PAULIS for b in PAULIS}


@dataclass(frozen=True, eq=False)
class Chain:
    """A Hamiltonian as a 4 x 4 block on each bond of a line, and a state."""

    bonds: list[np.ndarray]
    state: np.ndarray


@dataclass(frozen=True, eq=False)
class Signal:
    """The noisy signal after 1, 2, ... steps, and the step's true lines by falling weight."""

    step: float
    values: np.ndarray
    energies: np.ndarray
    weights: np.ndarray
    decay: float
    verified: bool


def block(**terms):
    return sum(size * PAIRS[name] for name, size in terms.items())


def xxz(sites, rng, *, anisotropy=(1.2, 1.7)):
    """Uneven couplings about J = 1, from the Neel state."""
    anisotropy = rng.uniform(*anisotropy)
    couplings = rng.uniform(0.8, 1.2, sites - 1) / 4
    bonds = [block(XX=j, YY=j, ZZ=j * anisotropy) for j in couplings]
    return Chain(bonds, np.eye(2**sites)[int("01" * (sites // 2), 2)])


def ising(sites, rng):
    field = rng.uniform(0.8, 1.5)
    shares = np.array([1.0, *[0.5] * (sites - 2), 1.0]) * field
    bonds = [
        block(ZZ=-rng.uniform(0.9, 1.1), XI=-shares[k], IX=-shares[k + 1]) for k in range(sites - 1)
    ]
    return Chain(bonds, np.full(2**sites, 2 ** (-sites / 2)))


def dimer(rng):
    """The half-filled Hubbard dimer on two qubits, from one electron on each site."""
    return Chain([block(XI=-1, IX=-1, ZZ=rng.uniform(1, 3))], np.eye(4)[1])


def molecule(rng):
    """Two qubits with the terms and sizes of H2 or HeH+, from the Hartree-Fock state."""
    z, x, mixed = rng.uniform(0.35, 0.55), rng.uniform(0.1, 0.2), rng.choice([0.0, 0.12])
    terms = block(ZI=-z, IZ=-z, XX=x, ZZ=0.1, XI=mixed, IX=mixed, XZ=-mixed / 2, ZX=-mixed / 2)
    return Chain([terms], np.eye(4)[0])


def evolve(chain, step, decay, count, rng, *, control):
    """The signal under noise that makes it fade at about the rate `decay`.

    `control` is "reference" or "controlled", which are verified, or "directional".
    """
    sites, bonds = len(chain.bonds) + 1, range(len(chain.bonds))
    verified = control != "directional"
    # Under directional control each branch goes half the way, by a formula that is symmetric.
    time = step if verified else step / 2
    layers = [(bonds[::2], 1.0), (bonds[1::2], 1.0)]
    if not verified:
        layers = [(bonds[::2], 0.5), (bonds[1::2], 1.0), (bonds[::2], 0.5)]
    gates = [(k, expm(-1j * part * time * chain.bonds[k])) for ks, part in layers for k in ks]
    unitary = np.eye(2**sites, dtype=complex)
    for k, gate in gates:
        unitary = (gate @ unitary.reshape(2**k, 4, -1)).reshape(unitary.shape)
    reached = np.flatnonzero(reduce(np.matmul, [np.abs(unitary)] * 8, chain.state) > 1e-12)
    triangle, vectors = schur(unitary[np.ix_(reached, reached)], output="complex")
    energies = -np.angle(np.diag(triangle)) / time
    weights = np.abs(vectors.conj().T @ chain.state[reached]) ** 2

    maps, partner = [], chain.state
    for k, gate in gates:
        other = {"reference": gate.conj(), "controlled": np.eye(4), "directional": gate.T}[control]
        both = _channel(decay * step / len(gates), rng, traced=not verified) @ np.kron(gate, other)
        maps.append((k, both.reshape([2] * 8).transpose(0, 2, 1, 3, 4, 6, 5, 7).reshape(16, 16)))
    if control == "reference":
        partner, energies = np.eye(2**sites)[0], energies + np.angle(unitary[0, 0]) / step
    state = _by_site(np.outer(chain.state, partner), sites)
    reader = state if verified else _by_site(np.eye(2**sites), sites)
    values = []
    for _ in range(count):
        for k, action in maps:
            state = (action @ state.reshape(4**k, 16, -1)).ravel()
        values.append(reader @ state)
    return Signal(step, np.array(values), *_merged(energies, weights), decay, verified)


def _channel(error, rng, *, traced):
    """Uneven two-qubit Pauli errors, extra dephasing, and the ancilla's errors, which only damp."""
    chances = rng.uniform(0.3, 1.7, 16) * rng.uniform(0.7, 1.3) / 15
    chances[[3, 12]] += rng.uniform(0, 0.15, 2)
    chances[0] = 0
    error *= 0.8  # the extra errors below make up the rest
    chances *= error
    flips = sum(p * np.kron(pair, pair.T) for p, pair in zip(chances, PAIRS.values(), strict=True))
    return expm(flips - (chances.sum() + error * (0.3 if traced else 0.05)) * np.eye(16))


def _by_site(matrix, sites):
    axes = np.arange(2 * sites).reshape(2, sites).T.ravel()
    return matrix.reshape([2] * 2 * sites).transpose(axes).ravel()


def _merged(energies, weights):
    _, first, group = np.unique(energies.round(7), return_index=True, return_inverse=True)
    totals = np.bincount(group, weights)
    order = np.argsort(-totals)[:200]
    return energies[first][order], totals[order]


def measure(signal, indices, shots, rng, *, contrast=0.85, turn=0.0):
    """Samples after these numbers of steps, with `shots` in all and normal noise."""
    indices = np.asarray(indices)
    times = signal.step * indices
    shares = rng.uniform(0.5, 1.5, len(times))
    each = np.ceil(shots * shares / (2 * shares.sum())).astype(np.int64)
    passed = 0.7 * contrast * np.exp(-signal.decay * times) + 0.03 if signal.verified else 1.0
    variances = 1.3 * passed / each  # twirls scatter too
    exact = contrast * np.exp(-1j * turn) * signal.values[indices - 1]
    shifts = 0.002 * exact[None]
    noise = rng.normal(size=(2, len(times))) * np.sqrt(variances)
    values = exact + noise[0] + 1j * noise[1] + rng.normal() * shifts[0]
    # The stated variances are themselves estimates.
    stated = variances * rng.chisquare(100, (2, len(times))) / 100
    return Samples(times, values, each, each, scatter=Scatter(*stated, shifts, signal.verified))
