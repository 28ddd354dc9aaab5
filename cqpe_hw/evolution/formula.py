"""The product formula, as one description that both the circuits and the simulator follow.

H = D + V, where D holds the diagonal terms and V the rest, in groups that share an X mask.
The terms of a group commute, so each group is exponentiated exactly and keeps every symmetry
that it has as a whole, such as the number of electrons.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.operators import Masks, PauliSum, ones
from cqpe_hw.values import ByValue

Control = Literal["directional", "standard", "reference"]


@dataclass(frozen=True)
class Stage:
    """A sweep through V's usual or `rare` groups, and then D, each for a fraction of the step."""

    sweep: float
    backward: bool
    diagonal: float
    rare: bool = False


class Phase(NamedTuple):
    """Diagonal terms `start` to `stop`, for a share of the step."""

    share: float
    start: int
    stop: int


class Sweep(NamedTuple):
    """Groups `start` to `stop` of V, for a share of the step."""

    share: float
    backward: bool
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class Formula(ByValue):
    """A product formula of order 1, 2 or 4, which takes V's terms in the order given.

    n steps of length h are D(edge h) (stages)^n D(-edge h), read in time order. The edge lets
    the half steps of D between two steps merge.

    With `in_turn`, D does not stand apart: all terms are taken in the order given, and at second
    order back again. That is the formula of a brickwork.

    Order 4 is an odd number of second-order `substeps`, of which the middle one goes back in time.
    The last `rare` terms of V stand outside them, once at each end of the step.
    """

    hamiltonian: PauliSum
    order: int
    in_turn: bool = False
    substeps: int = 5
    rare: int = 0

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
        if self.in_turn:  # a diagonal term ends a group too
            keys = np.column_stack([keys, self._diagonals_before])
        keys = np.column_stack([keys, np.arange(len(keys)) >= len(keys) - self.rare])
        changes = np.flatnonzero((keys[1:] != keys[:-1]).any(axis=1)) + 1
        return np.concatenate([[0], changes, [len(keys)]] if len(keys) else [[0]]).astype(np.int64)

    def groups(self, *, rare: bool) -> tuple[int, int]:
        """The first of the usual or the rare groups, and the one after the last."""
        split = int(np.searchsorted(self.starts, len(self.hopping) - self.rare))
        return (split, len(self.starts) - 1) if rare else (0, split)

    @property
    def _diagonals_before(self) -> NDArray[np.int64]:
        is_diagonal = self.hamiltonian.x == 0
        return np.cumsum(is_diagonal)[~is_diagonal]

    @property
    def passes(self) -> tuple[tuple[float, bool], ...]:
        """For a formula in turn: each pass's fraction of the step, and whether it is backward."""
        if self.order == 1:
            return ((1.0, False),)
        return tuple((length / 2, back) for length in self._lengths for back in (False, True))

    @cached_property
    def program(self) -> tuple[tuple[Phase, ...], tuple[Sweep, ...]]:
        """One step in time order: a phase, then a sweep and a phase as often as need be."""
        groups, terms = len(self.starts) - 1, len(self.diagonal)
        if not self.in_turn:
            shares = [self.edge, *(stage.diagonal for stage in self.stages)]
            shares[-1] -= self.edge
            return (
                tuple(Phase(share, 0, terms) for share in shares),
                tuple(
                    Sweep(stage.sweep, stage.backward, *self.groups(rare=stage.rare))
                    for stage in self.stages
                ),
            )
        places, firsts = np.unique(self._diagonals_before[self.starts[:-1]], return_index=True)
        cuts, runs = [0, *places.tolist(), terms], [*firsts.tolist(), groups]
        phases: list[Phase] = []
        sweeps: list[Sweep] = []
        for share, backward in self.passes:
            way = slice(None, None, -1 if backward else 1)
            if phases:  # nothing, between the last phase of one pass and the first of the next
                sweeps.append(Sweep(share, backward, 0, 0))
            phases += [Phase(share, *span) for span in pairwise(cuts)][way]
            sweeps += [Sweep(share, backward, *span) for span in pairwise(runs)][way]
        return tuple(phases), tuple(sweeps)

    @property
    def edge(self) -> float:
        return 0.0 if self.order == 1 or self.rare else self._lengths[0] / 4

    @property
    def stages(self) -> tuple[Stage, ...]:
        if self.order == 1:
            return (Stage(1.0, False, 1.0),)
        # D also stands between the two sweeps. It costs little, and most of the error comes
        # from splitting D and V, which this does at half the step.
        lengths = self._lengths
        after = (*lengths[1:], 0.0 if self.rare else lengths[0])
        usual = tuple(
            stage
            for length, following in zip(lengths, after, strict=True)
            for stage in (
                Stage(length / 2, False, length / 2),
                Stage(length / 2, True, (length + following) / 4),
            )
        )
        if not self.rare:
            return usual
        return (Stage(0.5, False, lengths[0] / 4, True), *usual, Stage(0.5, True, 0.0, True))

    @property
    def _lengths(self) -> tuple[float, ...]:
        """The second-order steps that make one step. At order 4 their cubes add up to zero."""
        if self.order == 2:
            return (1.0,)
        count = self.substeps - 1
        outer = 1 / (count - count ** (1 / 3))
        side = (outer,) * (count // 2)
        return (*side, 1 - count * outer, *side)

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


def group_keys(terms: PauliSum) -> Masks:
    """Each term's X mask and parity of Y count. Terms that agree in both commute."""
    return np.stack([terms.x, ones(terms.x & terms.z) % 2], axis=1)


def grouped(hamiltonian: PauliSum) -> PauliSum:
    """Sort the terms so that each group is contiguous, and like groups are neighbours."""
    keys = group_keys(hamiltonian)
    return select(hamiltonian, np.lexsort((hamiltonian.z, keys[:, 1], keys[:, 0])))
