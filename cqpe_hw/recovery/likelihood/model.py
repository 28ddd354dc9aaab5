"""The signal model: lines of positive weight, seen through an imperfect device."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cqpe_hw.recovery.arrays import Complexes, Reals
from cqpe_hw.recovery.observations import Observations

DEVICE_TERMS = ("decay", "offset", "drift", "phase")
# With an offset, this term makes up any level at frequency zero, so no search may add it.
_ALL_TERMS = (*DEVICE_TERMS, "imbalance")


@dataclass(frozen=True)
class JumpModel:
    """What untwirled noise of decay rate G does to each line, as IBM's noise models do on H2.

    See `skew_spread`. `benchmarks.recovery_trust` gives the coverage with a decay.
    """

    rate: float = 0.6  # of jumps between levels, over G; the models give 0.25 to 1.3
    unevenness: float = 0.06  # a line's departure from G, over G; they give up to 0.04
    pull: float = 0.17  # a line's shift, over G times its own phase


JUMPS = JumpModel()


@dataclass(frozen=True, eq=False)
class Model:
    """exp(-decay |t| - i phase) sum(weight exp(-i frequency t)) + (1 + i) (offset + drift |t|).

    A biased ancilla moves both Hadamard tests alike, hence the 1 + i. That tells it from a true
    line at frequency zero, which has no imaginary part. A stray rotation of the ancilla gives the
    whole signal a phase. With a decay, each line may depart a little: see `skew_spread`.

    Attributes:
        frequencies: Energies less the shift.
        weights: Their amplitudes: overlap times contrast.
        terms: Which of `DEVICE_TERMS` are fitted. The others are zero.
        skews: Two rows: each line's own phase, and what it adds to the decay. None if all are zero.
        free_phases: Whether each line's own phase may be anything, as after coherent errors.
        imbalance: A baseline that differs between the parts adds (1 - i) times this.
        decay_range: If not zero, each line's own decay is free, over a range of about this size.
    """

    frequencies: Reals = field(default_factory=lambda: np.empty(0))
    weights: Reals = field(default_factory=lambda: np.empty(0))
    terms: tuple[str, ...] = ()
    decay: float = 0.0
    offset: float = 0.0
    drift: float = 0.0
    phase: float = 0.0
    skews: Reals | None = None
    free_phases: bool = field(default=False, kw_only=True)
    imbalance: float = field(default=0.0, kw_only=True)
    decay_range: float = field(default=0.0, kw_only=True)

    def __len__(self) -> int:
        return len(self.frequencies)

    @property
    def parameters(self) -> int:
        """Frequencies, weights and terms. The skews come on top, and are held by their prior."""
        return 2 * len(self) + len(self.terms)

    @property
    def unknowns(self) -> int:
        """The parameters, and the skews that no prior holds."""
        return self.parameters + (self.free_phases + bool(self.decay_range)) * len(self)

    @property
    def free_skews(self) -> int:
        return 2 * len(self) if "decay" in self.terms or self.is_loose else 0

    @property
    def is_loose(self) -> bool:
        return self.free_phases or bool(self.decay_range)

    @property
    def line_decays(self) -> Reals:
        """The rate at which each line fades."""
        return (self.decay + self.line_skews[1] * bool(self.decay_range)).clip(0)

    @property
    def mean_decay(self) -> float:
        if not (self.decay_range and len(self)):
            return self.decay
        return float(np.average(self.line_decays, weights=self.weights))

    @property
    def baseline(self) -> complex:
        return (1 + 1j) * self.offset + (1 - 1j) * self.imbalance

    @property
    def line_skews(self) -> Reals:
        return np.zeros((2, len(self))) if self.skews is None else self.skews

    @property
    def held_skews(self) -> Reals:
        """The skews as their prior sees them. It pulls no free phase or decay."""
        return (self.line_skews * [[not self.free_phases], [not self.decay_range]]).ravel()

    def skew_precisions(self, width: float) -> Reals:
        """The inverse prior variance of each free skew, in a window of this width."""
        if not self.free_skews:
            return np.empty(0)
        precisions = skew_spread(self.frequencies, self.weights, self.decay, width) ** -2
        if self.free_phases:  # a normal density of this precision is as high as the flat one
            precisions[: len(self)] = 1 / (2 * np.pi)
        if self.decay_range:
            precisions[len(self) :] = self.decay_range**-2
        return precisions

    def signal(self, times: Reals) -> Complexes:
        """The complex signal at any times."""
        lines, depth = np.zeros(times.shape, complex), np.abs(times)
        for frequency, weight, phase, decay in zip(
            self.frequencies, self.weights, *self.line_skews, strict=True
        ):
            lines += weight * np.exp(-1j * (frequency * times + phase) - decay * depth)
        lines *= np.exp(-self.decay * depth - 1j * self.phase)
        return lines + self.baseline + (1 + 1j) * self.drift * depth

    def linearise(self, data: Observations) -> tuple[Reals, Reals]:
        """The expected values, and a row of their derivatives for each parameter.

        Parameters come in the order frequencies, weights, terms, free skews.
        """
        count = len(self)
        phases = data.phases + self.phase * data.direction if self.phase else data.phases
        angles = self.frequencies[:, None] * data.times + phases
        if self.skews is not None:
            angles += self.skews[0, :, None] * data.direction
        rows = np.empty((self.parameters + self.free_skews, len(data)))
        np.sin(angles, out=rows[:count])
        np.cos(angles, out=rows[count : 2 * count])
        rows[:count] *= -self.weights[:, None] * data.times
        if self.decay or self.skews is not None:
            envelopes = np.exp(-(self.decay + self.line_skews[1, :, None]) * data.times)
            rows[:count] *= envelopes
            rows[count : 2 * count] *= envelopes
        lines = self.weights @ rows[count : 2 * count]
        for row, term in enumerate(self.terms, start=2 * count):
            if term == "phase":
                rows[row] = rows[:count].sum(axis=0) * data.direction / data.times
            else:
                rows[row] = term_derivative(term, lines, data)
        if self.free_skews:
            rows[-2 * count : -count] = rows[:count] * (data.direction / data.times)
            rows[-count:] = rows[count : 2 * count] * -self.weights[:, None] * data.times
        if self.imbalance:
            lines = lines + self.imbalance * term_derivative("imbalance", lines, data)
        if self.offset or self.drift:
            return lines + data.parity * (self.offset + self.drift * data.times), rows
        return lines, rows

    def moved(self, step: Reals) -> Model:
        """The model after a step in its parameters."""
        count = len(self)
        device = {term: getattr(self, term) for term in _ALL_TERMS}
        for term, change in zip(self.terms, step[2 * count : self.parameters], strict=True):
            device[term] += float(change)
        skews = self.line_skews + step[-2 * count :].reshape(2, count) if self.free_skews else None
        if skews is not None and self.decay_range:  # noise may make a line seem to grow, a little
            skews[1] = skews[1].clip(-0.1 * self.decay_range)
        return Model(
            self.frequencies + step[:count],
            self.weights + step[count : 2 * count],
            self.terms,
            max(device["decay"], 0.0),
            device["offset"],
            device["drift"],
            device["phase"],
            skews,
            free_phases=self.free_phases,
            imbalance=device["imbalance"],
            decay_range=self.decay_range,
        )

    def with_lines(self, frequencies: ArrayLike, weights: ArrayLike, phase: float = 0.0) -> Model:
        """With more lines. They take the phase only where phases are free."""
        added = np.outer([phase * self.free_phases, 0.0], np.ones(np.size(weights)))
        plain = self.skews is None and not self.is_loose
        return replace(
            self,
            frequencies=np.append(self.frequencies, frequencies),
            weights=np.append(self.weights, weights),
            skews=None if plain else np.hstack([self.line_skews, added]),
        )

    def without_lines(self, which: int | np.ndarray) -> Model:
        return replace(
            self,
            frequencies=np.delete(self.frequencies, which),
            weights=np.delete(self.weights, which),
            skews=None if self.skews is None else np.delete(self.skews, which, axis=1),
        )

    def with_own_decays(self, decay_range: float) -> Model:
        """The common decay becomes each line's own."""
        skews = np.array([self.line_skews[0] * self.free_phases, self.line_decays])
        return replace(self.without_term("decay"), skews=skews, decay_range=decay_range)

    def in_phase(self) -> Model:
        skews = self.line_skews * [[0], [1]] if self.decay_range else None
        return replace(self, skews=skews, free_phases=False)

    def with_term(self, term: str) -> Model:
        return replace(self, terms=tuple(sorted({*self.terms, term})))

    def without_term(self, term: str) -> Model:
        terms = tuple(other for other in self.terms if other != term)
        changes: dict[str, Any] = {term: 0.0, "terms": terms}
        if term == "decay" and not self.decay_range:
            changes["skews"] = self.line_skews * [[1], [0]] if self.free_phases else None
        return replace(self, **changes)


def skew_spread(frequencies: Reals, weights: Reals, decay: float, width: float) -> Reals:
    """The size to expect of each line's own phase, and then of each line's own decay.

    Errors that damp the signal also move the state between levels. To first order that gives
    phi_k^2 = (rate G)^2 sum_j min(w_j / w_k, 1)^2 / ((E_k - E_j)^2 + G^2), and a fit that ignores
    it pulls the lines together. A line too faint to see lies a quarter of the window away.
    """
    gaps = frequencies[:, None] - frequencies
    shares = np.minimum(weights / np.maximum(weights[:, None], 1e-100), 1) - np.eye(len(weights))
    closeness = (shares**2 / (gaps**2 + decay**2 + 1e-100)).sum(axis=1)
    own_phases = np.minimum(
        JUMPS.rate * decay * np.sqrt(np.maximum(closeness, (4 / width) ** 2)), 0.3
    )
    return np.append(own_phases, np.full(len(own_phases), JUMPS.unevenness * decay)).clip(1e-12)


def shift_spread(frequencies: Reals, weights: Reals, decay: float, width: float) -> Reals:
    """pull G phi_k: how far the same jumps move each line at second order, which no fit sees."""
    return JUMPS.pull * decay * skew_spread(frequencies, weights, decay, width)[: len(frequencies)]


def term_derivative(term: str, lines: Reals, data: Observations) -> Reals:
    """How the expected values change with a term other than the phase, given the lines' share."""
    if term == "decay":
        return -data.times * lines
    if term == "imbalance":
        return np.where(data.phases == 0, 1.0, -data.direction)
    return data.parity if term == "offset" else data.parity * data.times
