"""Preparation of a state of few determinants, in gates that grow as determinants x qubits.

The state is taken apart by merging two determinants at a time (after Gleinig and Hoefler), and
the circuit is then inverted.
"""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit, qasm3, transpile

from cqpe_hw.circuits.experiment import Experiment
from cqpe_hw.circuits.multiplexor import multiplex
from cqpe_hw.operators import Masks, SparseState, as_masks, bits, digits

# Up to this many controls, 2^k CX gates are fewer than Qiskit's linear construction needs.
MULTIPLEXED_CONTROLS = 6
BASIS = ["cx", "h", "x", "rx", "ry", "rz"]


def preparation(experiment: Experiment) -> QuantumCircuit:
    """Take the system from |0> to the state, up to a phase.

    Under reference control it does so where the ancilla is 1, and makes the reference where it
    is 0. The phase between the two cancels when the circuit is undone.
    """
    system = experiment.qubits - 1
    controlled = experiment.control == "reference"
    circuit = QuantumCircuit(experiment.qubits)
    if experiment.preparation is None:
        state = (experiment.rotation or experiment).state
        _take_apart(circuit, state, [system] if controlled else [])
        circuit = circuit.inverse()
    else:
        given = qasm3.loads(experiment.preparation).to_gate()
        if controlled:
            circuit.append(given.control(1, annotated=False), [system, *range(system)])
        else:
            circuit.append(given, range(given.num_qubits))
    if controlled:
        for qubit in bits(experiment.reference or 0):
            circuit.x(qubit)
            circuit.cx(system, qubit)
    if experiment.rotation:
        turning = orbital_rotation(np.array(experiment.rotation.orbitals))
        size = turning.num_qubits
        for wires in (range(size), range(size, 2 * size)):
            circuit.compose(turning, wires, inplace=True)
    return in_basis(circuit)


def orbital_rotation(orbitals: NDArray[np.float64]) -> QuantumCircuit:
    """Rewrite one spin's electrons in the orbitals that the columns give, by turning neighbours."""
    left, circuit = orbitals.T.copy(), QuantumCircuit(len(orbitals))
    for column in range(len(left)):
        for high in range(len(left) - 1, column, -1):
            angle, low = float(np.arctan2(left[high, column], left[high - 1, column])), high - 1
            cos, sin = np.cos(angle), np.sin(angle)
            left[low : high + 1] = [[cos, sin], [-sin, cos]] @ left[low : high + 1]
            circuit.h(high)
            circuit.cx(high, low)
            circuit.ry(angle, [low, high])
            circuit.cx(high, low)
            circuit.h(high)
    if left[-1, -1] < 0:  # a reflection
        circuit.rz(np.pi, len(left) - 1)
    return circuit.inverse()


def state_circuit(state: SparseState | str, qubits: int) -> QuantumCircuit:
    """Prepare a state with no ancilla, from its determinants or from the user's OpenQASM."""
    circuit = QuantumCircuit(qubits)
    if isinstance(state, str):
        circuit.append(qasm3.loads(state).to_gate(), range(qubits))
        return in_basis(circuit)
    for qubit in bits(_merge_all(circuit, state, qubits, [])[0]):
        circuit.x(qubit)
    return in_basis(circuit.inverse())


def merge_beside(
    state: SparseState, bystander: int, qubits: int
) -> tuple[QuantumCircuit, int, int]:
    """Gates that take a basis state outside the state, and the state, each to one basis state."""
    circuit = QuantumCircuit(qubits)
    string, moved = _merge_all(circuit, state, qubits, [], bystander)
    return in_basis(circuit), moved or 0, string


def in_basis(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same gates, written in `BASIS`."""
    if set(circuit.count_ops()) <= set(BASIS):
        return circuit
    return transpile(circuit, basis_gates=BASIS, optimization_level=0, qubits_initially_zero=False)


def _take_apart(circuit: QuantumCircuit, state: SparseState, switch: list[int]) -> None:
    """Append gates that take the state to |0>, and leave |0> alone where `switch` is 0."""
    for qubit in bits(_merge_all(circuit, state, circuit.num_qubits - 1, switch)[0]):
        if switch:
            circuit.cx(switch[0], qubit)
        else:
            circuit.x(qubit)


def _merge_all(
    circuit: QuantumCircuit,
    state: SparseState,
    qubits: int,
    switch: list[int],
    bystander: int | None = None,
) -> tuple[int, int | None]:
    """Merge the determinants into one. Returns it, and what has become of the bystander."""
    strings, amplitudes = as_masks(state.indices, qubits).copy(), state.amplitudes.copy()
    while len(strings) > 1:
        first, second, pivot, controls = _choose_pair(strings, qubits)
        rest = int(strings[first] ^ strings[second]) & ~(1 << pivot)
        for qubit in bits(rest):
            circuit.cx(pivot, qubit)
        strings ^= (strings >> pivot & 1) * rest
        low, high = (second, first) if strings[first] >> pivot & 1 else (first, second)
        where = {qubit: int(strings[low]) >> qubit & 1 for qubit in controls}
        if bystander is not None:
            bystander ^= (bystander >> pivot & 1) * rest
            if all(bystander >> qubit & 1 == bit for qubit, bit in where.items()):
                apart = bits((bystander ^ int(strings[low])) & ~(1 << pivot))[0]
                where[apart] = int(strings[low]) >> apart & 1
        amplitudes[low] = _merge(
            circuit, amplitudes[low], amplitudes[high], where | dict.fromkeys(switch, 1), pivot
        )
        strings, amplitudes = np.delete(strings, high), np.delete(amplitudes, high)
    return int(strings[0]), bystander


def _choose_pair(strings: Masks, qubits: int) -> tuple[int, int, int, list[int]]:
    """Two strings, a qubit on which they differ, and few qubits that tell them from the rest."""
    table = digits(strings, qubits).astype(np.int64)
    first, path, before = _isolate(table, np.arange(len(strings)))
    second, more, _ = _isolate(table, before[before != first])
    return first, second, path[-1], path[:-1] + more


def _isolate(table: NDArray, rows: NDArray) -> tuple[int, list[int], NDArray]:
    """Narrow the rows by the most uneven splits: the row left, the qubits, and the last set."""
    path, before = [], rows
    while len(rows) > 1:
        ones = table[rows].sum(axis=0)
        smaller = np.minimum(ones, len(rows) - ones)
        qubit = int(np.argmin(np.where(smaller == 0, len(rows), smaller)))
        before, rows = rows, rows[table[rows, qubit] == (ones[qubit] == smaller[qubit])]
        path.append(qubit)
    return int(rows[0]), path, before


def _merge(
    circuit: QuantumCircuit, low: complex, high: complex, where: dict[int, int], target: int
) -> complex:
    """Rotate the amplitude `high` into `low`, and return their joint amplitude."""
    # Taken modulo pi, the phase is zero for real amplitudes, which then need no RZ.
    phase = (np.angle(high) - np.angle(low) + np.pi / 2) % np.pi - np.pi / 2
    if abs(phase) > 1e-14:
        _rotate(circuit, "rz", -phase, where, target)
        low, high = low * np.exp(0.5j * phase), high * np.exp(-0.5j * phase)
    unit = np.exp(1j * np.angle(low))
    _rotate(circuit, "ry", -2 * np.arctan2((high / unit).real, abs(low)), where, target)
    return complex(unit * np.hypot(abs(low), abs(high)))


def _rotate(
    circuit: QuantumCircuit,
    axis: Literal["ry", "rz"],
    angle: float,
    where: dict[int, int],
    target: int,
) -> None:
    if len(where) <= MULTIPLEXED_CONTROLS:
        angles = np.zeros(2 ** len(where))
        angles[sum(bit << place for place, bit in enumerate(where.values()))] = angle
        multiplex(circuit, axis, angles, list(where), target)
        return
    zeros = [qubit for qubit, bit in where.items() if not bit]
    for qubit in zeros:
        circuit.x(qubit)
    getattr(circuit, f"mc{axis}")(float(angle), list(where), target)
    for qubit in zeros:
        circuit.x(qubit)
