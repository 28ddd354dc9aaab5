"""The lines of every momentum, the gap among them, and whether the data support it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cqpe_hw.analysis.labels import hides_coherent_errors
from cqpe_hw.analysis.measure.doubts import MAX_EXCESS
from cqpe_hw.analysis.measure.kick.modes import Mode, modes_of
from cqpe_hw.analysis.measure.kick.response import Sample, kick_samples, series_of
from cqpe_hw.analysis.result import Transition
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.recovery.response import RESPONSE, ResponseFit, fit_response
from cqpe_hw.store.stored import StoredRun

MIN_SAMPLES = 6
# A line stands this many standard errors of its amplitude above zero.
CLEAR_RATIO = 6.0
# It has this share of the strongest line of its momentum, and the second of the strongest of all.
OWN_SHARE, LEAST_SHARE = 0.25, 0.05
# A lower signal with this share of the size of the gap's line puts that gap in doubt.
RIVAL_SHARE = 0.5
# A line turns by so many radians within the longest time.
MIN_TURN = 2.5
# With no noise it fades by less than so many e-folds in that time, give or take two errors.
MAX_FADING = 0.45
# The gap's line must surely fade by less than this, as no continuum does.
SURE_FADING = 1.3
# Lines that are closer than so many radians in that time are no separate lines.
MIN_PARTING = 3 * math.pi
# Noise that moves the gap by more than this share is too strong to extrapolate.
MAX_NOISE_SHIFT = 0.35
# A fit is poor if it passes both: this chi-square, and this share of the signal unexplained.
MAX_CHI_SQUARE, MAX_UNEXPLAINED = 3.0, 0.06


@dataclass(frozen=True, eq=False)
class Peak:
    """One fitted line. `floor` is the part of its sigma that no more shots remove."""

    mode: Mode
    fit: ResponseFit
    energy: float
    sigma: float
    floor: float
    amplitude: float
    amplitude_sigma: float
    size: float
    step_shift: float
    is_line: bool

    @property
    def is_settled(self) -> bool:
        """Whether the data would have shown a continuum's fading."""
        width, sigma = self.fit.width
        return bool((width + sigma) * self.fit.series.duration < SURE_FADING)


@dataclass(frozen=True, eq=False)
class Dispersion:
    """What the counts of a kick say.

    Attributes:
        samples: The response of every site.
        fits: Each mode with its fit.
        lines: The peaks that are single lines.
        lowest: The lowest peak. If it is no line, the spectrum begins with a continuum.
        doubts: Each makes the result unreliable.
    """

    samples: tuple[Sample, ...]
    fits: tuple[tuple[Mode, ResponseFit], ...] = ()
    lines: tuple[Peak, ...] = ()
    lowest: Peak | None = None
    doubts: tuple[str, ...] = ()

    @property
    def gap(self) -> Peak | None:
        return self.lowest if self.lowest and self.lowest.is_line else None

    @property
    def is_continuum(self) -> bool:
        return self.lowest is not None and not self.lowest.is_line

    @property
    def transitions(self) -> tuple[Transition, ...]:
        return tuple(
            Transition(one.energy, one.sigma, one.amplitude, one.amplitude_sigma, one.mode.momentum)
            for one in self.lines
        )


def measure_kick(run: StoredRun, kick: Kick) -> Dispersion:
    samples = tuple(kick_samples(run, kick))
    if len(samples) < MIN_SAMPLES:
        return Dispersion(samples, doubts=(*_unread(run), "too few times have been measured yet"))
    fits = [
        (one, fit_response(series_of(samples, one.factors, run.plan))) for one in modes_of(kick)
    ]
    # The shift by noise changes its sign within a band, and is no better known there.
    shifts = [abs(fit.noise_shift) for _, fit in fits if fit.signal_to_noise > 5 * CLEAR_RATIO]
    usual = float(np.median(shifts or [0.0]))
    peaks = [peak for mode, fit in fits for peak in _peaks(mode, fit, kick, usual)]
    strongest = max((peak.size for peak in peaks), default=0.0)
    peaks = [peak for peak in peaks if peak.size >= LEAST_SHARE * strongest]
    lowest = _lowest(peaks)
    vague = [fit for _, fit in fits if not any(peak.fit is fit for peak in peaks)]
    # Within a continuum, a wave that happens to look sharp is no level.
    lines = [peak for peak in peaks if peak.is_line and lowest and lowest.is_line]
    lines = _one_for_each_momentum(lines, lowest)
    doubts = (
        *_unread(run),
        *_doubts(run, lowest),
        *_passed_over(vague, lowest, run.campaign.plan.precision),
        *dict.fromkeys(filter(None, (t.counts.doubt for t in run.tasks))),
    )
    return Dispersion(samples, tuple(fits), tuple(lines), lowest, doubts)


def _unread(run: StoredRun) -> Iterator[str]:
    if count := sum(bool(task.counts.shots and not task.counts.tallies) for task in run.tasks):
        yield (
            f"the provider gave only one bit of {count} circuits, which are left out; a kick needs "
            "the outcomes of every site"
        )


def _peaks(mode: Mode, fit: ResponseFit, kick: Kick, usual_shift: float) -> Iterator[Peak]:
    (energies, sigmas), (amplitudes, errors) = fit.frequencies, fit.amplitudes
    (width, width_sigma), duration = fit.width, fit.series.duration
    is_strong = fit.sizes >= OWN_SHARE * fit.sizes.max()
    energies, amplitudes = np.abs(energies), amplitudes * np.sign(energies)
    for k in np.flatnonzero(is_strong):
        is_alone = (np.abs(energies[is_strong] - energies[k]) * duration < MIN_PARTING).sum() == 1
        if fit.signal_to_noise < CLEAR_RATIO or (is_alone and errors[k] > abs(amplitudes[k]) / 3):
            continue
        if amplitudes[k] * amplitudes[fit.sizes.argmax()] < 0 and kick.cell == 1:
            continue  # the weights of one momentum are positive, so this only mends a misfit
        is_sharp = (width - 2 * width_sigma) * duration < MAX_FADING
        floor = RESPONSE.floor(
            max(abs(fit.noise_shift), usual_shift), fit.step_shifts[k], kick.state_error or 0.0
        )
        yield Peak(
            mode,
            fit,
            float(energies[k]),
            math.hypot(sigmas[k], floor),
            floor,
            float(amplitudes[k]),
            float(errors[k]),
            float(fit.sizes[k]),
            float(fit.step_shifts[k]),
            bool(is_alone and is_sharp and energies[k] * duration >= MIN_TURN),
        )


def _lowest(peaks: Sequence[Peak]) -> Peak | None:
    """The least of many noisy values would be too low, so a peak must be surely low.

    A faint line gives way to a stronger continuum that these times cannot part from it.
    """
    if not peaks:
        return None
    lowest = min(peaks, key=lambda peak: peak.energy + 2 * peak.sigma)
    top = lowest.energy + math.pi / lowest.fit.series.duration
    near = (one for one in peaks if one.energy <= top and one.size >= lowest.size)
    strongest = max(near, key=lambda peak: peak.size)
    return strongest if strongest.size > 1.5 * lowest.size and not strongest.is_line else lowest


def _one_for_each_momentum(lines: Sequence[Peak], lowest: Peak | None) -> list[Peak]:
    """Waves of several wavenumbers have one momentum in a larger cell, and show the same line."""

    def is_same(one: Peak, other: Peak) -> bool:
        if one.mode.momentum is None or other.mode.momentum is None or one.mode is other.mode:
            return False
        is_near = abs(one.mode.momentum - other.mode.momentum) < 0.08
        return is_near and abs(one.energy - other.energy) * one.fit.series.duration < MIN_PARTING

    kept: list[Peak] = []
    for line in sorted(lines, key=lambda one: (one is not lowest, one.sigma)):
        kept += [] if any(is_same(line, other) for other in kept) else [line]
    return sorted(kept, key=lambda one: (one.mode.momentum or 0.0, one.energy))


def _passed_over(
    fits: Sequence[ResponseFit], lowest: Peak | None, precision: float
) -> Iterator[str]:
    """A wave may be strong and slow, and yet too poorly known to count as a peak."""
    if not (lowest and lowest.is_line):
        return
    lower = [
        abs(fit.frequencies[0][fit.sizes.argmax()])
        for fit in fits
        if fit.signal_to_noise >= CLEAR_RATIO and fit.sizes.max() >= RIVAL_SHARE * lowest.size
    ]
    if min(lower, default=math.inf) < lowest.energy - precision:
        yield (
            f"another momentum has a strong signal near {min(lower):.2g}, below this gap, which "
            "the data do not pin down; measure at more times"
        )


def _doubts(run: StoredRun, lowest: Peak | None) -> Iterator[str]:
    if lowest is None:
        yield (
            "no line stands out from the noise at any momentum; measure more, or on a better "
            "device, or kick about another axis"
        )
        return
    fit, precision = lowest.fit, run.campaign.plan.precision
    if not lowest.is_line:
        yield (
            f"the spectrum begins with a continuum near {lowest.energy:.2g}, or with lines that "
            f"times up to {fit.series.duration:.3g} cannot part from each other or from zero. It "
            "has no gap that can be given; the report draws the broadened spectrum"
        )
        return
    if abs(fit.noise_shift) > MAX_NOISE_SHIFT * lowest.energy:
        yield (
            f"noise moves the gap by {fit.noise_shift:+.2g}, which is too far to extrapolate; "
            "take a better device, or better qubits"
        )
    if not lowest.is_settled:
        yield (
            f"the data do not show whether the line at {lowest.energy:.2g} is sharp or the edge of "
            "a continuum; measure more, or tighten plan.precision"
        )
    if fit.chi_square > MAX_CHI_SQUARE and fit.unexplained > MAX_UNEXPLAINED:
        yield (
            f"the fit of the gap's momentum is poor (chi-square {fit.chi_square:.2g}), so the "
            "errors are too large to extrapolate, or the state is far from the ground level"
        )
    if lowest.sigma > precision / MAX_EXCESS * 2:
        yield (
            f"the gap's error bar of {lowest.sigma:.2g} is too wide for the precision of "
            f"{precision:g}; measure more, or on a better device, or loosen plan.precision"
        )
    if hides_coherent_errors(run.plan.design, noisy=run.where.noisy):
        cause = "compiled again" if run.plan.design.is_recompiled else "not twirled"
        yield f"the circuits were {cause}, so their noise could not be scaled"
