"""The driver: grow a selected CI in every symmetry until the order of the low levels is clear."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cqpe_hw.classical.levels.blocks import SymmetryBlock, grown, solve
from cqpe_hw.classical.levels.space import CiSpace
from cqpe_hw.classical.levels.terms import (
    LabelledRoot,
    SpectralTerm,
    degenerate_within,
    roots_of,
    terms_of,
)
from cqpe_hw.errors import InputError

# The most basis states of one symmetry, the most couplings from them, and the most terms x states.
MAX_STATES, MAX_COUPLINGS, MAX_WORK = 20_000, 4e6, 2e8
MIN_STATES, GROWTH = 400, 4
MAX_ROOTS = 160
# Roots beyond the last level that is wanted, in each symmetry.
SPARE_ROOTS = 3
# A root is settled once no more than this of it lies outside, and its error is no more than that
# share of the gap to its neighbours.
MAX_MISSING, GAP_SHARE = 0.005, 0.1
# Qubits with no known symmetry hide sectors that no walk finds, so up to here all are taken.
MAX_BLIND_STATES = 2**14


@dataclass(frozen=True, eq=False)
class LowLevels:
    """The levels that were found.

    Attributes:
        terms: By rising energy, up to where every symmetry has been looked at.
        states: How many basis states were chosen, in all symmetries.
        size: How many there are.
        is_thorough: Whether every symmetry was followed past the last level wanted.
        is_all: Whether there are no other levels.
        converged: Whether the eigensolver has converged in every symmetry.
    """

    terms: list[SpectralTerm]
    states: int
    size: int
    is_thorough: bool
    is_all: bool
    converged: bool

    @property
    def source(self) -> str:
        """What was solved, and what that could have missed."""
        if self.states == self.size and self.converged:
            return f"exact diagonalisation among all {self.size:,} basis states"
        outcome = "has converged" if self.is_thorough else "has not converged"
        return (
            f"selected CI among {self.states:,} of the {self.size:,} basis states, which "
            f"{outcome}. It looks at every spin, but could miss a level of a symmetry that it does "
            "not know"
        )


def search(
    space: CiSpace,
    count: int,
    *,
    spins: Sequence[int] | None = None,
    blur: float = 0.0,
    effort: float = 1.0,
) -> LowLevels:
    """Find `count` levels of the given spins, and all levels among them.

    The work is bounded, by a limit that `effort` scales, whatever the size of the space.
    """
    system = space.system
    is_blind = system.integrals is None and system.spin_symmetry is None
    seeds = space.seeds()
    bound = space.max_states or space.size
    most = min(_most_states(space, seeds, effort), bound)
    # A selection follows the roots that it has, and can miss others. The whole space cannot.
    takes_all = space.size <= min(effort * MAX_BLIND_STATES if is_blind else most, bound)
    seeds = space.everything() if takes_all else seeds
    starts = [space.within_bound(states) for states in space.blocks(seeds)]
    blocks = [solve(space, states, count + SPARE_ROOTS) for states in starts if len(states)]
    if not blocks:
        raise InputError(
            f"classical.max_states: {bound} states hold no configuration with all its spin "
            "arrangements; raise it, or set it to 0"
        )
    roots = [roots_of(space, block, number) for number, block in enumerate(blocks)]
    full: set[int] = set()
    while True:
        terms = terms_of(space, [root for some in roots for root in some], blur=blur)
        wanted = [term.entry for term in terms if term.has_spin_in(spins)][:count]
        top = wanted[-1].energy + wanted[-1].error if len(wanted) == count else np.inf
        top += max(blur, degenerate_within(space))
        unsettled = _unsettled(terms, top, degenerate_within(space))
        changed = False
        for number, block in enumerate(blocks):
            below = sum(root.energy <= top for root in roots[number])
            states, known = block.states, len(block.energies)
            is_short = below > known - 2 and known < min(len(states), MAX_ROOTS)
            is_unclear = _reach(block, margin=2.0) + space.constant < top and not is_short
            can_grow = len(block.candidates) > 0 and number not in full
            if can_grow and (number in unsettled or is_unclear or below == len(states)):
                size = max(GROWTH * len(states), MIN_STATES // 2)
                states = grown(space, block, min(size, most))
                full |= {number} if size >= most or len(states) > bound else set()
                states = states if len(states) <= bound else block.states
            elif not is_short:
                continue
            needed = min(2 * known + SPARE_ROOTS if is_short else below + SPARE_ROOTS, MAX_ROOTS)
            blocks[number] = solve(space, states, needed, block)
            roots[number], changed = roots_of(space, blocks[number], number), True
        if not changed:
            break
    reach = min(_reach(block) for block in blocks) + space.constant
    cleared = min(_reach(block, margin=2.0) for block in blocks) + space.constant
    converged = all(block.converged for block in blocks)
    is_whole = len(blocks) == len(starts)
    chosen = sum(len(block.states) for block in blocks)
    return LowLevels(
        [term for term in terms if term.entry.energy < reach or term.entry.energy <= top],
        chosen,
        space.size,
        is_thorough=converged and bool(cleared >= top) and is_whole and (takes_all or not is_blind),
        is_all=bool(reach == np.inf) and chosen == space.size,
        converged=converged,
    )


def _most_states(space: CiSpace, seeds: np.ndarray, effort: float) -> int:
    sample = seeds[:: len(seeds) // 8 + 1]
    couplings = len(space.couplings.spread(sample)[0]) / len(sample) + 1
    most = min(MAX_STATES, MAX_COUPLINGS / couplings, MAX_WORK / (len(space.couplings.z) + 1))
    return max(int(effort * most), MIN_STATES)


def _reach(block: SymmetryBlock, margin: float = 0.0) -> float:
    """The energy below which the block has no other root, less so many times its error."""
    if len(block.energies) == len(block.states) and not len(block.candidates):
        return np.inf
    # A root that was not found may be as poorly described as the worst below it.
    errors = np.maximum.accumulate(block.errors)
    reach = (block.estimates - margin * errors).max() - 1e-5 * np.ptp(block.estimates)
    return float(min(reach, block.scout[0] - margin * block.scout[1]) if block.scout else reach)


def _unsettled(terms: Sequence[SpectralTerm], top: float, equal: float) -> set[int]:
    """The blocks with a root that may lie below `top`, and whose place is not yet clear."""
    energies = np.array([term.entry.energy for term in terms])
    gaps = np.diff(energies, prepend=-np.inf, append=np.inf)
    nearest = np.minimum(gaps[:-1], gaps[1:])

    def is_settled(root: LabelledRoot, allowed: float) -> bool:
        if root.energy - 2 * root.error > top:
            return root.missing <= 20 * MAX_MISSING
        return root.missing <= MAX_MISSING and root.error <= allowed

    return {
        root.block
        for term, gap in zip(terms, nearest, strict=True)
        for root in term.roots
        if not is_settled(root, equal if term.presumed else max(GAP_SHARE * gap, equal))
        and root.energy - 3 * root.error <= top
    }
