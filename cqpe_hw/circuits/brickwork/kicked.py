"""The circuits of a kick: a state, one turned site, a brickwork with no control, and every wire."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

import numpy as np
from qiskit import QuantumCircuit

from cqpe_hw.circuits.brickwork.bricks import LocalGate, append_blocks
from cqpe_hw.circuits.brickwork.builder import BrickworkBuilder
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.circuits.preparation import state_circuit
from cqpe_hw.devices.chip import Chip
from cqpe_hw.devices.placement import place
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.evolution.pattern import Move, Pattern
from cqpe_hw.operators import PauliSum, bits

# The bonds from the kick within which errors matter most.
HEAVY_BONDS = 12.0


class KickBuilder(BrickworkBuilder):
    """The state is not merged with the first step, so the two signs differ in one gate alone."""

    def __init__(
        self, experiment: Experiment, kick: Kick, pattern: Pattern, chip: Chip | None
    ) -> None:
        self._kick = kick
        labels = experiment.labels or (placed(kick, chip) if chip else None)
        super().__init__(replace(experiment, labels=labels, verify=True), pattern, chip)
        self.ancilla = 0
        self._state_gates = self.translate(self._prepared())

    def pieces(self, setting: Setting) -> list[QuantumCircuit]:
        opening, step, closing = super().pieces(setting)
        turn = QuantumCircuit(self._kick.sites)
        rotation = {"X": turn.rx, "Y": turn.ry, "Z": turn.rz}[self._kick.axis]
        rotation(np.pi / 2 if setting.part == "plus" else -np.pi / 2, self._kick.site)
        return [self._state_gates.compose(self.translate(turn)).compose(opening), step, closing]

    def _ends(self) -> tuple[QuantumCircuit, QuantumCircuit]:
        nothing, basis = QuantumCircuit(self._kick.sites), QuantumCircuit(self._kick.sites)
        for gate in {"X": [basis.h], "Y": [basis.sdg, basis.h], "Z": []}[self._kick.axis]:
            gate(range(self._kick.sites))
        return nothing, basis

    def _prepared(self) -> QuantumCircuit:
        experiment, sites = self._experiment, self._kick.sites
        if not self._kick.state:
            return self._routed(state_circuit(experiment.preparation or experiment.state, sites))
        circuit = QuantumCircuit(sites)
        blocks = [LocalGate(brick.sites, brick.matrix) for brick in self._kick.state]
        append_blocks(circuit, blocks, fractional=self._pattern.fractional, bare=self._bare)
        return circuit


def placed(kick: Kick, chip: Chip) -> tuple[int, ...] | None:
    """A qubit for each site, or None if the chip cannot hold the graph.

    Errors count the more the sooner the kick reaches their site.
    """
    bonds = np.array(kick.arrivals) / kick.hop
    return place(
        chip, kick.bonds, weights=(0.1 + np.exp(-((bonds / HEAVY_BONDS) ** 2))).round(3).tolist()
    )


def kick_pattern(terms: PauliSum, kick: Kick) -> Pattern:
    """The terms in the order in which they stand, with no swap and no ancilla."""
    runs = [(bits(mask), len(list(run))) for mask, run in groupby((terms.x | terms.z).tolist())]
    moves = tuple(Move("turn", sites[0], sites[-1], count) for sites, count in runs)
    return Pattern(tuple(range(kick.sites)), kick.bonds, moves)
