"""The description of a local kick. A run stores it, and circuits, simulator and analysis follow it.

A state near the ground state is turned by +pi/2 or -pi/2 about one axis P of the site c, evolves
with no control, and is read along P on every site. Half the difference of the two signs is

    G_j(t) = (i / 2) <[P_j(t), P_c]> = sum_n <0|P_j|n> <n|P_c|0> sin((E_n - E_0) t).
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.values import ByValue, frozen

Axis = Literal["X", "Y", "Z"]


class Brick(NamedTuple):
    """A gate on one site or two, of which the first is the lower bit of its matrix."""

    sites: tuple[int, ...]
    real: tuple[float, ...]
    imag: tuple[float, ...]

    @classmethod
    def of(cls, sites: tuple[int, ...], matrix: NDArray) -> Brick:
        return cls(sites, tuple(matrix.real.ravel().tolist()), tuple(matrix.imag.ravel().tolist()))

    @property
    def matrix(self) -> NDArray[np.complex128]:
        return (np.array(self.real) + 1j * np.array(self.imag)).reshape(2 ** len(self.sites), -1)


@dataclass(frozen=True, eq=False)
class Kick(ByValue):
    """Wire i is site i.

    Attributes:
        axis: That of the kick and of the readout.
        site: The one that is kicked.
        bonds: The pairs of sites that have terms.
        arrivals: For each site, the earliest time at which the kick can reach it.
        hop: The time in which its front passes a bond.
        line: The sites in their order along a chain or ring. Empty for any other graph.
        cell: The sites in the unit cell of that line, or 0 if its couplings do not repeat.
        state: The gates that make the state from all zeros, unless the user gave one.
        state_error: sqrt(x E), where a small system in that state is x a site above its ground
            level, and turning one site takes at most E. None for the user's own state.
        front: Ahead of the front the signal dies within so many bonds, plus the second number
            times the cube root of the bonds that the front has passed.
    """

    axis: Axis
    site: int
    bonds: tuple[tuple[int, int], ...]
    arrivals: tuple[float, ...]
    hop: float
    line: tuple[int, ...] = ()
    cell: int = 0
    state: tuple[Brick, ...] = ()
    state_error: float | None = None
    front: tuple[float, float] = (2.5, 1.5)

    @property
    def sites(self) -> int:
        return len(self.arrivals)

    @property
    def is_ring(self) -> bool:
        return len(self.line) == len(self.bonds)

    def read(self, time: float) -> tuple[int, ...]:
        """The sites within the light cone. The others would only add noise."""
        bonds = self.front[0] + self.front[1] * (time / self.hop) ** (1 / 3)
        return tuple(np.flatnonzero(np.array(self.arrivals) <= time + bonds * self.hop).tolist())

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Kick:
        values = {key: frozen(value) for key, value in data.items()}
        values["state"] = tuple(Brick(*one) for one in values["state"])
        return cls(**values)
