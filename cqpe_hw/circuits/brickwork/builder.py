"""The circuits of a pattern. The evolution itself is never controlled.

With no mirror, a ladder makes (|reference> + |state>) / sqrt 2 from one wire in |+>, and takes it
back to that wire at the end. If the readout is verified, that wire can be one of the system's.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, reduce

import numpy as np
from qiskit import QuantumCircuit

from cqpe_hw.circuits.brickwork.bricks import LocalGate, append_blocks, front
from cqpe_hw.circuits.brickwork.superposition import branches_of, superposing
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.circuits.preparation import merge_beside, state_circuit
from cqpe_hw.circuits.routing import Router
from cqpe_hw.devices.chip import Chip
from cqpe_hw.devices.placement import place, why_not_placed
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.pattern import Move, Pattern, Pauli, crossings, on_wires
from cqpe_hw.operators import PAULIS, SparseState, bits, gathered

SWAP = np.eye(4, dtype=np.complex128)[[0, 2, 1, 3]]
CZ = np.diag([1, 1, 1, -1])


class BrickworkBuilder:
    """The opening holds the first step, but for the bricks that merge with the next step's."""

    lead = 1

    def __init__(self, experiment: Experiment, pattern: Pattern, chip: Chip | None) -> None:
        if not pattern.has_ancilla and not experiment.verify:
            raise ValueError("a brickwork with no ancilla gives the signal only if it is verified")
        self._experiment, self._pattern = experiment, pattern
        self.ancilla = pattern.width - 1 if pattern.has_ancilla else pattern.port
        self.labels, self._router = tuple(range(pattern.width)), None
        if chip is not None:
            labels = experiment.labels or place(chip, pattern.edges)
            if labels is None:
                raise InputError(f"provider.device: {why_not_placed(chip, pattern.edges)}")
            self.labels = labels
            self._router = Router(chip, labels, fractional=pattern.fractional)
        self._opening, self._closing = self._ends()

    def pieces(self, setting: Setting) -> list[QuantumCircuit]:
        return [self.translate(piece) for piece in self._pieces(setting.step, bare=self._bare)]

    @cached_property
    def _bare(self) -> bool:
        """The form of XX rotations that leaves fewer pulses, in a step and between two."""

        def pulses(bare: bool) -> int:
            step = self._pieces(0.1234, bare=bare)[1]
            return self.translate(step.compose(step)).count_ops().get("sx", 0)

        return self._router is not None and pulses(True) < pulses(False)

    def _pieces(self, time: float, *, bare: bool) -> list[QuantumCircuit]:
        # The mirror reverses the branch in which the ancilla is 1, which must go forward.
        length = time if self._pattern.mirror is None else -time / 2
        head, rest = front(list(self._step(length)))
        tail, middle = (blocks[::-1] for blocks in front(rest[::-1]))
        opening, step, closing = (QuantumCircuit(self._pattern.width) for _ in range(3))
        for circuit, blocks in (
            (opening, head + middle),
            (step, tail + head + middle),
            (closing, tail),
        ):
            append_blocks(circuit, blocks, fractional=self._pattern.fractional, bare=bare)
        return [self._opening.compose(opening), step, closing.compose(self._closing)]

    def translate(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return self._router.translate(circuit) if self._router else circuit

    def _step(self, length: float) -> Iterator[LocalGate]:
        formula = self._experiment.formula
        for share, backward in formula.passes:
            blocks = list(self._pass(share * length))
            yield from blocks[::-1] if backward else blocks
        if formula.order == 1:  # every qubit must be back on its wire
            yield from [self._clifford(m) for m in self._pattern.moves if m.kind != "turn"][::-1]

    def _pass(self, length: float) -> Iterator[LocalGate]:
        pattern, terms = self._pattern, self._experiment.formula.hamiltonian
        waiting = [
            on_wires(Pauli(x, z), pattern.qubits, fermionic=pattern.fermionic)
            for x, z in zip(terms.x.tolist(), terms.z.tolist(), strict=True)
        ]
        angles = iter(length * terms.coefficients)
        for move in pattern.moves:
            if move.kind == "swap":
                waiting = [
                    p.swapped(move.one, move.other, fermionic=pattern.fermionic) for p in waiting
                ]
            if move.kind != "turn":
                yield self._clifford(move)
            for string in waiting[: move.terms]:
                wires, angle = tuple(bits(string.support)), string.sign * next(angles)
                letters = [PAULIS[(string.x >> w & 1) + 2 * (string.z >> w & 1)] for w in wires]
                matrix = reduce(np.kron, letters[::-1])
                yield LocalGate(
                    wires, np.cos(angle) * np.eye(len(matrix)) - 1j * np.sin(angle) * matrix
                )
            del waiting[: move.terms]

    def _clifford(self, move: Move) -> LocalGate:
        if move.kind == "swap":
            return LocalGate((move.one, move.other), SWAP @ CZ if self._pattern.fermionic else SWAP)
        matrix = np.eye(4, dtype=np.complex128)
        matrix[2:, 2:] = PAULIS[self._pattern.flip[0] + 2 * self._pattern.flip[1]]
        return LocalGate((move.one, move.other), matrix)

    def _ends(self) -> tuple[QuantumCircuit, QuantumCircuit]:
        """What comes before the first brick, and after the last."""
        pattern, experiment = self._pattern, self._experiment
        start = QuantumCircuit(pattern.width)
        start.h(self.ancilla)
        if pattern.mirror is None:
            ladder = self._ladder()
            return start.compose(ladder), ladder.inverse()
        given = QuantumCircuit(pattern.width)
        if experiment.preparation is None:
            given.compose(state_circuit(self._state(), len(pattern.qubits)), inplace=True)
        else:
            wires = np.argsort(pattern.qubits).tolist()
            given.compose(state_circuit(experiment.preparation, len(wires)), wires, inplace=True)
        # The mirror is gathered onto the port, where one CX from the ancilla applies it.
        (x, z), gather = pattern.mirror, QuantumCircuit(pattern.width)
        for wire in bits(z):
            (gather.sdg if x >> wire & 1 else gather.h)(wire)
        gather.compose(self._spread(x | z).inverse(), inplace=True)
        closing = gather.copy()
        closing.cx(self.ancilla, pattern.port)
        return self._routed(given).compose(start).compose(closing).compose(
            gather.inverse()
        ), closing

    def _ladder(self) -> QuantumCircuit:
        """The reference where the ancilla is 0, and the state where it is 1."""
        pattern, experiment = self._pattern, self._experiment
        reference = experiment.reference or 0
        # A circuit that makes one basis state is no more than X gates on the ladder.
        if experiment.preparation is not None and len(experiment.state) != 1:
            branches = branches_of(experiment.preparation, len(pattern.qubits), reference)
            return self._routed(superposing(branches, pattern, self._spread))
        beside = gathered(reference, pattern.qubits)
        merging, moved, string = merge_beside(self._state(), beside, pattern.width)
        ladder = QuantumCircuit(pattern.width)
        if pattern.has_ancilla:
            ladder.cx(self.ancilla, pattern.port)
        ladder.compose(self._spread(moved ^ string), inplace=True)
        for wire in bits(moved):
            ladder.x(wire)
        return ladder.compose(self._routed(merging.inverse()))

    def _state(self) -> SparseState:
        """The initial state on the wires. Fermions that have passed each other give a sign."""
        pattern, state = self._pattern, self._experiment.state
        passed = crossings(pattern.qubits) if pattern.fermionic else []
        amplitudes = {}
        for index, value in zip(state.indices.tolist(), state.amplitudes.tolist(), strict=True):
            sign = (-1) ** sum(index >> one & index >> other & 1 for one, other in passed)
            amplitudes[gathered(index, pattern.qubits)] = sign * value
        return SparseState.from_amplitudes(amplitudes)

    def _spread(self, mask: int) -> QuantumCircuit:
        """CX gates along the edges that turn X on the port into X on each wire of the mask."""
        pattern = self._pattern
        order, children = [pattern.port], {}
        for wire in order:
            near = (sum(edge) - wire for edge in pattern.edges if wire in edge)
            children[wire] = [w for w in near if w not in order and w < len(pattern.qubits)]
            order += children[wire]
        needed = set(bits(mask))
        for wire in order[::-1]:
            children[wire] = [child for child in children[wire] if child in needed]
            needed |= {wire} if children[wire] else set()
        circuit = QuantumCircuit(pattern.width)
        for wire in order:
            for child in children[wire]:
                circuit.cx(wire, child)
            if children[wire] and not mask >> wire & 1:
                circuit.cx(children[wire][0], wire)
        return circuit

    def _routed(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return (
            self._router.swapped(circuit)
            if self._router and circuit.num_nonlocal_gates()
            else circuit
        )
