"""What the measurement of a circuit gives."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Counts:
    """How often the ancilla read 0 and 1.

    `outcomes` is for a circuit that reads more: (outcome, how often), by rising outcome. Bit k of
    an outcome is the circuit's classical bit k, and bit 0 is the ancilla's.
    """

    zeros: int
    ones: int
    outcomes: tuple[tuple[int, int], ...] = ()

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

    def __add__(self, other: Counts) -> Counts:
        outcomes = self.outcomes or other.outcomes
        if self.outcomes and other.outcomes:
            both = Counter(dict(self.outcomes)) + Counter(dict(other.outcomes))
            outcomes = tuple(sorted(both.items()))
        return Counts(self.zeros + other.zeros, self.ones + other.ones, outcomes)
