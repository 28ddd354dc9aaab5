"""The plain recipe, a network of Pauli rotations, counted without compiling a whole step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import groupby

import numpy as np

from cqpe_hw.evolution.formula import Control, Formula, grouped
from cqpe_hw.operators import PauliSum, bits, gathered
from cqpe_hw.problems.chemistry.fermions import embedded
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.chemistry.mapping import map_hamiltonian
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.paulis import Term
from cqpe_hw.problems.term_counts import term_counts_of
from cqpe_hw.steps.gate_count import SAMPLE_TRIALS, GateCount
from cqpe_hw.steps.step import TrotterStep

# Runs of consecutive terms that are compiled as samples, and the size of each.
WINDOWS, WINDOW_QUBITS, WINDOW_TERMS = 3, 48, 1500
# Integrals sparser than any point group makes them are sampled too, in blocks of orbitals.
MIN_DENSITY, BLOCK_ORBITALS = 0.07, 16
# The factors of the ranges. benchmarks/large_sizes.py sets them beside compiled circuits.
LAW_FACTOR, SAMPLE_FACTOR, BLOCK_FACTOR = 1.3, 1.3, 2.0


@dataclass(frozen=True)
class Rates:
    """Two-qubit gates for each term of D and of V, and the factor within which they hold."""

    diagonal: float
    hopping: float
    factor: float


def counted_step(problem: Problem, order: int, control: Control) -> TrotterStep:
    @cache
    def count() -> GateCount:
        term_counts, rates = problem.term_counts, _rates(problem.operator, control)
        stages = len(Formula(PauliSum.from_labels({"X": 1.0}), order).stages)
        gates = stages * (
            rates.diagonal * term_counts.diagonal + rates.hopping * term_counts.hopping
        )
        rotations = stages * term_counts.terms * (2 if control == "standard" else 1)
        return GateCount(problem.qubits + 1, gates, rates.factor, rotations)

    return TrotterStep(count=count)


@lru_cache(maxsize=4)
def _rates(operator: PauliSum | Integrals, control: Control) -> Rates:
    density = term_counts_of(operator).density
    if isinstance(operator, PauliSum):
        return _sampled(operator, control, SAMPLE_FACTOR)
    if density < MIN_DENSITY:
        return _sampled(_middle_block(operator), control, BLOCK_FACTOR)
    # Each vanishing integral leaves a longer way from one string to the next.
    extra = {"directional": 0.0, "standard": 1.2, "reference": 0.0}[control]
    return Rates(1.7 + extra, 1.4 * density**-0.33 + extra, LAW_FACTOR)


def _middle_block(integrals: Integrals) -> PauliSum:
    first = max(integrals.orbitals - BLOCK_ORBITALS, 0) // 2
    orbitals = list(range(first, min(first + BLOCK_ORBITALS, integrals.orbitals)))
    return map_hamiltonian(embedded(integrals, orbitals).denoised())[0]


def _sampled(terms: PauliSum, control: Control, factor: float) -> Rates:
    parts = Formula(grouped(terms), 2)
    return Rates(
        _rate(parts.diagonal.rows(), control), _rate(parts.hopping.rows(), control), factor
    )


def _rate(terms: Sequence[Term], control: Control) -> float:
    """Compile some runs of the terms with the real search, and take their gates for each term."""
    from cqpe_hw.circuits.trotter import networks

    gates = count = stop = 0
    for window in range(WINDOWS):
        start = max(stop, len(terms) * (2 * window + 1) // (2 * WINDOWS) if window else 0)
        if start >= len(terms):
            break
        run, folded = _window(terms, start)
        compiled = networks.__wrapped__(Formula(run, 2), control, most=SAMPLE_TRIALS)
        gates += sum(one.two_qubit_gates for one in compiled)
        gates, count, stop = gates + 2 * folded, count + len(run), start + len(run)
    return gates / max(count, 1)


def _window(terms: Sequence[Term], start: int) -> tuple[PauliSum, int]:
    """The longest run that fits, and how many of its qubits were folded into others.

    Qubits that hold the same letter in every string act as one, after a gate each.
    """
    kinds: dict[int, int] = {}
    run: list[Term] = []
    for _, group in groupby(terms[start : start + WINDOW_TERMS], key=lambda t: t[0] or t[1]):
        wider, more = dict(kinds), list(group)
        for place, (x, z, _) in enumerate(more, len(run)):
            for qubit in bits(x | z)[::-1]:
                letter = (x >> qubit & 1) + 2 * (z >> qubit & 1)
                wider[qubit] = wider.get(qubit, 0) | letter << 2 * place
        if run and len(set(wider.values())) > WINDOW_QUBITS:
            break
        kinds, run = wider, run + more
    kept = sorted({kind: qubit for qubit, kind in kinds.items()}.values())[-WINDOW_QUBITS:]
    masks = np.array([(gathered(x, kept), gathered(z, kept)) for x, z, _ in run], dtype=np.int64)
    return PauliSum(len(kept), masks[:, 0].copy(), masks[:, 1].copy(), np.ones(len(run))), len(
        kinds
    ) - len(kept)
