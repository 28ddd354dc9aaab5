"""The Hamiltonian of a file of integrals, ladder operators or Pauli terms."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.errors import InputError
from cqpe_hw.formats.fcidump import Fcidump
from cqpe_hw.formats.operators import FermionFile, operator_kind
from cqpe_hw.formats.pauli import PauliFile
from cqpe_hw.operators import SparseState
from cqpe_hw.problems.chemistry.active_space import ActiveRequest
from cqpe_hw.problems.chemistry.dumped import (
    FAR_FROM_HARTREE_FOCK,
    dumped_integrals,
    with_lowest_determinant,
)
from cqpe_hw.problems.chemistry.mapping import JORDAN_WIGNER
from cqpe_hw.problems.ladders import pauli_terms, spin_free_integrals
from cqpe_hw.problems.particles import with_particles
from cqpe_hw.problems.qubits.paulis import from_labels
from cqpe_hw.problems.system import InitialState, System, molecular_system

AS_ORBITALS = (
    "the fermion operator is that of electrons in orbitals, so its modes were sorted by spin: "
    "determinants and circuits have alpha orbitals in their low half"
)


def pauli_system(file: PauliFile, section: HamiltonianSection, path: str) -> System:
    """The terms act on the file's own qubits. `mapping` says how those hold particles."""
    section.check_keys("pauli", f"the Pauli sum in {path}")
    name = f"Pauli sum {_name(section, path)}"
    system = System(*from_labels(file.terms), name, warnings=file.warnings)
    if electrons := section.electrons or file.electrons:
        return with_particles(system, electrons, section.mapping or file.mapping or JORDAN_WIGNER)
    if section.mapping:
        raise InputError(
            "hamiltonian.mapping: for a Pauli sum it says how to count hamiltonian.electrons; "
            "give those, or remove it"
        )
    return system


def fermion_system(
    file: FermionFile, section: HamiltonianSection, path: str, request: ActiveRequest
) -> System:
    """With `electrons`, a spin-free operator is taken as integrals, which give spins and states."""
    dump = spin_free_integrals(file, section.electrons) if section.electrons else None
    if dump is not None:
        system = integral_system(dump, section.model_copy(update={"qubits": None}), path, request)
        system = replace(system, notes=(*system.notes, AS_ORBITALS))
        return _on_sites(system) if _is_lattice(dump) and not system.is_counted else system
    why = "which is not spin-free" if section.electrons else "without hamiltonian.electrons"
    section.check_keys("pauli", f"the fermion operator in {path}, {why}")
    mapping = section.mapping or JORDAN_WIGNER
    name = f"fermion operator {_name(section, path)}"
    system = System(*pauli_terms(file, path, mapping), name, warnings=file.warnings)
    return with_particles(system, section.electrons, mapping) if section.electrons else system


def integral_system(
    dump: Fcidump, section: HamiltonianSection, path: str, request: ActiveRequest
) -> System:
    """`electrons` overrules the file's number, and then its spin too."""
    section.model_copy(update={"electrons": None}).check_keys("fcidump", f"the integrals in {path}")
    if section.electrons not in (None, dump.electrons):
        changed = f"{path} has {dump.electrons} electrons, but the campaign's number is used"
        warnings = (*dump.warnings, *[changed] * bool(dump.electrons))
        dump = replace(dump, electrons=section.electrons or 0, spin=None, warnings=warnings)
    if not 0 < dump.electrons <= (most := 2 * len(dump.one[0])):
        raise InputError(
            f"hamiltonian.electrons: the orbitals of {path} hold 1 to {most} electrons, not "
            f"{dump.electrons}; set this key to their number"
        )
    integrals, notes = dumped_integrals(path, section.unpaired, request, dump=dump)
    name = _name(section, path)
    system = molecular_system(integrals, name, mapping=section.mapping, warnings=notes)
    return replace(system, is_dumped=True)


@contextmanager
def naming_other_kinds(path: str) -> Iterator[None]:
    """Where the reader of `pauli` or `fcidump` fails, say so if the file is of another kind."""
    try:
        yield
    except InputError:
        kind = operator_kind(path) if Path(path).is_file() else None
        what = {"fermions": "a fermion operator", "symmer": "Symmer's JSON"}.get(kind or "")
        if what is None:
            raise
        raise InputError(f"{path}: this is {what}; give it as hamiltonian.operator") from None


def _is_lattice(dump: Fcidump) -> bool:
    """Whether the only repulsions are (pp|qq), which no molecule's are."""
    rows, columns = np.tril_indices(len(dump.one[0]))
    return len(rows) > 1 and not dump.two[0][rows != columns].any()


def _on_sites(system: System) -> System:
    """As a Hubbard model: in the units of its couplings, and with no mean field."""
    integrals = system.integrals
    assert integrals is not None
    # Each spin starts on every second site, and moves by itself.
    sites = np.arange(integrals.orbitals)
    ranks = np.argsort(np.argsort([sites % 2, 1 - sites % 2], kind="stable"))
    occupied = (ranks < np.array(integrals.electrons)[:, None]).astype(np.int64)
    apart = replace(integrals, one=integrals.one * 2, two=integrals.two * 3, occupied=occupied)
    bits = with_lowest_determinant(apart).determinant
    state = system.encode(SparseState.from_amplitudes({bits: 1}))
    return replace(
        system,
        unit="",
        default=InitialState(state, "lowest determinant"),
        warnings=tuple(one for one in system.warnings if FAR_FROM_HARTREE_FOCK not in one),
        is_hubbard=True,
        is_dumped=False,
    )


def _name(section: HamiltonianSection, path: str) -> str:
    return Path(path).name + (f", {section.dataset}" if section.dataset else "")
