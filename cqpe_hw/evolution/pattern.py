"""The description of a brickwork. A run stores it, and both circuits and placement follow it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Literal, NamedTuple

from cqpe_hw.operators import gathered
from cqpe_hw.values import frozen


class Move(NamedTuple):
    """Something done to two coupled wires, or to one that is named twice.

    "turn" applies the formula's next `terms` terms. "swap" exchanges the wires. "flip" applies
    the pattern's `flip` to the first wire where the second, the ancilla, is 1.
    """

    kind: Literal["turn", "swap", "flip"]
    one: int
    other: int
    terms: int = 0


class Pauli(NamedTuple):
    """A string by its masks, with a sign. Both bits of a qubit make Y."""

    x: int
    z: int
    sign: int = 1

    @property
    def support(self) -> int:
        return self.x | self.z

    def anticommutes(self, other: Pauli) -> bool:
        return bool((self.x & other.z ^ self.z & other.x).bit_count() & 1)

    def through_cz(self, one: int, other: int) -> Pauli:
        xa, xb = self.x >> one & 1, self.x >> other & 1
        odd = xa & xb & (self.z >> one ^ self.z >> other)
        return Pauli(self.x, self.z ^ xb << one ^ xa << other, -self.sign if odd else self.sign)

    def swapped(self, one: int, other: int, *, fermionic: bool) -> Pauli:
        both = 1 << one | 1 << other
        if not self.support & both:
            return self
        x, z, sign = self.through_cz(one, other) if fermionic else self
        return Pauli(
            x ^ both * ((x & both).bit_count() & 1), z ^ both * ((z & both).bit_count() & 1), sign
        )


@dataclass(frozen=True)
class Pattern:
    """One pass through the formula's terms. The pass back undoes its swaps and flips.

    Attributes:
        qubits: The problem's qubit that each wire holds at first.
        edges: The pairs of wires that must be coupled. They join all wires.
        moves: The pass, in time order.
        fermionic: Whether swaps carry a sign, so that Jordan-Wigner strings shorten with them.
        mirror: For directional control, the (x, z) masks of a string on the wires that
            anticommutes with every term up to the flip. The ancilla controls that string alone.
        flip: The (x, z) bits of the Pauli that makes it anticommute with the other terms.
        port: The wire that is coupled to the ancilla, or else the one that stands in for it.
        fractional: Whether the chip's RZZ may be used at any angle.
    """

    qubits: tuple[int, ...]
    edges: tuple[tuple[int, int], ...]
    moves: tuple[Move, ...]
    fermionic: bool = False
    mirror: tuple[int, int] | None = None
    flip: tuple[int, int] = (0, 0)
    port: int = 0
    fractional: bool = False

    @property
    def width(self) -> int:
        """The ancilla, if there is one, is the last wire."""
        return max(map(max, self.edges)) + 1

    @property
    def has_ancilla(self) -> bool:
        return self.width > len(self.qubits)

    @property
    def has_swaps(self) -> bool:
        return any(move.kind == "swap" for move in self.moves)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Pattern:
        values = {key: frozen(value) for key, value in data.items()}
        values["moves"] = tuple(Move(*move) for move in data["moves"])
        return cls(**values)


def on_wires(string: Pauli, qubits: Sequence[int], *, fermionic: bool) -> Pauli:
    """A string of the problem, as it reads when wire i holds `qubits[i]`."""
    for one, other in crossings(qubits) if fermionic else ():
        string = string.through_cz(one, other)
    return Pauli(gathered(string.x, qubits), gathered(string.z, qubits), string.sign)


def crossings(qubits: Sequence[int]) -> list[tuple[int, int]]:
    return [(one, other) for one, other in combinations(qubits, 2) if one > other]
