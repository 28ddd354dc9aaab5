"""The time grid behind a set of times, and the energy window that it leaves unambiguous."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cqpe_hw.errors import InputError
from cqpe_hw.recovery.arrays import Reals

MAX_LENGTH = 1_000_000
MAX_FOUND_LENGTH = 250_000
# Off any grid the window is a choice. It is as wide as that of a grid of this many steps.
OFF_GRID_LENGTHS = (2048, 16_384)
_EXACT = 1e-11


@dataclass(frozen=True)
class Grid:
    """The window of frequencies (energies less the shift) center +/- pi / step.

    Attributes:
        step: The time step. Off the grid it only sets the window's width.
        length: The steps up to the longest time.
        center: The middle of the window.
        regular: Whether every time is a whole number of steps.
        step_error: The relative standard error of a step found from rounded times.
        mirrored: Whether f and -f are the same line, as they are to real parts alone.
    """

    step: float
    length: int
    center: float
    regular: bool
    step_error: float = 0.0
    mirrored: bool = False

    @property
    def width(self) -> float:
        return 2 * np.pi / self.step

    def fold(self, frequencies: Reals) -> Reals:
        """The aliases, or mirror images, of the frequencies that lie in the window."""
        if self.mirrored:
            frequencies = np.where(self.is_image(frequencies), -frequencies, frequencies)
        return self.center + self.separation(frequencies - self.center)

    def is_image(self, frequencies: Reals) -> np.ndarray:
        """Where the mirror image is nearer the centre, or as near and above it, and so is given."""
        own, image = (self.separation(side * frequencies - self.center) for side in (1, -1))
        lead = np.abs(own) - np.abs(image)
        return self.mirrored & np.where(np.abs(lead) < 1e-9 * self.width, own < image, lead > 0)

    def separation(self, differences: Reals) -> Reals:
        """Frequency differences, taken the short way round where frequencies alias."""
        if not self.regular:
            return differences
        return differences - self.width * np.round(differences / self.width)

    def snap(self, times: Reals) -> Reals:
        """The times with their rounding undone."""
        return np.round(times / self.step) * self.step if self.regular else times


def find_grid(times: Reals, *, center: float, step: float | None = None) -> Grid:
    """The coarsest grid that holds the times, or the one of the given step."""
    times = np.unique(np.abs(times[times != 0]))
    if len(times) == 0:
        return Grid(step or 1.0, 1, center, regular=True)
    if step is not None:
        return _given_grid(times, center, step)
    exact = _common_step(times, np.full(len(times), _EXACT * times[-1]))
    rounding = _rounding(times)
    rounded = _common_step(times, rounding)
    # Times that are exactly on a grid with another origin can pass for rounded ones.
    spacing = _common_step(times[1:] - times[0], np.full(len(times) - 1, _EXACT * times[-1]))
    if (
        rounded
        and rounded > 1.5 * (spacing or exact or 0)
        and _beyond_chance(times, rounding, rounded)
    ):
        indices = np.round(times / rounded)
        error = np.linalg.norm(indices * rounding) / (np.sqrt(3) * (indices @ times))
        return Grid(rounded, int(indices[-1]), center, regular=True, step_error=float(error))
    if exact:
        return Grid(exact, round(times[-1] / exact), center, regular=True)
    closest = np.diff(times, prepend=0.0).min()
    length = int(np.clip(times[-1] / closest, *OFF_GRID_LENGTHS))
    return Grid(float(times[-1] / length), length, center, regular=False)


def nearly_regular_step(times: Reals) -> float | None:
    """The step of evenly spaced times that start just off zero, as some experiments' do.

    They lie on no grid as coarse, yet tell aliases apart no better than one that starts at zero.
    """
    times = np.unique(times)
    if not 8 <= len(times) <= MAX_FOUND_LENGTH or times[0] <= 0:
        return None
    step = float(times[-1] - times[0]) / (len(times) - 1)
    misses = np.abs(times / step - np.round(times / step))
    if misses.max() > 0.01 or times[-1] > MAX_LENGTH * step:
        return None
    return step if find_grid(times, center=0.0).step < step / 1.5 else None


def _given_grid(times: Reals, center: float, step: float) -> Grid:
    if times[-1] / step > MAX_LENGTH:
        raise InputError(
            f"The longest time, {times[-1]:g}, is more than {MAX_LENGTH:,} steps of {step:g}. "
            "Use a longer time step, which narrows the energy window."
        )
    misses = np.abs(times - np.round(times / step) * step)
    allowed = np.minimum(_rounding(times), step / 10) + _EXACT * times[-1]
    regular = bool(np.all(misses <= allowed))
    return Grid(step, max(1, round(times[-1] / step)), center, regular)


def _rounding(times: Reals) -> Reals:
    """How far each time can have moved if it was printed to fixed decimals or digits."""

    def last_place(scale: Reals) -> Reals:
        for places in range(12):
            units = times / scale * 10.0**places
            if np.all(np.abs(units - np.round(units)) <= 1e-15 * units):
                return scale * 10.0**-places
        return scale * 1e-12

    decimals = last_place(np.ones(len(times)))
    digits = last_place(10.0 ** np.floor(np.log10(times)))
    return 0.5 * np.maximum(decimals, digits) + _EXACT * times[-1]


def _common_step(times: Reals, slack: Reals) -> float | None:
    """The longest step of which each time is a multiple to within its slack.

    Each candidate is an interval. Short gaps narrow it first, so that it is tight enough to
    count the steps in the long times.
    """
    gaps = np.diff(times, prepend=0.0)
    gap_slack = slack + np.append(0.0, slack[:-1])
    order = [i for i in np.argsort(gaps, kind="stable") if gaps[i] > 2 * gap_slack[i]]
    if not order:
        return None
    gap, error = gaps[order[0]], gap_slack[order[0]]
    finest = max(times[-1] / MAX_FOUND_LENGTH, 4 * slack.min())
    divisors = np.arange(1, int((gap + error) / finest) + 1)
    low, high = (gap - error) / divisors, (gap + error) / divisors
    spans = np.append(gaps[order], times), np.append(gap_slack[order], slack)
    for span, error in zip(*spans, strict=True):
        count = np.maximum(np.round(2 * span / (low + high)), 1)
        low = np.maximum(low, (span - error) / count)
        high = np.minimum(high, (span + error) / count)
        low, high = low[low <= high], high[low <= high]
        if len(low) == 0:
            return None
    indices = np.round(2 * times / (low[0] + high[0]))
    return float(f"{indices @ times / (indices @ indices):.15g}")


def _beyond_chance(times: Reals, slack: Reals, step: float) -> bool:
    """Whether arbitrary times would hardly ever lie this close to so coarse a grid."""
    hits = np.log(np.minimum(2 * slack / step, 1.0)).sum()
    trials = np.log(times[-1] ** 2 / (step * slack.min()))
    return bool(hits + trials < np.log(1e-4))
