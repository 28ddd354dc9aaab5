"""The product formula as gates, tied to the ancilla."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from cqpe_hw.circuits.network import Network, synthesise
from cqpe_hw.evolution.formula import Control, Formula
from cqpe_hw.operators import PauliSum


def trotter_segments(
    formula: Formula, control: Control, step: float
) -> tuple[QuantumCircuit, QuantumCircuit, QuantumCircuit]:
    """What goes before the steps, one step, and what goes after them."""
    diagonal, hopping = networks(formula, control)
    before, body, after = (QuantumCircuit(formula.hamiltonian.qubits + 1) for _ in range(3))
    for stage in formula.stages:
        body.compose(hopping.circuit(stage.sweep * step, backward=stage.backward), inplace=True)
        body.compose(diagonal.circuit(stage.diagonal * step), inplace=True)
    if formula.edge:
        before.compose(diagonal.circuit(formula.edge * step), inplace=True)
        after.compose(diagonal.circuit(-formula.edge * step), inplace=True)
    return before, body, after


@lru_cache(maxsize=4)
def networks(formula: Formula, control: Control) -> tuple[Network, Network]:
    """D and V, each compiled once for all step lengths and devices."""
    groups = np.repeat(np.arange(len(formula.starts) - 1), np.diff(formula.starts))
    return (
        synthesise(*_tie(formula.diagonal, np.zeros(len(formula.diagonal), np.int64), control)),
        synthesise(*_tie(formula.hopping, groups, control)),
    )


def _tie(
    terms: PauliSum, groups: NDArray[np.int64], control: Control
) -> tuple[PauliSum, NDArray[np.int64]]:
    """The generator on system and ancilla, such that the ancilla's coherence turns as z(t)."""
    x, z, coefficients = terms.x, terms.z, terms.coefficients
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
