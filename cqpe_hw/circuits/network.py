"""A sequence of Pauli rotations as gates, compiled once for every length of time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate, library
from qiskit.quantum_info import Clifford
from qiskit.synthesis import synth_clifford_greedy

from cqpe_hw.circuits import frame_search
from cqpe_hw.circuits.frame_search import CX, RX, RY, RZ, SX, H, S
from cqpe_hw.operators import PauliSum, words

# Rotations that the trials of one search may place in all. Work is counted, not timed, so that
# every machine finds the same circuit.
EFFORT = 40_000
MIN_TRIALS, MAX_TRIALS = 3, 60
# On a wide register each is slow, and one for each setting comes within a percent of the best.
WIDE_TRIALS = 5

_CLIFFORDS = {H: library.HGate(), S: library.SGate(), SX: library.SXGate()}
_ROTATIONS = {RX: library.RXGate, RY: library.RYGate, RZ: library.RZGate}


@dataclass(frozen=True, eq=False)
class Network:
    """The product of exp(-i c t P) over the terms, first term first, up to a global phase.

    The phase is harmless because the ancilla is among the qubits.
    """

    terms: PauliSum
    gates: NDArray[np.int64]
    closing: QuantumCircuit

    @property
    def two_qubit_gates(self) -> int:
        return int((self.gates[:, 0] == CX).sum()) + self.closing.num_nonlocal_gates()

    def circuit(self, time: float, *, backward: bool = False) -> QuantumCircuit:
        """The rotations for this time; `backward` takes them last term first."""
        if backward:
            return self.circuit(-time).inverse()
        circuit = QuantumCircuit(self.terms.qubits)
        qubits, angles = circuit.qubits, (2 * time * self.terms.coefficients).tolist()
        cx = library.CXGate()
        for kind, qubit, other, sign in self.gates.tolist():
            if kind == CX:
                circuit._append(CircuitInstruction(cx, (qubits[qubit], qubits[other])))
                continue
            gate: Gate = (
                _CLIFFORDS[kind] if kind < CX else _ROTATIONS[kind]((1 - 2 * sign) * angles[other])
            )
            circuit._append(CircuitInstruction(gate, (qubits[qubit],)))
        circuit.compose(self.closing, inplace=True)
        return circuit


def synthesise(terms: PauliSum, groups: NDArray[np.int64], *, most: int = MAX_TRIALS) -> Network:
    """The cheapest network that several searches find. `groups` numbers each term's group."""
    most = min(most, WIDE_TRIALS) if terms.qubits > frame_search.MAX_DENSE_QUBITS else most
    trials = int(np.clip(EFFORT // max(len(terms), 1), MIN_TRIALS, most))
    networks = (_trial(terms, groups, trial) for trial in range(trials))
    return min(networks, key=lambda network: network.two_qubit_gates)


def _trial(terms: PauliSum, groups: NDArray[np.int64], trial: int) -> Network:
    # A frame held near home suits lattices and large registers; a free one suits dense sums.
    homing = (0.02, 0.1, 0.005, 0.3, 0.05)[trial % 5]
    fading = (0.6, 0.75, 0.5)[trial % 3]
    settings = (96, fading, 1.0, homing, 0.01 if trial < 5 else 0.05, trial)
    x, z = words(terms.x, terms.qubits), words(terms.z, terms.qubits)
    gates, frame = frame_search.search(x, z, groups, terms.qubits, settings)
    return Network(terms, gates, _undo(frame, terms.qubits))


def _undo(frame: NDArray[np.int64], qubits: int) -> QuantumCircuit:
    word, place = np.divmod(np.arange(qubits), 64)
    x, z = (frame[:, frame_search.MASKS + 2 * word + part] >> place & 1 for part in (0, 1))
    clifford = Clifford(np.column_stack([x, z, frame[:, frame_search.SIGN]]).astype(bool))
    options = (synth_clifford_greedy(clifford.adjoint()), synth_clifford_greedy(clifford).inverse())
    circuits = (circuit.decompose("swap") for circuit in options)
    return min(circuits, key=QuantumCircuit.num_nonlocal_gates)
