"""What `inspect` shows of a problem, with its exact levels where those are cheap."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from cqpe_hw.bounds import MAX_ACTIVE_ORBITALS, MAX_COMPILED_QUBITS
from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.classical.exact import every_level, levels_of_state, reached_levels
from cqpe_hw.display import Shown
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.formats.output import write_file
from cqpe_hw.goals.build import assemble, origin_of, with_state
from cqpe_hw.goals.orbitals import in_file_field
from cqpe_hw.goals.rough import is_large, rough_problem
from cqpe_hw.goals.states.unsolved import may_solve
from cqpe_hw.operators import NARROW_QUBITS, SparseState
from cqpe_hw.problems.catalogue import Lowest
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.chemistry.listing import ListedOrbital, listed_orbitals, molden_text
from cqpe_hw.problems.problem import LeadingState, Problem
from cqpe_hw.problems.qubits.paulis import with_axes_swapped
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.problems.sources import load_system
from cqpe_hw.problems.system import System

# A kick's exact levels are those of all its states, and are shown up to so many sites.
MAX_KICKED_SITES = 12
_OPTIONAL = (
    *("hf_energy", "electrons", "orbitals", "spin", "frozen", "lattice"),
    *("orbital_kind", "orbital_list"),
)
NO_ORBITALS = "molden: only a geometry has orbitals to draw; give hamiltonian.atoms or geometry"


@dataclass(frozen=True, kw_only=True, repr=False)
class Description(Shown):
    """A summary of a Hamiltonian and its initial state.

    Attributes:
        description: One line for people.
        qubits: Qubits after tapering, without the ancilla.
        untapered_qubits: Qubits before tapering.
        terms: Pauli terms without the constant: after tapering, unless that is only counted.
        exact_levels: The lowest total energies of the sector, with degenerate ones repeated.
            Empty if the sector is too large.
        unit: "hartree", or "" where energies are in the user's own units.
        state_energy: The mean energy of the initial state; None if it is not worked out.
        determinants: Basis states in the initial state; None if it is not worked out.
        uses_exact_answer: Whether the state came from exact diagonalisation.
        warnings: What the user should know about how the input was read.
        hf_energy: For a molecule, the energy of its Hartree-Fock determinant, even where CASSCF
            goes on to relax the orbitals.
        electrons: For a molecule, its active electrons.
        orbitals: For a molecule, its active spatial orbitals.
        spin: For a molecule, 2S.
        frozen: For a geometry with frozen orbitals, which they are, in words.
        lattice: For a kick, the graph that the terms form, in words.
        orbital_kind: For a geometry, where its orbitals come from, such as "CASSCF".
        orbital_list: For a geometry, the orbitals in and near the active space.
        notes: What was done classically to make the orbitals.
    """

    description: str
    qubits: int
    untapered_qubits: int
    terms: int
    exact_levels: tuple[float, ...]
    unit: str
    state_energy: float | None = None
    determinants: int | None = None
    uses_exact_answer: bool = False
    warnings: tuple[str, ...] = ()
    hf_energy: float | None = None
    electrons: int | None = None
    orbitals: int | None = None
    spin: int | None = None
    frozen: str | None = None
    lattice: str | None = None
    orbital_kind: str | None = None
    orbital_list: tuple[ListedOrbital, ...] | None = None
    notes: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in asdict(self).items()
            if value is not None or key not in _OPTIONAL
        }


@repeatable()
def describe(
    hamiltonian: HamiltonianSection,
    state: StateSection,
    lowest: Lowest | None = None,
    *,
    max_states: int | None = None,
    molden: Path | None = None,
) -> Description:
    """Build the problem and summarise it. A Pauli sum needs no state for this.

    The orbitals of a geometry are written to `molden`.
    """
    # No correction is shown, so none is waited for.
    system = load_system(hamiltonian.model_copy(update={"correction": None}))
    if molden and system.section is None:
        raise InputError(NO_ORBITALS)
    origin = origin_of(system, state, taper=hamiltonian.taper, reference=False)
    origin = replace(origin, max_states=max_states)
    is_wide = system.hamiltonian.qubits > NARROW_QUBITS
    if origin.circuit or (is_wide and is_large(origin, is_searched=bool(lowest))):
        system = in_file_field(system, origin)
        facts = _molecular_facts(system) | _orbital_facts(system, molden)
        rough = rough_problem(replace(origin, system=system), keeps_orbitals=True)
        return _summary(rough, (), **facts)
    is_bare = system.integrals is None and system.default is None
    if is_bare and state.implied_method is None and lowest is None:
        return Description(
            description=system.description,
            qubits=system.hamiltonian.qubits,
            untapered_qubits=system.hamiltonian.qubits,
            terms=len(system.hamiltonian),
            exact_levels=reached_levels(system, None) if may_solve(origin) else (),
            unit=system.unit,
            warnings=system.warnings,
        )
    system, initial = with_state(origin, lowest)
    facts = _molecular_facts(system if system.is_dumped else origin.system)
    facts |= _orbital_facts(system, molden)
    problem = assemble(system, initial, taper=hamiltonian.taper, reference=False)
    if not may_solve(origin):
        return _summary(problem, (), **facts)
    levels = every_level(system) if lowest else levels_of_state(system, initial)
    return _summary(problem, levels, **facts)


@repeatable()
def describe_problem(problem: Problem) -> Description:
    """Summarise a built problem. Its levels are those that evolution reaches from its state."""
    if problem.kick:
        return _kicked(problem, problem.kick)
    if not (problem.has_terms and problem.has_amplitudes):
        return _summary(problem, ())
    system = System(problem.hamiltonian, problem.constant, problem.description)
    return _summary(problem, reached_levels(system, problem.state.indices))


def _kicked(problem: Problem, kick: Kick) -> Description:
    """Its state is a circuit, whose amplitudes are never listed."""
    shape = "a ring" if kick.is_ring else "a chain" if kick.line else "a graph"
    cell = f"a unit cell of {kick.cell}" if kick.cell else "no momentum"
    system = System(problem.hamiltonian, problem.constant, problem.description)
    is_solved = kick.sites <= MAX_KICKED_SITES and (not problem.origin or may_solve(problem.origin))
    return Description(
        description=problem.description,
        qubits=kick.sites,
        untapered_qubits=kick.sites,
        terms=len(problem.hamiltonian),
        exact_levels=reached_levels(system, None) if is_solved else (),
        unit=problem.unit,
        warnings=problem.cautions,
        lattice=f"{shape} of {kick.sites} sites and {len(kick.bonds)} bonds, with {cell}",
    )


def _summary(problem: Problem, exact_levels: tuple[float, ...], **facts: Any) -> Description:
    most = MAX_COMPILED_QUBITS if problem.has_terms else 2 * MAX_ACTIVE_ORBITALS
    limit = f"a run takes at most {most} qubits; `cqpe-hw estimate` works at this size"
    return Description(
        description=problem.description,
        qubits=problem.qubits,
        untapered_qubits=problem.untapered_qubits,
        terms=len(problem.hamiltonian) if problem.has_terms else problem.term_counts.terms,
        exact_levels=exact_levels,
        unit=problem.unit,
        state_energy=_state_energy(problem),
        determinants=len(problem.state) if problem.has_amplitudes else None,
        uses_exact_answer=problem.uses_exact_answer,
        warnings=(*problem.cautions, *[limit] * (problem.untapered_qubits > most)),
        **facts,
    )


def _state_energy(problem: Problem) -> float | None:
    operator, state, leading = problem.operator, problem.initial, problem.leading
    if isinstance(operator, Integrals):
        return operator.energy(operator.occupied) if leading.weight == 1 else None
    if isinstance(state, LeadingState):
        if leading.weight != 1:
            return None
        state = SparseState.from_amplitudes({leading.bits: 1})
        operator = with_axes_swapped(operator) if leading.along_x else operator
    return problem.constant + Couplings.of(operator).expectation(state)


def _orbital_facts(system: System, molden: Path | None) -> dict[str, Any]:
    orbitals = system.integrals.source if system.integrals else None
    if system.section is None or orbitals is None:
        return {"notes": system.notes}
    if molden:
        write_file(molden, molden_text(system.section, orbitals))
    listed = listed_orbitals(system.section, orbitals)
    return {"orbital_kind": orbitals.kind, "orbital_list": listed, "notes": system.notes}


def _molecular_facts(system: System) -> dict[str, Any]:
    integrals = system.integrals
    if integrals is None or not system.is_molecule:
        return {}
    alpha, beta = integrals.electrons
    return {
        "hf_energy": integrals.energy(integrals.occupied),
        "electrons": alpha + beta,
        "orbitals": integrals.orbitals,
        "spin": abs(alpha - beta),
        "frozen": system.frozen,
    }
