"""The product formula as gates, tied to the ancilla."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from cqpe_hw.circuits.network import MAX_TRIALS, Network, synthesise
from cqpe_hw.evolution.formula import Control, Formula, select
from cqpe_hw.operators import PauliSum, as_masks


def trotter_segments(
    formula: Formula, control: Control, step: float
) -> tuple[QuantumCircuit, QuantumCircuit, QuantumCircuit]:
    """What goes before the steps, one step, and what goes after them."""
    diagonal, hopping = networks(formula, control)
    before, body, after = (QuantumCircuit(formula.hamiltonian.qubits + 1) for _ in range(3))
    for stage in formula.stages:
        sweep = rare_network(formula, control) if stage.rare else hopping
        body.compose(sweep.circuit(stage.sweep * step, backward=stage.backward), inplace=True)
        if stage.diagonal:
            body.compose(diagonal.circuit(stage.diagonal * step), inplace=True)
    if formula.edge:
        before.compose(diagonal.circuit(formula.edge * step), inplace=True)
        after.compose(diagonal.circuit(-formula.edge * step), inplace=True)
    return before, body, after


@lru_cache(maxsize=4)
def networks(
    formula: Formula, control: Control, *, most: int = MAX_TRIALS
) -> tuple[Network, Network]:
    """D and V's usual groups, each compiled once for all step lengths and devices."""
    as_one = np.zeros(len(formula.diagonal), np.int64)
    return (
        synthesise(*_tie(formula.diagonal, as_one, control), most=most),
        _sweep(formula, control, rare=False, most=most),
    )


@lru_cache(maxsize=4)
def rare_network(formula: Formula, control: Control, *, most: int = MAX_TRIALS) -> Network:
    return _sweep(formula, control, rare=True, most=most)


def _sweep(formula: Formula, control: Control, *, rare: bool, most: int) -> Network:
    first, stop = formula.groups(rare=rare)
    starts = formula.starts[first : stop + 1]
    groups = np.repeat(np.arange(stop - first), np.diff(starts))
    terms = select(formula.hopping, np.arange(starts[0], starts[-1]))
    return synthesise(*_tie(terms, groups, control), most=most)


def _tie(
    terms: PauliSum, groups: NDArray[np.int64], control: Control
) -> tuple[PauliSum, NDArray[np.int64]]:
    """The generator on system and ancilla, such that the ancilla's coherence turns as z(t)."""
    x, z, coefficients = terms.x, as_masks(terms.z, terms.qubits + 1), terms.coefficients
    ancilla = 1 << terms.qubits
    if control == "directional":
        # -Z/2: half the time backward where the ancilla is 0, and half forward where it is 1.
        z, coefficients = z | ancilla, -coefficients / 2
    elif control == "standard":
        # (1 - Z)/2: the whole time where the ancilla is 1.
        x, groups = np.repeat(x, 2), np.repeat(groups, 2)
        z = np.stack([z, z | ancilla], axis=1).ravel()
        coefficients = np.stack([coefficients / 2, -coefficients / 2], axis=1).ravel()
    return PauliSum(terms.qubits + 1, x, z, coefficients), groups
