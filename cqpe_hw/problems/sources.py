"""The Hamiltonian that a [hamiltonian] section gives."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from cqpe_hw.bounds import (
    MAX_ACTIVE_ORBITALS,
    MAX_COMPILED_QUBITS,
    MAX_COUNTED_ORBITALS,
    MAX_COUNTED_QUBITS,
)
from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.errors import InputError
from cqpe_hw.formats.fcidump import MAX_ORBITALS, read_size
from cqpe_hw.formats.pauli import long_sum_qubits, read_pauli
from cqpe_hw.problems.chemistry.active_space import ActiveRequest
from cqpe_hw.problems.chemistry.dumped import dumped_integrals
from cqpe_hw.problems.lattices import model_system
from cqpe_hw.problems.qubits.limits import above_the_limit
from cqpe_hw.problems.qubits.paulis import from_labels
from cqpe_hw.problems.system import System, molecular_system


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
        file = read_pauli(section.pauli, qubits=section.qubits)
        name = f"Pauli sum {Path(section.pauli).name}"
        return System(*from_labels(file.terms), name, warnings=file.warnings)
    most = MAX_ACTIVE_ORBITALS if to_run else MAX_COUNTED_ORBITALS
    if not section.fcidump:
        return _from_geometry(section, most)
    request = active_request(section, most=most)
    if request.orbitals is request.electrons is None:
        size = read_size(section.fcidump) or 0  # a large file takes long to read
        if most < size <= MAX_ORBITALS:
            request.check(size, (1, 1))
    integrals, warnings = dumped_integrals(section.fcidump, section.unpaired, request)
    name = Path(section.fcidump).name
    system = molecular_system(integrals, name, mapping=section.mapping, warnings=warnings)
    return replace(system, is_dumped=True)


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
        parts.append(
            f"the {others} {which} {'other ' * bool(parts)}filled orbital{'s' * (others > 1)}"
        )
    system = molecular_system(integrals, name, mapping=section.mapping, warnings=warnings)
    return replace(system, frozen="; ".join(parts) or None)


def active_request(section: HamiltonianSection, *, frozen: int = 0, most: int) -> ActiveRequest:
    return ActiveRequest(
        electrons=section.active_electrons,
        orbitals=section.active_orbitals,
        frozen=frozen,
        most=most,
    )
