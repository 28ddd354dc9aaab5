"""The signal model: lines of positive weight, seen through an imperfect device."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from cqpe_hw.recovery.arrays import Complexes, Reals
from cqpe_hw.recovery.observations import Observations

DEVICE_TERMS = ("decay", "offset", "drift", "turn")


@dataclass(frozen=True, eq=False)
class Model:
    """exp(-decay |t| - i turn) sum(weight exp(-i frequency t)) + (1 + i) (offset + drift |t|).

    A biased ancilla moves both Hadamard tests alike, hence the 1 + i. That tells it from a true
    line at frequency zero, which has no imaginary part. A stray rotation of the ancilla turns
    the whole signal.

    Attributes:
        frequencies: Energies less the shift.
        weights: Their amplitudes: overlap times contrast.
        terms: Which of `DEVICE_TERMS` are fitted. The others are zero.
    """

    frequencies: Reals = field(default_factory=lambda: np.empty(0))
    weights: Reals = field(default_factory=lambda: np.empty(0))
    terms: tuple[str, ...] = ()
    decay: float = 0.0
    offset: float = 0.0
    drift: float = 0.0
    turn: float = 0.0

    def __len__(self) -> int:
        return len(self.frequencies)

    def signal(self, times: Reals) -> Complexes:
        """The complex signal at any times."""
        lines = np.zeros(times.shape, complex)
        for frequency, weight in zip(self.frequencies, self.weights, strict=True):
            lines += weight * np.exp(-1j * frequency * times)
        depth = np.abs(times)
        lines *= np.exp(-self.decay * depth - 1j * self.turn)
        return lines + (1 + 1j) * (self.offset + self.drift * depth)

    def linearise(self, data: Observations) -> tuple[Reals, Reals]:
        """The expected values, and a row of their derivatives for each parameter.

        Parameters come in the order frequencies, weights, terms.
        """
        count = len(self)
        phases = data.phases + self.turn * data.direction if self.turn else data.phases
        angles = self.frequencies[:, None] * data.times + phases
        rows = np.empty((2 * count + len(self.terms), len(data)))
        np.sin(angles, out=rows[:count])
        np.cos(angles, out=rows[count : 2 * count])
        rows[:count] *= -self.weights[:, None] * data.times
        if self.decay:
            rows[: 2 * count] *= np.exp(-self.decay * data.times)
        lines = self.weights @ rows[count : 2 * count]
        for row, term in enumerate(self.terms, start=2 * count):
            if term == "turn":
                rows[row] = rows[:count].sum(axis=0) * data.direction / data.times
            else:
                rows[row] = term_derivative(term, lines, data)
        if self.offset or self.drift:
            return lines + data.parity * (self.offset + self.drift * data.times), rows
        return lines, rows

    def moved(self, step: Reals) -> Model:
        """The model after a step in its parameters."""
        count = len(self)
        device = {term: getattr(self, term) for term in DEVICE_TERMS}
        for term, change in zip(self.terms, step[2 * count :], strict=True):
            device[term] += float(change)
        return Model(
            self.frequencies + step[:count],
            self.weights + step[count : 2 * count],
            self.terms,
            max(device["decay"], 0.0),
            device["offset"],
            device["drift"],
            device["turn"],
        )

    def with_lines(self, frequencies: ArrayLike, weights: ArrayLike) -> Model:
        return replace(
            self,
            frequencies=np.append(self.frequencies, frequencies),
            weights=np.append(self.weights, weights),
        )

    def without_lines(self, which: int | np.ndarray) -> Model:
        return replace(
            self,
            frequencies=np.delete(self.frequencies, which),
            weights=np.delete(self.weights, which),
        )

    def with_term(self, term: str) -> Model:
        return replace(self, terms=tuple(sorted({*self.terms, term})))

    def without_term(self, term: str) -> Model:
        terms = tuple(other for other in self.terms if other != term)
        values = (getattr(self, name) if name in terms else 0.0 for name in DEVICE_TERMS)
        return Model(self.frequencies, self.weights, terms, *values)


def term_derivative(term: str, lines: Reals, data: Observations) -> Reals:
    """How the expected values change with decay, offset or drift, given the lines' share."""
    if term == "decay":
        return -data.times * lines
    return data.parity if term == "offset" else data.parity * data.times
