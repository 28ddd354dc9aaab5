"""From the roots of each symmetry to distinct levels with names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.classical.eigensolver import DEGENERATE
from cqpe_hw.classical.levels.blocks import SymmetryBlock
from cqpe_hw.classical.levels.momenta import orbital_squared, spin_squared
from cqpe_hw.classical.levels.space import CiSpace, possible_spins
from cqpe_hw.operators import SparseState
from cqpe_hw.problems.catalogue import Entry, multiplet
from cqpe_hw.problems.chemistry.symmetry import Symmetry
from cqpe_hw.problems.qubits.repeatable import clusters
from cqpe_hw.ties import canonical_columns

# A root has a spin or a momentum if the mean of its square is this near an allowed value.
_NEAR = 0.25


@dataclass(frozen=True, eq=False)
class LabelledRoot:
    """One state of the selected CI, in the block of that number. `energy` is a total energy."""

    block: int
    state: SparseState
    energy: float
    error: float
    missing: float
    spin: int | None
    irrep: int | None
    momentum: int | None


@dataclass(frozen=True, eq=False)
class SpectralTerm:
    """A level and its states. It is `presumed` if only the errors allow them to be degenerate."""

    entry: Entry
    roots: tuple[LabelledRoot, ...]
    presumed: bool = False

    @property
    def split(self) -> float:
        return float(np.ptp([root.energy for root in self.roots]))

    def has_spin_in(self, spins: Sequence[int] | None) -> bool:
        return spins is None or any(root.spin in (None, *spins) for root in self.roots)


def degenerate_within(space: CiSpace) -> float:
    """Roots that are no further apart than this are equal."""
    return DEGENERATE * (1.0 if space.system.is_molecule else min(1.0, 4 * space.couplings.scale))


def roots_of(space: CiSpace, block: SymmetryBlock, number: int) -> list[LabelledRoot]:
    """The block's roots, turned within each degenerate set to a definite spin and momentum."""
    squares = [
        function(space, block.states, block.vectors) for function in (spin_squared, orbital_squared)
    ]
    zeros = np.zeros((len(block.energies),) * 2)
    spin, orbital = (zeros if one is None else one for one in squares)
    symmetry, found = _symmetry(space), []
    for members in clusters(block.energies, degenerate_within(space)):
        among = np.ix_(members, members)
        values, turn = np.linalg.eigh(spin[among] + orbital[among] / np.pi)
        for alike in clusters(values, 1e-3):
            column = turn[:, alike[0]]
            means = [float(np.vdot(column, one[among] @ column).real) for one in (spin, orbital)]
            vectors = canonical_columns(block.vectors[:, members] @ turn[:, alike])
            found += [
                LabelledRoot(
                    number,
                    SparseState(block.states, vector.astype(np.complex128)),
                    space.constant + float(block.estimates[members].mean()),
                    float(block.errors[members].max() + np.ptp(block.corrections[members])),
                    float(block.missing[members].max()),
                    _spin(space, means[0]),
                    symmetry.irrep_of(block.states, vector) if symmetry else None,
                    symmetry.momentum(means[1], _NEAR) if symmetry else None,
                )
                for vector in vectors.T
            ]
    return found


def terms_of(space: CiSpace, roots: Sequence[LabelledRoot], *, blur: float) -> list[SpectralTerm]:
    """Distinct levels by rising energy. Roots of one spin within `blur` count as one level."""
    symmetry, equal = _symmetry(space), degenerate_within(space)
    groups: list[list[LabelledRoot]] = []
    for root in sorted(roots, key=lambda one: round(one.energy / equal * 100)):
        for group in groups[:-8:-1]:
            gap = root.energy - group[0].energy
            if gap <= (max(blur, equal) if root.spin == group[0].spin else equal) or (
                symmetry and gap <= root.error + group[0].error and _partners(symmetry, group, root)
            ):
                group.append(root)
                break
        else:
            groups.append([root])
    terms = [_term(symmetry, group, max(blur, equal)) for group in groups]
    terms.sort(key=lambda term: term.entry.energy)
    if symmetry is None:
        terms = [_unless_crowded(term, terms) for term in terms]
    return list(_labelled(space, terms))


def _unless_crowded(term: SpectralTerm, terms: Sequence[SpectralTerm]) -> SpectralTerm:
    """Selection breaks symmetries that it does not know, so close roots may be one level."""
    one = term.entry
    for other in (other.entry for other in terms if other is not term):
        is_alike = None in (one.spin, other.spin) or one.spin == other.spin
        if is_alike and abs(one.energy - other.energy) < 2 * (one.error + other.error):
            return replace(term, entry=replace(one, degeneracy=None))
    return term


def _symmetry(space: CiSpace) -> Symmetry | None:
    return space.system.integrals.symmetry if space.system.integrals else None


def _spin(space: CiSpace, square: float) -> int | None:
    near = (s for s in possible_spins(space.system) if abs(s * (s + 2) / 4 - square) < _NEAR)
    return next(near, None)


def _partners(symmetry: Symmetry, group: Sequence[LabelledRoot], root: LabelledRoot) -> bool:
    """Whether the point group may make the root one more component of this level."""
    first = group[0]
    if not symmetry.has_degeneracies or (root.spin, root.momentum) != (first.spin, first.momentum):
        return False
    if not symmetry.rotations:
        return all(root.block != other.block for other in group) and len(group) < 3
    irreps = [one.irrep for one in (*group, root)]
    return root.momentum is not None and symmetry.is_part(irreps, root.momentum)


def _term(symmetry: Symmetry | None, roots: list[LabelledRoot], blur: float) -> SpectralTerm:
    energies = np.array([root.energy for root in roots])
    spins, momenta = {root.spin for root in roots}, {root.momentum for root in roots}
    momentum = roots[0].momentum if len(momenta) == 1 else None
    presumed = bool(np.ptp(energies) > blur) and momentum is None
    name, is_whole = None, True
    if symmetry is not None:
        name, is_whole = symmetry.name([root.irrep for root in roots], momentum)
    entry = Entry(
        energy=float(energies.mean()),
        error=max(root.error for root in roots) + float(np.ptp(energies)) / 2,
        spin=roots[0].spin if len(spins) == 1 else None,
        symmetry=name,
        degeneracy=len(roots) if is_whole and not presumed else None,
    )
    return SpectralTerm(entry, tuple(roots), presumed)


def _labelled(space: CiSpace, terms: Sequence[SpectralTerm]) -> Iterator[SpectralTerm]:
    """Count each kind from below. A level that cannot be placed leaves the later ranks unsure."""
    counts: Counter[tuple[int | None, str | None]] = Counter()
    unsure: set[int | None] = set()
    is_named = _symmetry(space) is not None
    for term in terms:
        entry, spins = term.entry, {root.spin for root in term.roots}
        if entry.degeneracy is None or (is_named and None in (entry.spin, entry.symmetry)):
            unsure |= spins
        counts.update({(spin, entry.symmetry) for spin in spins})
        unsure |= spins & {None}
        # In a field each Sz is a level of its own, so a rank would not count multiplets.
        if entry.spin is None or unsure & {entry.spin, None} or space.projection is None:
            yield term
            continue
        kind = f"{entry.spin + 1}{entry.symmetry}" if is_named else multiplet(entry.spin)
        label = f"{counts[entry.spin, entry.symmetry]} {kind}"
        yield replace(term, entry=replace(entry, label=label))


def overlaps(terms: Sequence[SpectralTerm], state: SparseState) -> NDArray[np.float64]:
    """The weight of a state on each level."""

    def weight(root: SparseState) -> float:
        rows = np.minimum(np.searchsorted(root.indices, state.indices), len(root) - 1)
        shared = root.indices[rows] == state.indices
        return abs(np.vdot(root.amplitudes[rows[shared]], state.amplitudes[shared])) ** 2

    return np.array([sum(weight(root.state) for root in term.roots) for term in terms])
