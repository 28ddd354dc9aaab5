"""From the counts of a run to samples of its signal."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from cqpe_hw.analysis.measure.calibration import Calibration, dead_readout
from cqpe_hw.analysis.measure.scatter import Twirl, pooled
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.recovery import Readout, Samples, Scatter
from cqpe_hw.store.stored import StoredRun

NOTHING = Counts(0, 0)


def samples_of(run: StoredRun, refinement: int | None = None) -> Samples:
    """What has been measured, by rising time; by default with the finest Trotter step.

    A readout that cannot be corrected is left as it is, and `run_doubts` says so.
    """
    if dead_readout(run):
        run = run.uncalibrated
    refinement = refinement or run.refinements[-1]
    steps, design = run.plan.steps_in(refinement), run.plan.design
    if design.twirl == "own" or design.verify or run.plan.choice or run.stays:
        return _mitigated(run, refinement)
    counts: dict[tuple[int, str], Counts] = {}
    for task in run.tasks:
        setting = task.setting
        if setting.is_calibration or run.plan.holds(setting, refinement):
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
    times = run.plan.spacing(refinement) * np.array(indices, dtype=float)
    return Samples(times, real + 1j * imag, real_shots, imag_shots, run.plan.shift, readout)


def _mitigated(run: StoredRun, refinement: int) -> Samples:
    """Samples that are corrected for readout, with the noise that their twirls show."""
    plan, stays = run.plan, [tasks for _, tasks in run.stays] or [run.tasks]
    bits = run.experiment.qubits if plan.design.verify else 1
    twirls: dict[tuple[int, str], list[Twirl]] = defaultdict(list)
    for stay, tasks in enumerate(stays):  # each set of qubits has its own misreads
        done = [task for task in tasks if task.counts.shots]
        zeros, ones = ([t.counts for t in done if t.setting.part == bit] for bit in ("zero", "one"))
        calibration = Calibration.of(zeros, ones, bits=bits)
        for task in done:
            setting = task.setting
            if plan.holds(setting, refinement):
                reading = calibration.reading(task.counts)
                if len(stays) > 1:
                    shifts = np.outer(np.eye(len(stays))[stay], reading.shifts).ravel()
                    reading = replace(reading, shifts=shifts)
                twirl = Twirl(setting.instance or 0, reading)
                twirls[setting.repeats // plan.steps_in(refinement), setting.part].append(twirl)
    indices = sorted({index for index, _ in twirls})
    real, imag = pooled(
        [[twirls[index, part] for index in indices] for part in ("real", "imag")],
        bits * len(stays),
        verified=plan.design.verify,
    )
    shifts = np.asarray(real.shifts + 1j * imag.shifts, dtype=np.complex128).T
    return Samples(
        plan.spacing(refinement) * np.array(indices, dtype=float),
        real.values + 1j * imag.values,
        real.shots,
        imag.shots,
        plan.shift,
        scatter=Scatter(real.variances, imag.variances, shifts, plan.design.verify),
    )
