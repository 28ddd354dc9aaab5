"""The words for a problem that is too wide to run, or even to estimate."""

from cqpe_hw.bounds import (
    MAX_ACTIVE_ORBITALS,
    MAX_COMPILED_QUBITS,
    MAX_COUNTED_ORBITALS,
    MAX_COUNTED_QUBITS,
)
from cqpe_hw.errors import InputError
from cqpe_hw.operators import NARROW_QUBITS


def above_the_limit(qubits: int, *, is_molecule: bool = False) -> str:
    """What follows "so many qubits," in a refusal."""
    most = 2 * MAX_COUNTED_ORBITALS if is_molecule else MAX_COUNTED_QUBITS
    run = 2 * MAX_ACTIVE_ORBITALS if is_molecule else MAX_COMPILED_QUBITS
    if qubits > most:
        return f"above the limit of {most:,} for an estimate, and of {run} for a run"
    return f"above the limit of {run} for a run (`cqpe-hw estimate` works at this size)"


def check_searched_width(qubits: int, key: str) -> None:
    """`key` names a goal that makes its state by a search among basis states."""
    if qubits > NARROW_QUBITS:
        raise InputError(
            f"{key}: the Hamiltonian has {qubits} qubits, and a state is searched for on at most "
            f"{NARROW_QUBITS}; leave it out, and give state.determinants (`cqpe-hw estimate` "
            "works at this size)"
        )
