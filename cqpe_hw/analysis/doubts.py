"""Doubts that the plan raises and the samples alone cannot. They change no energy."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cqpe_hw.analysis.samples import samples_of
from cqpe_hw.recovery import Spectrum
from cqpe_hw.store.stored import StoredRun


def plan_doubts(run: StoredRun, spectrum: Spectrum) -> Iterator[str]:
    """Each makes the result unreliable."""
    yield from _uncalibrated(run)
    if spectrum.levels:
        yield from _outside_window(run, spectrum)
        yield from _blends(run, spectrum)


def _outside_window(run: StoredRun, spectrum: Spectrum) -> Iterator[str]:
    plan = run.plan
    for level in spectrum.levels:
        if abs(level.energy - plan.center) > np.pi / plan.time_step * (1 + 1e-9):
            yield (
                f"the level at {level.energy:.5f} is outside the window that the run was planned "
                f"for, so it may be an alias; leave out --center, or give {plan.center:.5g}"
            )


def _blends(run: StoredRun, spectrum: Spectrum) -> Iterator[str]:
    """Close lines that are expected, and were fitted as one at their weighted mean."""
    outlook, resolution = run.plan.outlook, np.pi / samples_of(run).times.max()
    energies, weights = np.array(outlook.energies) + run.plan.shift, np.array(outlook.weights)
    fitted = np.array([line.energy for line in spectrum.levels + spectrum.other_lines])
    for level in spectrum.levels:
        near = np.abs(energies - level.energy) < resolution
        if not near.any() or np.count_nonzero(np.abs(fitted - level.energy) < 2 * resolution) > 1:
            continue
        offsets = energies[near] - energies[near][weights[near].argmax()]
        pull = abs(np.average(offsets, weights=weights[near]))
        if pull > max(3 * level.sigma, run.campaign.plan.precision):
            yield (
                f"the level at {level.energy:.5f} seems to be a blend of lines that these times "
                f"cannot resolve, which moves it by about {pull:.2g}; allow longer times"
            )


def moves(run: StoredRun) -> Iterator[str]:
    """A warning that casts no doubt, since each set of qubits is corrected on its own."""
    if run.stays:
        names = [", ".join(map(str, one.read)) or "unrecorded ones" for one, _ in run.stays]
        yield (
            f"the run changed its qubits, and read {'; then '.join(names)}. Each set is corrected "
            "by its own readout calibration, but their signals may fade differently"
        )


def _uncalibrated(run: StoredRun) -> Iterator[str]:
    parts = [{task.setting.part for task in tasks} for _, tasks in run.stays]
    if len({found >= {"zero", "one"} for found in parts if found & {"real", "imag"}}) > 1:
        yield "one set of the run's qubits has no readout calibration yet; resume the run"
