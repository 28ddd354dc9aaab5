"""The Hamiltonian and its product formula among a chosen set of basis states."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cqpe_hw.evolution import grid_kernels, kernels
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.evolution.formula import Formula
from cqpe_hw.evolution.grid import Grid, Layout, cores
from cqpe_hw.operators import Masks, SparseState
from cqpe_hw.values import ByValue

Vector = NDArray[np.complex128]

# Among fewer states, a list of the couplings is the quicker to make and as quick to use.
MIN_GRID_STATES = 10_000


def reachable(
    formula: Formula, state: SparseState, *, max_states: int, max_pairs: int
) -> Masks | None:
    """The basis states that the formula can reach, or None if they pass a limit."""
    return Couplings(formula).reachable(state.indices, max_states=max_states, max_pairs=max_pairs)


@dataclass(frozen=True, eq=False)
class Sector(ByValue):
    """The formula restricted to sorted `states`. It is exact if they are all that is reachable."""

    formula: Formula
    states: Masks

    @cached_property
    def terms(self) -> Couplings:
        return Couplings(self.formula)

    @cached_property
    def diagonal(self) -> NDArray[np.float64]:
        return self.terms.diagonal(self.states)

    @cached_property
    def couplings(self) -> tuple[tuple, NDArray[np.float64]]:
        """(group offsets, pairs, whether each group is imaginary), and each pair's element."""
        offsets, pairs, values = self.terms.pairs(self.states)
        return (offsets, pairs, self.terms.imaginary), values

    @cached_property
    def matrix(self) -> sparse.csr_array:
        (offsets, pairs, _), values = self.couplings
        return self.terms.matrix(self.states, (offsets, pairs, values))

    @cached_property
    def grid(self) -> Grid | None:
        """What stands for `couplings` in a large sector, if its states form rows and columns."""
        layout = Layout.of(self.states) if len(self.states) >= MIN_GRID_STATES else None
        return Grid(self.terms, layout) if layout else None

    @property
    def pairs(self) -> int:
        """The rotations that it takes to apply each group once."""
        return self.grid.pairs if self.grid else len(self.couplings[1])

    def product(self, vector: NDArray) -> NDArray:
        """H times a vector."""
        grid = self.grid
        if grid is None or self.terms.imaginary.any():
            return self.matrix @ vector
        vector, image = np.ascontiguousarray(vector), self.diagonal * vector
        passes = [one for some in grid.passes.values() for one in some]
        arguments = (tuple(grid.tables), vector, grid.elements, image)
        with ThreadPoolExecutor(cores()) as pool:
            grid_kernels.share_out(pool, grid_kernels.add_product, passes, *arguments)
        return image

    def vector(self, state: SparseState) -> Vector:
        """The part of `state` that lies in the sector."""
        _, here, there = np.intersect1d(self.states, state.indices, return_indices=True)
        vector = np.zeros(len(self.states), dtype=np.complex128)
        vector[here] = state.amplitudes[there]
        return vector


class Propagator:
    """One step of the formula in a sector, for a length of either sign, or its inverse."""

    def __init__(self, sector: Sector, length: float, *, inverse: bool = False) -> None:
        self._sector, grid = sector, sector.grid
        phases, sweeps = sector.formula.program
        if inverse:
            phases, sweeps, length = phases[::-1], sweeps[::-1], -length
        shares, rows = np.unique([sweep.share for sweep in sweeps], return_inverse=True)
        table = [(sweep.backward != inverse, sweep.start, sweep.stop) for sweep in sweeps]
        self._sweeps = np.column_stack([rows, np.reshape(table, (-1, 3))]).astype(np.int64)
        angles = np.outer(shares * length, grid.elements if grid else sector.couplings[1])
        self._turns = grid_kernels.turns_of(angles) if grid else (np.cos(angles), np.sin(angles))
        terms = sector.formula.diagonal
        energies = {
            (start, stop): sector.terms.diagonal(sector.states, slice(start, stop))
            if stop - start < len(terms)
            else sector.diagonal
            for start, stop in {phase[1:] for phase in phases}
        }
        distinct = list(dict.fromkeys(phases))
        self._order = np.array([distinct.index(phase) for phase in phases])
        turns = np.array([phase.share * energies[phase.start, phase.stop] for phase in distinct])
        self._phases = np.exp(-1j * length * turns)

    def trajectory(self, vector: Vector, steps: int) -> Vector:
        """The vector now and after each step, as rows."""
        grid = self._sector.grid
        if grid is None:
            stages = (self._sweeps, *self._turns, self._phases, self._order)
            return kernels.trajectory(vector, steps, self._sector.couplings[0], stages)
        history = np.empty((steps + 1, len(vector)), dtype=np.complex128)
        history[0] = vector
        with ThreadPoolExecutor(cores()) as pool:
            for before, current in pairwise(history):
                np.multiply(before, self._phases[self._order[0]], out=current)
                for sweep, phase in zip(self._sweeps.tolist(), self._order[1:], strict=True):
                    row, backward, start, stop = sweep
                    passes = grid.passes[start, stop][:: -1 if backward else 1]
                    arguments = (tuple(grid.tables), current, self._turns[row], bool(backward))
                    grid_kernels.share_out(pool, grid_kernels.sweep, passes, *arguments)
                    current *= self._phases[phase]
        return history
