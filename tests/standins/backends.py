"""Qiskit backends of odd gates. Each checks what it is sent, and simulates it by its matrices."""

import json
import os
import signal
import uuid
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Measure, Parameter
from qiskit.circuit import library as lib
from qiskit.providers import BackendV2, JobStatus, JobV1, Options
from qiskit.quantum_info import Statevector
from qiskit.result import Result
from qiskit.transpiler import InstructionProperties, Target

A, B, C = (Parameter(name) for name in "abc")
TURN = 2 * np.pi


def pulse(theta, turns):
    return lib.RGate(theta, TURN * float(turns)).to_matrix()


class GPi(Gate):
    def __init__(self, phi):
        super().__init__("gpi", 1, [phi])

    def __array__(self, dtype=None, copy=None):
        return 1j * pulse(np.pi, self.params[0])


class GPi2(Gate):
    def __init__(self, phi):
        super().__init__("gpi2", 1, [phi])

    def __array__(self, dtype=None, copy=None):
        return pulse(np.pi / 2, self.params[0])


class MS(Gate):
    def __init__(self, first, second, theta):
        super().__init__("ms", 2, [first, second, theta])

    def __array__(self, dtype=None, copy=None):
        axes = -np.kron(pulse(np.pi, self.params[1]), pulse(np.pi, self.params[0]))
        angle = np.pi * float(self.params[2])
        return np.cos(angle) * np.eye(4) - 1j * np.sin(angle) * axes


class ZZ(Gate):
    def __init__(self, turns):
        super().__init__("zz", 2, [turns])

    def _define(self):
        self.definition = QuantumCircuit(2)
        self.definition.rzz(TURN * self.params[0], 0, 1)


GATE_SETS = {
    "usual": [lib.RZGate(A), lib.SXGate(), lib.XGate(), lib.CZGate()],
    "ecr": [lib.RZGate(A), lib.SXGate(), lib.ECRGate()],
    "r-cz": [lib.RGate(A, B), lib.CZGate()],
    "rz-r-rxx": [lib.RZGate(A), lib.RGate(A, B), lib.RXXGate(A)],
    "u-cx": [lib.UGate(A, B, C), lib.CXGate()],
    "fixed-rx-iswap": [lib.RZGate(A), lib.RXGate(-np.pi / 2), lib.iSwapGate()],
    "rx-ry-rzz": [lib.RXGate(A), lib.RYGate(A), lib.RZZGate(A)],
    "p-h-cp": [lib.PhaseGate(A), lib.HGate(), lib.CPhaseGate(A)],
    "rz-ry-csx": [lib.RZGate(A), lib.RYGate(A), lib.CSXGate()],
    "rx-s-root-iswap": [lib.RXGate(A), lib.SGate(), lib.XXPlusYYGate(np.pi / 2, 0)],
    "gpi-ms": [GPi(A), GPi2(A), MS(A, B, C)],
    "gpi2-zz": [GPi2(A), ZZ(A)],
}


def target_of(gates, *, size=5, line=True, error=None):
    """On a line of one-way couplers, or else with every gate everywhere."""
    target = Target(num_qubits=size)
    for gate in [*gates, Measure()]:
        places = None
        if line:
            known = None if error is None else InstructionProperties(error=error)
            starts = range(size + 1 - gate.num_qubits)
            places = {tuple(range(q, q + gate.num_qubits))[::-1]: known for q in starts}
        target.add_instruction(gate, places)
    return target


def chances(circuit):
    """Of each value of the classical bits."""
    bare, read = QuantumCircuit(circuit.qubits), {}
    for item in circuit.data:
        if item.name == "measure":
            read[circuit.find_bit(item.clbits[0]).index] = circuit.find_bit(item.qubits[0]).index
        elif item.name != "barrier":
            bare.append(item)
    return Statevector(bare).probabilities([read[bit] for bit in sorted(read)])


def check(circuit, target):
    for item in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
        assert item.name == "barrier" or target.instruction_supported(
            item.name, qubits, parameters=item.params
        ), item


class FileJob(JobV1):
    def submit(self):
        raise NotImplementedError

    def status(self):
        path = self.backend().folder / self.job_id()
        if path.with_suffix(".cancelled").exists():
            return JobStatus.CANCELLED
        return JobStatus.QUEUED if self.backend().is_slow else JobStatus.DONE

    def cancel(self):
        (self.backend().folder / self.job_id()).with_suffix(".cancelled").touch()

    def result(self):
        self.backend().happen("result")
        if self.status() == JobStatus.CANCELLED:
            raise RuntimeError("it was cancelled")
        tables = json.loads((self.backend().folder / f"{self.job_id()}.json").read_text())
        entries = [{"shots": 1, "success": True, "data": {"counts": one}} for one in tables]
        return Result.from_dict(
            {"backend_name": "lab", "backend_version": "1", "job_id": self.job_id()}
            | {"success": True, "results": entries}
        )


class Lab(BackendV2):
    """Keeps each job in a file. `faults` maps (call, its number) to an error, or to "kill"."""

    def __init__(self, folder, target=None, *, name="lab", faults=None, is_slow=False):
        super().__init__(name=name)
        self._target = target or target_of(GATE_SETS["r-cz"], size=3, error=1e-4)
        self.folder, self.faults, self.is_slow, self.calls = Path(folder), faults or {}, is_slow, []
        self.touched, self.measured = set(), set()
        self.folder.mkdir(exist_ok=True)

    target = property(lambda self: self._target)
    max_circuits, checks = 40, True

    @classmethod
    def _default_options(cls):
        return Options(shots=1024)

    def happen(self, call):
        self.calls.append(call)
        fault = self.faults.get((call, self.calls.count(call)))
        if fault == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        if fault:
            raise fault

    def run(self, circuits, *, shots):
        assert len(circuits) <= self.max_circuits
        if self.checks:
            check(circuits[-1], self.target)
        random, tables = np.random.default_rng(len(self.jobs())), []
        for circuit in circuits:
            for item in circuit.data:
                labels = {circuit.find_bit(qubit).index for qubit in item.qubits}
                self.touched |= labels
                self.measured |= labels if item.name == "measure" else set()
            drawn = random.multinomial(shots, chances(circuit).round(12))
            tables.append({hex(value): int(count) for value, count in enumerate(drawn) if count})
        name = uuid.uuid4().hex
        (self.folder / f"{name}.json").write_text(json.dumps(tables))
        self.happen("run")
        return FileJob(self, name)

    def jobs(self):
        return [path.stem for path in self.folder.glob("*.json")]

    def shots_sold(self):
        tables = [json.loads(path.read_text()) for path in self.folder.glob("*.json")]
        return sum(sum(one.values()) for job in tables for one in job)


class RetrievingLab(Lab):
    def retrieve_job(self, name):
        self.happen("retrieve")
        return FileJob(self, name)
