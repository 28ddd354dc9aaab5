"""Small made-up capability records, in the shape of Braket's."""

from functools import cache

PROGRAM = "braket.ir.openqasm.program"
PROGRAM_SET = "braket.ir.openqasm.program_set"
UNLISTED = "arn:aws:braket:eu-west-2::device/qpu/new/Unlisted"
ARNS = {
    "arn:aws:braket:eu-north-1::device/qpu/iqm/Garnet": "garnet",
    "arn:aws:braket:us-west-1::device/qpu/rigetti/Cepheus-1-108Q": "cepheus",
    "arn:aws:braket:us-east-1::device/qpu/ionq/Forte-Enterprise-1": "forte",
    "arn:aws:braket:::device/quantum-simulator/amazon/sv1": "sv1",
    UNLISTED: "unlisted",
}
# Dollars for a task and for a shot.
PRICES = {
    "garnet": (0.3, 0.00145),
    "cepheus": (0.3, 0.000425),
    "forte": (0.3, 0.08),
    "sv1": (0.0, 0.0),
    "unlisted": (0.3, 0.001),
}
COMMON = ["x", "y", "z", "h", "s", "si", "t", "ti", "rx", "ry", "rz", "cnot"]
# Native gates, shot range, and the most circuits of a set.
FACTS = {
    "garnet": (["cz", "prx", "barrier"], [1, 20_000], 100),
    "cepheus": (["rx", "rz", "cz", "barrier"], [10, 50_000], 100),
    "forte": (["GPI", "GPI2", "ZZ"], [100, 5_000], None),
    "sv1": ([], [0, 50_000], None),
    "unlisted": (["cz", "prx"], [5, 700], 4),
}
# There is no qubit 0, and qubit 1 reads badly.
GRAPH = {"1": "24", "2": "15", "3": "4", "4": "135", "5": "246", "6": "5"}


def _fidelity(kind, value):
    return {"fidelityType": {"name": kind}, "fidelity": value}


@cache
def capabilities(name):
    native, shots, circuits = FACTS[name]
    action = {PROGRAM: {"supportedOperations": COMMON, "supportedPragmas": ["verbatim"]}}
    if circuits:
        action[PROGRAM_SET] = {"maximumExecutables": circuits, "maximumTotalShots": 200_000}
    record = {"service": {"shotsRange": shots}, "action": action, "paradigm": {"qubitCount": 6}}
    if name == "sv1":
        return record
    graph = {} if name == "forte" else {one: list(others) for one, others in GRAPH.items()}
    connectivity = {"fullyConnected": not graph, "connectivityGraph": graph}
    record["paradigm"] |= {"nativeGateSet": native, "connectivity": connectivity}
    if name == "forte":
        return record | {"standardized": {"twoQubitGateFidelity": [{"fidelity": 0.996}]}}
    singles = {
        label: {
            "T2": {"value": 30, "unit": "us"},
            "oneQubitFidelity": [
                _fidelity("SIMULTANEOUS_RANDOMIZED_BENCHMARKING", 0.9995),
                _fidelity("READOUT", 0.7 if label == "1" else 0.985),
                _fidelity("READOUT_ERROR_0_TO_1", 0.01),
            ],
        }
        for label in graph
    }
    coupler = {"twoQubitGateFidelity": [_fidelity("INTERLEAVED_RANDOMIZED_BENCHMARKING", 0.996)]}
    doubles = {f"{one}-{other}": coupler for one in graph for other in graph[one] if one < other}
    return record | {"standardized": {"oneQubitProperties": singles, "twoQubitProperties": doubles}}
