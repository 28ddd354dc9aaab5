"""Doubts that the measured lines raise beside the plan's grid and the precision asked for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from cqpe_hw.analysis.measure.calibration import dead_readout
from cqpe_hw.analysis.result import Level
from cqpe_hw.recovery import Spectrum
from cqpe_hw.store.stored import StoredRun
from cqpe_hw.wording import figure

# A level whose error is this many times the precision is not the answer that was asked for.
MAX_EXCESS = 3


def run_doubts(run: StoredRun, spectrum: Spectrum) -> Iterator[str]:
    """Each makes the result unreliable."""
    yield from filter(None, [dead_readout(run)])
    yield from _uncalibrated(run)
    yield from _outside_window(run, spectrum)


def _outside_window(run: StoredRun, spectrum: Spectrum) -> Iterator[str]:
    plan = run.plan
    for level in spectrum.levels:
        if abs(level.energy - plan.center) > np.pi / plan.time_step * (1 + 1e-9):
            yield (
                f"the level at {figure(level.energy, 5)} is outside the window that the run was "
                f"planned for, so it may be an alias; leave out --center, or give {plan.center:.5g}"
            )


def imprecise(run: StoredRun, levels: Sequence[Level]) -> Iterator[str]:
    """It makes the result unreliable, although the lines were found."""
    precision = run.campaign.plan.precision
    sigma = max((level.sigma for level in levels), default=0.0)
    if sigma > MAX_EXCESS * precision:
        yield (
            f"an error bar of {sigma:.2g} is {sigma / precision:.0f} times the precision of "
            f"{precision:g} that was asked for; measure more, or on a better device, or loosen "
            "plan.precision"
        )
    gap = run.campaign.plan.gap
    sigma = max((level.excitation_sigma for level in levels), default=0.0)
    if gap and sigma > MAX_EXCESS * gap.value:
        yield (
            f"an excitation's error bar of {gap.words(sigma, '.2g')} is {sigma / gap.value:.0f} "
            f"times the {gap} that was asked for; measure more, or on a better device, or loosen "
            "plan.gap_precision"
        )


def passed_over(spectrum: Spectrum) -> Iterator[str]:
    """Of two lines of like weight, noise may report the higher."""
    for line in spectrum.other_lines if spectrum.levels else ():
        lowest = spectrum.levels[0]
        if line.energy < lowest.energy and line.weight > lowest.weight / 2:
            yield (
                f"a line of weight {line.weight:.2f} lies at {figure(line.energy, 5)}, so the "
                "lowest level reported is not the ground level; analyze with more --levels for it"
            )
            return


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
