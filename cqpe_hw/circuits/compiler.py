"""The Hadamard tests of an experiment, for all-to-all gates or for a chip."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from cqpe_hw.circuits.builders import Builder, builder_for
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.circuits.layers import Layers, joined
from cqpe_hw.circuits.size import Size, measure_size, twirled_figures, twirled_size
from cqpe_hw.circuits.twirl import twirled
from cqpe_hw.devices.chip import Chip, Operation
from cqpe_hw.devices.gates import Gates

# A twirled size is measured on instances of about this many two-qubit gates, and scaled.
SAMPLED_GATES = 400
# A step of more two-qubit gates runs on no device, and is sized as compiled to save the time.
MAX_SIZED_GATES = 20_000


class Piece:
    """A compiled part of a circuit, with all that is worked out from it."""

    def __init__(self, circuit: QuantumCircuit, chip: Chip | None, labels: tuple[int, ...]) -> None:
        self.circuit, self._chip, self._labels = circuit, chip, labels
        self.texts: dict[str, str] = {}

    @cached_property
    def size(self) -> Size:
        return measure_size(self.circuit, self._chip, self._labels)

    @cached_property
    def layers(self) -> Layers:
        return Layers.from_circuit(self.circuit)


class Compiler:
    """Compiles and routes each segment once, and joins segments only when asked to.

    Attributes:
        labels: The chip's label of each wire.
        ancilla: The wire whose reading is the signal.
        read: The wire that is measured into each classical bit. The ancilla is first.
    """

    def __init__(self, experiment: Experiment, chip: Chip | None = None) -> None:
        chip = chip and chip.under(experiment.overrides)
        self.experiment, self.chip = experiment, chip
        self._builder: Builder = builder_for(experiment, chip)
        self.labels, self.ancilla = self._builder.labels, self._builder.ancilla
        others = (wire for wire in range(experiment.qubits) if wire != self.ancilla)
        self.read = (self.ancilla, *(others if experiment.verify or experiment.kick else ()))
        self._bodies: dict[tuple[float, int, bool], list[Piece]] = {}
        self._endings: dict[str, Piece] = {}
        self._figures: dict[Setting, NDArray[np.float64]] = {}

    def segments(self, setting: Setting) -> list[tuple[Piece, int]]:
        """The untwirled pieces in order, each with its repeats. The last one measures."""
        ending = (self._ending(setting), 1)
        if setting.is_calibration:
            return [ending]
        if self.experiment.fold:
            return [(self._body(setting)[0], 1), ending]
        if setting.repeats < self._builder.lead:
            raise ValueError("these circuits take at least one step")
        repeats = (1, setting.repeats - self._builder.lead, 1)
        return [*zip(self._body(setting), repeats, strict=True), ending]

    def gates(self, setting: Setting) -> Gates:
        """The circuit as arrays. If it is not twirled, the chip's gates must be in `NAMES`."""
        if setting.instance is None:
            return Gates.from_circuit(self.circuit(setting))
        layers = joined([(piece.layers, repeats) for piece, repeats in self.segments(setting)])
        if (kick := self.experiment.kick) and not setting.is_calibration:
            layers = layers.within_cone(kick.read(setting.time))
        return twirled(layers, setting, seed=self.experiment.seed, read=self.read)

    def circuit(
        self, setting: Setting, *, width: int | None = None, barriers: bool = False
    ) -> QuantumCircuit:
        """The unrolled circuit, with its classical bits in a register named "c".

        With `width`, it lies in a register of that size, on the chip's own labels. `barriers`
        keeps the layers of a twirled circuit in step, so that echoes fall where they should.
        """
        if setting.instance is not None and self._has_usual_gates:
            return self.gates(setting).circuit(width=width, labels=self.labels, barriers=barriers)
        if setting.instance is None:
            parts = [(piece.circuit, repeats) for piece, repeats in self.segments(setting)]
        else:
            parts = [(self._builder.translate(self.gates(setting).circuit(barriers=barriers)), 1)]
        circuit = QuantumCircuit(width or self.experiment.qubits, len(self.read))
        wires = self.labels if width else range(self.experiment.qubits)
        for part, repeats in parts:
            for _ in range(repeats):
                circuit.compose(part, wires, inplace=True, copy=False)
        return circuit

    def size(self, setting: Setting) -> Size:
        """Exact for a circuit as compiled. Twirls differ a little in their one-qubit gates."""
        segments = self.segments(setting)
        largest = max(piece.size.two_qubit_gates for piece, _ in segments)
        if setting.instance is None or largest > MAX_SIZED_GATES:
            first, *rest = (piece.size * repeats for piece, repeats in segments)
            return sum(rest, first)
        qubits = self.chip.qubits if self.chip else {}
        readout = [qubits[self.labels[w]].readout if qubits else Operation() for w in self.read]
        if self.experiment.kick:  # its light cone grows, and its signs are alike
            setting = setting if setting.is_calibration else replace(setting, part="plus")
        if self.experiment.fold or self.experiment.kick or setting.repeats < 2:
            return twirled_size(self._sampled(setting, setting.repeats), readout)
        more = -(-SAMPLED_GATES // max(largest, 4))
        one, many = self._sampled(setting, 1), self._sampled(setting, 1 + more)
        return twirled_size(one + (many - one) / more * (setting.repeats - 1), readout)

    def _sampled(self, setting: Setting, repeats: int) -> NDArray[np.float64]:
        sample = replace(setting, repeats=repeats, instance=0)
        if sample not in self._figures:
            self._figures[sample] = twirled_figures(self.gates(sample), self.chip, self.labels)
        return self._figures[sample]

    @property
    def _has_usual_gates(self) -> bool:
        basis = set(self.chip.basis if self.chip else ("rz", "sx", "x", "cx"))
        return {"rz", "sx", "x"} <= basis <= {
            "rz",
            "sx",
            "x",
            "id",
            "cz",
            "cx",
            "ecr",
            "rzz",
        } and bool(basis & {"cz", "cx", "ecr"})

    def _body(self, setting: Setting) -> list[Piece]:
        key = (
            setting.step,
            setting.repeats if self.experiment.fold else 0,
            setting.part == "minus",
        )
        if key not in self._bodies:
            circuits = self._builder.pieces(setting)
            self._bodies[key] = [Piece(circuit, self.chip, self.labels) for circuit in circuits]
        return self._bodies[key]

    def _ending(self, setting: Setting) -> Piece:
        if setting.part not in self._endings:
            basis = QuantumCircuit(self.experiment.qubits)
            gates = {"real": [basis.h], "imag": [basis.sdg, basis.h], "zero": [], "one": [basis.x]}
            for gate in gates.get(setting.part, []):
                gate(list(self.read) if setting.is_calibration else self.ancilla)
            ending = QuantumCircuit(self.experiment.qubits, len(self.read))
            ending.compose(self._builder.translate(basis), inplace=True)
            ending.measure(self.read, range(len(self.read)))
            self._endings[setting.part] = Piece(ending, self.chip, self.labels)
        return self._endings[setting.part]


@lru_cache(maxsize=16)
def compiler_for(experiment: Experiment, chip: Chip | None) -> Compiler:
    """One compiler for equal values, so that what is priced is what is sent."""
    return Compiler(experiment, chip)
