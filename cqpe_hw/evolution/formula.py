"""The product formula, as one description that both the circuits and the simulator follow.

H = D + V, where D holds the diagonal terms and V the rest, in groups that share an X mask.
The terms of a group commute, so each group is exponentiated exactly and keeps every symmetry
that it has as a whole, such as the number of electrons.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.operators import PauliSum
from cqpe_hw.values import ByValue

Control = Literal["directional", "standard", "reference"]


@dataclass(frozen=True)
class Stage:
    """A sweep through V's groups, and then D, each for a fraction of the step."""

    sweep: float
    backward: bool
    diagonal: float


@dataclass(frozen=True, eq=False)
class Formula(ByValue):
    """A product formula of order 1, 2 or 4, which takes V's terms in the order given.

    n steps of length h are D(edge h) (stages)^n D(-edge h), read in time order. The edge lets
    the half steps of D between two steps merge.
    """

    hamiltonian: PauliSum
    order: int

    @cached_property
    def diagonal(self) -> PauliSum:
        return select(self.hamiltonian, np.flatnonzero(self.hamiltonian.x == 0))

    @cached_property
    def hopping(self) -> PauliSum:
        return select(self.hamiltonian, np.flatnonzero(self.hamiltonian.x != 0))

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        """Where each group begins in `hopping`, and where the last one ends."""
        keys = group_keys(self.hopping)
        changes = np.flatnonzero((keys[1:] != keys[:-1]).any(axis=1)) + 1
        return np.concatenate([[0], changes, [len(keys)]] if len(keys) else [[0]]).astype(np.int64)

    @property
    def edge(self) -> float:
        return 0.0 if self.order == 1 else self._lengths[0] / 4

    @property
    def stages(self) -> tuple[Stage, ...]:
        if self.order == 1:
            return (Stage(1.0, False, 1.0),)
        # D also stands between the two sweeps. It costs little, and most of the error comes
        # from splitting D and V, which this does at half the step.
        lengths = self._lengths
        return tuple(
            stage
            for length, following in zip(lengths, lengths[1:] + lengths[:1], strict=True)
            for stage in (
                Stage(length / 2, False, length / 2),
                Stage(length / 2, True, (length + following) / 4),
            )
        )

    @property
    def _lengths(self) -> tuple[float, ...]:
        """The second-order steps that make one step: Suzuki's five for order 4."""
        if self.order == 2:
            return (1.0,)
        outer = 1 / (4 - 4 ** (1 / 3))
        return (outer, outer, 1 - 4 * outer, outer, outer)

    @property
    def bias_order(self) -> int:
        """The power of the step in the shift of a level, for a state of real amplitudes.

        For a real Hamiltonian the first-order error is antisymmetric, and shifts no level.
        """
        is_real = not group_keys(self.hopping)[:, 1].any()
        return 2 if self.order == 1 and is_real else self.order


def select(terms: PauliSum, positions: NDArray[np.intp]) -> PauliSum:
    return PauliSum(
        terms.qubits, terms.x[positions], terms.z[positions], terms.coefficients[positions]
    )


def group_keys(terms: PauliSum) -> NDArray[np.int64]:
    """Each term's X mask and parity of Y count. Terms that agree in both commute."""
    return np.stack([terms.x, np.bitwise_count(terms.x & terms.z).astype(np.int64) % 2], axis=1)


def grouped(hamiltonian: PauliSum) -> PauliSum:
    """Sort the terms so that each group is contiguous, and like groups are neighbours."""
    keys = group_keys(hamiltonian)
    return select(hamiltonian, np.lexsort((hamiltonian.z, keys[:, 1], keys[:, 0])))
