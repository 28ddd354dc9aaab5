"""The plaquette step of a Hubbard lattice, for a problem that can be run or only counted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

from cqpe_hw.circuits.phasing import CX_PER_TOFFOLI, UNAND, Instruction
from cqpe_hw.circuits.plaquettes import plaquette_segments, work_qubits
from cqpe_hw.circuits.tiling import tiling_of
from cqpe_hw.evolution.formula import Control
from cqpe_hw.operators import SparseState, ones
from cqpe_hw.problems.problem import Problem
from cqpe_hw.steps.gate_count import GateCount
from cqpe_hw.steps.step import TrotterStep


def plaquette_step(problem: Problem, control: Control, *, is_counted: bool) -> TrotterStep | None:
    """None unless the untapered `problem` is such a lattice, with one number of electrons."""
    if not problem.has_terms or (tiling := tiling_of(problem.hamiltonian)) is None:
        return None
    state = problem.initial
    if isinstance(state, SparseState):
        electrons = set(ones(state.indices).tolist())
    else:
        electrons = set() if problem.preparation else {state.bits.bit_count()}
    if len(electrons) != 1:
        return None
    terms = tiling.formula, tiling.constant(electrons.pop())

    @cache
    def count() -> GateCount:
        qubits = 2 * tiling.sites + work_qubits(tiling) + 1
        opening, step, closing = plaquette_segments(tiling, control, 1.0)
        body, both = _count(qubits, step), _count(qubits, opening + closing)
        beyond = {
            name: getattr(both, name) - getattr(body, name)
            for name in ("two_qubit_gates", "rotations", "t_gates", "toffolis", "rotation_layers")
        }
        edge = replace(body, **beyond)
        return replace(body, ends=round(edge.two_qubit_gates), edge=edge)

    step = TrotterStep(recipe="plaquettes", tiling=tiling, exact_count=count)
    return replace(step, count=count) if is_counted else replace(step, terms=lambda length: terms)


def _count(qubits: int, gates: Sequence[Instruction]) -> GateCount:
    names = Counter(gate.name for gate in gates)
    pairs = names["cx"] + names["cz"] + CX_PER_TOFFOLI * (names["ccx"] + names[UNAND])
    runs = sum(gate.name == "rz" and before.name != "rz" for before, gate in pairwise(gates))
    return GateCount(
        qubits,
        pairs,
        1.0,
        names["rz"],
        t_gates=names["t"] + names["tdg"],
        toffolis=names["ccx"],
        rotation_layers=runs,
    )
