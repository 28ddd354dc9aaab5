"""Hamming-weight phasing: many rotations by one angle, as Toffoli gates and a few rotations.

A full adder turns three bits into their sum s and carry c, and Z_1 + Z_2 + Z_3 = Z_s + 2 Z_c. So
n equal rotations become fewer than n Toffoli gates and about log2 n rotations, by doubling angles.
Gates are plain tuples here, so that a step of any width is counted from the list that is compiled.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cqpe_hw.evolution.formula import Control

# The inverse of a Toffoli gate whose target was |0>. A measurement does it with no T gate.
UNAND = "unand"
# A Toffoli gate as two-qubit gates, for a machine without error correction.
CX_PER_TOFFOLI = 6
_INVERSES = {"s": "sdg", "t": "tdg", "ccx": UNAND}
_INVERSES |= {inverse: name for name, inverse in _INVERSES.items()}


class Instruction(NamedTuple):
    name: str
    wires: tuple[int, ...]
    angle: float | None = None


def inverse(gates: Sequence[Instruction]) -> list[Instruction]:
    """Of gates that have no angle."""
    return [Instruction(_INVERSES.get(name, name), wires) for name, wires, _ in reversed(gates)]


@dataclass(frozen=True)
class Phasing:
    """The sum of c_q Z_q over some wires, as a shorter sum after the gates `adders`.

    Attributes:
        adders: They leave each carry on a work qubit of its own.
        terms: The wire and the coefficient of each Z that is left.
        work: How many work qubits that takes.
    """

    adders: tuple[Instruction, ...]
    terms: tuple[tuple[int, float], ...]
    work: int

    @classmethod
    def of(cls, coefficients: Mapping[int, float], *, first_work: int) -> Phasing:
        gates = [Instruction("x", (wire,)) for wire, value in coefficients.items() if value < 0]
        columns: dict[float, list[int]] = defaultdict(list)
        for wire, value in coefficients.items():
            columns[abs(value)].append(wire)
        terms, carry = [], first_work
        while columns:
            wires = columns.pop(size := min(columns))
            while len(wires) > 2:
                # The sum goes to the back of the queue, which keeps the tree of adders shallow.
                a, b, c, *wires = wires
                gates += [Instruction("cx", (a, b)), Instruction("cx", (a, c))]
                gates.append(Instruction("ccx", (b, c, carry)))
                gates += [Instruction("cx", pair) for pair in ((a, carry), (b, a), (c, a))]
                wires.append(a)
                columns[2 * size].append(carry)
                carry += 1
            terms += [(wire, size) for wire in wires]
        return cls(tuple(gates), tuple(terms), carry - first_work)

    def gates(self, time: float, control: Control, ancilla: int) -> Iterator[Instruction]:
        """exp(-i t sum of c_q Z_q), tied to the ancilla as in `circuits.trotter`."""
        yield from self.adders
        ties = [Instruction("cx", (ancilla, wire)) for wire, _ in self.terms]
        if control == "standard":
            yield from (Instruction("rz", (wire,), time * size) for wire, size in self.terms)
        yield from ties
        yield from (Instruction("rz", (wire,), -time * size) for wire, size in self.terms)
        yield from ties
        yield from inverse(self.adders)
