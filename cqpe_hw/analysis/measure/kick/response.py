"""The response of every site to the kick, with the noise that its circuits show."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.bounds import TWIRL_GROUP
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.planning.plan import Plan
from cqpe_hw.recovery.response import Series
from cqpe_hw.store import TaskRecord
from cqpe_hw.store.stored import StoredRun

Reals = NDArray[np.float64]
# A qubit that keeps less of its signal than this is not corrected for more.
LEAST_GAIN = 0.3
# The scatter between circuits gives the noise only with this many degrees of freedom.
MIN_FREEDOM = 12
# With fewer, neighbours are taken to raise the variance of a sum over sites by this factor.
CORRELATED = 3.0


@dataclass(frozen=True, eq=False)
class Sample:
    """G_j at one time, step and noise scale: a row for each batch of circuits, with its shots.

    Batches are independent. Sites outside the light cone are zero.
    """

    time: float
    step: float
    scale: float
    batches: Reals
    shots: Reals
    is_read: NDArray[np.bool_]

    @property
    def mean(self) -> Reals:
        return self.shots @ self.batches / self.shots.sum()


def kick_samples(run: StoredRun, kick: Kick) -> list[Sample]:
    """Each pair of circuits that has both its signs, with each qubit's misreads undone."""
    pairs: dict[tuple[float, float, int], list[tuple[str, Reals, float]]] = defaultdict(list)
    for tasks in [tasks for _, tasks in run.stays] or [run.tasks]:
        done = {task.key: task for task in tasks if task.counts.tallies}
        gains = _gains(list(done.values()), kick.sites)
        for plus, minus in _paired(done):
            setting = plus.setting
            values = (_means(minus.counts) - _means(plus.counts)) / 2
            shots = 4 / (1 / plus.counts.shots + 1 / minus.counts.shots)
            group = plus.key if setting.instance is None else str(setting.instance // TWIRL_GROUP)
            pairs[setting.step, setting.scale, setting.repeats].append(
                (group, values / gains, shots)
            )
    samples = []
    for (step, scale, repeats), found in sorted(pairs.items()):
        groups, rows, counts = map(np.array, zip(*found, strict=True))
        # The errors of a group's twirls cancel in part, so whole groups are the batches.
        members = np.unique(groups)[:, None] == groups
        members = (members if len(members) > 1 else np.eye(len(groups))) * counts
        is_read = np.isin(np.arange(kick.sites), kick.read(step * repeats))
        totals = members.sum(axis=1)
        batches = members @ rows / totals[:, None] * is_read
        samples.append(Sample(step * repeats, step, scale, batches, totals, is_read))
    return samples


def series_of(samples: Sequence[Sample], factors: Reals, plan: Plan) -> Series:
    """The sum over sites with these factors.

    The variance of one shot is that of independent sites times a ratio, which the scatter between
    batches gives. The ratio is a straight line in the errors that a circuit has gathered.
    """
    values, shots, plain, ratios, freedom = np.zeros((5, len(samples)))
    for k, sample in enumerate(samples):
        sums = sample.batches @ factors
        shots[k], freedom[k] = sample.shots.sum(), len(sums) - 1
        values[k], plain[k] = sample.shots @ sums / shots[k], (factors[sample.is_read] ** 2).sum()
        ratios[k] = sample.shots @ (sums - values[k]) ** 2 / max(freedom[k], 1) / plain[k]
    times, steps = np.array([(sample.time, sample.step) for sample in samples]).T
    noises = np.array([plan.noise_at(sample.scale) for sample in samples])
    ratio = np.full(len(samples), CORRELATED)
    if freedom.sum() >= MIN_FREEDOM:
        mean, errors = freedom @ ratios / freedom.sum(), np.maximum(noises, 1) * times / steps
        design = np.column_stack([np.ones(len(times)), errors]) * np.sqrt(freedom)[:, None]
        level, slope = np.linalg.lstsq(design, ratios * np.sqrt(freedom))[0]
        ratio = np.maximum(level + slope * errors, max(mean / 2, 1e-3))
    return Series(times, steps, noises, values, ratio * plain / shots, plan.lead)


def _paired(done: dict[str, TaskRecord]) -> Iterator[tuple[TaskRecord, TaskRecord]]:
    for key, task in done.items():
        if task.setting.part == "plus" and (other := done.get(key.replace("plus", "minus"))):
            yield task, other


def _means(counts: Counts) -> Reals:
    """That of (-1)^bit for each bit."""
    return 1 - 2 * np.array(counts.tallies) / counts.shots


def _gains(tasks: Sequence[TaskRecord], sites: int) -> Reals:
    """The share of its signal that each qubit's readout keeps. An offset cancels in G."""
    zero, one = (
        sum((task.counts for task in tasks if task.setting.part == part), Counts(0, 0))
        for part in ("zero", "one")
    )
    if not (zero.shots and one.shots):
        return np.ones(sites)
    return np.maximum((_means(zero) - _means(one)) / 2, LEAST_GAIN)
