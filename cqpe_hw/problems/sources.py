"""The Hamiltonian that a [hamiltonian] section gives."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.formats.pauli import read_pauli
from cqpe_hw.problems.chemistry.active_space import ActiveRequest
from cqpe_hw.problems.chemistry.dumped import dumped_integrals
from cqpe_hw.problems.lattices import model_system
from cqpe_hw.problems.qubits.paulis import from_labels
from cqpe_hw.problems.system import System, molecular_system


def load_system(section: HamiltonianSection) -> System:
    """Read or compute the Hamiltonian, and map it to qubits."""
    if section.model:
        return model_system(section)
    if section.pauli:
        file = read_pauli(section.pauli, qubits=section.qubits)
        name = f"Pauli sum {Path(section.pauli).name}"
        return System(*from_labels(file.terms), name, warnings=file.warnings)
    if section.fcidump:
        integrals, warnings = dumped_integrals(section.fcidump, section.unpaired, _request(section))
        name = Path(section.fcidump).name
        return molecular_system(integrals, name, mapping=section.mapping, warnings=warnings)
    return _from_geometry(section)


def _from_geometry(section: HamiltonianSection) -> System:
    from cqpe_hw.problems.chemistry.frozen_core import Core, atomic_core
    from cqpe_hw.problems.chemistry.mean_field import molecule_integrals
    from cqpe_hw.problems.chemistry.molecule import build_molecule

    molecule, name, warnings = build_molecule(section)
    core = atomic_core(molecule) if section.freeze_core else Core(())
    request = _request(section, frozen=core.orbitals)
    integrals, notes = molecule_integrals(molecule, request, shells=core)
    warnings += [*core.warnings, *notes]
    system = molecular_system(integrals, name, mapping=section.mapping, warnings=warnings)
    parts = [core.describe(molecule)] if core.orbitals else []
    if others := (molecule.nelectron - sum(integrals.electrons)) // 2 - core.orbitals:
        which = "unlisted" if isinstance(section.active_orbitals, tuple) else "lowest"
        parts.append(
            f"the {others} {which} {'other ' * bool(parts)}filled orbital{'s' * (others > 1)}"
        )
    return replace(system, frozen="; ".join(parts) or None)


def _request(section: HamiltonianSection, *, frozen: int = 0) -> ActiveRequest:
    return ActiveRequest(
        electrons=section.active_electrons, orbitals=section.active_orbitals, frozen=frozen
    )
