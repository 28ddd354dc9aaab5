"""From the sections of a campaign to the tapered qubit problem."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.goals.states.held_levels import with_catalogue
from cqpe_hw.goals.states.initial import initial_state
from cqpe_hw.goals.states.lowest import lowest_state
from cqpe_hw.operators import NARROW_QUBITS, Masks, SparseState, as_masks
from cqpe_hw.problems.catalogue import Lowest
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.problems.qubits.tapering import find_sector, whole_register
from cqpe_hw.problems.sources import load_system
from cqpe_hw.problems.system import InitialState, System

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
    """Build the qubit Hamiltonian and the initial state. The same input gives the same bits.

    Args:
        hamiltonian: The [hamiltonian] section.
        state: The [state] section.
        reference: Also find a basis state that is an eigenstate, and keep it through tapering.
        lowest: What `plan.lowest` asks for.

    Raises:
        InputError: A file or key is wrong, a limit is passed, or there is no reference state.
    """
    with repeatable():
        system, initial = with_state(load_system(hamiltonian), state, lowest)
        return assemble(system, initial, taper=hamiltonian.taper, reference=reference)


def for_lowest(problem: Problem, lowest: Lowest) -> Problem:
    """A problem from Python objects, made anew for `plan.lowest`."""
    origin = problem.origin
    if origin is None:
        if problem.catalogue.lowest is None:
            raise InputError("plan.lowest: this problem has no origin; make it with problem_from")
        return problem
    with repeatable():
        system, initial = with_state(origin.system, origin.section, lowest, origin.own)
        return assemble(system, initial, taper=origin.taper, reference=origin.reference)


def with_state(
    system: System, section: StateSection, lowest: Lowest | None, own: InitialState | None = None
) -> tuple[System, InitialState]:
    """The Hamiltonian in the orbitals that are used, and the initial state with its catalogue."""
    if own is None and section.implied_method in ("determinants", "qasm"):
        own = initial_state(system, section)
    # The user's own state is written in the Hartree-Fock orbitals.
    system = system if own else system.averaged()
    if lowest is None:
        return system, with_catalogue(system, own or initial_state(system, section))
    if (qubits := system.hamiltonian.qubits) > NARROW_QUBITS:
        raise InputError(
            f"plan.lowest: levels are searched for on at most {NARROW_QUBITS} qubits, and this "
            f"Hamiltonian has {qubits}; leave the key out, and give a [state]"
        )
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
        hamiltonian=hamiltonian,
        constant=system.constant + constant,
        state=sector.state(initial.state),
        description=f"{system.description}; {initial.description}",
        unit=system.unit,
        untapered_qubits=system.hamiltonian.qubits,
        trials=tuple(sector.state(trial) for trial in initial.trials),
        levels=initial.levels,
        preparation=initial.preparation,
        reference=int(sector.indices(anchor)[0]) if reference else None,
        uses_exact_answer=initial.uses_exact_answer,
        warnings=system.warnings + initial.warnings,
        catalogue=replace(initial.catalogue, notes=initial.catalogue.notes + system.notes),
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
