"""The Hamiltonian that a [hamiltonian] section gives."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cqpe_hw.bounds import MAX_ACTIVE_ORBITALS, MAX_COMPILED_QUBITS
from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.errors import InputError
from cqpe_hw.formats.fcidump import MAX_ORBITALS, read_size
from cqpe_hw.formats.pauli import long_sum_qubits, read_pauli
from cqpe_hw.problems.chemistry.active_space import ActiveRequest
from cqpe_hw.problems.chemistry.dumped import dumped_integrals
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.lattices import model_system
from cqpe_hw.problems.qubits.limits import above_the_limit
from cqpe_hw.problems.qubits.paulis import from_labels
from cqpe_hw.problems.system import System, molecular_system


class Molecule(NamedTuple):
    """An active space, with words for what was frozen to get it."""

    integrals: Integrals
    name: str
    warnings: list[str]
    frozen: str | None


def load_system(section: HamiltonianSection) -> System:
    """Read or compute the Hamiltonian, and map it to qubits."""
    if section.model:
        return model_system(section)
    if section.pauli:
        _check_width(section.pauli, long_sum_qubits(section.pauli) or 0)
        file = read_pauli(section.pauli, qubits=section.qubits)
        _check_width(section.pauli, len(next(iter(file.terms))))
        name = f"Pauli sum {Path(section.pauli).name}"
        return System(*from_labels(file.terms), name, warnings=file.warnings)
    integrals, name, warnings, frozen = load_molecule(section)
    system = molecular_system(integrals, name, mapping=section.mapping, warnings=warnings)
    return replace(system, frozen=frozen)


def _check_width(path: str, qubits: int) -> None:
    if qubits > MAX_COMPILED_QUBITS:
        raise InputError(f"{path}: {qubits} qubits, {above_the_limit(qubits)}")


def load_molecule(section: HamiltonianSection, *, most: int = MAX_ACTIVE_ORBITALS) -> Molecule:
    """The integrals of a geometry or an FCIDUMP file, with at most `most` active orbitals."""
    if not section.fcidump:
        return _from_geometry(section, most)
    request = active_request(section, most=most)
    if request.orbitals is request.electrons is None:
        size = read_size(section.fcidump) or 0  # a large file takes long to read
        if most < size <= MAX_ORBITALS:
            request.check(size, (1, 1))
    integrals, warnings = dumped_integrals(section.fcidump, section.unpaired, request)
    return Molecule(integrals, Path(section.fcidump).name, warnings, None)


def _from_geometry(section: HamiltonianSection, most: int) -> Molecule:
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
        parts.append(
            f"the {others} {which} {'other ' * bool(parts)}filled orbital{'s' * (others > 1)}"
        )
    return Molecule(integrals, name, warnings, "; ".join(parts) or None)


def active_request(section: HamiltonianSection, *, frozen: int = 0, most: int) -> ActiveRequest:
    return ActiveRequest(
        electrons=section.active_electrons,
        orbitals=section.active_orbitals,
        frozen=frozen,
        most=most,
    )
