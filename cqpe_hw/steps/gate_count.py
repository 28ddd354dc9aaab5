"""The size of a step that is too large to compile."""

from dataclasses import dataclass

# A sample gets each setting of the search once, which comes within a few percent of its best.
SAMPLE_TRIALS = 5


@dataclass(frozen=True)
class GateCount:
    """One step that is too large to compile, with any two qubits coupled.

    Attributes:
        qubits: System and ancilla.
        two_qubit_gates: Its two-qubit gates.
        factor: That within which their number holds, either way.
        rotations: Its rotations by a general angle, each of which takes T gates.
        ends: Two-qubit gates that a circuit takes once, beside the state's determinants.
    """

    qubits: int
    two_qubit_gates: float
    factor: float
    rotations: int
    ends: int = 0

    @property
    def depth(self) -> int:
        """As compiled for molecules, where a gate or a rotation takes 0.7 of a layer."""
        return round(0.7 * (self.two_qubit_gates + self.rotations))
