"""A Qiskit backend on a line of qubits whose errors are all coherent, simulated gate by gate.

It shares no code with the twin. Its target states random errors of a Heron's size, which it does
not have. Each CZ turns too far, turns its own qubits, and couples them to their other neighbours.
"""

import numba
import numpy as np
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.primitives.primitive_job import PrimitiveJob
from qiskit.providers import BackendV2, Options
from qiskit.result import Result
from qiskit.transpiler import InstructionProperties, Target

KINDS = {"rz": 0, "sx": 1, "x": 2, "cz": 3}
MISREADS = (0.006, 0.02)


class CoherentBackend(BackendV2):
    """With a `size` of 1, a twirled CZ has an error of about 2e-3."""

    def __init__(self, qubits, seed, *, size=1.0):
        super().__init__(name="coherent_line")
        self._random = np.random.default_rng(seed)
        ranges = [(0.06, 0.11), *[(-0.04, 0.04)] * 2, *[(0.0, 0.03)] * 2]
        self._pairs = size * self._random.uniform(*np.array(ranges).T, (qubits, 5))
        self._pulses = 1 + size * self._random.uniform(-0.01, 0.01, qubits)
        self._target = Target(num_qubits=qubits)
        for gate, seconds, error in (
            (RZGate(Parameter("angle")), 0.0, 0.0),
            *((gate, 24e-9, 2.5e-4) for gate in (SXGate(), XGate())),
            (Measure(), 1.5e-6, np.mean(MISREADS)),
        ):
            stated = InstructionProperties(seconds, error)
            self._target.add_instruction(gate, {(q,): stated for q in range(qubits)})
        pairs = [pair for q in range(qubits - 1) for pair in ((q, q + 1), (q + 1, q))]
        stated = InstructionProperties(68e-9, 2e-3)
        self._target.add_instruction(CZGate(), dict.fromkeys(pairs, stated))

    target = property(lambda self: self._target)
    max_circuits = 300

    @classmethod
    def _default_options(cls):
        return Options(shots=1000)

    def run(self, circuits, *, shots, **options):
        def result():
            entries = [
                {"shots": shots, "success": True, "data": {"counts": self._counts(one, shots)}}
                for one in circuits
            ]
            names = dict.fromkeys(("backend_name", "backend_version", "job_id"), self.name)
            return Result.from_dict(names | {"success": True, "results": entries})

        job = PrimitiveJob(result)
        job._submit()
        return job

    def _counts(self, circuit, shots):
        places, rows, read = {qubit: k for k, qubit in enumerate(circuit.qubits)}, [], {}
        for gate in circuit.data:
            if gate.name == "measure":
                read[circuit.find_bit(gate.clbits[0]).index] = places[gate.qubits[0]]
            elif gate.name != "barrier":
                low = min(places[qubit] for qubit in gate.qubits)
                rows.append((KINDS[gate.name], low, gate.params[0] if gate.params else 0.0))
        state = _evolved(np.array(rows, float).reshape(-1, 3), self._pairs, self._pulses)
        drawn = self._random.choice(len(state), shots, p=np.abs(state) ** 2)
        bits = drawn[:, None] >> np.array([read[bit] for bit in sorted(read)]) & 1
        bits ^= self._random.random(bits.shape) < np.array(MISREADS)[bits]
        outcomes, counts = np.unique(bits @ (1 << np.arange(len(read))), return_counts=True)
        return dict(zip(map(hex, outcomes), counts.tolist(), strict=True))


@numba.njit(fastmath=True)
def _evolved(rows, pairs, pulses):
    """One-qubit gates wait in `pending` until a CZ meets their qubit."""
    qubits = len(pulses)
    state, pending = np.zeros(1 << qubits, np.complex128), np.zeros((qubits, 2, 2), np.complex128)
    state[0] = pending[:, 0, 0] = pending[:, 1, 1] = 1
    for kind, place, angle in rows:
        low = int(place)
        if kind == 0:
            pending[low, 1] *= np.exp(1j * angle)
        elif kind < 3:
            half, before = kind * np.pi / 4 * pulses[low], pending[low].copy()
            pending[low] = np.cos(half) * before - 1j * np.sin(half) * before[::-1]
        else:
            _flush(state, pending, low)
            _flush(state, pending, low + 1)
            # Crosstalk reaches the neighbours as they were after their last CZ.
            phases = np.empty(16, np.complex128)
            for near in range(16):
                left, one, other, right = near & 1, near >> 1 & 1, near >> 2 & 1, near >> 3
                errors = pairs[low]
                phase = (np.pi + errors[0]) * one * other + errors[1] * one + errors[2] * other
                phase += errors[3] * left * one + errors[4] * other * right
                phases[near] = np.exp(1j * phase)
            for index in range(len(state)):
                state[index] *= phases[index << 1 >> low & 15]
    for qubit in range(qubits):
        _flush(state, pending, qubit)
    return state


@numba.njit(fastmath=True)
def _flush(state, pending, qubit):
    (a, b), (c, d), stride = pending[qubit, 0], pending[qubit, 1], 1 << qubit
    for start in range(0, len(state), 2 * stride):
        for k in range(start, start + stride):
            zero, one = state[k], state[k + stride]
            state[k], state[k + stride] = a * zero + b * one, c * zero + d * one
    pending[qubit] = np.eye(2)
