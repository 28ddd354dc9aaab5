"""The orbitals in which a goal is measured, and the corrections to the levels that it asks for."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

from cqpe_hw.classical.ci import MAX_DETERMINANTS
from cqpe_hw.classical.levels.space import possible_spins
from cqpe_hw.errors import InputError
from cqpe_hw.goals.states.held_levels import USUAL_LEVELS
from cqpe_hw.goals.states.lowest import CLOSEST, checked_spins
from cqpe_hw.goals.states.unsolved import may_solve
from cqpe_hw.problems.catalogue import Lowest, multiplet
from cqpe_hw.problems.system import Origin, System

if TYPE_CHECKING:
    from cqpe_hw.classical.multireference.states import Wanted

CORRECTED = (
    "each correction is classical: strongly contracted NEVPT2 of all electrons, from an exact "
    "solve of the active space. The energies are as measured, and leave it out"
)


def in_final_orbitals(origin: Origin, lowest: Lowest | None) -> System:
    """The system in the orbitals that are used, with any corrections.

    Raises:
        InputError: CASSCF or NEVPT2 is asked for, and the active space may not be solved.
    """
    # The user's own state is written in the Hartree-Fock orbitals, or in those of CASSCF.
    system = origin.system if origin.own else origin.system.averaged()
    return _multireference(in_file_field(system, origin), origin, lowest)


def for_transitions(system: System, origin: Origin) -> System:
    """A spectrum names no levels beforehand, so CASSCF is that of the level that it starts from."""
    if system.section and system.section.correction:
        raise InputError(
            "hamiltonian.correction: the transitions of a [spectrum] are not corrected; remove "
            "either, and ask for the levels with plan.lowest"
        )
    return _multireference(system, origin, None)


def in_file_field(system: System, origin: Origin) -> System:
    """A state that is given, or whose method is named, works in a file's own orbitals."""
    is_given = origin.own or origin.circuit or origin.section.implied_method
    return system if is_given else system.in_mean_field()


def unrelaxed(system: System) -> list[str]:
    """What a problem for which nothing is solved has to say of CASSCF."""
    if system.section is None or system.section.orbitals != "casscf":
        return []
    return ["nothing is solved for a model, so these are the orbitals from which CASSCF starts"]


def _multireference(system: System, origin: Origin, lowest: Lowest | None) -> System:
    section, integrals = system.section, system.integrals
    if section is None or integrals is None:
        return system
    relaxes = section.orbitals == "casscf"
    if not (relaxes or section.correction):
        return system
    _check_size(origin, integrals.orbitals, relaxes)
    from cqpe_hw.classical.multireference.casscf import Molecule, relaxed
    from cqpe_hw.classical.multireference.nevpt2 import corrections

    molecule, wanted = Molecule(section), _wanted(system, origin, lowest)
    if relaxes:
        integrals, spins = relaxed(molecule, integrals.averaged or integrals, wanted)
        system = origin.system.relaxed(integrals, _averaged_over(spins))
    if not section.correction:
        return system
    if not (lowest or origin.section.roots) and origin.own:  # it may hold any of the low levels
        spins = tuple(possible_spins(system))
        wanted = replace(wanted, spins=spins, ranks=range(USUAL_LEVELS), counts_states=False)
    found = corrections(molecule, integrals, wanted)
    return replace(system, corrections=found, notes=(*system.notes, CORRECTED))


def _check_size(origin: Origin, orbitals: int, relaxes: bool) -> None:
    key, name = ("orbitals", "CASSCF") if relaxes else ("correction", "NEVPT2")
    size = math.comb(orbitals, orbitals // 2) ** 2
    other = 'use orbitals = "natural" or avas alone' if relaxes else "remove the key"
    cause = f"hamiltonian.{key}: {name} solves the active space, with up to {size:,} basis states"
    if not may_solve(origin):
        raise InputError(
            f"{cause}, and classical.max_states is {origin.max_states:,}; raise that, or {other}"
        )
    if size > MAX_DETERMINANTS:
        raise InputError(
            f"{cause}, above the limit of {MAX_DETERMINANTS:,}; take fewer orbitals, or {other}"
        )


def _wanted(system: System, origin: Origin, lowest: Lowest | None) -> Wanted:
    from cqpe_hw.classical.multireference.states import Wanted

    if lowest:
        spins = checked_spins(system, lowest.spins) or possible_spins(system)
        return Wanted(tuple(spins), range(lowest.count), blur=CLOSEST * lowest.precision)
    alpha, beta = system.integrals.electrons if system.integrals else (0, 0)
    return Wanted((alpha - beta,), origin.section.roots or (0,), counts_states=True)


def _averaged_over(spins: tuple[int, ...]) -> str:
    names = [f"{n} {multiplet(spin)}{'s' * (n > 1)}" for spin, n in sorted(Counter(spins).items())]
    how = "averaged evenly over" if len(spins) > 1 else "for"
    return (
        f"the orbitals are from a classical CASSCF {how} {' and '.join(names)}, which solved the "
        "active space exactly"
    )
