"""The Hamiltonian that a [hamiltonian] section gives."""

from __future__ import annotations

from dataclasses import replace

from cqpe_hw.bounds import (
    MAX_ACTIVE_ORBITALS,
    MAX_COMPILED_QUBITS,
    MAX_COUNTED_ORBITALS,
    MAX_COUNTED_QUBITS,
)
from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.errors import InputError
from cqpe_hw.formats.fcidump import MAX_ORBITALS, read_fcidump, read_size
from cqpe_hw.formats.geometry import read_geometry
from cqpe_hw.formats.operators import FermionFile, operator_kind, read_operator
from cqpe_hw.formats.pauli import PauliFile, long_sum_qubits, read_pauli
from cqpe_hw.problems.chemistry.active_space import ActiveRequest
from cqpe_hw.problems.lattices import model_system
from cqpe_hw.problems.operator_files import (
    fermion_system,
    integral_system,
    naming_other_kinds,
    pauli_system,
)
from cqpe_hw.problems.qubits.limits import above_the_limit
from cqpe_hw.problems.system import System, molecular_system

_GEOMETRIES = ("geometry", "xyz")


def load_system(section: HamiltonianSection, *, to_run: bool = False) -> System:
    """Read or compute the Hamiltonian, and map it to qubits unless its terms are too many.

    With `to_run`, what is too wide for a run is refused before the wait for it.
    """
    most = MAX_COMPILED_QUBITS if to_run else MAX_COUNTED_QUBITS
    if section.model:
        return model_system(section, most=most)
    if section.pauli:
        if (qubits := long_sum_qubits(section.pauli) or 0) > most:
            raise InputError(f"{section.pauli}: {qubits} qubits, {above_the_limit(qubits)}")
        with naming_other_kinds(section.pauli):
            terms = read_pauli(section.pauli, qubits=section.qubits)
        return pauli_system(terms, section, section.pauli)
    most = MAX_ACTIVE_ORBITALS if to_run else MAX_COUNTED_ORBITALS
    path = section.fcidump or section.operator
    if not path:
        return _from_geometry(section, most)
    if section.operator and operator_kind(path) in _GEOMETRIES:
        return _from_geometry(_as_geometry(section, path), most)
    request = active_request(section, most=most)
    if request.orbitals is request.electrons is None:
        size = read_size(path) or 0  # a large file takes long to read
        if most < size <= MAX_ORBITALS:
            request.check(size, (1, 1))
    if section.fcidump:
        with naming_other_kinds(path):
            dump = read_fcidump(path)
        return integral_system(dump, section, path, request)
    file = read_operator(path, dataset=section.dataset, qubits=section.qubits)
    if isinstance(file, PauliFile):
        return pauli_system(file, section, path)
    if isinstance(file, FermionFile):
        return fermion_system(file, section, path, request)
    return integral_system(file, section, path, request)


def has_own_units(section: HamiltonianSection) -> bool:
    """Whether the section names a file whose energies may not be in hartree."""
    if section.operator:
        return operator_kind(section.operator) not in ("fcidump", *_GEOMETRIES)
    return bool(section.pauli)


def _as_geometry(section: HamiltonianSection, path: str) -> HamiltonianSection:
    """The section that names the same file by `geometry`. `electrons` is only checked."""
    if section.dataset:
        raise InputError(f"hamiltonian.dataset: {path} is not an HDF5 file; remove the key")
    if section.electrons:
        geometry = read_geometry(path)
        charge = (geometry.charge or 0) if section.charge is None else section.charge
        if (own := sum(atom.number for atom in geometry.nuclei) - charge) != section.electrons:
            raise InputError(
                f"hamiltonian.electrons: the molecule in {path} has {own}; set hamiltonian.charge "
                "or hamiltonian.active_electrons in its place"
            )
    section = section.model_copy(update={"operator": None, "electrons": None, "geometry": path})
    section.check_keys("geometry", f"the geometry in {path}")
    return section


def _from_geometry(section: HamiltonianSection, most: int) -> System:
    from cqpe_hw.problems.chemistry.frozen_core import Core, atomic_core
    from cqpe_hw.problems.chemistry.mean_field import molecule_integrals
    from cqpe_hw.problems.chemistry.molecule import build_molecule

    molecule, name, warnings = build_molecule(section)
    core = atomic_core(molecule) if section.freeze_core else Core(())
    request = active_request(section, frozen=core.orbitals, most=most)
    integrals = molecule_integrals(molecule, request, shells=core)
    warnings += core.warnings
    parts = [core.describe(molecule)] if core.orbitals else []
    if others := (molecule.nelectron - sum(integrals.electrons)) // 2 - core.orbitals:
        which = "unlisted" if isinstance(section.active_orbitals, tuple) else "lowest"
        which = "least correlated" if request.natural and which == "lowest" else which
        which = "unchosen" if request.avas else which
        parts.append(
            f"the {others} {which} {'other ' * bool(parts)}filled orbital{'s' * (others > 1)}"
        )
    system = molecular_system(integrals, name, mapping=section.mapping, warnings=warnings)
    notes = []
    if request.avas:
        notes.append(f"AVAS chose the active space classically, by {', '.join(request.avas)}")
    if request.natural:
        notes.append("the orbitals are the natural ones of a classical MP2")
    return replace(system, frozen="; ".join(parts) or None, section=section, notes=tuple(notes))


def active_request(section: HamiltonianSection, *, frozen: int = 0, most: int) -> ActiveRequest:
    return ActiveRequest(
        electrons=section.active_electrons,
        orbitals=section.active_orbitals,
        frozen=frozen,
        most=most,
        avas=section.avas or (),
        natural=section.orbitals == "natural",
    )
