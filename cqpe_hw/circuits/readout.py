"""What the measurement of a circuit gives."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np


@dataclass(frozen=True)
class Counts:
    """How often the ancilla read 0 and 1.

    `outcomes` is for a circuit that reads more: (outcome, how often), by rising outcome. Bit k of
    an outcome is the circuit's classical bit k, and bit 0 is the ancilla's.

    A simulator of a kick gives `tallies` in their place: how often each bit read 1. Its `doubt`
    says why they may be inaccurate.
    """

    zeros: int
    ones: int
    outcomes: tuple[tuple[int, int], ...] = ()
    tallies: tuple[int, ...] = ()
    doubt: str = ""

    @classmethod
    def of(cls, outcomes: Mapping[int, int], *, bits: int) -> Counts:
        """From how often each outcome of a circuit with this many classical bits was read."""
        pairs = tuple(sorted((int(key), int(count)) for key, count in outcomes.items() if count))
        if pairs and not 0 <= pairs[0][0] <= pairs[-1][0] < 1 << bits:
            raise ValueError(f"an outcome does not fit the circuit's {bits} classical bits")
        ones = sum(count for outcome, count in pairs if outcome & 1)
        return cls(sum(count for _, count in pairs) - ones, ones, pairs if bits > 1 else ())

    @property
    def shots(self) -> int:
        return self.zeros + self.ones

    def tallied(self, bits: int) -> Counts:
        """With the tally of each bit, so that the outcomes need not be read again."""
        if self.tallies or not self.outcomes:
            return self
        size = -(-bits // 8)
        rows = b"".join(outcome.to_bytes(size, "little") for outcome, _ in self.outcomes)
        table = np.frombuffer(rows, np.uint8).reshape(-1, size)
        digits = np.unpackbits(table, axis=1, count=bits, bitorder="little")
        found = np.array([count for _, count in self.outcomes]) @ digits
        return replace(self, tallies=tuple(found.tolist()))

    def __add__(self, other: Counts) -> Counts:
        outcomes = self.outcomes or other.outcomes
        if self.outcomes and other.outcomes:
            both = Counter(dict(self.outcomes)) + Counter(dict(other.outcomes))
            outcomes = tuple(sorted(both.items()))
        tallies = tuple(map(sum, zip_longest(self.tallies, other.tallies, fillvalue=0)))
        zeros, ones = self.zeros + other.zeros, self.ones + other.ones
        return Counts(zeros, ones, outcomes, tallies, self.doubt or other.doubt)
