"""Problems from the objects of Qiskit, qiskit-nature and PySCF."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from numbers import Complex
from typing import Any, TypeAlias

import numpy as np
from pydantic import ValidationError
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

from cqpe_hw.bounds import MAX_COUNTED_QUBITS
from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.errors import InputError
from cqpe_hw.formats.pauli import HERMITIAN_TOLERANCE, MAX_COEFFICIENT, MAX_TERMS
from cqpe_hw.goals.build import origin_of, problem_of
from cqpe_hw.goals.states.initial import of_circuit
from cqpe_hw.operators import SparseState, from_digits
from cqpe_hw.problems.problem import LeadingState, Problem
from cqpe_hw.problems.qubits.paulis import collect
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.problems.sector_check import with_sector_warnings
from cqpe_hw.problems.sources import load_system
from cqpe_hw.problems.system import InitialState, System

State: TypeAlias = (
    QuantumCircuit | Statevector | np.ndarray | Mapping[str, complex] | StateSection | None
)

MAX_AMPLITUDES = 2**16
# An amplitude this far below the largest is an eigensolver's rounding, and would prevent tapering.
_NOISE = 1e-12


def problem_from(
    hamiltonian: Any, state: State = None, *, taper: bool = True, reference: bool = False
) -> Problem:
    """Build a problem from Python objects, which are left unchanged.

    Args:
        hamiltonian: A `SparsePauliOp`; a qiskit-nature `ElectronicStructureProblem`; a PySCF
            molecule, mean field, CASCI or CASSCF object; or a `HamiltonianSection`. Fermions in
            these objects are mapped by Jordan-Wigner, with alpha orbitals on the low qubits.
        state: A `QuantumCircuit`; a `Statevector` or NumPy vector, in Qiskit's order; amplitudes
            by bit string; or a `StateSection`. For a molecule the default is Hartree-Fock,
            and for a solved CASCI or CASSCF object its own state. A Pauli sum needs none for a
            kick, or for `plan.lowest`.
        taper: Remove the qubits that symmetries fix. A circuit state is never tapered.
        reference: Also find a basis state that is an eigenstate, for reference control.

    Returns:
        The qubit Hamiltonian and its initial state, for `run`, `estimate` and `inspect`.

    Raises:
        InputError: An object is of another kind, is not Hermitian, or passes a limit.

    Example:
        >>> import cqpe_hw
        >>> from qiskit.quantum_info import SparsePauliOp
        >>> operator = SparsePauliOp(["XX", "YY", "ZI"], [1.0, 1.0, 0.5])
        >>> problem = cqpe_hw.problem_from(operator, {"01": 1.0})
        >>> problem.untapered_qubits, problem.qubits
        (2, 1)
    """
    with repeatable():
        system = _system(hamiltonian)
        taper = taper and (not isinstance(hamiltonian, HamiltonianSection) or hamiltonian.taper)
        section, own = _state(system, state)
        origin = origin_of(system, section, own, taper=taper, reference=reference)
        if own or section.implied_method or system.default or system.integrals is not None:
            return replace(problem_of(origin), origin=origin)
        # A kick, or plan.lowest, makes its own state. Any other campaign will ask for one.
        terms = system.hamiltonian
        return Problem(
            operator=terms,
            constant=system.constant,
            initial=LeadingState(0),
            description=system.description,
            unit=system.unit,
            untapered_qubits=terms.qubits,
            warnings=system.warnings,
            origin=origin,
        )


def _system(hamiltonian: Any) -> System:
    if isinstance(hamiltonian, SparsePauliOp):
        return _pauli_system(hamiltonian)
    if isinstance(hamiltonian, HamiltonianSection):
        return load_system(hamiltonian)
    packages = {kind.__module__.split(".")[0] for kind in type(hamiltonian).__mro__}
    if packages & {"pyscf", "qiskit_nature"}:
        from cqpe_hw.goals.chemistry_objects import chemistry_system

        if system := chemistry_system(hamiltonian):
            return system
    raise InputError(
        f"hamiltonian: cannot use a {type(hamiltonian).__name__}; give a SparsePauliOp, an "
        "ElectronicStructureProblem, or a PySCF molecule, mean field or CASCI object"
    )


def _pauli_system(operator: SparsePauliOp) -> System:
    qubits = operator.num_qubits
    if qubits > MAX_COUNTED_QUBITS or len(operator) > MAX_TERMS:
        raise InputError(
            f"hamiltonian: {len(operator):,} terms on {qubits} qubits, but the limits are "
            f"{MAX_TERMS:,} and {MAX_COUNTED_QUBITS:,}"
        )
    if operator.parameters:
        raise InputError("hamiltonian: a coefficient has a free parameter; assign it a value")
    values = operator.coeffs.astype(np.complex128) * (-1j) ** operator.paulis.phase
    if not (np.abs(values) <= MAX_COEFFICIENT).all():
        raise InputError("hamiltonian: a coefficient is huge or not finite")
    x, z = from_digits(operator.paulis.x), from_digits(operator.paulis.z)
    terms, constant = collect(qubits, x, z, values.real)
    imaginary, offset = collect(qubits, x, z, values.imag)
    excess = np.abs(imaginary.coefficients).max(initial=abs(offset))
    if excess > HERMITIAN_TOLERANCE * np.abs(terms.coefficients).max(initial=0):
        raise InputError(
            f"hamiltonian: the sum is not Hermitian, since a coefficient has the imaginary part "
            f"{excess:g}; each must be real"
        )
    return System(terms, constant, "Pauli sum")


def _state(system: System, state: State) -> tuple[StateSection, InitialState | str | None]:
    if isinstance(state, QuantumCircuit):
        return StateSection(), of_circuit(system, state, "state")
    if isinstance(state, Statevector | np.ndarray):
        initial = _vector(np.asarray(state), system.hamiltonian.qubits)
        return StateSection(), with_sector_warnings(system, initial, name="state")
    if isinstance(state, Mapping):
        state = _determinants(state)
    if state is not None and not isinstance(state, StateSection):
        raise InputError(
            f"state: cannot use a {type(state).__name__}; give a QuantumCircuit, a Statevector, "
            'a NumPy vector, a StateSection, or amplitudes such as {"01": 0.6, "10": 0.8}'
        )
    return state or StateSection(), None


def _vector(vector: np.ndarray, qubits: int) -> InitialState:
    """Amplitudes on the mapped qubits, with qubit 0 as the lowest bit of the index."""
    if vector.dtype.kind not in "iufc" or vector.squeeze().shape != (2**qubits,):
        raise InputError(
            f"state: the array holds {vector.dtype} in the shape {vector.shape}, but the "
            f"Hamiltonian's {qubits} qubits before tapering need a vector of {2**qubits:,} numbers"
        )
    sizes = np.abs(vector.ravel())
    if not 0 < sizes.max() < np.inf:
        raise InputError("state: the vector is zero, or an amplitude is not finite")
    indices = np.flatnonzero(sizes > _NOISE * sizes.max())
    if len(indices) > MAX_AMPLITUDES:
        raise InputError(
            f"state: {len(indices):,} amplitudes, above the limit of {MAX_AMPLITUDES:,}; set the "
            "small ones to zero, or give a circuit"
        )
    amplitudes = dict(zip(indices.tolist(), vector.ravel()[indices].tolist(), strict=True))
    return InitialState(SparseState.from_amplitudes(amplitudes), "state from a vector")


def _determinants(amplitudes: Mapping[str, complex]) -> StateSection:
    parts: dict[str, tuple[float, float]] = {}
    for bits, value in amplitudes.items():
        if isinstance(value, bool) or not isinstance(value, Complex):
            raise InputError(f"state: the amplitude of {bits!r} is {value!r}, not a number")
        parts[bits] = (float(value.real), float(value.imag))
    try:
        return StateSection.model_validate({"determinants": parts})
    except ValidationError as error:
        cause = error.errors()[-1]["msg"].removeprefix("Value error, ")
        raise InputError(f"state: {cause}") from None
