"""Small made-up capability records in the shape of Braket's, and a reader of real ones."""

import json
from functools import cache

PROGRAM = "braket.ir.openqasm.program"
PROGRAM_SET = "braket.ir.openqasm.program_set"
UNLISTED = "arn:aws:braket:eu-west-2::device/qpu/new/Unlisted"
ARNS = {
    "arn:aws:braket:eu-north-1::device/qpu/iqm/Garnet": "garnet",
    "arn:aws:braket:us-west-1::device/qpu/rigetti/Cepheus-1-108Q": "cepheus",
    "arn:aws:braket:us-east-1::device/qpu/ionq/Forte-Enterprise-1": "forte",
    "arn:aws:braket:::device/quantum-simulator/amazon/sv1": "sv1",
    "arn:aws:braket:eu-north-1::device/qpu/iqm/Emerald": "emerald",
    UNLISTED: "unlisted",
}
REAL = {
    "garnet": "iqm_garnet",
    "emerald": "iqm_emerald",
    "cepheus": "rigetti_cepheus",
    "forte": "ionq_forte_enterprise",
    "sv1": "sv1_2023",
}
# Dollars for a task and for a shot.
PRICES = {
    "garnet": (0.3, 0.00145),
    "emerald": (0.3, 0.0016),
    "cepheus": (0.3, 0.000425),
    "forte": (0.3, 0.08),
    "sv1": (0.0, 0.0),
    "unlisted": (0.3, 0.001),
}
COMMON = ["x", "y", "z", "h", "s", "si", "t", "ti", "rx", "ry", "rz", "cnot"]
# Native gates, shot range, and the most circuits of a set.
FACTS = {
    "garnet": (["cz", "prx", "barrier"], [1, 20_000], 100),
    "emerald": (["cz", "prx"], [1, 20_000], 100),
    "cepheus": (["rx", "rz", "cz", "barrier"], [10, 50_000], 100),
    "forte": (["GPI", "GPI2", "ZZ"], [100, 5_000], None),
    "sv1": ([], [0, 50_000], None),
    "unlisted": (["cz", "prx"], [5, 700], 4),
}
# There is no qubit 0.
GRAPH = {"1": "24", "2": "15", "3": "4", "4": "135", "5": "246", "6": "5"}


def _fidelity(kind, value):
    return {"fidelityType": {"name": kind}, "fidelity": value}


def real_record(shared, file):
    record = json.loads((shared / "devices" / f"{file}.json").read_text())
    return json.loads(record) if isinstance(record, str) else record


def real_records(shared):
    return {name: real_record(shared, file) for name, file in REAL.items()}


@cache
def capabilities(name, bad="1"):
    """The record of a day on which qubit `bad` reads badly."""
    native, shots, circuits = FACTS[name]
    action = {PROGRAM: {"supportedOperations": COMMON, "supportedPragmas": ["verbatim"]}}
    if circuits:
        action[PROGRAM_SET] = {"maximumExecutables": circuits, "maximumTotalShots": 200_000}
    record = {"service": {"shotsRange": shots}, "action": action, "paradigm": {"qubitCount": 6}}
    if name == "sv1":
        action[PROGRAM]["requiresAllQubitsMeasurement"] = True
        return record
    graph = {} if name == "forte" else {one: list(others) for one, others in GRAPH.items()}
    connectivity = {"fullyConnected": not graph, "connectivityGraph": graph}
    record["paradigm"] |= {"nativeGateSet": native, "connectivity": connectivity}
    if name == "forte":
        return record | {"standardized": {"twoQubitGateFidelity": [{"fidelity": 0.996}]}}
    singles = {
        label: {
            "T1": {"value": 5e-5, "unit": "S"},
            "T2": {"value": 30, "unit": "us"},
            "oneQubitFidelity": [
                _fidelity("SIMULTANEOUS_RANDOMIZED_BENCHMARKING", 0.9995),
                _fidelity("READOUT", 0.7 if label == bad else 0.985),
                _fidelity("READOUT_ERROR_0_TO_1", 0.01),
                _fidelity("READOUT_ERROR_1_TO_0", 0.59 if label == bad else 0.02),
            ],
        }
        for label in graph
    }
    coupler = {"twoQubitGateFidelity": [_fidelity("INTERLEAVED_RANDOMIZED_BENCHMARKING", 0.996)]}
    doubles = {f"{one}-{other}": coupler for one in graph for other in graph[one] if one < other}
    return record | {"standardized": {"oneQubitProperties": singles, "twoQubitProperties": doubles}}
