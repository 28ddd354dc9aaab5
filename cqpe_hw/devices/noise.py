"""Noise as Aer models it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit_aer.noise import NoiseModel


@dataclass(frozen=True)
class Noise:
    """Errors of gates by wire, and the chances that the ancilla reads 1 for 0 and 0 for 1."""

    gates: NoiseModel | None = None
    misreads: tuple[float, float] = (0.0, 0.0)

    def chance_of_zero(self, circuit: QuantumCircuit) -> float:
        """Simulate a circuit whose last instruction is its one measurement."""
        from qiskit_aer import AerSimulator
        from qiskit_aer.library import SaveProbabilities

        probed = circuit.copy()
        probed.append(SaveProbabilities(1), probed.data.pop().qubits)
        simulator = AerSimulator(
            method="statevector" if self.gates is None else "density_matrix",
            noise_model=self.gates,
            enable_truncation=False,
        )
        return simulator.run(probed, shots=1).result().data()["probabilities"][0]
