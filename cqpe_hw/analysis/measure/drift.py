"""How the device changed in the course of a run, from the raw counts.

The circuits are cut into stretches, in the order in which they ran. The signal of a stretch is the
slope c = sum n y m / sum n m^2 of its values y, of n shots each, on what the whole run gives
for the same circuits. That is m, the fitted signal, or else the mean of a circuit that ran in
several stretches. So c is 1 on a steady device.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.planning.plan import Plan
from cqpe_hw.recovery import Spectrum
from cqpe_hw.store.sent import Logbook, SentJob

Reals = NDArray[np.float64]
# A value and its standard error.
Figure = tuple[float, float]
STRETCHES = 8


@dataclass(frozen=True)
class Stretch:
    """Circuits that ran in a row. A figure is None if they cannot show it.

    Attributes:
        jobs: The first and the last of their jobs.
        misreads: The chances of 1 for 0 and of 0 for 1, in the mean over the qubits read.
        signal: Its size, over that in the whole run.
    """

    jobs: tuple[SentJob, SentJob]
    shots: int
    misreads: tuple[Figure | None, Figure | None]
    signal: Figure | None


def drift(
    book: Logbook, jobs: Sequence[SentJob], experiment: Experiment, plan: Plan, fit: Spectrum
) -> list[Stretch]:
    kick, rows = experiment.kick, []
    bits = experiment.qubits if experiment.verify or kick else 1
    for sent in sorted(jobs, key=lambda one: one.date):
        found = book.counts(sent.handle, outcomes=kick is None)
        rows += [
            (sent, replace(task.setting, instance=None), counts.shots, values)
            for task in sent.job.tasks
            if (counts := found.get(task.key)) and counts.shots
            for values in [_values(counts, task.setting, bits, kick)]
        ]
    parts = np.array_split(np.arange(len(rows)), min(STRETCHES, len(rows))) if rows else []
    alike: dict[Setting, list[tuple[int, int, Reals]]] = defaultdict(list)
    for stretch, part in enumerate(parts):
        for _, setting, shots, values in (rows[k] for k in part):
            alike[setting].append((stretch, shots, values))
    means = {
        setting: np.average([one[2] for one in found], 0, [one[1] for one in found])
        for setting, found in alike.items()
        if not setting.is_calibration and found[0][0] != found[-1][0]
    }
    finest = 2 if plan.design.extrapolate else 1
    fitted = {
        setting: getattr(fit.signal(np.array([setting.time])), setting.part)
        for setting in (alike if fit.levels else ())
        if not setting.is_calibration and plan.holds(setting, finest)
    }
    # The fit is corrected for readout, and the values are raw.
    if gain := _slope([(n, y, fitted[setting]) for _, setting, n, y in rows if setting in fitted]):
        means |= {setting: gain[0] * value for setting, value in fitted.items()}
    stretches = []
    for part in parts:
        own = [rows[k] for k in part]
        zero, one = (
            _misread([(n, y) for _, setting, n, y in own if setting.part == bit], sign)
            for bit, sign in (("zero", 1), ("one", -1))
        )
        signal = _slope([(n, y, means[setting]) for _, setting, n, y in own if setting in means])
        shots = sum(row[2] for row in own)
        stretches.append(Stretch((own[0][0], own[-1][0]), shots, (zero, one), signal))
    return stretches


def _values(counts: Counts, setting: Setting, bits: int, kick: Kick | None) -> Reals:
    """The mean of (-1)^bit for each bit that counts, or the score of a verified circuit."""
    if not (kick or setting.is_calibration):
        passed = dict(counts.outcomes) or {0: counts.zeros, 1: counts.ones}
        return np.array([passed.get(0, 0) - passed.get(1, 0)]) / counts.shots
    means = 1 - 2 * np.array(counts.tallied(bits).tallies or [counts.ones]) / counts.shots
    return means[list(kick.read(setting.time))] if kick and not setting.is_calibration else means


def _misread(found: Sequence[tuple[int, Reals]], sign: int) -> Figure | None:
    if not (readings := sum(shots * len(means) for shots, means in found)):
        return None
    errors = sum(shots * float((1 - sign * means).sum()) / 2 for shots, means in found)
    # One added count of each kind, because seeing no error does not prove a rate of zero.
    rate = (errors + 1) / (readings + 2)
    return errors / readings, float(np.sqrt(rate * (1 - rate) / readings))


def _slope(found: Sequence[tuple[int, Reals, Reals]]) -> Figure | None:
    """Its error is that of the shots, or that which the circuits' scatter shows if it is larger."""
    products, squares = np.array([(n * y @ m, n * m @ m) for n, y, m in found]).reshape(-1, 2).T
    if not squares.sum():
        return None
    slope = products.sum() / squares.sum()
    variance = max(squares.sum(), ((products - slope * squares) ** 2).sum())
    return float(slope), float(np.sqrt(variance) / squares.sum())
