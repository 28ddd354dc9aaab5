"""A recipe's step, as a run stores it. It holds every coefficient, so a resumed run repeats it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cqpe_hw.evolution.formula import Formula
from cqpe_hw.operators import PauliSum, as_masks
from cqpe_hw.values import frozen


@dataclass(frozen=True)
class Scheme:
    """The step of one length.

    Attributes:
        recipe: Its name, as `circuit.recipe` gives it.
        step: The time that it covers.
        qubits, x, z, coefficients: The terms that it exponentiates, in their order.
        order, substeps, rare: The shape of its formula.
        shift: The total energy that those terms leave out.
        bias: The expected shift of each level, with that from dropped terms.
        orbitals: The orbitals that the terms are in, if they are not the problem's.
    """

    recipe: str
    step: float
    qubits: int
    x: tuple[int, ...]
    z: tuple[int, ...]
    coefficients: tuple[float, ...]
    order: int
    substeps: int
    rare: int
    shift: float
    bias: tuple[float, ...]
    orbitals: tuple[tuple[float, ...], ...] = ()

    @classmethod
    def of(
        cls,
        recipe: str,
        formula: Formula,
        *,
        step: float,
        shift: float,
        bias: np.ndarray,
        orbitals: np.ndarray | None = None,
    ) -> Scheme:
        terms = formula.hamiltonian
        return cls(
            recipe,
            step,
            terms.qubits,
            tuple(terms.x.tolist()),
            tuple(terms.z.tolist()),
            tuple(terms.coefficients.tolist()),
            formula.order,
            formula.substeps,
            formula.rare,
            shift,
            tuple(bias.tolist()),
            () if orbitals is None else frozen(orbitals.tolist()),
        )

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Scheme:
        return cls(**{key: frozen(value) for key, value in data.items()})

    @property
    def formula(self) -> Formula:
        x, z = as_masks(self.x), as_masks(self.z)
        terms = PauliSum(self.qubits, x, z, np.array(self.coefficients))
        in_turn = self.recipe == "plaquettes"
        return Formula(terms, self.order, in_turn, substeps=self.substeps, rare=self.rare)
