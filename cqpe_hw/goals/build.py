"""From the sections of a campaign to the tapered qubit problem."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.goals.orbitals import in_final_orbitals
from cqpe_hw.goals.rough import can_be_listed, circuit_problem, rough_problem
from cqpe_hw.goals.states.held_levels import with_catalogue
from cqpe_hw.goals.states.initial import TOO_MANY_AMPLITUDES, given_state, initial_state
from cqpe_hw.goals.states.lowest import lowest_state
from cqpe_hw.goals.states.unsolved import may_solve, roughly_solved, unsolved_state
from cqpe_hw.operators import NARROW_QUBITS, Masks, SparseState, as_masks
from cqpe_hw.problems.catalogue import Lowest
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.limits import check_searched_width
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.problems.qubits.tapering import find_sector, whole_register
from cqpe_hw.problems.sources import load_system
from cqpe_hw.problems.system import InitialState, Origin, System

_MAX_SEARCHED_QUBITS = 16
# With more terms no device holds a signal for one step, so lighter states are of no use.
_MAX_SHALLOW_TERMS = 400


def build_problem(
    hamiltonian: HamiltonianSection,
    state: StateSection,
    *,
    reference: bool = False,
    lowest: Lowest | None = None,
) -> Problem:
    """`problem_of` the [hamiltonian] and [state] sections. The same input gives the same bits."""
    with repeatable():
        system = load_system(hamiltonian)
    return problem_of(
        origin_of(system, state, taper=hamiltonian.taper, reference=reference), lowest
    )


@repeatable()
def origin_of(
    system: System,
    section: StateSection,
    own: InitialState | str | None = None,
    *,
    taper: bool,
    reference: bool,
) -> Origin:
    """Read the state that the section gives, unless the user's `own` is at hand.

    `reference` asks for a basis state that is an eigenstate, which is kept through tapering.
    """
    own = own or given_state(system, section)
    if isinstance(own, str):
        return Origin(system, section, None, taper, reference, circuit=own)
    return Origin(system, section, own, taper, reference)


@repeatable()
def problem_of(origin: Origin, lowest: Lowest | None = None) -> Problem:
    """Make the state, for `plan.lowest` if that is given, and taper. List all that can be.

    Raises:
        InputError: The state cannot be made, or there is no reference state.
    """
    if not may_solve(origin) and origin.circuit and not origin.system.is_molecule:
        problem = circuit_problem(origin)
        anchor = _reference(origin.system, problem.amplitudes) if origin.reference else None
        return problem if anchor is None else replace(problem, reference=int(anchor[0]))
    if not may_solve(origin):
        check_listed(origin)
    elif lowest:
        check_searchable(origin, "plan.lowest")
    elif not can_be_listed(origin):
        return rough_problem(origin)
    return assemble(*with_state(origin, lowest), taper=origin.taper, reference=origin.reference)


def for_lowest(problem: Problem, lowest: Lowest) -> Problem:
    """A problem from Python objects, made anew for `plan.lowest`."""
    if problem.origin is None and problem.catalogue.lowest is None:
        raise InputError("plan.lowest: this problem has no origin; make it with problem_from")
    return problem_of(problem.origin, lowest) if problem.origin else problem


def check_listed(origin: Origin) -> None:
    """The mean energy and the spread, from which a search starts, need terms and amplitudes."""
    if origin.circuit:
        raise InputError(f"classical.max_states: {TOO_MANY_AMPLITUDES}")
    if not can_be_listed(origin):
        raise InputError(
            "classical.max_states: at this size the terms or the state are only modelled, and the "
            "model solves small fragments; remove the key for an estimate"
        )


def check_searchable(origin: Origin, key: str) -> None:
    """Refuse a goal that must search among basis states where that cannot be done."""
    if not may_solve(origin):
        raise InputError(
            f"{key}: its state is made from a classical ground state, which classical.max_states "
            "rules out; raise that, or measure the levels of a state of your own with plan.lowest"
        )
    check_searched_width(origin.system.hamiltonian.qubits, key)
    if origin.circuit:
        raise InputError(f"{key}: {TOO_MANY_AMPLITUDES}")


def with_state(origin: Origin, lowest: Lowest | None) -> tuple[System, InitialState]:
    """The Hamiltonian in the orbitals that are used, and the initial state with its catalogue."""
    system, section, own = in_final_orbitals(origin, lowest), origin.section, origin.own
    if not may_solve(origin):
        if lowest and origin.max_states and system.hamiltonian.qubits <= NARROW_QUBITS:
            return system, roughly_solved(system, section, own, lowest, origin.max_states)
        return system, unsolved_state(system, section, own, lowest)
    if lowest is None:
        return system, with_catalogue(system, own or initial_state(system, section))
    return system, lowest_state(system, lowest, section, own)


def assemble(system: System, initial: InitialState, *, taper: bool, reference: bool) -> Problem:
    """Remove the qubits that the Hamiltonian, the state and its trials all leave fixed."""
    anchor = _reference(system, initial.state) if reference else np.zeros(0, dtype=np.int64)
    if taper and initial.preparation is None:
        support = [state.indices for state in (initial.state, *initial.trials)]
        sector = find_sector(system.hamiltonian, np.concatenate([*support, anchor]))
    else:
        sector = whole_register(system.hamiltonian.qubits)
    hamiltonian, constant = sector.hamiltonian(system.hamiltonian)
    is_tapered = hamiltonian.qubits < system.hamiltonian.qubits
    lighter = initial.lighter if len(system.hamiltonian) <= _MAX_SHALLOW_TERMS else ()
    alone = replace(initial, lighter=())
    return Problem(
        operator=hamiltonian,
        constant=system.constant + constant,
        initial=sector.state(initial.state),
        description=f"{system.description}; {initial.description}",
        unit=system.unit,
        untapered_qubits=system.hamiltonian.qubits,
        trials=tuple(sector.state(trial) for trial in initial.trials),
        levels=initial.levels,
        preparation=initial.preparation,
        reference=int(sector.indices(anchor)[0]) if reference else None,
        uses_exact_answer=initial.uses_exact_answer,
        warnings=system.warnings + initial.warnings,
        catalogue=replace(
            initial.catalogue,
            notes=initial.catalogue.notes + system.notes,
            corrections=system.corrections,
        ),
        whole=assemble(system, alone, taper=False, reference=reference) if is_tapered else None,
        lighter=tuple(assemble(system, one, taper=taper, reference=reference) for one in lighter),
    )


def _reference(system: System, state: SparseState) -> Masks:
    """One basis state that is an eigenstate, from outside the initial state if possible."""
    if system.integrals is not None:
        return np.zeros(1, dtype=np.int64)  # the vacuum, in every mapping
    size = 2**system.hamiltonian.qubits
    found = Couplings.of(system.hamiltonian).eigenstates(as_masks([0, size - 1]))
    if np.isin(found, state.indices).all() and size <= 2**_MAX_SEARCHED_QUBITS:
        found = Couplings.of(system.hamiltonian).eigenstates(np.arange(size, dtype=np.int64))
    if not len(found):
        raise InputError(
            'circuit.control: "reference" needs a basis state that is an eigenstate, and none was '
            'found for this Hamiltonian; use "directional"'
        )
    return found[[np.argmin(np.isin(found, state.indices))]]
