"""Which low levels a given state holds, and which it leaves out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cqpe_hw.classical.levels.search import search
from cqpe_hw.classical.levels.space import CiSpace, possible_spins
from cqpe_hw.classical.levels.terms import SpectralTerm, overlaps
from cqpe_hw.operators import SparseState
from cqpe_hw.problems.catalogue import Entry, LevelCatalogue, multiplet
from cqpe_hw.problems.chemistry.mapping import JORDAN_WIGNER
from cqpe_hw.problems.system import InitialState, System
from cqpe_hw.wording import figure

# Names are a courtesy where `plan.lowest` is not set, so they get this share of its work, and none
# past these sizes.
EFFORT, MAX_TERMS, MAX_LATTICE_STATES = 0.07, 4000, 15_000
# Levels to name for a state that is not made of roots.
USUAL_LEVELS = 6
# With more of a level outside the selected CI, its place and name mean little.
MAX_MISSING = 0.05
_ABSENT = 1e-3


def with_catalogue(system: System, initial: InitialState) -> InitialState:
    """Name the levels of a state that was not made for `plan.lowest`, and say what it omits."""
    spins, integrals = possible_spins(system), system.integrals
    spin = integrals.electrons[0] - integrals.electrons[1] if integrals and spins else None
    space, roots = CiSpace.of(system, spin), initial.roots
    own = [spin] if roots and spin is not None else None
    terms = named_levels(space, roots[-1] + 1 if roots else USUAL_LEVELS, own)
    wanted = _of_roots(terms, roots, spin)
    if terms:
        top = max(term.entry.energy for term in wanted or terms[:USUAL_LEVELS])
        terms = [*lower_spins(space, terms, top), *terms]
    entries = entries_for(system, terms, initial.state, wanted)
    warnings, notes = _omissions(entries, roots, spin, spins)
    levels = initial.levels
    if wanted and levels and len(wanted) < levels:
        levels = len(wanted)
        notes.append(f"some roots are degenerate, so the {len(roots)} count as {levels}")
    catalogue = LevelCatalogue(
        entries=entries, group=group_of(system), warnings=tuple(warnings), notes=tuple(notes)
    )
    return replace(initial, levels=levels, catalogue=catalogue)


def named_levels(space: CiSpace, count: int, spins: Sequence[int] | None) -> list[SpectralTerm]:
    """The lowest levels, as far as a brief search is sure of them."""
    if not _is_affordable(space):
        return []
    return _trusted(search(space, count, spins=spins, effort=EFFORT).terms)


def entries_for(
    system: System,
    terms: Sequence[SpectralTerm],
    state: SparseState,
    wanted: Sequence[SpectralTerm],
) -> tuple[Entry, ...]:
    """The levels by rising energy, each with its weight in a state of the qubits."""
    entries = [
        replace(term.entry, weight=float(weight), wanted=term in wanted)
        for term, weight in zip(terms, overlaps(_encoded(system, terms), state), strict=True)
    ]
    return tuple(sorted(entries, key=lambda entry: entry.energy))


def lower_spins(space: CiSpace, known: Sequence[SpectralTerm], top: float) -> list[SpectralTerm]:
    """Levels below `top` whose spin is too low to have a state in this space."""
    spins = [s for s in possible_spins(space.system) if s < (space.projection or 0)]
    if not spins:
        return []
    count = sum(term.entry.energy <= top for term in known) + 2
    whole = replace(CiSpace.of(space.system), max_states=space.max_states)
    found = search(whole, count, spins=spins, effort=EFFORT)
    return [
        term
        for term in _trusted(found.terms)
        if term.entry.spin in spins and term.entry.energy < top
    ]


def group_of(system: System) -> str | None:
    symmetry = system.integrals.symmetry if system.integrals else None
    return symmetry.title if symmetry else None


def listed(entries: Sequence[Entry]) -> str:
    names = [*map(str, entries[:3]), *[f"{len(entries) - 3} more"] * (len(entries) > 3)]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _is_affordable(space: CiSpace) -> bool:
    system = space.system
    if system.is_molecule:
        return len(system.hamiltonian) <= MAX_TERMS
    # A Pauli sum's lowest levels may have any number of particles, and say nothing of the user's.
    is_model = system.default is not None
    return is_model and space.size <= MAX_LATTICE_STATES


def _trusted(terms: Sequence[SpectralTerm]) -> list[SpectralTerm]:
    rough = (max(root.missing for root in term.roots) > MAX_MISSING for term in terms)
    return list(terms[: next((place for place, one in enumerate(rough) if one), len(terms))])


def _encoded(system: System, terms: Sequence[SpectralTerm]) -> Sequence[SpectralTerm]:
    if system.mapping == JORDAN_WIGNER:
        return terms
    return [
        replace(term, roots=tuple(replace(r, state=system.encode(r.state)) for r in term.roots))
        for term in terms
    ]


def _of_roots(
    terms: Sequence[SpectralTerm], roots: Sequence[int], spin: int | None
) -> list[SpectralTerm]:
    """The levels of roots that count the states of one spin, if their order is sure."""
    states = [term for term in terms for root in term.roots if spin in (None, root.spin)]
    if not roots or roots[-1] >= len(states):
        return []
    distinct = [term.entry for term in dict.fromkeys(states[: roots[-1] + 2])]
    errors = np.array([entry.error for entry in distinct])
    if (np.diff([entry.energy for entry in distinct]) < errors[1:] + errors[:-1]).any():
        return []
    return list(dict.fromkeys(states[root] for root in roots))


def _omissions(
    entries: Sequence[Entry], roots: Sequence[int], spin: int | None, possible: Sequence[int]
) -> tuple[list[str], list[str]]:
    """Warnings and notes. Roots from 0 without a gap were probably meant to be the lowest."""
    held = [entry for entry in entries if (entry.wanted if roots else entry.weight >= _ABSENT)]
    kind = None
    if roots and spin is not None and len(possible) > 1:
        kind = f"state.roots counts only {multiplet(spin)}s"
    # Whoever asks for a higher spin than the default means it.
    is_chosen = spin is not None and spin > possible[0]
    if not held:
        unchecked = "so other spins are left out, and one of them may lie lower"
        return [], [f"{kind}, {unchecked}"] if kind and roots != (0,) else []
    warnings: list[str] = []
    notes: list[str] = []
    if lower := list(_below(entries, held[0])):
        spins = {one.spin for one in lower}
        if not roots or roots[0] == 0 or spins != {spin}:
            name = "level" if lower[0].spin is None else multiplet(lower[0].spin)
            where = lower[0] if lower[0].label else f"near {figure(lower[0].energy, 4)}"
            (notes if is_chosen else warnings).append(
                f"a {name} lies lower than the levels of this state: {where}; set plan.lowest to "
                "measure from the ground level up"
            )
    between = [one for one in _below(entries, held[-1]) if one.spin != spin and one not in lower]
    if kind and between:
        text = f"{kind}, and leaves out {listed(between)}; plan.lowest takes every spin"
        (warnings if roots[-1] < len(roots) and not is_chosen else notes).append(text)
    return warnings, notes


def _below(entries: Sequence[Entry], level: Entry) -> Iterator[Entry]:
    return (one for one in entries if one.energy + one.error < level.energy - level.error)
