"""The components of the operator that a [spectrum] section names, on the whole register."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from cqpe_hw.classical.vectors import SparseVector, applied
from cqpe_hw.errors import InputError
from cqpe_hw.formats.pauli import read_pauli
from cqpe_hw.operators import PauliSum
from cqpe_hw.problems.chemistry.mapping import majorana_pair, map_hamiltonian
from cqpe_hw.problems.qubits.paulis import from_labels
from cqpe_hw.problems.system import System

# A sum of Pauli sums, each with its factor.
Component = tuple[tuple[PauliSum, complex], ...]


@dataclass(frozen=True, eq=False)
class TransitionOperator:
    """A strength from |0> to |k> is the sum of |<k|O|0>|^2 over components O."""

    kind: Literal["dipole", "remove", "add", "pauli"]
    components: tuple[Component, ...]
    description: str
    warnings: tuple[str, ...] = ()

    def images(self, vector: SparseVector) -> list[SparseVector]:
        return [
            SparseVector.sum(applied(terms, vector) * factor for terms, factor in component)
            for component in self.components
        ]


def load_operator(system: System, name: str) -> TransitionOperator:
    if name == "dipole":
        return _dipole(system)
    if name in ("remove", "add"):
        return _ladder(system, "remove" if name == "remove" else "add")
    return _pauli(system, name)


def _dipole(system: System) -> TransitionOperator:
    integrals = system.integrals
    if integrals is None or integrals.dipoles is None:
        raise InputError(
            'spectrum.operator: "dipole" needs the positions of the atoms and restricted orbitals, '
            f"and {system.description} has none; give hamiltonian.atoms, hamiltonian.geometry or "
            "an RHF, ROHF or CASCI object, or give the operator as a Pauli sum"
        )
    nothing = (np.zeros_like(integrals.two[0]),)
    sums = (
        map_hamiltonian(replace(integrals, one=(axis,), two=nothing), system.mapping)[0]
        for axis in integrals.dipoles
    )
    return TransitionOperator("dipole", tuple(((terms, 1.0),) for terms in sums), "absorption")


def _ladder(system: System, kind: Literal["remove", "add"]) -> TransitionOperator:
    integrals = system.integrals
    if integrals is None:
        raise InputError(
            f'spectrum.operator: "{kind}" needs electrons in orbitals, and {system.description} '
            "has none; give the operator as a Pauli sum"
        )
    modes = 2 * integrals.orbitals
    # Where flipping every spin is a symmetry, the two spins have the same spectrum.
    spins = 2 if integrals.restricted and len(set(integrals.electrons)) == 1 else 1
    half, sign = np.sqrt(spins) / 2, 1 if kind == "remove" else -1
    pairs = (majorana_pair(mode, modes, system.mapping) for mode in range(modes // spins))
    components = tuple(((p, half), (q, sign * 1j * half)) for p, q in pairs)
    return TransitionOperator(kind, components, f"electron {'removal' if sign > 0 else 'addition'}")


def _pauli(system: System, path: str) -> TransitionOperator:
    qubits = system.hamiltonian.qubits
    try:
        file = read_pauli(path, qubits=qubits)
    except InputError as error:
        cause = str(error).replace("hamiltonian.qubits", f"the Hamiltonian's {qubits}")
        raise InputError(f"spectrum.operator: {cause}") from None
    component = ((from_labels(file.terms)[0], 1.0),)
    return TransitionOperator(
        "pauli", (component,), f"spectrum of {Path(path).name}", file.warnings
    )
