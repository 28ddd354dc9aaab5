"""Passes through the steps of a kick, which give every time and both signs, at rising bonds.

The two signs differ in one block. With half their difference in its place a pass evolves
(rho_plus - rho_minus) / 2, whose Z is the signal. With their mean it evolves the rest, which
cancels in the signal and only sets the scatter of the shots, so that a small bond serves.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cqpe_hw.circuits.compiler import Compiler
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.devices.twin.matrix_product import LEAST_BOND, Block, MatrixProduct, Moments
from cqpe_hw.devices.twin.transfer import Real
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.progress import listener
from cqpe_hw.providers.wide.line import on_neighbours, places_along_line
from cqpe_hw.providers.wide.noise import Noise

# The largest bond unless an option says otherwise, and the bond of the mean.
MAX_BOND, MEAN_BOND = 162, 24
# Each bond is so many times the one before, and the first is the last that is not below this.
BOND_GROWTH, FIRST_BOND = 1.5, 28
# The bond is raised until it moves the signal on no site by more than the first of these, which
# is then about its error. Past the second at the largest bond, the signal is doubted.
TARGET, TOLERANCE = 0.0025, 0.004


class Stage(NamedTuple):
    """The blocks of one more step, and those that end the circuit there, with its readout."""

    blocks: list[Block]
    closing: list[Block]
    readout: Real


class Expected(NamedTuple):
    """The mean and the covariance of the wires' readings, as +1 for 0 and -1 for 1.

    `change` is the most that the signal on a wire that is read moved on the way to `bond`.
    """

    means: Real
    covariance: Real
    bond: int
    change: float

    @property
    def doubt(self) -> str:
        if self.change <= TOLERANCE:
            return ""
        return (
            f"the simulation has not converged: at a bond of {self.bond} the signal still moved by "
            f"more than {TOLERANCE} on a site; raise provider.options.bond, or lower plan.max_time"
        )


class KickPasses:
    """One step length under one noise. A result does not depend on what was asked before."""

    def __init__(
        self, compiler: Compiler, kick: Kick, step: float, noise: Noise, *, bond: int = MAX_BOND
    ) -> None:
        self._kick, self._step = kick, step
        self._places = places_along_line(kick.bonds, kick.sites)
        self._noise, other_noise = noise.branch(), noise.branch()
        opening, self._step_piece, *self._last_pieces = (
            piece for piece, _ in compiler.segments(Setting("plus", step, 1))
        )
        other_opening = compiler.segments(Setting("minus", step, 1))[0][0]
        plus = on_neighbours(self._noise.through(opening), self._places)
        minus = on_neighbours(other_noise.through(other_opening), self._places)
        mean, difference = _mean_and_difference(plus, minus)
        self._stages = [self._stage_of([])]
        self._mean = _Pass(kick.sites, mean, min(MEAN_BOND, bond))
        self._passes = [_Pass(kick.sites, difference, one) for one in _bonds(bond)]

    def expected(self, repeats: int, sign: int) -> Expected:
        """After so many steps, at the first bond that has agreed with the one before all along."""
        for coarser, finer in pairwise(self._passes):
            if (change := self._change(coarser, finer, repeats)) <= TARGET:
                break
        fine = finer.after(repeats, self._stage, self._caps)
        mean = self._mean.after(repeats, self._stage, self._caps)
        means = np.clip(mean.singles + sign * fine.singles, -1, 1)
        covariance = mean.pairs + sign * fine.pairs - np.outer(means, means)
        np.fill_diagonal(covariance, 1 - means**2)
        wires = self._places
        return Expected(means[wires], covariance[np.ix_(wires, wires)], finer.bond, change)

    def _change(self, coarser: _Pass, finer: _Pass, repeats: int) -> float:
        """Earlier times count too, since two bonds can agree by chance at one time."""
        change = 0.0
        for step in range(repeats, 0, -1):
            one, other = (each.after(step, self._stage, self._caps) for each in (coarser, finer))
            change = max(change, np.abs(one.singles - other.singles)[self._read(step)].max())
        return float(change)

    def _read(self, repeats: int) -> list[int]:
        """The places within the light cone."""
        return [self._places[wire] for wire in self._kick.read(repeats * self._step)]

    def _stage(self, repeats: int) -> Stage:
        while len(self._stages) < repeats:
            blocks = on_neighbours(self._noise.through(self._step_piece), self._places)
            self._stages.append(self._stage_of(blocks))
        return self._stages[repeats - 1]

    def _stage_of(self, blocks: list[Block]) -> Stage:
        noise = self._noise.branch()
        closing = [channel for piece in self._last_pieces for channel in noise.through(piece)]
        readout = noise.readout()[np.argsort(self._places)]
        return Stage(blocks, on_neighbours(closing, self._places), readout)

    def _caps(self, repeats: int, bond: int) -> list[int]:
        """Ahead of the kick's front there is only the state itself, which needs half the bond."""
        read = self._read(repeats)
        inside, outside = range(min(read) - 1, max(read) + 1), max(bond // 2, LEAST_BOND)
        return [bond if place in inside else outside for place in range(self._kick.sites)]


class _Pass:
    """One operator at one bond, which is evolved only as far as it is asked for."""

    def __init__(self, width: int, opening: list[Block], bond: int) -> None:
        self.bond, self._opening = bond, opening
        self._operator = MatrixProduct(width)
        self._moments: list[Moments] = []

    def after(
        self, repeats: int, stages: Callable[[int], Stage], caps: Callable[[int, int], list[int]]
    ) -> Moments:
        while (step := len(self._moments) + 1) <= repeats:
            listener.get()(f"simulating at a bond of {self.bond}", step - 1, repeats)
            stage, bonds = stages(step), caps(step, self.bond)
            operator = self._operator.after(self._opening if step == 1 else stage.blocks, bonds)
            moments = operator.moments(stage.closing, stage.readout, bonds)
            # Both at once, so that an interrupt leaves a cached pass whole.
            self._operator, self._moments = operator, [*self._moments, moments]
        return self._moments[repeats - 1]


def _bonds(largest: int) -> list[int]:
    bonds = [largest, round(largest / BOND_GROWTH)]
    while (smaller := round(bonds[-1] / BOND_GROWTH)) >= FIRST_BOND:
        bonds.append(smaller)
    return bonds[::-1]


def _mean_and_difference(plus: list[Block], minus: list[Block]) -> tuple[list[Block], list[Block]]:
    """Blocks other than the kick's differ only if their wires wait for one more pulse."""
    pairs = list(zip(plus, minus, strict=True))
    mean = [Block(one.first, (one.matrix + other.matrix) / 2) for one, other in pairs]
    halves = [Block(one.first, (one.matrix - other.matrix) / 2) for one, other in pairs]
    kicked = int(np.argmax([np.abs(half.matrix).max() for half in halves]))
    return mean, [*mean[:kicked], halves[kicked], *mean[kicked + 1 :]]
