"""What `inspect` shows of a problem, with its exact levels where those are cheap."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.classical.exact import every_level, levels_of_state, reached_levels
from cqpe_hw.display import Shown
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.goals.build import assemble, with_state
from cqpe_hw.problems.catalogue import Lowest
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.problems.sources import load_system
from cqpe_hw.problems.system import System

_MOLECULAR = ("hf_energy", "electrons", "orbitals", "spin", "frozen")


@dataclass(frozen=True, kw_only=True, repr=False)
class Description(Shown):
    """A summary of a Hamiltonian and its initial state.

    Attributes:
        description: One line for people.
        qubits: Qubits after tapering, without the ancilla.
        untapered_qubits: Qubits before tapering.
        terms: Pauli terms after tapering, without the constant.
        exact_levels: The lowest total energies of the sector, with degenerate ones repeated.
            Empty if the sector is too large.
        unit: "hartree", or "" where energies are in the user's own units.
        state_energy: The mean energy of the initial state; None if there is no state.
        determinants: Basis states in the initial state; None if there is no state.
        uses_exact_answer: Whether the state came from exact diagonalisation.
        warnings: What the user should know about how the input was read.
        hf_energy: For a molecule, the energy of its Hartree-Fock determinant.
        electrons: For a molecule, its active electrons.
        orbitals: For a molecule, its active spatial orbitals.
        spin: For a molecule, 2S.
        frozen: For a geometry with frozen orbitals, which they are, in words.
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

    def to_json(self) -> dict[str, Any]:
        return {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in vars(self).items()
            if value is not None or key not in _MOLECULAR
        }


def describe(
    hamiltonian: HamiltonianSection, state: StateSection, lowest: Lowest | None = None
) -> Description:
    """Build the problem and summarise it. A Pauli sum needs no state for this."""
    with repeatable():
        system = load_system(hamiltonian)
        if hamiltonian.pauli and state.implied_method is None and lowest is None:
            return Description(
                description=system.description,
                qubits=system.hamiltonian.qubits,
                untapered_qubits=system.hamiltonian.qubits,
                terms=len(system.hamiltonian),
                exact_levels=reached_levels(system, None),
                unit=system.unit,
                warnings=system.warnings,
            )
        facts = _molecular_facts(system)
        system, initial = with_state(system, state, lowest)
        problem = assemble(system, initial, taper=hamiltonian.taper, reference=False)
        levels = every_level(system) if lowest else levels_of_state(system, initial)
        return _summary(problem, levels, **facts)


def describe_problem(problem: Problem) -> Description:
    """Summarise a built problem. Its levels are those that evolution reaches from its state."""
    with repeatable():
        system = System(problem.hamiltonian, problem.constant, problem.description)
        return _summary(problem, reached_levels(system, problem.state.indices))


def _summary(problem: Problem, exact_levels: tuple[float, ...], **facts: Any) -> Description:
    return Description(
        description=problem.description,
        qubits=problem.qubits,
        untapered_qubits=problem.untapered_qubits,
        terms=len(problem.hamiltonian),
        exact_levels=exact_levels,
        unit=problem.unit,
        state_energy=problem.constant
        + Couplings.of(problem.hamiltonian).expectation(problem.state),
        determinants=len(problem.state),
        uses_exact_answer=problem.uses_exact_answer,
        warnings=problem.cautions,
        **facts,
    )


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
