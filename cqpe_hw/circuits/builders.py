"""The ways from an experiment to its opening, its step and its closing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from cqpe_hw.circuits.brickwork.builder import BrickworkBuilder
from cqpe_hw.circuits.brickwork.kicked import KickBuilder
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.circuits.fold import folded
from cqpe_hw.circuits.phasing import UNAND, Instruction
from cqpe_hw.circuits.plaquettes import plaquette_segments
from cqpe_hw.circuits.preparation import preparation
from cqpe_hw.circuits.routing import Router
from cqpe_hw.circuits.trotter import trotter_segments
from cqpe_hw.devices.chip import Chip


class Builder(Protocol):
    """A step and its control, on one set of qubits.

    Attributes:
        labels: The chip's label of each wire.
        ancilla: The wire whose reading is the signal.
        lead: How many steps the opening and the closing hold between them.
    """

    labels: tuple[int, ...]
    ancilla: int
    lead: int

    def pieces(self, setting: Setting) -> list[QuantumCircuit]:
        """Opening, step and closing in the chip's gates; or, if folded, one block."""

    def translate(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Rewrite, in the chip's gates, a circuit that already fits the couplers."""


def builder_for(experiment: Experiment, chip: Chip | None) -> Builder:
    if experiment.pattern is not None and experiment.kick:
        return KickBuilder(experiment, experiment.kick, experiment.pattern, chip)
    if experiment.pattern is not None:
        return BrickworkBuilder(experiment, experiment.pattern, chip)
    return (PlaquetteBuilder if experiment.tiling else NetworkBuilder)(experiment, chip)


class NetworkBuilder:
    """For any Hamiltonian: a network of Pauli rotations, routed afterwards."""

    lead = 0

    def __init__(self, experiment: Experiment, chip: Chip | None) -> None:
        self._experiment, self._preparation = experiment, preparation(experiment)
        self._router = None
        if chip is not None:
            self._router = Router(chip, experiment.labels or chip.region(experiment.qubits))
            if not chip.overrides.qubits:
                self._router.arrange(self._busiest())
        self.labels = self._router.labels if self._router else tuple(range(experiment.qubits))
        self.ancilla = self._router.places[-1] if self._router else experiment.qubits - 1

    def pieces(self, setting: Setting) -> list[QuantumCircuit]:
        pieces = self._unrouted(setting)
        return [self._router.route(piece) for piece in pieces] if self._router else pieces

    def translate(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return self._router.translate(circuit) if self._router else circuit

    def _busiest(self) -> QuantumCircuit:
        """The part on which to choose the layout. Its angles do not matter."""
        if self._experiment.fold:
            return self._unrouted(Setting("real", 1.0, 1))[0]
        return self._segments(self._experiment, 1.0)[1]

    def _unrouted(self, setting: Setting) -> list[QuantumCircuit]:
        experiment = self._experiment.of(setting)
        prepared = self._preparation if experiment is self._experiment else preparation(experiment)
        opening, closing = QuantumCircuit(experiment.qubits), QuantumCircuit(experiment.qubits)
        if experiment.control == "reference":
            opening.h(experiment.qubits - 1)
            opening.compose(prepared, inplace=True)
        else:
            opening.compose(prepared, inplace=True)
            opening.h(experiment.qubits - 1)
        if experiment.control == "reference" or experiment.verify:
            closing = prepared.inverse()
        if experiment.fold:
            return [opening.compose(folded(experiment, setting)).compose(closing)]
        before, step, after = self._segments(experiment, setting.step)
        return [opening.compose(before), step, after.compose(closing)]

    def _segments(self, experiment: Experiment, step: float) -> Sequence[QuantumCircuit]:
        return trotter_segments(experiment.formula, experiment.control, step)


class PlaquetteBuilder(NetworkBuilder):
    """For a Hubbard lattice on an error-corrected machine: Clifford, T and Toffoli gates."""

    lead = 1

    def _segments(self, experiment: Experiment, step: float) -> Sequence[QuantumCircuit]:
        assert experiment.tiling is not None
        segments = plaquette_segments(experiment.tiling, experiment.control, step)
        return [as_circuit(gates, experiment.qubits) for gates in segments]


def as_circuit(gates: Sequence[Instruction], qubits: int) -> QuantumCircuit:
    """A simulator undoes a Toffoli gate by another, which gives the state that measuring does."""
    circuit, unand = QuantumCircuit(qubits), Gate(UNAND, 3, [])
    unand.definition = QuantumCircuit(3)
    unand.definition.ccx(0, 1, 2)
    for name, wires, angle in gates:
        if name == UNAND:
            circuit.append(unand, wires, copy=False)
        else:
            getattr(circuit, name)(*(() if angle is None else (angle,)), *wires)
    return circuit
