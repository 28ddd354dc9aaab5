"""The words for a problem that is too wide to run, or even to estimate."""

from cqpe_hw.bounds import (
    MAX_ACTIVE_ORBITALS,
    MAX_COMPILED_QUBITS,
    MAX_OUTLINED_ORBITALS,
    MAX_OUTLINED_QUBITS,
)


def above_the_limit(qubits: int, *, is_molecule: bool = False) -> str:
    """What follows "so many qubits," in a refusal."""
    most = 2 * MAX_OUTLINED_ORBITALS if is_molecule else MAX_OUTLINED_QUBITS
    run = 2 * MAX_ACTIVE_ORBITALS if is_molecule else MAX_COMPILED_QUBITS
    if qubits > most:
        return f"above the limit of {most:,} for an estimate, and of {run} for a run"
    return f"above the limit of {run} for a run (`cqpe-hw estimate` works at this size)"
