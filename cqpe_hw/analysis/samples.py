"""From the counts of a run to samples of its signal."""

from __future__ import annotations

import numpy as np

from cqpe_hw.circuits.readout import Counts
from cqpe_hw.recovery import Readout, Samples
from cqpe_hw.store.stored import StoredRun

NOTHING = Counts(0, 0)


def samples_of(run: StoredRun, refinement: int | None = None) -> Samples:
    """What has been measured, by rising time; by default with the finest Trotter step."""
    refinement = refinement or run.refinements[-1]
    steps = run.plan.steps_per_point * refinement
    counts: dict[tuple[int, str], Counts] = {}
    for task in run.tasks:
        setting = task.setting
        if setting.is_calibration or round(run.plan.time_step / setting.step) == steps:
            key = (setting.repeats // steps, setting.part)
            counts[key] = counts.get(key, NOTHING) + task.counts
    indices = sorted({index for (index, _), found in counts.items() if index and found.shots})

    def column(part: str) -> tuple[np.ndarray, np.ndarray]:
        found = [counts[index, part] for index in indices]
        shots = np.array([one.shots for one in found], dtype=np.int64)
        return np.array([one.zeros - one.ones for one in found]) / np.maximum(shots, 1), shots

    (real, real_shots), (imag, imag_shots) = column("real"), column("imag")
    zero, one = counts.get((0, "zero"), NOTHING), counts.get((0, "one"), NOTHING)
    readout = None
    if zero.shots and one.shots:
        readout = Readout(zero.shots, zero.ones, one.shots, one.zeros)
    times = run.plan.time_step * np.array(indices, dtype=float)
    return Samples(times, real + 1j * imag, real_shots, imag_shots, run.plan.shift, readout)
