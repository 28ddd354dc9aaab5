"""The initial state for `plan.lowest`: a blend of the lowest levels of a selected CI."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from cqpe_hw.bounds import MAX_LEVELS
from cqpe_hw.campaign.problem import StateSection
from cqpe_hw.classical.levels.search import LowLevels, search
from cqpe_hw.classical.levels.space import CiSpace, possible_spins
from cqpe_hw.classical.levels.terms import SpectralTerm, degenerate_within
from cqpe_hw.errors import InputError
from cqpe_hw.goals.states.blend import Blend, Blender, ample
from cqpe_hw.goals.states.held_levels import entries_for, group_of, listed, lower_spins
from cqpe_hw.operators import SparseState
from cqpe_hw.problems.catalogue import LevelCatalogue, Lowest, multiplet
from cqpe_hw.problems.system import InitialState, System
from cqpe_hw.wording import figure

# In units of the precision: levels closer than this would take too long to part. A molecule's
# states of one spin then count as one level, since rounded coordinates split a level that much.
CLOSEST = 0.05
# The same for other Hamiltonians, which have no such excuse. Its square bounds it in units of
# their largest term.
BLUR = 0.01
# Levels that may or may not be among the lowest are measured as well, up to this many.
MAX_RIVALS = 3
# With more of a level outside the selected CI, the order of the levels means little.
MAX_MISSING = 0.1
# Lighter states for a noisy device: their sizes, how many are offered, the least part of an even
# share that each level has, and the factor by which a larger one must raise that.
LIGHT_SIZES, MAX_LIGHT, LIGHT_SHARE, LIGHT_GAIN = (1, 2, 3, 4, 6, 8, 12, 16), 2, 0.2, 1.5
_FAINTEST = 1e-3


def lowest_state(
    system: System,
    asked: Lowest,
    section: StateSection,
    own: InitialState | None = None,
    *,
    max_states: int | None = None,
) -> InitialState:
    """The state for the lowest levels. The user's `own` is kept, and checked for them.

    `max_states` is a bound that cuts the selected CI short, so that the run must be a search.
    """
    spins = checked_spins(system, asked.spins)
    space = replace(CiSpace.of(system, spins[0] if spins else None), max_states=max_states)
    blur = CLOSEST * asked.precision
    if not system.is_molecule:
        blur = min(BLUR * asked.precision, BLUR**2 * space.couplings.scale)
    found = search(space, asked.count, spins=spins, blur=blur)
    allowed = [term for term in found.terms if term.has_spin_in(spins)]
    if not allowed:
        raise InputError("plan.spins: no level of these spins was found; ask for others")
    lowest, too_close = _parted(allowed[: asked.count], CLOSEST * asked.precision)
    rivals = _rivals(allowed, asked)
    wanted = [*lowest, *rivals[:MAX_RIVALS]][:MAX_LEVELS]
    terms = [*lower_spins(space, found.terms, lowest[-1].entry.energy), *found.terms]
    passed = [
        term.entry
        for term in sorted(terms, key=lambda term: term.entry.energy)
        if not term.has_spin_in(spins) and term.entry.energy < lowest[-1].entry.energy
    ]
    is_ground = not passed or passed[0].energy > lowest[0].entry.energy
    left_out = f"plan.spins leaves out {listed(passed)}"
    catalogue = LevelCatalogue(
        lowest=len(lowest),
        group=group_of(system),
        doubts=(*too_close, *_doubts(found, asked, allowed, wanted, len(lowest) + len(rivals))),
        warnings=(
            *_warnings(space, asked, found, lowest),
            *_unused(section, own),
            *([] if is_ground else [f"{left_out}, so the ground level is not among these"]),
        ),
        notes=(*([left_out] if passed and is_ground else []), *_notes(space, found, own)),
        is_solved=max_states is None,
    )

    def finished(initial: InitialState) -> InitialState:
        entries = entries_for(system, terms, initial.state, wanted)
        faint = [one for one in entries if one.wanted and one.weight < _FAINTEST]
        lack = f"the initial state lacks {listed(faint)}; leave [state] out to have one made"
        doubts = (*catalogue.doubts, *([lack] if faint else []))
        checked = replace(catalogue, entries=entries, doubts=doubts)
        return replace(initial, levels=None, catalogue=checked)

    if own is not None:
        return finished(own)
    name = "the lowest level" if len(lowest) == 1 else f"the {len(lowest)} lowest levels"
    if spins:
        name += f" ({', '.join(f'{multiplet(spin)}s' for spin in spins)})"
    first, *others = (
        finished(InitialState(system.encode(blend.state), name))
        for blend in _blends(wanted, spins, section)
    )
    return replace(first, lighter=tuple(filter(_leads_with_wanted, others)))


def checked_spins(system: System, spins: Sequence[int] | None) -> list[int] | None:
    if spins is None:
        return None
    possible = possible_spins(system)
    if not possible:
        raise InputError(
            f"plan.spins: total spin cannot be told for {system.description}; remove the key"
        )
    if wrong := sorted(set(spins) - set(possible)):
        raise InputError(
            f"plan.spins: no level has 2S = {wrong[0]}. The values are 2S, not 2S + 1: here "
            + ", ".join(f"{spin} for a {multiplet(spin)}" for spin in possible[:3])
            + f", up to {possible[-1]}" * (len(possible) > 3)
        )
    return sorted(spins)


def _parted(terms: Sequence[SpectralTerm], closest: float) -> tuple[list[SpectralTerm], list[str]]:
    """The levels that can be told from the one below, and a doubt for each that cannot."""
    kept, doubts = [terms[0]], []
    for below, term in pairwise(terms):
        gap = term.entry.energy - below.entry.energy
        if gap + term.entry.error + below.entry.error >= closest:
            kept.append(term)
            continue
        doubts.append(
            f"{term.entry} is left out, since it lies only {gap:.1g} above {below.entry}; a new "
            f"run with plan.precision = {float(f'{gap / CLOSEST / 2:.1g}'):g} parts them"
        )
    return kept, doubts


def _rivals(allowed: Sequence[SpectralTerm], asked: Lowest) -> list[SpectralTerm]:
    """The levels beyond the last one wanted that the errors allow to lie below it."""
    top = max(term.entry.energy + term.entry.error for term in allowed[: asked.count])
    return [
        term
        for term in allowed[asked.count :]
        if term.entry.energy - term.entry.error < top - CLOSEST * asked.precision
    ]


def _doubts(
    found: LowLevels,
    asked: Lowest,
    allowed: Sequence[SpectralTerm],
    wanted: Sequence[SpectralTerm],
    possible: int,
) -> Iterator[str]:
    roots = [root for term in wanted for root in term.roots]
    is_rough = max(root.missing for root in roots) > MAX_MISSING or possible > len(wanted)
    is_short = len(allowed) < asked.count and not found.is_all
    if is_rough or is_short or not found.is_thorough:
        yield (
            f"a level may be missing: {found.states:,} of {found.size:,} basis states are too few "
            "for selected CI to be sure which levels are the lowest; ask for fewer, or take a "
            "smaller problem"
        )
    for term in wanted:
        if term.presumed and term.entry.error > asked.precision:
            yield f"{term.entry} is taken as degenerate, but may be {len(term.roots)} close levels"


def _warnings(
    space: CiSpace, asked: Lowest, found: LowLevels, lowest: Sequence[SpectralTerm]
) -> Iterator[str]:
    count = sum(term.has_spin_in(asked.spins) for term in found.terms)
    if found.is_all and count < asked.count:
        kind = " of these spins" * bool(asked.spins)
        yield f"plan.lowest asks for {asked.count} levels, but there are only {count}{kind}"
    if crowded := [one.entry for one in lowest if not one.entry.degeneracy and not one.presumed]:
        yield (
            f"the trial states cannot tell whether {crowded[0]} is distinct from its "
            "neighbours; if it is not, the run will find fewer levels than it was asked for"
        )
    for term in lowest:
        errors = max(root.error for root in term.roots)
        spins = sorted({root.spin for root in term.roots if root.spin is not None})
        if len(spins) > 1:
            names = " and a ".join(map(multiplet, spins))
            energy = figure(term.entry.energy, 4)
            yield f"a {names} share the energy {energy}, and count as one level"
        elif term.presumed or term.split > degenerate_within(space) + 2 * errors:
            yield (
                f"{term.entry} stands for {len(term.roots)} states that may differ by "
                f"{term.entry.error * 2:.1g}, and that count as one level"
            )


def _unused(section: StateSection, own: InitialState | None) -> Iterator[str]:
    keys = [
        f"state.{key}"
        for key in ("method", "roots", "active_electrons", "active_orbitals")
        if own is None and getattr(section, key) is not None
    ]
    if keys:
        yield f"plan.lowest makes its own state, so it does not use {' or '.join(keys)}"


def _notes(space: CiSpace, found: LowLevels, own: InitialState | None) -> Iterator[str]:
    system = space.system
    yield f"the {'list of levels' if own else 'trial state'} comes from {found.source}"
    if system.integrals is None and system.default is None:
        yield (
            "a Pauli sum has no fixed number of particles, so these are its lowest of any number; "
            "hamiltonian.electrons chooses one"
        )
    if system.integrals is not None and not system.integrals.restricted:
        yield "spins below the one that the unrestricted orbitals were made for are left out"


def _blends(
    wanted: Sequence[SpectralTerm], spins: Sequence[int] | None, section: StateSection
) -> Iterator[Blend]:
    """The state for a perfect device, and then any of fewer determinants that are worth a look."""
    blender = Blender(_components(wanted, spins))
    sizes = [section.max_determinants * len(wanted)] if section.max_determinants else []
    if section.threshold is not None:
        sizes.append(blender.above(section.threshold))
        if not sizes[-1]:
            raise InputError(
                f"state.threshold: {section.threshold} leaves no determinant; lower it"
            )
    yield (best := blender.blend(min(sizes)) if sizes else ample(blender, len(wanted)))
    least, offered = LIGHT_SHARE / len(wanted), 0
    for size in () if sizes else LIGHT_SIZES:
        if size >= len(best.state) or offered == MAX_LIGHT:
            return
        if (light := blender.blend(size)).weights.min() >= least:
            yield light
            least, offered = LIGHT_GAIN * light.weights.min(), offered + 1


def _components(
    terms: Sequence[SpectralTerm], spins: Sequence[int] | None
) -> list[list[SparseState]]:
    """Each level's states, led by one of a symmetry that is needed anyway, to spare qubits."""
    used = {term.roots[0].block for term in terms if len(term.roots) == 1}
    levels = []
    for term in terms:
        roots = sorted(
            term.roots,
            key=lambda root: (
                bool(spins and root.spin not in spins),
                root.block not in used,
                root.block,
            ),
        )
        used.add(roots[0].block)
        levels.append([root.state for root in roots])
    return levels


def _leads_with_wanted(initial: InitialState) -> bool:
    """Whether no level of another spin would be measured below the last one wanted."""
    entries, wanted = initial.catalogue.entries, initial.catalogue.wanted
    weakest = min(entry.weight for entry in wanted)
    lower = (one for one in entries if not one.wanted and one.energy < wanted[-1].energy)
    return all(entry.weight < weakest / 4 for entry in lower)
