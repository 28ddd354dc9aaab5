"""The trial ground state of a spectrum, by selected CI among a bounded number of basis states.

An error of the trial state moves a strength at first order, so it has to be far better than one
that only finds a level. A still better state beside it shows how large that error is.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cqpe_hw.campaign.problem import StateSection
from cqpe_hw.errors import InputError
from cqpe_hw.operators import PauliSum, SparseState
from cqpe_hw.problems.chemistry import ci
from cqpe_hw.problems.qubits import paulis
from cqpe_hw.problems.spectra.vectors import Vector, affordable, diagonal, ritz, widened
from cqpe_hw.problems.states.initial import initial_state
from cqpe_hw.problems.states.truncation import truncate
from cqpe_hw.problems.system import InitialState, System

MAX_DETERMINANTS = 1024
# The weight that a truncation may lose. Strengths then move by about a percent at most.
LOST_WEIGHT = 1e-5
# The better state has this many times the determinants of the trial state, and at least so many.
_SURPLUS, _LEAST_SPACE = 4, 4096
# Rival starts: the lowest CISD roots within so many hartree, whose order may yet change.
_RIVALS, _RIVAL_GAP = 3, 0.05
# A root continues a start that has this weight on it. Lower roots with less have another spin.
_CONTINUES = 0.05
_MAX_SCANNED_QUBITS = 18
_ROUNDS = 64


@dataclass(frozen=True, eq=False)
class Root:
    """A unit vector, and its energy without the Hamiltonian's constant."""

    vector: Vector
    energy: float


@dataclass(frozen=True, eq=False)
class Ground:
    """The state to prepare, where it came from, and a better one that is never prepared."""

    trial: Root
    better: Root
    initial: InitialState


def trial_ground(system: System, section: StateSection) -> Ground:
    """With no more than limits on its size, [state] leaves the method to selected CI."""
    if len(section.roots or ()) > 1:
        raise InputError(
            "state.roots: a spectrum starts from one state, and finds the others itself; "
            "give one root, or leave [state] out"
        )
    hamiltonian, given = system.hamiltonian, section.model_dump(exclude_none=True)
    most = section.max_determinants or MAX_DETERMINANTS
    size = affordable(hamiltonian, max(_SURPLUS * most, _LEAST_SPACE))
    if given.keys() <= {"threshold", "max_determinants"}:
        better = _lowest(system, size)
        state = _truncated(better.vector, section.threshold, most)
        initial = InitialState(state, "selected CI")
    else:
        if section.implied_method in ("cisd", "casci", "fci"):
            section = section.model_copy(update={"max_determinants": most})
        initial = initial_state(system, section)
        better = _selected(hamiltonian, Vector.of(initial.state), size, follow=True)
    trial = Root(Vector.of(initial.state), paulis.expectation(hamiltonian, initial.state))
    return Ground(trial, better, initial)


def fewest(vector: Vector, most: int) -> int:
    """How many of its largest amplitudes lose no more than `LOST_WEIGHT`, up to a limit."""
    tails = np.cumsum(np.sort(np.abs(vector.amplitudes) ** 2))
    return min(int((tails > LOST_WEIGHT * tails[-1]).sum()), most)


def _truncated(vector: Vector, threshold: float | None, most: int) -> SparseState:
    if threshold is None:  # as a threshold, it keeps the equal amplitudes that symmetry makes
        threshold = 0.999 * float(np.sort(np.abs(vector.amplitudes))[-fewest(vector, most)])
    return truncate(vector.state(), threshold=threshold, max_determinants=most)


def _lowest(system: System, size: int) -> Root:
    """The best of several starts, since selected CI never leaves the symmetry of its start."""
    follow = system.is_molecule
    found: list[Root] = []
    for start in _molecular_starts(system) if follow else _lattice_starts(system):
        if follow or not any(np.isin(start.indices, one.vector.indices).all() for one in found):
            found.append(_selected(system.hamiltonian, start, size, follow=follow))
    tie = 1e-9 * np.abs(system.hamiltonian.coefficients).sum()
    return next(one for one in found if one.energy <= min(r.energy for r in found) + tie)


def _molecular_starts(system: System) -> list[Vector]:
    assert system.integrals is not None
    states = [SparseState.from_amplitudes({system.integrals.determinant: 1})]
    with suppress(InputError):  # too many orbitals for CISD
        roots = ci.cisd_roots(system.integrals, _RIVALS)
        near = np.flatnonzero(roots.energies[:_RIVALS] < roots.energies[0] + _RIVAL_GAP)
        states = [truncate(roots.state(int(root))) for root in near]
    return [Vector.of(system.encode(state)) for state in states]


def _lattice_starts(system: System) -> list[Vector]:
    """The model's own state and, for spins, the lowest basis state of each magnetisation."""
    hamiltonian = system.hamiltonian
    starts = [Vector.of(system.default.state)] if system.default else []
    if system.integrals is None and hamiltonian.qubits <= _MAX_SCANNED_QUBITS:
        states = np.arange(2**hamiltonian.qubits, dtype=np.int64)
        states = states[np.argsort(diagonal(hamiltonian, states).round(12), kind="stable")]
        firsts = np.sort(np.unique(paulis.ones(states), return_index=True)[1])
        starts += [Vector(states[[first]], np.ones(1)) for first in firsts]
    if not starts:
        raise InputError(
            f"state: a Pauli sum of more than {_MAX_SCANNED_QUBITS} qubits needs a trial ground "
            "state; give determinants or a qasm file"
        )
    return starts


def _selected(hamiltonian: PauliSum, start: Vector, size: int, *, follow: bool) -> Root:
    """Grow a space around the start, and take its lowest root, or that which continues it."""
    start = start.largest(max(size // 2, 1))
    basis, vector = start.indices, start
    for _ in range(_ROUNDS):
        if not follow:  # a start that is symmetric may have no weight on the lowest root
            noise = np.random.default_rng(0).normal(size=len(basis)) / np.sqrt(len(basis))
            start = Vector(basis, vector.on(basis) + 1e-3 * noise)
        energies, weights, rows = ritz(hamiltonian, basis, start)
        root = int(np.argmax(weights >= min(_CONTINUES, weights.max()))) if follow else 0
        vector, energy = Vector(basis, rows[root]), float(energies[root])
        wider = widened(hamiltonian, basis, vector, energy, min(max(3 * len(basis), 256), size))
        if len(wider) == len(basis):
            break
        basis = wider
    return Root(vector, energy)
