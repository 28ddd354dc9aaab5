"""Noise as Aer models it: an error after each gate, and none that is coherent or on idle time."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np

from cqpe_hw.devices.gates import NAMES
from cqpe_hw.devices.twin.engine import Channels
from cqpe_hw.devices.twin.transfer import Real, gate_noise, of_unitaries

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


def noisy_gates(
    entangler: str, errors: Mapping[tuple[str, tuple[int, ...]], Real], misreads: Real
) -> Channels:
    """Exact gates, each followed by the matrix that `errors` may have for its name and wires."""
    from qiskit.circuit.library import get_standard_gate_name_mapping

    standard, wires = get_standard_gate_name_mapping(), range(len(misreads))
    exact = {
        name: of_unitaries(standard[name].to_matrix()[None])[0].round()
        for name in ("sx", "x", entangler)
    }

    def gate(name: str, *on: int) -> Real:
        return errors[name, on] @ exact[name] if (name, on) in errors else exact[name]

    pulses = np.array([[gate("sx", wire), gate("x", wire)] for wire in wires])
    kind = NAMES.index(entangler)
    pairs = {(kind, a, b): gate(entangler, a, b) for a, b in permutations(wires, 2)}
    return Channels.timeless(pulses, pairs, misreads)


@lru_cache(maxsize=8)
def depolarising(width: int, one: float, two: float, misreads: tuple[float, float]) -> Channels:
    """The average infidelity `one` on every SX and X, and `two` on every CX."""
    pulse, pair = gate_noise(one, 0.0, np.zeros((1, 2))), gate_noise(two, 0.0, np.zeros((2, 2)))
    errors: dict[tuple[str, tuple[int, ...]], Real] = {}
    errors |= {(name, (wire,)): pulse for name in ("sx", "x") for wire in range(width)}
    errors |= {("cx", wires): pair for wires in permutations(range(width), 2)}
    return noisy_gates("cx", errors, np.tile(misreads, (width, 1)))


def aer_chances(circuit: QuantumCircuit, misreads: tuple[float, float]) -> Real:
    """The chance of each outcome of exact gates. The circuit ends by measuring its bits in turn."""
    from qiskit_aer import AerSimulator
    from qiskit_aer.library import SaveProbabilities

    probed, bits = circuit.copy(), circuit.num_clbits
    read = [probed.data.pop().qubits[0] for _ in range(bits)][::-1]
    probed.append(SaveProbabilities(bits), read)
    simulator = AerSimulator(method="statevector", enable_truncation=False)
    chances = simulator.run(probed, shots=1).result().data()["probabilities"]
    up, down = misreads
    for bit in range(bits if up or down else 0):
        chances = np.array([[1 - up, down], [up, 1 - down]]) @ chances.reshape(-1, 2, 2**bit)
    return chances.ravel()
