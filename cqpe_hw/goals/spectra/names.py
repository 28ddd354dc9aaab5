"""The spin, symmetry and rank of the levels that a spectrum's state holds.

They are read from rough eigenvectors, and only name the lines once those have been measured.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cqpe_hw.classical.levels.momenta import orbital_squared, spin_squared
from cqpe_hw.classical.levels.space import CiSpace, possible_spins
from cqpe_hw.classical.levels.terms import SpectralTerm, overlaps
from cqpe_hw.classical.refinement import RitzLines
from cqpe_hw.classical.vectors import SparseVector, applied
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.goals.states.held_levels import USUAL_LEVELS, group_of, named_levels
from cqpe_hw.operators import SparseState, ones
from cqpe_hw.problems.catalogue import Entry, LevelCatalogue, multiplet
from cqpe_hw.problems.chemistry.integrals import lowest_filled
from cqpe_hw.problems.chemistry.mapping import JORDAN_WIGNER, unmap_state
from cqpe_hw.problems.probe import MAX_TRANSITIONS, Probe
from cqpe_hw.problems.system import System

# The most vectors to look at. Each line may be in several parts of the state.
_MAX_VECTORS = 4 * MAX_TRANSITIONS
# A vector with less than this part of the weakest line wanted is passed over.
_FAINT = 0.05
# A vector has a spin or a momentum if the mean of its square is this near an allowed value.
_NEAR = 0.1
# In a space of up to so many states, so many levels are counted from below.
_SMALL_SPACE, _MANY_LEVELS = 500, 32
# The weight in a counted level from which a vector takes its rank.
_SAME = 0.8
_EQUAL = 1e-6


@dataclass(frozen=True, eq=False)
class _Root:
    """A vector of determinants, in the `space` of its own electrons."""

    entry: Entry
    state: SparseState
    space: CiSpace
    irrep: int | None
    momentum: int | None


def catalogue_of(
    system: System, ground: SparseVector, lines: Sequence[RitzLines], probe: Probe
) -> LevelCatalogue:
    """The ground level, at the energy of its line, and the levels of the wanted transitions."""
    if not (possible_spins(system) or group_of(system)):
        return LevelCatalogue()
    start = _root(system, ground, probe.ground_share)
    found = [_root(system, vector, weight) for vector, weight in _strong(system, lines, probe)]
    groups = _levels(system, sorted(found, key=lambda one: one.entry.energy))
    counted: dict[tuple[object, ...], list[SpectralTerm]] = {}

    def entry_of(roots: Sequence[_Root], count: int) -> Entry:
        space, spin = roots[0].space, roots[0].entry.spin
        integrals = space.system.integrals
        key = (integrals and integrals.electrons, space.projection, spin)
        if spin is not None and (key not in counted or count == 1):
            count = _MANY_LEVELS if space.size <= _SMALL_SPACE and count > 1 else count
            counted[key] = named_levels(space, count, [spin])
        return _entry(roots, counted.get(key, []))

    entries = [entry_of(roots, USUAL_LEVELS) for roots in groups]
    first = entry_of([start], 1)
    entries.append(replace(first, energy=first.energy + probe.offset))
    entries.sort(key=lambda entry: entry.energy)
    return LevelCatalogue(entries=tuple(entries), group=group_of(system))


def _strong(
    system: System, lines: Sequence[RitzLines], probe: Probe
) -> Iterator[tuple[SparseVector, float]]:
    """The vectors that may be wanted, each with its weight in the state."""
    found = []
    for part, own in enumerate(lines):
        excitations = own.energies + system.constant - probe.trial_energy
        shares = np.abs(probe.factor(excitations)) * own.weights / probe.min_strength
        is_near = probe.in_window(excitations, margin=probe.margin)
        found += [(-shares[n], part, n) for n in np.flatnonzero(is_near & (shares > _FAINT))]
    for _, part, n in sorted(found)[:_MAX_VECTORS]:
        own = lines[part]
        weight = float(own.weights[n]) / probe.scale * probe.ground_share
        yield SparseVector(own.basis, own.vectors([int(n)])[0]), weight


def _root(system: System, vector: SparseVector, weight: float) -> _Root:
    """Of a vector that mixes values of Sz, as X does, the largest part stands for the whole."""
    vector = vector.part(np.abs(vector.amplitudes) > 1e-7)
    state, qubits, integrals = vector.state(), system.hamiltonian.qubits, system.integrals
    if system.mapping != JORDAN_WIGNER:
        state = unmap_state(state, qubits, system.mapping)
    half = integrals.orbitals if integrals else qubits
    sectors = ones(state.indices >> half) * (half + 1) + ones(state.indices & (1 << half) - 1)
    sector = int(np.bincount(sectors, np.abs(state.amplitudes) ** 2).argmax())
    state = SparseVector.of(state).part(sectors == sector).state()
    beta, alpha = divmod(sector, half + 1)
    if integrals and integrals.restricted and alpha < beta:  # its mirror image has the same name
        mirrored = state.indices >> half | (state.indices & (1 << half) - 1) << half
        order, alpha, beta = np.argsort(mirrored), beta, alpha
        state = SparseState(mirrored[order], state.amplitudes[order])
    space = CiSpace(system, qubits - 2 * alpha)
    if integrals is not None:
        if integrals.electrons != (electrons := (alpha, beta)):
            ranks = np.argsort(np.argsort(-integrals.occupied.sum(axis=0), kind="stable"))
            integrals = replace(integrals, occupied=lowest_filled(half, electrons)[:, ranks])
        space = CiSpace(replace(system, integrals=integrals), alpha - beta)
    total, orbital = (
        np.nan if one is None else float(one[0, 0].real)
        for square in (spin_squared, orbital_squared)
        for one in [square(space, state.indices, state.amplitudes[:, None])]
    )
    spins = (s for s in possible_spins(space.system) if abs(s * (s + 2) / 4 - total) < _NEAR)
    energy, error = _energy(system, vector)
    entry = Entry(energy=energy, error=error, weight=weight, spin=next(spins, None))
    if not (symmetry := integrals.symmetry if integrals else None):
        return _Root(entry, state, space, None, None)
    irrep = symmetry.irrep_of(state.indices, state.amplitudes)
    return _Root(entry, state, space, irrep, symmetry.momentum(orbital, _NEAR))


def _energy(system: System, vector: SparseVector) -> tuple[float, float]:
    """The mean e, and its error by second order: sum_a |r_a|^2 / |e - H_aa|, and at most |r|."""
    unit = vector * vector.weight**-0.5
    image = applied(system.hamiltonian, unit)
    mean, residual = unit.overlap(image).real, image.without(unit)
    gaps = np.abs(mean - Couplings.of(system.hamiltonian).diagonal(residual.indices))
    floor = max(np.sqrt(residual.weight), 1e-100)
    error = (np.abs(residual.amplitudes) ** 2 / np.maximum(gaps, floor)).sum()
    return system.constant + mean, float(error)


def _levels(system: System, roots: Sequence[_Root]) -> list[list[_Root]]:
    """Vectors that are one state, or partners by the point group."""
    symmetry = system.integrals.symmetry if system.integrals else None
    has_partners = bool(symmetry and symmetry.has_degeneracies)
    groups: list[list[_Root]] = []
    for root in roots:
        for group in reversed(groups):
            first, own = group[0].entry, root.entry
            is_alike = (first.spin, group[0].momentum) == (own.spin, root.momentum)
            is_near = own.energy - first.energy <= _EQUAL + first.error + own.error
            if is_alike and is_near and (has_partners or group[0].irrep == root.irrep):
                group.append(root)
                break
        else:
            groups.append([root])
    return groups


def _entry(roots: Sequence[_Root], counted: Sequence[SpectralTerm]) -> Entry:
    """A level that is not among those counted from below has a label without a rank."""
    best = max(roots, key=lambda root: root.entry.weight)
    entry = replace(best.entry, weight=sum(root.entry.weight for root in roots))
    shares = overlaps(counted, best.state)
    if shares.max(initial=0) > _SAME and (known := counted[int(shares.argmax())].entry).label:
        return replace(known, energy=entry.energy, error=entry.error, weight=entry.weight)
    integrals = best.space.system.integrals
    if not (integrals and integrals.symmetry):
        return replace(entry, label=None if entry.spin is None else multiplet(entry.spin))
    name = integrals.symmetry.name(list({root.irrep for root in roots}), best.momentum)[0]
    is_named = name is not None and entry.spin is not None
    return replace(
        entry, symmetry=name, label=f"{(entry.spin or 0) + 1}{name}" if is_named else None
    )
