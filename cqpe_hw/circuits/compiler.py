"""The Hadamard tests of an experiment, for all-to-all gates or for a chip."""

from __future__ import annotations

from functools import lru_cache

from qiskit import QuantumCircuit

from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.circuits.fold import folded
from cqpe_hw.circuits.preparation import preparation
from cqpe_hw.circuits.routing import Router
from cqpe_hw.circuits.size import Size, measure_size
from cqpe_hw.circuits.trotter import trotter_segments
from cqpe_hw.devices.chip import Chip

# A piece of a circuit, and how many times it repeats.
Segment = tuple[QuantumCircuit, int]


class Compiler:
    """Compiles and routes each segment once, and joins segments only when asked to.

    Attributes:
        labels: The chip's label of each wire.
        ancilla: The wire that is measured.
    """

    def __init__(self, experiment: Experiment, chip: Chip | None = None) -> None:
        self.experiment, self.chip = experiment, chip
        self._preparation = preparation(experiment)
        self._router = None if chip is None else Router(chip, self._busiest())
        self.labels = self._router.labels if self._router else tuple(range(experiment.qubits))
        self.ancilla = self._router.places[-1] if self._router else experiment.qubits - 1
        self._bodies: dict[tuple[float, int], list[QuantumCircuit]] = {}
        self._endings: dict[str, QuantumCircuit] = {}
        self._sizes: dict[int, Size] = {}

    def segments(self, setting: Setting) -> list[Segment]:
        """The pieces of a circuit in order. The last one holds the measurement."""
        ending = (self._ending(setting), 1)
        if setting.is_calibration:
            return [ending]
        if self.experiment.fold:
            return [(self._body(setting)[0], 1), ending]
        return [*zip(self._body(setting), (1, setting.repeats, 1), strict=True), ending]

    def circuit(self, setting: Setting, *, width: int | None = None) -> QuantumCircuit:
        """The unrolled circuit, with one classical bit in a register named "c".

        With `width`, it lies in a register of that size, on the chip's own labels.
        """
        circuit = QuantumCircuit(width or self.experiment.qubits, 1)
        wires = self.labels if width else range(self.experiment.qubits)
        for piece, repeats in self.segments(setting):
            for _ in range(repeats):
                circuit.compose(piece, wires, inplace=True, copy=False)
        return circuit

    def size(self, setting: Setting) -> Size:
        first, *rest = (self._size(piece) * repeats for piece, repeats in self.segments(setting))
        return sum(rest, first)

    def _size(self, piece: QuantumCircuit) -> Size:
        # Pieces are kept for as long as the compiler, so their ids stay their own.
        if id(piece) not in self._sizes:
            self._sizes[id(piece)] = measure_size(piece, self.chip, self.labels)
        return self._sizes[id(piece)]

    def _busiest(self) -> QuantumCircuit:
        """The part on which to choose the layout. Its angles do not matter."""
        if self.experiment.fold:
            return self._pieces(Setting("real", 1.0, 1))[0]
        return trotter_segments(self.experiment.formula, self.experiment.control, 1.0)[1]

    def _body(self, setting: Setting) -> list[QuantumCircuit]:
        key = (setting.step, setting.repeats if self.experiment.fold else 0)
        if key not in self._bodies:
            pieces = self._pieces(setting)
            self._bodies[key] = [self._router.route(p) for p in pieces] if self._router else pieces
        return self._bodies[key]

    def _pieces(self, setting: Setting) -> list[QuantumCircuit]:
        experiment = self.experiment
        opening, closing = QuantumCircuit(experiment.qubits), QuantumCircuit(experiment.qubits)
        if experiment.control == "reference":
            opening.h(experiment.qubits - 1)
            opening.compose(self._preparation, inplace=True)
            closing = self._preparation.inverse()
        else:
            opening.compose(self._preparation, inplace=True)
            opening.h(experiment.qubits - 1)
        if experiment.fold:
            return [opening.compose(folded(experiment, setting)).compose(closing)]
        before, step, after = trotter_segments(experiment.formula, experiment.control, setting.step)
        return [opening.compose(before), step, after.compose(closing)]

    def _ending(self, setting: Setting) -> QuantumCircuit:
        if setting.part not in self._endings:
            turn = QuantumCircuit(self.experiment.qubits)
            gates = {"real": [turn.h], "imag": [turn.sdg, turn.h], "zero": [], "one": [turn.x]}
            for gate in gates[setting.part]:
                gate(self.ancilla)
            ending = QuantumCircuit(self.experiment.qubits, 1)
            ending.compose(self._router.translate(turn) if self._router else turn, inplace=True)
            ending.measure(self.ancilla, 0)
            self._endings[setting.part] = ending
        return self._endings[setting.part]


@lru_cache(maxsize=4)
def compiler_for(experiment: Experiment, chip: Chip | None) -> Compiler:
    """One compiler for equal values, so that what is priced is what is sent."""
    return Compiler(experiment, chip)
