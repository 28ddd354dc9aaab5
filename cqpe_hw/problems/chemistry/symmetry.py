"""The spatial symmetry of active orbitals, and the names of the levels that are made of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_LINEAR = ("Sigma", "Pi", "Delta", "Phi", "Gamma")
_ATOMIC = "SPDFGHI"
# The irreps of D2h and C2v that change sign in a plane through the axis, among Sigma's.
_MINUS = ("B1g", "Au", "A2")
_PURE = 0.999


@dataclass(frozen=True, eq=False)
class Symmetry:
    """Orbitals that each belong to one irrep of an Abelian group.

    Attributes:
        group: That group, such as "C2v".
        whole_group: The molecule's own, which may be larger.
        names: The irreps, numbered as in PySCF, so that XOR multiplies them.
        irreps: That of each orbital.
        rotations: The real generators of turns about a linear molecule's axis, or an atom's three.
    """

    group: str
    whole_group: str
    names: tuple[str, ...]
    irreps: NDArray[np.int64]
    rotations: tuple[NDArray[np.float64], ...] = ()

    @property
    def has_degeneracies(self) -> bool:
        return self.whole_group != self.group

    @property
    def title(self) -> str:
        """The group in which levels are named."""
        if self.rotations or not self.has_degeneracies:
            return self.whole_group
        return f"{self.group}, a subgroup of {self.whole_group}"

    def irrep_of(self, determinants: NDArray[np.int64], vector: NDArray) -> int | None:
        """The irrep that holds all of a state."""
        products, n = np.zeros_like(determinants), len(self.irreps)
        for orbital, irrep in enumerate(self.irreps.tolist()):
            products ^= irrep * ((determinants >> orbital ^ determinants >> orbital + n) & 1)
        weights = np.bincount(products, np.abs(vector) ** 2)
        return int(weights.argmax()) if weights.max() > _PURE else None

    def momentum(self, square: float, tolerance: float) -> int | None:
        """L of an atom, or Lambda of a linear molecule, from the mean of its square."""
        is_atom = len(self.rotations) == 3
        values = range(len(_ATOMIC if is_atom else _LINEAR) if self.rotations else 0)
        return next((m for m in values if abs(m * (m + is_atom) - square) < tolerance), None)

    def is_part(self, irreps: Sequence[int | None], momentum: int) -> bool:
        """Whether states of these irreps can be components of one level of this momentum."""
        if None in irreps or len({self._parity(irrep) for irrep in irreps}) > 1:
            return False
        repeats = max(Counter(irreps).values())
        most = momentum // 2 + 1 if len(self.rotations) == 3 else 1
        return len(irreps) <= self._components(momentum) and repeats <= most

    def name(self, irreps: Sequence[int | None], momentum: int | None) -> tuple[str | None, bool]:
        """The symmetry of a level with these components, and whether it has all that it should."""
        if None in irreps:
            return None, True
        if not self.rotations:
            return "+".join(self.names[irrep or 0] for irrep in sorted(irreps, key=str)), True
        if momentum is None or not self.is_part(irreps, momentum):
            return None, True
        parity, is_whole = self._parity(irreps[0]), len(irreps) == self._components(momentum)
        if len(self.rotations) == 3:
            return _ATOMIC[momentum] + "o" * (parity == "u"), is_whole
        sign = "" if momentum else "-" if self.names[irreps[0] or 0] in _MINUS else "+"
        return _LINEAR[momentum] + f"_{parity}" * bool(parity) + sign, is_whole

    def _components(self, momentum: int) -> int:
        return 2 * momentum + 1 if len(self.rotations) == 3 else min(momentum + 1, 2)

    def _parity(self, irrep: int | None) -> str:
        return self.names[irrep or 0][-1] if self.group == "D2h" else ""
