"""A job's circuits as IBM takes them, and the counts in its answer."""

from __future__ import annotations

import numpy as np
from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag
from qiskit.primitives import BitArray
from qiskit.transpiler import PassManager, Target
from qiskit.transpiler.passes import ALAPScheduleAnalysis, GatesInBasis, PadDelay

from cqpe_hw.circuits.readout import Counts


def unsupported(circuit: QuantumCircuit, target: Target) -> tuple[str, tuple[int, ...]] | None:
    """The name and qubits of the first instruction that the target lacks."""
    check = GatesInBasis(target=target)
    check.run(circuit_to_dag(circuit, copy_operations=False))
    # That pass is compiled, but does not say what it found.
    for gate in () if check.property_set["all_gates_in_basis"] else circuit.data:
        labels = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        if gate.name != "barrier" and not target.instruction_supported(gate.name, labels):
            return gate.name, labels
    return None


def timed(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """The circuit with its waits written out, so that its echoes stay put without barriers."""
    passes = [ALAPScheduleAnalysis(target=target), PadDelay(fill_very_end=False, target=target)]
    return confined(PassManager(passes).run(circuit), circuit, target)


def confined(padded: QuantumCircuit, original: QuantumCircuit, target: Target) -> QuantumCircuit:
    """A scheduled circuit on the original's qubits alone, with no delay that is too short.

    Qiskit's padding fills every qubit of the chip, and knows nothing of `min_length`. Without such
    a delay, the pulses after it come a few nanoseconds early.
    """
    used = {original.find_bit(qubit).index for gate in original.data for qubit in gate.qubits}
    own, kept = {padded.qubits[label] for label in used}, padded.copy_empty_like()
    for gate in padded.data:
        if gate.name == "delay" and gate.params[0] < target.min_length:
            continue
        if own.issuperset(gate.qubits):
            kept._append(gate)
        elif gate.name == "barrier":
            kept.barrier([qubit for qubit in gate.qubits if qubit in own])
        elif len(gate.qubits) > 1:
            raise ValueError(f"scheduling put {gate.name} on a qubit that is not the circuit's")
    return kept


def counts_of(bits: BitArray) -> Counts:
    rows = np.ascontiguousarray(bits.array).reshape(bits.num_shots, -1)
    words, tallies = np.unique(rows.view(f"V{rows.shape[1]}"), return_counts=True)
    outcomes = (int.from_bytes(word.tobytes(), "big") for word in words)
    return Counts.of(dict(zip(outcomes, tallies.tolist(), strict=True)), bits=bits.num_bits)
