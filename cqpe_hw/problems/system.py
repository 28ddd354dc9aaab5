"""A Hamiltonian on its whole register, before a state is chosen and qubits are removed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from cqpe_hw.bounds import MAX_ACTIVE_ORBITALS
from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.errors import InputError
from cqpe_hw.operators import PauliSum, SparseState
from cqpe_hw.problems.catalogue import Correction, LevelCatalogue
from cqpe_hw.problems.chemistry.dumped import FAR_FROM_HARTREE_FOCK
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.chemistry.mapping import JORDAN_WIGNER, map_hamiltonian, map_state
from cqpe_hw.problems.chemistry.own_field import in_orbitals, mean_field_orbitals, needs_mean_field
from cqpe_hw.problems.qubits.paulis import from_terms

HARTREE = "hartree"
AVERAGED = (
    "the orbitals are averaged over the open shell, since Hartree-Fock's would split degenerate "
    "levels; total energies differ from those in Hartree-Fock orbitals"
)
OWN_FIELD = (
    "the file's orbitals are not a mean field's, so Hartree-Fock was run on its integrals, and the "
    "state and circuits are in those orbitals; total energies are the same in both"
)
NO_FIELD = (
    "the file's orbitals are not a mean field's, and are kept since Hartree-Fock on its integrals "
    "did not converge; the state may be poor, so give state.determinants or other orbitals"
)


@dataclass(frozen=True, eq=False)
class InitialState:
    """A state on the whole register, made of any `roots`. The rest is as in `Problem`."""

    state: SparseState
    description: str
    trials: tuple[SparseState, ...] = ()
    levels: int | None = None
    preparation: str | None = None
    uses_exact_answer: bool = False
    warnings: tuple[str, ...] = ()
    roots: tuple[int, ...] = ()
    catalogue: LevelCatalogue = field(default_factory=LevelCatalogue)
    lighter: tuple[InitialState, ...] = ()


@dataclass(frozen=True, eq=False)
class System:
    """What each kind of input comes down to.

    Attributes:
        hamiltonian: Every term but the constant. It has none if they are only counted.
        constant: The identity term.
        description: A few words for people.
        unit: "hartree" for molecules, and otherwise "".
        integrals: The fermionic form, if there is one.
        mapping: How that form was mapped to qubits.
        default: A lattice model's own initial state, or that of a solved CASCI object.
        warnings: What the user should know about how the input was read.
        notes: Remarks on it that cast no doubt.
        frozen: The orbitals of a geometry that were frozen, in words.
        spin_symmetry: What a spin model conserves: Sz ("axial"), total spin too ("total"), or both
            with the same energy for every Sz ("multiplets").
        along_x: 1 or -1 where spins along the x axis, with that sign, are a model's best start.
        is_hubbard: Whether it has electrons on sites, even if too many for `integrals`.
        is_dumped: Whether its integrals are from a file, whose orbitals may be any.
        particles: The number of fermions of a Hamiltonian without `integrals`, if it is fixed.
        formulas: A PySCF object's formula as it is shown, and in the order of its atoms.
        section: For a geometry, the keys that it was made from.
        corrections: The classical energies that `hamiltonian.correction` adds to its low levels.
    """

    hamiltonian: PauliSum
    constant: float
    description: str
    unit: str = ""
    integrals: Integrals | None = None
    mapping: str = JORDAN_WIGNER
    default: InitialState | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    frozen: str | None = None
    spin_symmetry: Literal["axial", "total", "multiplets"] | None = None
    along_x: int = 0
    is_hubbard: bool = False
    is_dumped: bool = False
    particles: int | None = None
    formulas: tuple[str, str] | None = None
    section: HamiltonianSection | None = None
    corrections: tuple[Correction, ...] = ()

    def __post_init__(self) -> None:
        if not len(self.hamiltonian) and not self.is_counted:
            raise InputError(
                f"hamiltonian: {self.description} is the constant {self.constant:g}, so there is "
                "nothing to measure; give it a term that acts on a qubit"
            )

    @property
    def is_molecule(self) -> bool:
        return self.unit == HARTREE

    @property
    def is_counted(self) -> bool:
        return self.integrals is not None and self.integrals.orbitals > MAX_ACTIVE_ORBITALS

    @property
    def operator(self) -> PauliSum | Integrals:
        """A molecule's integrals, in the orbitals that `averaged` takes, or else the terms."""
        if self.integrals is None or not self.is_molecule:
            return self.hamiltonian
        return self.integrals.averaged or self.integrals

    def averaged(self) -> System:
        """The same molecule in orbitals that keep its levels degenerate, if these do not."""
        if self.integrals is None or self.integrals.averaged is None:
            return self
        others = (one for one in self.warnings if one not in self.integrals.warnings)
        return self._in_orbitals(self.integrals.averaged, "averaged", AVERAGED, others)

    def relaxed(self, integrals: Integrals, note: str) -> System:
        """The same molecule in CASSCF orbitals, which have their own warnings."""
        old = self.integrals.warnings if self.integrals else ()
        others = (one for one in self.warnings if one not in old)
        return self._in_orbitals(integrals, "CASSCF", note, others)

    def in_mean_field(self) -> System:
        """A file's Hamiltonian in Hartree-Fock orbitals, if its own are clearly no such thing."""
        if self.integrals is None or not self.is_dumped or not needs_mean_field(self.integrals):
            return self
        if (orbitals := mean_field_orbitals(self.integrals)) is None:
            return replace(self, warnings=(*self.warnings, NO_FIELD))
        if (integrals := in_orbitals(self.integrals, orbitals)) is None:
            return self
        others = (one for one in self.warnings if not one.endswith(FAR_FROM_HARTREE_FOCK))
        return self._in_orbitals(integrals, "Hartree-Fock", OWN_FIELD, others)

    def _in_orbitals(
        self, integrals: Integrals, kind: str, note: str, others: Iterable[str]
    ) -> System:
        """`others` are the warnings that still hold."""
        terms, constant = self.hamiltonian, self.constant
        if not self.is_counted:
            integrals = integrals.denoised()
            terms, constant = map_hamiltonian(integrals, self.mapping)
        return replace(
            self,
            hamiltonian=terms,
            constant=constant,
            description=f"{self.description}, {kind} orbitals",
            integrals=integrals,
            warnings=(*others, *integrals.warnings),
            notes=(*self.notes, note),
        )

    def encode(self, state: SparseState) -> SparseState:
        """Turn occupations into qubit states. Without fermions they are the same thing."""
        if (self.integrals is None and self.particles is None) or self.is_counted:
            return state
        return map_state(state, self.hamiltonian.qubits, self.mapping)


@dataclass(frozen=True, eq=False)
class Origin:
    """A Hamiltonian, how its state was asked for, and the user's `own` state if one was given.

    `circuit` is the OpenQASM 3 of an own state that has too many amplitudes to list.
    `max_states` bounds any classical solve.
    """

    system: System
    section: StateSection
    own: InitialState | None
    taper: bool
    reference: bool
    circuit: str | None = None
    max_states: int | None = None


def molecular_system(
    integrals: Integrals, name: str, *, mapping: str | None = None, warnings: Iterable[str] = ()
) -> System:
    """Map the integrals of a molecule's active space."""
    is_counted = integrals.orbitals > MAX_ACTIVE_ORBITALS
    integrals = integrals if is_counted else integrals.denoised()
    mapping = mapping or JORDAN_WIGNER
    description = _molecule_words(integrals, name)
    notes = [*warnings, *integrals.warnings]
    if not integrals.restricted:
        notes.append(
            "the orbitals are unrestricted, so total spin cannot be told: roots count every state "
            "with this number of alpha and beta electrons"
        )
    terms, constant = (
        from_terms(2 * integrals.orbitals, [])
        if is_counted
        else map_hamiltonian(integrals, mapping)
    )
    return System(terms, constant, description, HARTREE, integrals, mapping, warnings=tuple(notes))


def _molecule_words(integrals: Integrals, name: str) -> str:
    alpha, beta = integrals.electrons
    description = (
        f"{name}, {_count(alpha + beta, 'electron')} in {_count(integrals.orbitals, 'orbital')}"
    )
    if alpha != beta:
        description += f", spin {abs(alpha - beta)}"
    return description


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
