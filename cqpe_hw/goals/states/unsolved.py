"""The initial state where `classical.max_states` allows no solve, or only a rough one."""

from __future__ import annotations

import math
from dataclasses import replace

from cqpe_hw.campaign.problem import StateSection
from cqpe_hw.errors import InputError
from cqpe_hw.goals.states.initial import HARTREE_FOCK, hartree_fock
from cqpe_hw.goals.states.lowest import lowest_state
from cqpe_hw.problems.catalogue import Entry, LevelCatalogue, Lowest
from cqpe_hw.problems.system import InitialState, Origin, System

NOTE = (
    "nothing was solved classically: the plan used the state's mean energy and spread, and "
    "perturbation theory for the length of its first step"
)


def may_solve(origin: Origin) -> bool:
    """Whether `max_states` holds the largest space that a solve may take, of any spin or charge."""
    system = origin.system
    if origin.max_states is None:
        return True
    if system.integrals is None:
        return 2**system.hamiltonian.qubits <= origin.max_states
    orbitals = system.integrals.orbitals
    return math.comb(orbitals, orbitals // 2) ** 2 <= origin.max_states


def roughly_solved(
    system: System, section: StateSection, own: InitialState | None, lowest: Lowest, most: int
) -> InitialState:
    """From a selected CI of `most` states. One that has not settled only gives values to compare.

    Its blend would spread over many faint lines, and its labels would be guesses.
    """
    found = lowest_state(system, lowest, section, own, max_states=most)
    catalogue = found.catalogue
    if not catalogue.doubts:
        return found
    if not (own or lowest.spins) and (system.is_molecule or system.default):
        found = unsolved_state(system, StateSection(), None, None)
    entries = (Entry(energy=one.energy, error=one.error, wanted=True) for one in catalogue.wanted)
    note = f"a selected CI of {most:,} states has not settled the levels, so it names none"
    return replace(
        found, catalogue=LevelCatalogue(entries=tuple(entries), notes=(note,), is_solved=False)
    )


def unsolved_state(
    system: System, section: StateSection, own: InitialState | None, lowest: Lowest | None
) -> InitialState:
    """The state that is given, or Hartree-Fock, or a model's own.

    Raises:
        InputError: What is asked for takes a solve.
    """
    method, remedy = section.implied_method, "or raise classical.max_states"
    if lowest and lowest.spins:
        raise InputError(
            f"plan.spins: with no solve the spin of a level is unknown; give a state of that spin "
            f"and remove the key, {remedy}"
        )
    initial = own or (system.default if method is None else None)
    if not initial and method in (None, "hf") and (determinant := hartree_fock(system)) is not None:
        initial = InitialState(system.encode(determinant), HARTREE_FOCK)
    if not initial:
        cause = f'"{method}" takes a solve' if method else "with no solve none can be made"
        leave = "leave [state] out, " * bool(system.is_molecule or system.default)
        raise InputError(
            f"state.method: {cause}; {leave}give state.determinants or state.qasm, {remedy}"
        )
    return InitialState(
        initial.state,
        initial.description,
        preparation=initial.preparation,
        uses_exact_answer=initial.uses_exact_answer,
        warnings=initial.warnings,
        catalogue=LevelCatalogue(is_solved=False, notes=(NOTE,)),
    )
