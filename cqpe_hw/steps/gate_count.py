"""The size of a step that is too large to compile."""

from __future__ import annotations

import math
from dataclasses import dataclass

# A sample gets each setting of the search once, which comes within a few percent of its best.
SAMPLE_TRIALS = 5
# The error of a rotation at which steps are compared. Their order hardly depends on it.
USUAL_ERROR = 1e-6


def t_per_rotation(error: float) -> float:
    """The mean for a diamond-norm error, by the mixed fallback of Kliuchnikov et al."""
    return 0.53 * math.log2(1 / min(error, 1.0)) + 4.86


@dataclass(frozen=True)
class GateCount:
    """One step that is too large to compile, with any two qubits coupled.

    Attributes:
        qubits: System and ancilla.
        two_qubit_gates: Its two-qubit gates.
        factor: That within which their number holds, either way.
        rotations: Its rotations by a general angle, each of which takes T gates.
        ends: Two-qubit gates that a circuit takes once, beside the state's determinants.
        t_gates: The T gates that it holds as such.
        toffolis: Its Toffoli gates, without those that a measurement undoes.
        rotation_layers: The layers that its rotations take, or 0 if they are not counted.
        edge: What a circuit takes once, beside its steps and its state.
    """

    qubits: int
    two_qubit_gates: float
    factor: float
    rotations: int
    ends: int = 0
    t_gates: int = 0
    toffolis: int = 0
    rotation_layers: int = 0
    edge: GateCount | None = None

    @property
    def depth(self) -> int:
        """As compiled for molecules, where a gate or a rotation takes 0.7 of a layer."""
        return round(0.7 * (self.two_qubit_gates + self.rotations))
