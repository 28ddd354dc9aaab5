"""Segments in a chip's own gates, each returning every qubit to its place so that it repeats.

Only exact passes are used. Qiskit's higher levels drop small rotations and round two-qubit
blocks, and such an error, repeated in every step, would move the levels.
"""

from __future__ import annotations

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import CXGate, CZGate
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import InverseCancellation, Optimize1qGatesDecomposition
from qiskit.transpiler.passes.routing.algorithms import ApproximateTokenSwapper

from cqpe_hw.devices.chip import BROKEN, Chip

SEED = 11
# Past this many gates the layout is chosen on the start of the step, to save time.
LAYOUT_GATES = 20_000


class Router:
    """Places circuits on one region of a chip. Wire i of a result is qubit `labels[i]`."""

    def __init__(self, chip: Chip, labels: tuple[int, ...], *, fractional: bool = False) -> None:
        has_fixed = bool({"cz", "cx", "ecr"} & set(chip.basis))
        self._basis = [name for name in chip.basis if name != "rzz" or fractional or not has_fixed]
        self.labels, self.places = labels, list(range(len(labels)))
        wires = {label: wire for wire, label in enumerate(self.labels)}
        self._directed = CouplingMap(
            [
                [wires[one], wires[other]]
                for (one, other), gate in chip.couplers.items()
                if one in wires and other in wires and gate.error < BROKEN
            ]
        )
        self._map = CouplingMap(self._directed.get_edges())
        self._map.make_symmetric()

    def arrange(self, busiest: QuantumCircuit) -> None:
        """Choose the wire of each of the circuits' qubits so that this one needs few swaps."""
        sample = busiest.copy_empty_like()
        for instruction in busiest.data[:LAYOUT_GATES]:
            sample._append(instruction)
        self.places = self._swap_in(sample, None).layout.initial_index_layout()

    def route(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return self.translate(self.swapped(circuit))

    def swapped(self, circuit: QuantumCircuit) -> QuantumCircuit:
        routed = self._swap_in(circuit, self.places)
        plain = QuantumCircuit(circuit.num_qubits).compose(routed)
        moves = dict(zip(routed.layout.final_index_layout(), self.places, strict=True))
        swapper = ApproximateTokenSwapper(self._map.graph.to_undirected(multigraph=False), SEED)
        for one, other in swapper.map(moves):
            plain.swap(one, other)
        return plain

    def translate(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Rewrite a circuit that already fits the couplers."""
        native = transpile(
            circuit,
            basis_gates=self._basis,
            coupling_map=self._directed,
            initial_layout=list(range(circuit.num_qubits)),
            routing_method="none",
            optimization_level=0,
        )
        merge = Optimize1qGatesDecomposition(basis=self._basis)
        native = PassManager([merge, InverseCancellation([CXGate(), CZGate()]), merge]).run(native)
        return circuit.copy_empty_like().compose(native)

    def _swap_in(self, circuit: QuantumCircuit, places: list[int] | None) -> QuantumCircuit:
        return transpile(
            circuit,
            coupling_map=self._map,
            initial_layout=places,
            layout_method=None if places else "sabre",
            routing_method="sabre",
            optimization_level=0,
            seed_transpiler=SEED,
        )
