"""Whether the counts hold any signal at all. No spectrum is fitted or assumed for it.

A dead device gives the same outcomes whatever the circuit, so its raw values y_k scatter about one
constant c. The test is chi^2 = sum_k (y_k - c)^2 / var_k over the earliest 2, 4, 8, ... values,
since a signal that fades is only in those. Its excess over their number is sum_k s_k^2 / var_k for
a signal s, which the same sums therefore bound.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, chndtrinc

from cqpe_hw.analysis.measure.calibration import dead_readout
from cqpe_hw.analysis.measure.kick.response import kick_samples, series_of
from cqpe_hw.analysis.measure.samples import samples_of
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.planning.plan import Point
from cqpe_hw.store.stored import StoredRun

Reals = NDArray[np.float64]
# The chance that noise passes for a signal, and that a signal exceeds its bound.
CHANCE = 0.01
# No signal is seen in a round too small to show one, so it must also exclude this share of the
# forecast. It is the least that a fixed plan makes up for, with twice its shots.
EXCLUDED = 0.7
# A kick is strongest on its own site and the nearest ones.
KICK_SITES = 3


@dataclass(frozen=True)
class Silence:
    """What was seen where a signal should be.

    Attributes:
        chi_square: That of all values about their constant, for each degree of freedom.
        bound: On the signal's root mean square, as a share of the forecast.
    """

    values: int
    chi_square: float
    bound: float


def silence(values: Reals, variances: Reals, forecast: Reals) -> Silence | None:
    """From raw values by rising time, and their expected sizes. None if there may be a signal."""
    if (count := len(values)) < 3:
        return None
    residuals = values - np.average(values, weights=1 / variances)
    sizes = np.unique([*2 ** np.arange(1, int(np.log2(count)) + 1), count])
    sums, freedom = np.cumsum(residuals**2 / variances)[sizes - 1], np.minimum(sizes, count - 1)
    if chdtrc(freedom, sums).min() < CHANCE / len(sizes):
        return None
    # Values that scatter less than their noise would exclude more than the shots can.
    most = chndtrinc(np.maximum(sums, freedom), freedom, CHANCE)
    expected = np.cumsum(forecast**2 / variances)[sizes - 1]
    bound = float(np.sqrt(most / np.maximum(expected, 1e-12)).min())
    return Silence(count, float(sums[-1] / freedom[-1]), bound) if bound < EXCLUDED else None


def no_signal(run: StoredRun, signal_left: Callable[[Setting], float]) -> str | None:
    """What was seen, if the device is dead. `signal_left` is the calibration's forecast."""
    if stuck := dead_readout(run):
        return stuck
    raw, kick = run.uncalibrated, run.problem.kick
    rows = _kick_rows(raw, kick) if kick else _hadamard_rows(raw, signal_left)
    rows.sort(key=lambda row: row[0])
    found = silence(*np.array(rows).reshape(-1, 4).T[1:])
    if found is None:
        return None
    shots = sum(task.counts.shots for task in raw.tasks)
    scale = "its full size" if kick else "what the calibration promised"
    return (
        f"{run.where.device} shows no signal in {shots:,} shots: their {found.values} values "
        f"differ only by noise (chi-square {found.chi_square:.2f} for each), so any signal is "
        f"below {100 * found.bound:.2g}% of {scale}"
    )


def _hadamard_rows(run: StoredRun, signal_left: Callable[[Setting], float]) -> list[tuple]:
    """For each value: its depth, itself, its variance and its forecast."""
    plan, rows = run.plan, []
    size = np.sqrt(np.square(plan.expected.weights).sum() / 2)
    steps = {point.refinement for one in run.rounds[plan.since :] for point in one.points}
    for refinement in sorted(steps):
        samples = samples_of(run, refinement)
        shots = np.array([samples.real_shots, samples.imag_shots])
        values, variances = (samples.values.real, samples.values.imag), 1 / np.maximum(shots, 1)
        if scatter := samples.scatter:
            variances = np.array([scatter.real_variances, scatter.imag_variances])
        for k, time in enumerate(samples.times):
            point = Point(round(time / plan.spacing(refinement)), 1, refinement)
            setting = plan.setting(point, "imag")
            forecast = size * signal_left(setting)
            rows += [
                (setting.repeats, values[part][k], variances[part, k], forecast)
                for part in np.flatnonzero(shots[:, k])
            ]
    return rows


def _kick_rows(run: StoredRun, kick: Kick) -> list[tuple]:
    """A kick's first round is large, so its signal is bounded against the largest possible."""
    samples, rows = kick_samples(run, kick), []
    for site in np.argsort(kick.arrivals, kind="stable")[:KICK_SITES]:
        if own := [sample for sample in samples if sample.is_read[site]]:
            series = series_of(own, np.eye(kick.sites)[site], run.plan)
            rows += [
                (one.scale * one.time / one.step, value, variance, 1.0)
                for one, value, variance in zip(own, series.values, series.variances, strict=True)
            ]
    return rows
