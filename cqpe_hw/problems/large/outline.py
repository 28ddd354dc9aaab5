"""What can be known of a problem without listing its basis states, or a molecule's terms."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from cqpe_hw.bounds import MAX_COMPILED_QUBITS, MAX_OUTLINED_ORBITALS, MAX_OUTLINED_QUBITS
from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.formats.fcidump import read_size
from cqpe_hw.formats.pauli import read_pauli
from cqpe_hw.operators import NARROW_QUBITS, PauliSum, as_masks, bits, sign
from cqpe_hw.problems import lattices
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.large.census import Census, count_integrals, count_terms
from cqpe_hw.problems.qubits.paulis import from_labels, from_terms
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.problems.sources import active_request, load_molecule
from cqpe_hw.problems.system import HARTREE, molecule_words

# Up to this many terms a step is compiled in some seconds. So few orbitals never have more.
MAX_COMPILED_TERMS = 60_000
FEW_ORBITALS = 14
# A sector that `local` may be able to hold is planned in full, however many terms there are.
MAX_SIMULATED = 2**22
# What a state of roots is taken to keep for each, if the campaign does not say.
USUAL_DETERMINANTS = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Outline:
    """A Hamiltonian, and one basis state that stands for the initial state.

    Attributes:
        name: The Hamiltonian, in a few words.
        state: The initial state, in a few words.
        operator: A molecule's integrals, or the terms of anything else.
        reference: The bits of that basis state. For integrals it is their own determinant.
        along_x: Whether the bits are those of spins along the x axis.
        share: The weight of that basis state in the initial state. None where the initial state
            is one that is not worked out at this size.
        levels: How many levels the state was asked to hold.
        determinants: The basis states to prepare.
        taper: Whether symmetries may remove qubits.
        lattice: A model's sites and bonds.
        model: Its couplings.
        frozen: Words for a molecule's frozen orbitals.
        warnings: What the user should know about how the input was read.
    """

    name: str
    state: str
    operator: Integrals | PauliSum
    constant: float = 0.0
    reference: int
    along_x: bool = False
    share: float | None = 1.0
    levels: int = 1
    determinants: int = 1
    taper: bool = True
    lattice: lattices.Lattice | None = None
    model: lattices.SpinModel | lattices.HubbardModel | None = None
    frozen: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        return f"{self.name}; {self.state}"

    @property
    def unit(self) -> str:
        return HARTREE if isinstance(self.operator, Integrals) else ""

    @property
    def untapered_qubits(self) -> int:
        operator = self.operator
        return 2 * operator.orbitals if isinstance(operator, Integrals) else operator.qubits

    @property
    def qubits(self) -> int:
        return self.census.tapered_qubits if self.taper else self.untapered_qubits

    @cached_property
    def census(self) -> Census:
        if isinstance(self.operator, Integrals):
            return count_integrals(self.operator)
        return count_terms(self.operator)

    @property
    def is_large(self) -> bool:
        """Whether no qubit problem can be built, or none that is worth the wait."""
        if self.untapered_qubits > NARROW_QUBITS:
            if isinstance(self.operator, Integrals) or self.untapered_qubits > MAX_COMPILED_QUBITS:
                return True
            start, couplings = as_masks([self.reference]), Couplings.of(self.operator)
            is_listed = self.share is not None and not self.along_x
            return not is_listed or couplings.reachable(start, max_states=16_000) is None
        states = 2**self.qubits
        if isinstance(self.operator, Integrals):
            states = math.prod(
                math.comb(self.operator.orbitals, n) for n in self.operator.electrons
            )
        return states > MAX_SIMULATED and self.census.terms > MAX_COMPILED_TERMS


def may_be_large(section: HamiltonianSection) -> bool:
    """A quick look, which solves no mean field. If it says no, the problem is not large."""
    if section.model:
        sites = lattices.lattice_of(section, most=MAX_OUTLINED_QUBITS).sites
        return sites * (2 if section.model == "hubbard" else 1) > NARROW_QUBITS
    if section.pauli:
        return True
    if (active := section.active_orbitals) is not None:
        return (active if isinstance(active, int) else len(active)) > FEW_ORBITALS
    if section.fcidump:
        return (read_size(section.fcidump) or math.inf) > FEW_ORBITALS
    from cqpe_hw.problems.chemistry.frozen_core import atomic_core
    from cqpe_hw.problems.chemistry.molecule import build_molecule

    molecule = build_molecule(section)[0]
    frozen = atomic_core(molecule).orbitals if section.freeze_core else 0
    request = active_request(section, frozen=frozen, most=MAX_OUTLINED_ORBITALS)
    return request.check(molecule.nao, molecule.nelec) > FEW_ORBITALS


def outline_of(hamiltonian: HamiltonianSection, state: StateSection) -> Outline:
    """Read or compute the Hamiltonian.

    Raises:
        InputError: A file or key is wrong, or a limit is passed.
    """
    with repeatable():
        source = _model if hamiltonian.model else _pauli if hamiltonian.pauli else _molecule
        outline = source(hamiltonian)
    if isinstance(outline.operator, PauliSum) and not len(outline.operator):
        raise InputError(
            f"hamiltonian: {outline.name} is the constant {outline.constant:g}, so there "
            "is nothing to measure; give it a term that acts on a qubit"
        )
    return _with_state(replace(outline, taper=hamiltonian.taper and not state.qasm), state)


def _molecule(section: HamiltonianSection) -> Outline:
    integrals, name, warnings, frozen = load_molecule(section, most=MAX_OUTLINED_ORBITALS)
    integrals = integrals.averaged or integrals
    return Outline(
        name=molecule_words(integrals, name),
        state="Hartree-Fock state",
        operator=integrals,
        reference=integrals.determinant,
        frozen=frozen,
        warnings=(*warnings, *integrals.warnings),
    )


def _pauli(section: HamiltonianSection) -> Outline:
    file = read_pauli(section.pauli or "", qubits=section.qubits)
    terms, constant = from_labels(file.terms)
    return Outline(
        name=f"Pauli sum {Path(section.pauli or '').name}",
        state="a basis state of low energy",
        operator=terms,
        constant=constant,
        reference=low_state(terms),
        warnings=file.warnings,
    )


def low_state(terms: PauliSum) -> int:
    """Flip one bit after another, while that lowers the energy."""
    touching: dict[int, list[tuple[int, float]]] = {}
    for x, z, value in terms.rows():
        for qubit in [] if x else bits(z):
            touching.setdefault(qubit, []).append((z, value))
    state = 0
    for _ in range(20):
        before = state
        for qubit, near in sorted(touching.items()):
            state ^= (sum(value * sign(z & state) for z, value in near) > 0) << qubit
        if state == before:
            break
    return state


def _model(section: HamiltonianSection) -> Outline:
    lattice = lattices.lattice_of(section, most=MAX_OUTLINED_QUBITS)
    if section.model == "hubbard":
        hubbard = lattices.hubbard_model(section, lattice)
        terms, constant = from_terms(2 * lattice.sites, lattices.hubbard_terms(hubbard, lattice))
        return Outline(
            name=hubbard.name,
            state="alternating state",
            operator=terms,
            constant=constant,
            reference=sum(1 << int(mode) for mode in np.flatnonzero(hubbard.occupied)),
            lattice=lattice,
            model=hubbard,
        )
    spins = lattices.spin_model(section, lattice)
    against = (1 << lattice.sites) - 1 if spins.along_x < 0 else 0
    return Outline(
        name=spins.name,
        state="spins along the field" if spins.along_x else spins.state,
        operator=from_terms(lattice.sites, spins.terms)[0],
        reference=against if spins.along_x else spins.down,
        along_x=bool(spins.along_x),
        lattice=lattice,
        model=spins,
    )


def _with_state(outline: Outline, section: StateSection) -> Outline:
    method = section.implied_method
    if section.determinants is not None:
        return _with_determinants(outline, section.determinants)
    if method is None or (method == "hf" and isinstance(outline.operator, Integrals)):
        return outline
    if section.qasm is not None:
        if not Path(section.qasm).is_file():
            raise InputError(f"state.qasm: {section.qasm} is not a file")
        return replace(outline, state=f"the state of {Path(section.qasm).name}", share=None)
    has_orbitals = outline.unit == HARTREE or isinstance(outline.model, lattices.HubbardModel)
    if method != "fci" and not has_orbitals:
        raise InputError(
            f"state.method: {method} needs electrons in orbitals; give determinants or a qasm file"
        )
    roots = sorted(section.roots or (0,))
    name = f"{method.upper()} root{'s' * (len(roots) > 1)} {', '.join(map(str, roots))}"
    return replace(
        outline,
        state="Hartree-Fock state" if method == "hf" else name,
        share=None,
        levels=len(roots),
        determinants=len(roots) * (section.max_determinants or USUAL_DETERMINANTS),
    )


def _with_determinants(
    outline: Outline, given: Mapping[str, float | tuple[float, float]]
) -> Outline:
    sizes = {key: math.hypot(*np.atleast_1d(value)) for key, value in given.items()}
    largest = max(sizes, key=lambda key: sizes[key])
    if len(largest) != outline.untapered_qubits:
        raise InputError(
            f"state.determinants: the strings have {len(largest)} bits, but the Hamiltonian has "
            f"{outline.untapered_qubits} qubits before tapering"
        )
    operator = outline.operator
    if isinstance(operator, Integrals):
        occupied = np.array([int(bit) for bit in reversed(largest)]).reshape(2, -1)
        operator = replace(operator, occupied=occupied)
    return replace(
        outline,
        state="given determinants",
        operator=operator,
        reference=int(largest, 2),
        along_x=False,
        share=1 / sum((size / sizes[largest]) ** 2 for size in sizes.values()),
        determinants=len(given),
    )
