"""The totals of a set of jobs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cqpe_hw.circuits.experiment import Setting, Task
from cqpe_hw.devices.prices import Tariff
from cqpe_hw.resources.meter import Meter


@dataclass(frozen=True)
class Resources:
    """What a run takes, as planned.

    Attributes:
        samples: Times measured. Each takes two circuits.
        shots_per_sample: Shots of each of those circuits; the mean, rounded, where they differ.
        circuits: All circuits, the calibration's included.
        total_shots: The shots of all circuits.
        calibration_shots: Those among them that calibrate the readout.
        t_runtime: The sum of shots x time over samples, counting each sample once.
        t_max: The longest evolution time.
        time_step: The spacing of the grid of times.
        signal_length: N, the points of that grid.
        sparsity: s of the paper's rule.
        compression: Distinct times over the 2N + 1 points that are recovered. None for a kick.
        trotter_step: The time that one compiled step covers.
        qubits: System and ancilla, if there is one.
        depth_max: The layers of the deepest circuit.
        two_qubit_gates_max: Two-qubit gates in the largest circuit.
        two_qubit_gates_total: Those of all circuits, each circuit counted once.
        duration_max: Seconds of the longest circuit, on a device with timings.
        signal_left: The share of the signal that is expected to survive at T_max. For a kick an
            estimate gives that of the local signal, and a result None.
        jobs: Jobs to submit.
        qpu_seconds: The device's time, where it has timings.
        cost_usd: The expected price. None means unknown.
        two_qubit_gates_run: Those of every shot. None in a run that an older version planned.
    """

    samples: int
    shots_per_sample: int
    circuits: int
    total_shots: int
    calibration_shots: int
    t_runtime: float
    t_max: float
    time_step: float
    signal_length: int
    sparsity: int
    compression: float | None
    trotter_step: float
    qubits: int
    depth_max: int
    two_qubit_gates_max: int
    two_qubit_gates_total: int
    duration_max: float | None
    signal_left: float | None
    jobs: int
    qpu_seconds: float | None
    cost_usd: float | None
    two_qubit_gates_run: int | None = None


@dataclass(frozen=True)
class Sampling:
    """The times of a run: a time and a number of shots for each sample."""

    time_step: float
    trotter_step: float
    signal_length: int
    sparsity: int
    times: Sequence[float]
    shots: Sequence[int]
    deepest: Setting


def tally(
    sampling: Sampling, jobs: Sequence[Sequence[Task]], meter: Meter, tariff: Tariff
) -> Resources:
    tasks = [task for job in jobs for task in job]
    sizes = [meter.size(task.setting) for task in tasks]
    usages = [meter.usage(job) for job in jobs]
    seconds = math.fsum(usage.seconds for usage in usages)
    times, shots, length = sampling.times, sampling.shots, sampling.signal_length
    is_timed, is_kicked = meter.limits.chip is not None, meter.experiment.kick is not None
    return Resources(
        samples=len(times),
        shots_per_sample=round(sum(shots) / len(times)),
        circuits=len(tasks),
        total_shots=sum(task.shots for task in tasks),
        calibration_shots=sum(task.shots for task in tasks if task.setting.is_calibration),
        t_runtime=math.fsum(n * time for n, time in zip(shots, times, strict=True)),
        t_max=max(times),
        time_step=sampling.time_step,
        signal_length=length,
        sparsity=sampling.sparsity,
        compression=None if is_kicked else len(set(times)) / (2 * length + 1),
        trotter_step=sampling.trotter_step,
        qubits=meter.experiment.qubits,
        depth_max=max(size.depth for size in sizes),
        two_qubit_gates_max=max(size.two_qubit_gates for size in sizes),
        two_qubit_gates_total=sum(size.two_qubit_gates for size in sizes),
        duration_max=max(size.seconds for size in sizes) if is_timed else None,
        signal_left=None if is_kicked else meter.signal_left(sampling.deepest),
        jobs=len(jobs),
        qpu_seconds=seconds if is_timed else None,
        cost_usd=tariff.total(usages),
        two_qubit_gates_run=sum(
            task.shots * size.two_qubit_gates for task, size in zip(tasks, sizes, strict=True)
        ),
    )
