"""What the measurement of a circuit gives."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Counts:
    """How often the ancilla read 0 and 1."""

    zeros: int
    ones: int

    @property
    def shots(self) -> int:
        return self.zeros + self.ones

    def __add__(self, other: Counts) -> Counts:
        return Counts(self.zeros + other.zeros, self.ones + other.ones)
