"""From the sections of a campaign to the tapered qubit problem."""

from __future__ import annotations

import numpy as np

from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.errors import InputError
from cqpe_hw.operators import SparseState
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.paulis import Masks, eigenstates
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.problems.qubits.tapering import find_sector, whole_register
from cqpe_hw.problems.sources import load_system
from cqpe_hw.problems.states.initial import initial_state
from cqpe_hw.problems.system import InitialState, System

_MAX_SEARCHED_QUBITS = 16


def build_problem(
    hamiltonian: HamiltonianSection, state: StateSection, *, reference: bool = False
) -> Problem:
    """Build the qubit Hamiltonian and the initial state. The same input gives the same bits.

    Args:
        hamiltonian: The [hamiltonian] section.
        state: The [state] section.
        reference: Also find a basis state that is an eigenstate, and keep it through tapering.

    Raises:
        InputError: A file or key is wrong, a limit is passed, or there is no reference state.
    """
    with repeatable():
        system = load_system(hamiltonian)
        initial = initial_state(system, state)
        return assemble(system, initial, taper=hamiltonian.taper, reference=reference)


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
        whole=assemble(system, initial, taper=False, reference=reference) if is_tapered else None,
    )


def _reference(system: System, state: SparseState) -> Masks:
    """One basis state that is an eigenstate, from outside the initial state if possible."""
    if system.integrals is not None:
        return np.zeros(1, dtype=np.int64)  # the vacuum, in every mapping
    size = 2**system.hamiltonian.qubits
    found = eigenstates(system.hamiltonian, np.array([0, size - 1]))
    if np.isin(found, state.indices).all() and size <= 2**_MAX_SEARCHED_QUBITS:
        found = eigenstates(system.hamiltonian, np.arange(size, dtype=np.int64))
    if not len(found):
        raise InputError(
            'circuit.control: "reference" needs a basis state that is an eigenstate, and none was '
            'found for this Hamiltonian; use "directional"'
        )
    return found[[np.argmin(np.isin(found, state.indices))]]
