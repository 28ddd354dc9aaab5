"""Gate counts, depth and duration of a repeated circuit, without unrolling it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from cqpe_hw.circuits.phasing import CX_PER_TOFFOLI, UNAND
from cqpe_hw.devices.chip import Chip, Operation
from cqpe_hw.devices.gates import BARRIER, NAMES, Gates
from cqpe_hw.evolution.kernels import compiled


@dataclass(frozen=True, eq=False)
class Size:
    """The size of a circuit. `a + b` is a followed by b, and `a * n` is n of a.

    Attributes:
        gates: How many there are of each name.
        two_qubit_gates: How many act on two qubits.
        error: The sum of the gates' error probabilities on the chip.
        paths: The longest path from wire i to wire j, in layers [0] and in seconds [1].
        loss: For a twirled circuit, the expected number of Pauli errors, idle qubits' included.
    """

    gates: Mapping[str, int]
    two_qubit_gates: int
    error: float
    paths: NDArray[np.float64]
    loss: float | None = None

    @property
    def depth(self) -> int:
        return int(self.paths[0].max())

    @property
    def seconds(self) -> float:
        return float(self.paths[1].max())

    def __add__(self, other: Size) -> Size:
        return Size(
            Counter(self.gates) + Counter(other.gates),
            self.two_qubit_gates + other.two_qubit_gates,
            self.error + other.error,
            _joined(self.paths, other.paths),
        )

    def __mul__(self, repeats: int) -> Size:
        if repeats == 0:
            return Size({}, 0, 0.0, _no_paths(self.paths.shape[1]))
        half = self * (repeats // 2)
        return half + half + self if repeats % 2 else half + half


def measure_size(circuit: QuantumCircuit, chip: Chip | None, labels: Sequence[int]) -> Size:
    places = {qubit: wire for wire, qubit in enumerate(circuit.qubits)}
    kinds: dict[tuple, int] = {}
    order = np.array(
        [kinds.setdefault((gate.name, gate.qubits), len(kinds)) for gate in circuit.data], np.int64
    )
    wires = np.array([(places[q[0]], places[q[-1]]) for _, q in kinds], np.int64).reshape(-1, 2)
    costs = [
        _cost(chip, name, labels[one], labels[other])
        for (name, _), (one, other) in zip(kinds, wires, strict=True)
    ]
    errors, seconds = np.array([(cost.error, cost.seconds) for cost in costs]).reshape(-1, 2).T
    paths = _no_paths(circuit.num_qubits)
    _extend(paths, wires[order], seconds[order])
    pairs = int((wires[order, 0] != wires[order, 1]).sum())
    gates = dict(circuit.count_ops())
    pairs += (CX_PER_TOFFOLI - 1) * (gates.get("ccx", 0) + gates.get(UNAND, 0))
    return Size(gates, pairs, float(errors[order].sum()), paths)


def twirled_figures(gates: Gates, chip: Chip | None, labels: Sequence[int]) -> NDArray[np.float64]:
    """Error, loss, depth, seconds, and then the count of each kind. They add up over steps."""
    errors, seconds = _costs(gates, chip, labels)
    depth, duration = _schedule(gates.kinds, gates.wires, seconds, gates.width)
    loss = wire_errors(gates, chip, labels).sum() if chip else 0.0
    counts = np.bincount(gates.kinds, minlength=len(NAMES))
    return np.concatenate([[errors.sum(), loss, depth, duration], counts])


def wire_errors(gates: Gates, chip: Chip, labels: Sequence[int]) -> NDArray[np.float64]:
    """The Pauli errors to expect of each wire's idling and gates, and half those of a pair."""
    (errors, seconds), (first, second) = _costs(gates, chip, labels), gates.wires.T
    # An infidelity r in d dimensions is a chance r (d + 1) / d of a Pauli error.
    halves = errors * np.where(first == second, 1.5, 1.25) / 2
    loss = np.bincount(first, halves, gates.width) + np.bincount(second, halves, gates.width)
    busy = np.bincount(first, seconds, gates.width)
    busy += np.bincount(second, seconds * (first != second), gates.width)
    idle = _schedule(gates.kinds, gates.wires, seconds, gates.width)[1] - busy
    return loss + idle * [chip.qubits[label].idle_rate for label in labels]


def _costs(gates: Gates, chip: Chip | None, labels: Sequence[int]) -> NDArray[np.float64]:
    """A row of each gate's error, and one of its seconds."""
    shape = (len(NAMES), gates.width, gates.width)
    keys = np.ravel_multi_index((gates.kinds, *gates.wires.T), shape)
    keys, order = np.unique(keys, return_inverse=True)
    distinct = np.column_stack(np.unravel_index(keys, shape))
    costs = [_cost(chip, NAMES[kind], labels[one], labels[other]) for kind, one, other in distinct]
    return np.array([(cost.error, cost.seconds) for cost in costs]).reshape(-1, 2)[order].T


def twirled_size(figures: NDArray[np.float64], readout: Sequence[Operation]) -> Size:
    """The size of a circuit with these figures, and then these measurements."""
    error, loss, depth, seconds, *counts = figures.tolist()
    gates = {name: round(n) for name, n in zip(NAMES, counts, strict=True) if round(n)}
    gates.pop("barrier", None)
    pairs = sum(count for name, count in gates.items() if name not in NAMES[:3])
    longest = [round(depth) + 1, seconds + max(one.seconds for one in readout)]
    return Size(
        gates | {"measure": len(readout)}, pairs, error, np.reshape(longest, (2, 1, 1)), loss
    )


@compiled
def _schedule(kinds: np.ndarray, wires: np.ndarray, seconds: np.ndarray, width: int) -> tuple:
    """Depth and duration, with each gate as early as its wires and the barriers allow."""
    clocks = np.zeros((2, width))
    for gate in range(len(kinds)):
        for row, length in enumerate((1.0, seconds[gate])):
            if kinds[gate] == BARRIER:
                clocks[row] = clocks[row].max()
            else:
                end = max(clocks[row, wires[gate, 0]], clocks[row, wires[gate, 1]]) + length
                clocks[row, wires[gate, 0]] = clocks[row, wires[gate, 1]] = end
    return clocks[0].max(), clocks[1].max()


def _cost(chip: Chip | None, name: str, one: int, other: int) -> Operation:
    if chip is None or name in ("rz", "barrier"):  # RZ is a change of frame
        return Operation()
    if name == "measure":  # its error lowers the contrast, which is reckoned apart
        return Operation(0.0, chip.qubits[one].readout.seconds)
    if one == other:
        return chip.qubits[one].gate
    return chip.couplers.get((one, other)) or chip.couplers[other, one]


def _no_paths(wires: int) -> NDArray[np.float64]:
    return np.tile(np.where(np.eye(wires), 0.0, -np.inf), (2, 1, 1))


def _joined(first: NDArray[np.float64], second: NDArray[np.float64]) -> NDArray[np.float64]:
    """The longest paths through both. Sources go in chunks, or memory would be the width cubed."""
    chunks = np.array_split(first, first.shape[1] // 16 + 1, axis=1)
    return np.hstack([(some[..., None] + second[:, None]).max(axis=2) for some in chunks])


@compiled
def _extend(paths: np.ndarray, wires: np.ndarray, seconds: np.ndarray) -> None:
    for gate in range(len(wires)):
        one, other = wires[gate, 0], wires[gate, 1]
        for measure in range(2):
            for source in range(paths.shape[1]):
                longest = max(paths[measure, source, one], paths[measure, source, other])
                longest += seconds[gate] if measure else 1.0
                paths[measure, source, one] = paths[measure, source, other] = longest
