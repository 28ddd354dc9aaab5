"""Matched filters: how well one more line at each frequency would explain the data."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from cqpe_hw.recovery.arrays import Complexes, Integers, Reals
from cqpe_hw.recovery.grid import Grid
from cqpe_hw.recovery.observations import Observations, check_samples
from cqpe_hw.recovery.readout import corrected
from cqpe_hw.recovery.samples import Samples

_OVERSAMPLING = 8
# Off the grid, each time is shared between two bins of a grid this much finer.
_REFINEMENT = 4


class Scanner:
    """Correlates values with lines across the whole window, by one FFT. Mirror images get 0."""

    def __init__(self, data: Observations, grid: Grid) -> None:
        self._grid = grid
        self._refinement = 1 if grid.regular else _REFINEMENT
        self._points = 2 * fft.next_fast_len(_OVERSAMPLING * (grid.length + 1) // 2, real=True)
        self._carrier = np.exp(1j * (data.phases + (grid.center - grid.width / 2) * data.times))
        position = data.times / grid.step * self._refinement
        self._bins = (np.round(position) if grid.regular else np.floor(position)).astype(int)
        self._beyond = position - self._bins
        self._images: slice | np.ndarray = slice(0)
        if grid.mirrored:
            self._images = grid.is_image(self.frequency(np.arange(self._points)))

    def frequency(self, index: Integers | Reals) -> Reals:
        return self._grid.center + self._grid.width * (index / self._points - 0.5)

    def correlate(self, values: Reals) -> Reals:
        """sum(values * cos(frequency * time + phase)) at each frequency of the scan."""
        size = self._points * self._refinement
        half = self._binned(values, size // 2 + 1)
        half[0] *= 2
        curve = fft.irfft(half, size, norm="forward", overwrite_x=True)[: self._points] / 2
        curve[self._images] = 0
        return curve

    def amplitude(self, values: Reals) -> Reals:
        """The modulus of the same sum with complex exponentials, which ignores a line's phase."""
        return np.abs(self.transform(values))

    def transform(self, values: Reals) -> Complexes:
        """sum(values * exp(i (frequency * time + phase))) at each frequency of the scan."""
        binned = self._binned(values, self._points * self._refinement)
        curve = fft.ifft(binned, norm="forward", overwrite_x=True)[: self._points]
        curve[self._images] = 0
        return curve

    def _binned(self, values: Reals, size: int) -> Complexes:
        binned = np.zeros(size, np.complex64)
        mixed = (values * self._carrier).astype(np.complex64)
        if self._grid.regular:
            np.add.at(binned, self._bins, mixed)
        else:
            np.add.at(binned, self._bins, mixed * (1 - self._beyond))
            np.add.at(binned, self._bins + 1, mixed * self._beyond)
        return binned  # type: ignore[return-value]


def highest_peaks(curve: Reals, count: int, *, above: float = 0.0) -> Integers:
    """The indices of the highest local maxima of a periodic curve, highest first."""
    tall = np.flatnonzero(curve > above)
    heights = curve[tall]
    peaks = tall[(heights >= curve[tall - 1]) & (heights > curve[(tall + 1) % len(curve)])]
    return peaks[np.argsort(-curve[peaks], kind="stable")[:count]]


def periodogram(samples: Samples, energies: ArrayLike) -> Reals:
    """|mean of z(t) exp(+iEt)| over the samples, at each total energy E.

    This is the modulus of the zero-filled Fourier transform. A lone line peaks at its weight.
    """
    samples = corrected(check_samples(samples))
    frequencies = np.asarray(energies, float) - samples.shift
    total = np.zeros(frequencies.shape, complex)
    for time, value in zip(samples.times, samples.values, strict=True):
        total += value * np.exp(1j * frequencies * time)
    parts = np.count_nonzero(samples.real_shots) + np.count_nonzero(samples.imag_shots)
    return np.abs(total) * 2 / max(parts, 1)
