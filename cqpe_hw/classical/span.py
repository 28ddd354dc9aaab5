"""A figure with its range."""

from __future__ import annotations

from typing import NamedTuple


class Span(NamedTuple):
    """A modelled figure, between the ends of its range."""

    low: float
    value: float
    high: float

    @classmethod
    def around(cls, value: float, factor: float) -> Span:
        """From value / factor to value x factor."""
        return cls(min(value / factor, value * factor), value, max(value / factor, value * factor))

    def times(self, factor: float) -> Span:
        return Span(*sorted(factor * end for end in self))

    def plus(self, other: Span) -> Span:
        return Span(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))

    def holding(self, other: Span) -> Span:
        """The same figure, with a range that covers the other's too."""
        return Span(min(self.low, other.low), self.value, max(self.high, other.high))

    @property
    def most(self) -> float:
        """The largest size within the range."""
        return max(abs(self.low), abs(self.high))


NOTHING = Span(0.0, 0.0, 0.0)
