"""IonQ's and AQT's services on loopback, as qiskit-ionq and qiskit-aqt-provider speak to them."""

import uuid
from collections import Counter

import numpy as np
from qiskit.circuit import library as lib

from tests.standins.backends import MS, GPi, GPi2
from tests.standins.cloud import Cloud, digits, outcome_chances


class Ions(Cloud):
    """Its gates are exact, and it answers at once.

    Attributes:
        jobs: The body of each job that it made, by id.
        answers: HTTP statuses for the next submissions. With a 5xx it still makes the job.
    """

    def __init__(self, seed=0):
        super().__init__(seed)
        self.jobs, self.answers, self._shots = {}, [], {}

    def take(self, request):
        self.submissions += 1
        status, name = self.answers.pop(0) if self.answers else 200, str(uuid.uuid4())
        if not 400 <= status < 500:
            self.jobs[name] = request.json()
        return status, name

    def shots(self, key, gates, qubits, count):
        """Qubit k is bit k. Qiskit's matrices have their last qubit highest."""
        if key not in self._shots:
            gates = [(gate.to_matrix(), tuple(on[::-1])) for gate, on in gates]
            chances = outcome_chances(gates, list(range(qubits)))
            self._shots[key] = self.random.choice(len(chances), count, p=chances / chances.sum())
        return self._shots[key]


class IonQ(Ions):
    def route(self, request):
        match request.method, request.path.strip("/").split("/"):
            case "GET", ["backends", _]:
                return 200, {"qubits": 6}
            case "POST", ["jobs"]:
                status, name = self.take(request)
                return status, {"id": name} if status == 200 else {"error": {"message": "no"}}
            case "GET", ["jobs", name]:
                body = self.jobs[name]
                stats = {"circuits": len(body["input"]["circuits"]), "qubits": 6}
                results = {"probabilities": {"url": f"results/{name}"}}
                about = {"status": "completed", "stats": stats, "results": results}
                return 200, about | {"id": name, "metadata": body["metadata"]}
            case "GET", ["results", name]:
                body = self.jobs[name]
                places = range(len(body["input"]["circuits"]))
                return 200, {str(n): self._shares((name, n), body) for n in places}
        raise AssertionError(f"unknown request {request.method} {request.path}")

    def _shares(self, key, body):
        gates = map(_ionq_gate, body["input"]["circuits"][key[1]]["circuit"])
        shots = self.shots(key, gates, body["input"]["qubits"], body["shots"])
        return {str(k): n / len(shots) for k, n in Counter(shots.tolist()).items()}


def _ionq_gate(entry):
    name, on = entry["gate"], entry.get("targets") or [entry["target"]]
    if name in ("gpi", "gpi2"):
        return (GPi if name == "gpi" else GPi2)(entry["phase"]), on
    if name == "ms":
        return MS(*entry["phases"], entry["angle"]), on
    if name == "zz":
        return lib.RZZGate(2 * np.pi * entry["angle"]), on
    if name == "rz":
        return lib.RZGate(entry["rotation"]), on
    gate = {"v": lib.SXGate, "x": lib.XGate, "z": lib.ZGate}[name]()
    return (gate.control(), entry["controls"] + on) if "controls" in entry else (gate, on)


class Aqt(Ions):
    def route(self, request):
        match request.method, request.path.strip("/").split("/"):
            case "POST", ["v1", "submit", _, _]:
                status, name = self.take(request)
                return status, {"job": _about(name)} if status == 200 else {"detail": "no"}
            case "GET", ["v1", "result", name]:
                circuits = enumerate(self.jobs[name]["payload"]["circuits"])
                result = {n: self._rows((name, n), circuit) for n, circuit in circuits}
                return 200, {
                    "job": _about(name),
                    "response": {"status": "finished", "result": result},
                }
        raise AssertionError(f"unknown request {request.method} {request.path}")

    def _rows(self, key, circuit):
        gates, qubits = map(_aqt_gate, circuit["quantum_circuit"][:-1]), circuit["number_of_qubits"]
        return digits(self.shots(key, gates, qubits, circuit["repetitions"]), qubits).tolist()


def _about(name):
    return {"job_id": name, "resource_id": "ibex", "workspace_id": "lab"}


def _aqt_gate(entry):
    angles = [np.pi * entry[key] for key in ("theta", "phi") if key in entry]
    kind = {"RZ": lib.RZGate, "R": lib.RGate, "RXX": lib.RXXGate}[entry["operation"]]
    return kind(*angles), entry.get("qubits") or [entry["qubit"]]
