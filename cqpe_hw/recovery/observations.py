"""Samples as a flat list of real measurements, with their shot noise."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cqpe_hw.errors import InputError
from cqpe_hw.recovery.arrays import Complexes, Reals
from cqpe_hw.recovery.grid import Grid
from cqpe_hw.recovery.readout import Response, response
from cqpe_hw.recovery.samples import Samples, Scatter

MAX_SAMPLES = 50_000
# The least noise assumed of values without shots, so that an exact signal has a finite likelihood.
_LEAST_VARIANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Observations:
    """One entry for each measured part at each distinct positive time.

    A line of frequency f adds weight * cos(f * time + phase) to an entry.

    Attributes:
        times: Positive times.
        phases: 0 for a real part and pi/2 for an imaginary one.
        values: The means, corrected for readout.
        shots: The shots behind each.
        direction: The sign of the time at which each was measured, averaged over its shots.
        variances: The shot noise of each value.
        binomial: Whether the values are counts in the frame where they were measured.
        readout: The correction that was applied.
        origin: The measured z(0) and its variance, if any. It is kept out of the fit because
            every weak line adds up in phase there.
        coherence: Weak lines that crowd together also stay in phase for a while. Their power is
            taken to be 1 + coherence / time, relative to that at long times.
        shifts: Rows: how one sigma of each calibration error moves the values. None unless the
            samples came with their measured noise, which `variances` then holds.
        known_noise: If False, `variances` is only a floor, and a fit's background is the noise.
    """

    times: Reals
    phases: Reals
    values: Reals
    shots: Reals
    direction: Reals
    variances: Reals
    binomial: bool
    readout: Response
    origin: tuple[float, float] | None
    coherence: float = 0.0
    shifts: Reals | None = None
    known_noise: bool = True

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def duration(self) -> float:
        return float(self.times.max(initial=0.0))

    @cached_property
    def parity(self) -> Reals:
        """How an offset of the device enters each value: mirroring negates imaginary parts."""
        return np.where(self.phases == 0, 1.0, self.direction)

    @cached_property
    def background_shape(self) -> Reals:
        return 1 + self.coherence / self.times

    @cached_property
    def gain_variance(self) -> float:
        """The relative variance that the readout calibration leaves in the signal's size."""
        if self.shifts is None:
            return (self.readout.zero_variance + self.readout.one_variance) / self.readout.gain**2
        scaled = self.values / self.variances
        return float(((self.shifts @ scaled / (self.values @ scaled + len(self))) ** 2).sum())

    def expecting(self, signal: Complexes) -> Observations:
        """The same data, with the shot noise that this signal at `times` would give."""
        if self.shifts is not None or not self.known_noise:
            return self
        gain, bias = self.readout.gain, self.readout.bias
        if self.binomial:
            means = gain * np.where(self.phases == 0, signal.real, signal.imag) + bias
            # Near +/-1 the noise is a few rare flips, whose tails a small variance would deny.
            spread = np.maximum(1 - means**2, np.clip(2 / self.shots, 0.02, 1.0))
        else:
            spread = _spread_in_any_frame(np.abs(gain * signal) ** 2)
        return replace(self, variances=spread / (self.shots * gain**2))


def check_samples(samples: Samples) -> Samples:
    """The measured rows as arrays, with unmeasured parts zeroed. Refuses malformed input."""
    times, values = np.asarray(samples.times, float), np.asarray(samples.values, complex)
    shots = [np.asarray(samples.real_shots), np.asarray(samples.imag_shots)]
    if times.ndim != 1 or any(column.shape != times.shape for column in (values, *shots)):
        raise InputError("Times, values and shots differ in length. Give one of each per sample.")
    if any(np.any(~np.isfinite(n) | (n < 0)) for n in shots):
        raise InputError("A sample has negative or undefined shots. Use 0 for an unmeasured part.")
    if samples.real_only and shots[1].any():
        raise InputError("Samples that are real_only have imaginary shots. Set those to 0.")
    parts = [np.where(n > 0, y, 0) for n, y in zip(shots, (values.real, values.imag), strict=True)]
    if not np.isfinite(np.concatenate([times, *parts, [samples.shift]])).all():
        raise InputError("A time, a value or the shift is not a finite number. Fix or remove it.")
    scatter = samples.scatter and _checked_scatter(samples.scatter, shots[0] > 0, shots[1] > 0)
    measured = np.array([scatter.real_variances, scatter.imag_variances] if scatter else [0, 0])
    for part, n, variance in zip(parts, shots, measured, strict=True):
        wild = np.abs(part) > 2 + 5 * np.maximum(1 / np.sqrt(np.maximum(n, 1)), np.sqrt(variance))
        if wild.any():
            raise InputError(
                f"The value {part[wild][0]:g} at time {times[wild][0]:g} is far outside [-1, 1]. "
                "Give P(0) - P(1), not counts."
            )
    used = (shots[0] > 0) | (shots[1] > 0)
    distinct = len(np.unique(np.abs(times[used])))
    if distinct > MAX_SAMPLES:
        raise InputError(
            f"There are {distinct:,} distinct times, and recovery takes at most {MAX_SAMPLES:,}. "
            "Use a random subset."
        )
    return replace(
        samples,
        times=times[used],
        values=(parts[0] + 1j * parts[1])[used],
        real_shots=shots[0][used],
        imag_shots=shots[1][used],
        # Values that come with their scatter are already corrected.
        readout=None if scatter else samples.readout,
        scatter=scatter
        and replace(
            scatter,
            real_variances=scatter.real_variances[used],
            imag_variances=scatter.imag_variances[used],
            shifts=scatter.shifts[:, used],
        ),
    )


def _checked_scatter(scatter: Scatter, real: np.ndarray, imag: np.ndarray) -> Scatter:
    """The scatter as arrays, zeroed outside the masks of the measured parts."""
    variances = [np.asarray(v, float) for v in (scatter.real_variances, scatter.imag_variances)]
    shifts = np.asarray(scatter.shifts, complex)
    if shifts.size == 0:
        shifts = np.zeros((0, len(real)), complex)
    if any(shape != real.shape for shape in (*(v.shape for v in variances), shifts.shape[1:])):
        raise InputError(
            "The scatter does not match the samples. Give one variance of each part, and one "
            "column of shifts, per sample."
        )
    shifts = np.where(real, shifts.real, 0) + 1j * np.where(imag, shifts.imag, 0)
    used = np.append(variances[0][real], variances[1][imag])
    if not (np.all(np.isfinite(used) & (used > 0)) and np.isfinite(shifts).all()):
        raise InputError(
            "A measured part has a variance that is not positive, or a shift that is not finite. "
            "Fix the scatter, or leave it out."
        )
    return Scatter(
        np.where(real, variances[0], 0.0),
        np.where(imag, variances[1], 0.0),
        shifts,
        scatter.verified,
        scatter.twirled,
    )


def observe(samples: Samples, grid: Grid) -> Observations:
    """Correct the readout, mirror negative times, and pool the repeats of checked samples."""
    device = response(samples.readout)
    times = np.tile(grid.snap(samples.times), 2)
    imaginary = np.repeat([0.0, 1.0], len(samples))
    raw = np.append(samples.values.real, samples.values.imag)
    shots = np.append(samples.real_shots, samples.imag_shots).astype(float)
    signs = np.where(times < 0, -1.0, 1.0)
    mirror = np.where(imaginary == 1, signs, 1.0)
    values = mirror * (raw - device.bias) / device.gain

    # A total order, so that sums round the same way whatever the order of the rows.
    order = np.lexsort((signs, shots, values, imaginary, np.abs(times)))
    order = order[shots[order] > 0]
    keys, group = np.unique(np.abs(times[order]) + 1j * imaginary[order], return_inverse=True)
    pooled = np.bincount(group, shots[order]).astype(float)
    means = np.bincount(group, (shots * values)[order]) / pooled
    direction = np.bincount(group, (shots * signs)[order]) / pooled

    power = 2 * np.mean((device.gain * means) ** 2 - 1 / pooled) if len(keys) else 0.0
    variances = _spread_in_any_frame(np.array(power)) / (pooled * device.gain**2)
    later, shifts = keys.real > 0, None
    if scatter := samples.scatter:
        shares = shots[order] / pooled[group]
        measured = np.append(scatter.real_variances, scatter.imag_variances)[order]
        variances = np.bincount(group, shares**2 * measured).astype(float)
        moves = (np.hstack([scatter.shifts.real, scatter.shifts.imag]) * mirror)[:, order]
        shifts = np.array([np.bincount(group, shares * move) for move in moves], float)
        shifts = shifts.reshape(len(moves), len(keys))[:, later]
    known_noise = samples.counted or scatter is not None
    if not known_noise:
        variances = np.full(len(keys), _LEAST_VARIANCE)
    return Observations(
        times=keys.real[later],
        phases=keys.imag[later] * np.pi / 2,
        values=means[later],
        shots=pooled[later],
        direction=direction[later],
        variances=variances[later],
        binomial=_on_lattice(raw[order], shots[order]),
        readout=device,
        origin=(float(means[0]), float(variances[0])) if np.any(keys == 0) else None,
        shifts=shifts,
        known_noise=known_noise,
    )


def _spread_in_any_frame(power: Reals) -> Reals:
    """The variance of one shot across the phase of z, averaged over frames, given |z|^2.

    Energies are read from that direction. It is the noisier one: along z it is 1 - 3|z|^2/4.
    """
    return 1 - np.clip(power, 0, 1) / 4


def _on_lattice(values: Reals, shots: Reals) -> bool:
    """Whether every value is (2k - M)/M for a whole k, give or take printed digits."""
    counts = (values + 1) * shots / 2
    return bool(np.all(np.abs(counts - np.round(counts)) < 0.1) and np.all(np.abs(values) <= 1))
