"""How the lines of a spectrum's signal become transitions. It is stored with the problem."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cqpe_hw.campaign.spectrum import OPERATORS, SpectrumSection

MAX_TRANSITIONS = 24
# Strengths are promised to this share of themselves, from so many times `min_strength` upward.
ACCURACY, ACCURATE_FROM = 0.1, 2.5
# Lines closer than this share of the precision are one transition.
MERGED = 0.5
# Lines are planned for from this share of `min_strength`, since noise may lift them over it.
SLACK = 0.8
# Every strength is measured against the ground line, which must be among the clearest.
GROUND_SHARE = 0.25
# The default `min_strength`: an oscillator strength, or a share of the total.
WEAKEST_OSCILLATOR, WEAKEST_SHARE = 0.02, 0.01
# A line with less than this share of the total is too faint to keep clear of.
_FAINT = 1e-4

Reals = NDArray[np.float64]


@dataclass(frozen=True)
class TrialError:
    """How far the trial ground state is from a better one, in a larger space of determinants.

    Attributes:
        weight: The share of it that lies outside the better state.
        energy: How far its energy lies above that state's.
        gain: The total strength that the operator gives to a unit of that weight.
        dropped: The strength that was lost when the operator's image was truncated.
    """

    weight: float
    energy: float
    gain: float
    dropped: float


@dataclass(frozen=True)
class Probe:
    """The state is the trial ground state beside its images under the operator, unable to
    interfere. So the signal has one line for the ground level, and one for each transition.

    Attributes:
        operator: Its kind.
        total: The squared norm of the images, which is the sum of all squared matrix elements.
        ground_share: The trial ground state's share of the state.
        trial_energy: Its mean energy.
        offset: What the circuits add to its energy, so that its line is the lowest.
        margin: The least distance from that line to any other.
        min_strength: The weakest transition wanted.
        up_to: The highest excitation wanted.
        error: What is known beforehand of the trial state's error.
        scrambled: The chance of a gate error in the shortest circuit, by the device's calibration.
        remedy: What would give a better trial state.
        down_to: The lowest excitation wanted.
    """

    operator: Literal["dipole", "remove", "add", "pauli"]
    total: float
    ground_share: float
    trial_energy: float
    offset: float
    margin: float
    min_strength: float
    up_to: float | None
    error: TrialError
    scrambled: float = 0.0
    remedy: str = "give a better state"
    down_to: float | None = None

    @classmethod
    def for_lines(
        cls,
        section: SpectrumSection,
        excitations: Reals,
        shares: Reals,
        *,
        total: float,
        least_margin: float,
    ) -> Probe:
        """For a perfect trial state of energy zero, from rough lines and their shares."""
        kind: Any = section.operator if section.operator in OPERATORS else "pauli"
        lowest, mean = (
            float(excitations[shares > _FAINT].min()),
            float(np.abs(excitations) @ shares),
        )
        margin, weakest = max(0.1 * mean, least_margin), WEAKEST_SHARE * total
        if section.down_to is not None:  # the default is a share of the edge alone
            edge = np.where(excitations >= section.down_to, shares, 0.0)
            if edge.sum() > _FAINT**2:
                weakest, mean = weakest * edge.sum(), float(np.abs(excitations) @ edge / edge.sum())
        if kind == "dipole":
            weakest = min(WEAKEST_OSCILLATOR, 10 * weakest * 2 / 3 * mean)
        return cls(
            operator=kind,
            total=total,
            ground_share=GROUND_SHARE,
            trial_energy=0.0,
            offset=0.0 if lowest >= margin else float(f"{lowest - 2 * margin:.3g}"),
            margin=float(f"{margin:.3g}"),
            min_strength=section.min_strength or float(f"{weakest:.2g}"),
            up_to=section.up_to,
            down_to=section.down_to,
            error=TrialError(0.0, 0.0, total, 0.0),
        )

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Probe:
        values: dict[str, Any] = {**data, "error": TrialError(**data["error"])}
        return cls(**values)

    def to_json(self) -> dict[str, Any]:
        """Without an unset `down_to`, so that a problem keeps its hash."""
        return {k: v for k, v in asdict(self).items() if k != "down_to" or v is not None}

    @property
    def scale(self) -> float:
        """The squared matrix element of a line that weighs as much as the ground line."""
        return self.total * self.ground_share / (1 - self.ground_share)

    def factor(self, excitations: ArrayLike) -> Reals:
        """Strength over squared matrix element. For the dipole it makes an oscillator strength."""
        energies = np.asarray(excitations, dtype=float)
        return 2 / 3 * energies if self.operator == "dipole" else np.ones_like(energies)

    def in_window(self, excitations: Reals, *, margin: float = 0.0) -> NDArray[np.bool_]:
        """Which lie from `down_to` to `up_to`, or within a margin of that."""
        low = -np.inf if self.down_to is None else self.down_to - margin
        high = np.inf if self.up_to is None else self.up_to + margin
        return (excitations >= low) & (excitations <= high)

    def tolerance(self, strengths: ArrayLike) -> Reals:
        """The error that each strength may have."""
        return ACCURACY * np.maximum(np.abs(strengths), ACCURATE_FROM * self.min_strength)

    def trial_sigma(self, excitations: ArrayLike, strengths: ArrayLike, weight: float) -> Reals:
        """Half the most that the trial state's error can add to a strength, were it all to fall
        on that line. `weight` is the trial state's share outside the ground level.
        """
        factors, wrong = np.abs(self.factor(excitations)), weight / max(1 - weight, 0.01)
        amplitude = np.sqrt(wrong * self.error.gain) + np.sqrt(self.error.dropped)
        linear = 2 * np.sqrt(np.abs(strengths) * factors) * amplitude
        # The last term is a faint line of the trial state itself.
        return (linear + factors * (amplitude**2 + wrong * self.scale)) / 2

    def stray_weight(self, qubits: int, *, lost: float = 0.0) -> float:
        """The weight that errors in preparing the state may move onto any one line.

        A single error leaves a state with lines of its own, and there are a few kinds for each
        qubit. `lost` is the contrast that a measurement has shown to be gone.
        """
        chance = max(self.scrambled, lost)
        return chance * (1 - chance) / (2 * qubits)

    def resolution(self, precision: float) -> float:
        return min(MERGED * precision, self.margin / 4)

    def ground_line(self, energies: Reals, weights: Reals) -> int | None:
        """The lowest strong line that lies where no transition can."""
        low = np.flatnonzero(energies < self.trial_energy + self.offset + self.margin / 2)
        strong = low[weights[low] >= weights[low].max(initial=0) / 4]
        return int(strong[energies[strong].argmin()]) if len(strong) else None

    def transitions(self, energies: Reals, weights: Reals, ground: int) -> tuple[Reals, Reals]:
        """The excitation and the strength of each line.

        The ratio to the ground line's weight cancels whatever contrast the device has lost.
        """
        excitations = energies - (energies[ground] - self.offset)
        return excitations, self.factor(excitations) * self.scale * weights / weights[ground]

    def wanted(
        self, energies: Reals, weights: Reals, *, slack: float = 1.0, floor: float = 0.0
    ) -> NDArray[np.intp]:
        """The ground line and those of every transition that was asked for, by rising energy.

        `slack` scales `min_strength`, and no transition weighs less than `floor`.
        """
        ground = self.ground_line(energies, weights)
        if ground is None:
            return np.zeros(0, dtype=np.intp)
        excitations, strengths = self.transitions(energies, weights, ground)
        kept = (np.abs(strengths) >= slack * self.min_strength) & (energies > energies[ground])
        kept &= (weights >= floor) & self.in_window(excitations)
        lines = np.flatnonzero(kept)
        return np.append(ground, lines[np.argsort(energies[lines])])
