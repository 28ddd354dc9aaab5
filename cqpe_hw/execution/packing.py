"""From samples to circuits, and from circuits to jobs that the device takes."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from cqpe_hw.bounds import TWIRL_GROUP
from cqpe_hw.circuits.experiment import Part, Setting, Task
from cqpe_hw.devices.limits import UNLIMITED, Limits
from cqpe_hw.planning.plan import Plan, Point
from cqpe_hw.resources.meter import Meter
from cqpe_hw.store import TaskRecord

PARTS: tuple[Part, ...] = ("real", "imag")
BITS: tuple[Part, ...] = ("zero", "one")
# On a noisy device, a pair of calibration circuits goes with this many samples.
SAMPLES_PER_CALIBRATION = 8
# Among twirls, a pair goes with this many circuits.
TWIRLS_PER_CALIBRATION = 32
# Each round numbers its twirls from its own multiple of this, so that none is used twice.
ROUND_TWIRLS = 2**24
# A circuit that has given this share of its shots is not sent again.
ENOUGH = 0.75
# A job's time limit is its expected time, times the first, plus the second.
TIME_FACTOR, TIME_SLACK = 1.5, 3


def round_tasks(
    plan: Plan, number: int, points: Sequence[Point], limits: Limits, calibration: int | None
) -> list[TaskRecord]:
    """A round's circuits. Calibration is spread among them, so that it sees the same drift."""
    if plan.design.twirl == "own":
        return _twirled_tasks(plan, number, points, limits, calibration)
    most = min(limits.max_shots, limits.job_shots)
    wanted: list[tuple[str, Setting, int, int]] = []
    for position, point in enumerate(points):
        shots = 0
        if calibration is None and limits.noisy and position % SAMPLES_PER_CALIBRATION == 0:
            shots = point.shots
        elif calibration and number == position == 0:
            shots = max(calibration, limits.min_shots)
        settings = [Setting("zero"), Setting("one")] if shots else []
        wanted += [(f"{number}-{position}", setting, shots, 1) for setting in settings]
        settings = [plan.setting(point, "real"), plan.setting(point, "imag")]
        wanted += [
            (f"{number}-{position}", setting, point.shots, point.instances) for setting in settings
        ]
    return [
        TaskRecord(f"{name}-{setting.part}-{copy}", setting, share)
        for name, setting, shots, copies in wanted
        for copy, share in enumerate(_shares(shots, max(copies, -(-shots // most))))
    ]


def _twirled_tasks(
    plan: Plan, number: int, points: Sequence[Point], limits: Limits, calibration: int | None
) -> list[TaskRecord]:
    """Every sample gets a group of twirls before any gets its next, so that drift is scatter."""
    turns = []
    for position, point in enumerate(points):
        for part in PARTS:
            for twirl, shots in enumerate(_shares(point.shots, point.instances)):
                setting = replace(plan.setting(point, part), instance=number * ROUND_TWIRLS + twirl)
                record = TaskRecord(f"{number}-{position}-{setting.part}-{twirl}", setting, shots)
                turns.append((twirl // TWIRL_GROUP * TWIRL_GROUP / point.instances, record))
    twirls = [record for _, record in sorted(turns, key=lambda turn: turn[0])]
    spacing = min(TWIRLS_PER_CALIBRATION, 2 * SAMPLES_PER_CALIBRATION * points[0].instances)
    tasks = []
    for position, record in enumerate(twirls):
        shares = []
        if calibration is None and limits.noisy and position % spacing == 0:
            shares = [record.shots]
        elif calibration and number == position == 0:
            most = min(limits.max_shots, limits.job_shots)
            shares = _split(max(calibration, limits.min_shots), most)
        tasks += [
            TaskRecord(f"{number}-{position}-{part}-{copy}", Setting(part), shots)
            for copy, shots in enumerate(shares)
            for part in BITS
        ]
        tasks.append(record)
    return tasks


def missing_shots(record: TaskRecord, limits: Limits) -> int:
    """Shots still to buy. A device that returns a few too few is not asked again."""
    if record.counts.shots >= ENOUGH * record.shots:
        return 0
    return max(record.shots - record.counts.shots, limits.min_shots)


def pending_tasks(records: Iterable[TaskRecord], limits: Limits, seed: int) -> list[Task]:
    """What is left to measure. A task's seed does not depend on how the run was interrupted."""
    return [
        Task(record.key, record.setting, shots, _seed(seed, record))
        for record in records
        if (shots := missing_shots(record, limits))
    ]


def pack(tasks: Sequence[Task], meter: Meter) -> list[tuple[Task, ...]]:
    """Group tasks of equal shots, in their order, into as few jobs as the limits allow."""
    by_shots: dict[int, list[Task]] = {}
    for task in tasks:
        by_shots.setdefault(task.shots, []).append(task)
    return [job for alike in by_shots.values() for job in _fill(alike, meter)]


def time_limit(tasks: Sequence[Task], meter: Meter, *, stretch: float = 1.0) -> int:
    seconds = math.ceil(TIME_FACTOR * meter.usage(tasks).seconds) + TIME_SLACK
    return int(min(math.ceil(stretch * seconds), meter.limits.job_seconds))


def _fill(tasks: Sequence[Task], meter: Meter) -> Iterator[tuple[Task, ...]]:
    limits = meter.limits
    room = (limits.job_seconds - TIME_SLACK) / TIME_FACTOR - limits.job_overhead
    most = (limits.job_circuits, limits.job_shots, limits.job_gates, room)
    job: list[Task] = []
    load = [0.0] * len(most)
    for task in tasks:
        gates = meter.gates(task.setting) if limits.job_gates < UNLIMITED else 0
        seconds = limits.circuit_overhead + task.shots * meter.shot_seconds(task.setting)
        size = (1, task.shots, gates, seconds)
        if job and any(a + b > limit for a, b, limit in zip(load, size, most, strict=True)):
            yield tuple(job)
            job, load = [], [0.0] * len(most)
        job.append(task)
        load = [a + b for a, b in zip(load, size, strict=True)]
    yield tuple(job)


def _split(shots: int, most: int) -> list[int]:
    return _shares(shots, -(-shots // most))


def _shares(shots: int, copies: int) -> list[int]:
    return [(shots + copy) // copies for copy in range(copies)]


def _seed(seed: int, record: TaskRecord) -> int:
    digest = hashlib.sha256(f"{seed}/{record.key}/{record.counts.shots}".encode()).digest()
    return int.from_bytes(digest[:8]) >> 2
