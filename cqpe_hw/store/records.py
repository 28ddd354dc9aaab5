"""The rows of the store, as values."""

from __future__ import annotations

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cqpe_hw.circuits.experiment import Setting, Task
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.providers.protocol import Job

ENDED = ("done", "failed", "cancelled")
# The state of an execution that is over at the service, but whose result was refused.
UNREADABLE = "unreadable"
# A service stops a job at about its time limit, not exactly there.
OVERRUN = 1.1


@dataclass(frozen=True)
class TaskRecord:
    """A circuit that a round asks for, and all the counts that it has so far."""

    key: str
    setting: Setting
    shots: int
    counts: Counts = Counts(0, 0)  # noqa: RUF009 (it is frozen)


@dataclass(frozen=True)
class Execution:
    """A job at the service. It has an ended state only once its counts are stored.

    "cancelling" means that this program asked to cancel it. `cost_usd` is None until billed.
    """

    handle: str
    state: str
    cost_usd: float | None

    @property
    def has_ended(self) -> bool:
        return self.state in ENDED


@dataclass(frozen=True)
class JobRecord:
    """A job that was, or may have been, sent.

    Attributes:
        job: What is sent.
        reserve_usd: The most that one execution may cost.
        attempts: How many submissions may have made an execution.
        attempted: Unix time by which the last of them was over.
        executions: Those that are known, in the order in which they were found.
    """

    job: Job
    reserve_usd: float
    attempts: int = 0
    attempted: float = 0.0
    executions: tuple[Execution, ...] = ()

    @property
    def reserve_seconds(self) -> float:
        return OVERRUN * (self.job.max_seconds or 0)

    @property
    def in_doubt(self) -> bool:
        """Whether an execution may exist that has not been found."""
        return self.attempts > len(self.executions)

    @property
    def is_open(self) -> bool:
        """Whether counts are still expected of it."""
        return not self.executions or not all(one.has_ended for one in self.executions)

    @property
    def is_set_aside(self) -> bool:
        """Whether it is open only for a result that could not be read."""
        return {one.state for one in self.executions if not one.has_ended} == {UNREADABLE}


@dataclass(frozen=True)
class Amount:
    usd: float = 0.0
    shots: float = 0.0
    runtime: float = 0.0
    seconds: float = 0.0

    def __add__(self, other: Amount) -> Amount:
        return Amount(
            self.usd + other.usd,
            self.shots + other.shots,
            self.runtime + other.runtime,
            self.seconds + other.seconds,
        )


def runtime_of(setting: Setting, shots: int) -> float:
    """A circuit's share of T_runtime, which counts a sample's two circuits as one."""
    return shots * setting.time / 2


def job_to_json(job: Job) -> str:
    tasks = [
        [
            task.key,
            task.setting.part,
            task.setting.step,
            task.setting.repeats,
            task.shots,
            task.seed,
        ]
        for task in job.tasks
    ]
    data: dict[str, object] = {
        "tasks": tasks,
        "created": job.created,
        "max_seconds": job.max_seconds,
    }
    if any(task.setting.scale != 1 for task in job.tasks):
        data["scales"] = [task.setting.scale for task in job.tasks]
    return json.dumps(data | {"instances": [task.setting.instance for task in job.tasks]})


def job_from_json(token: str, text: str) -> Job:
    data = json.loads(text)
    instances = data.get("instances") or [None] * len(data["tasks"])
    scales = data.get("scales") or [1.0] * len(instances)
    tasks = (
        Task(key, Setting(part, step, repeats, instance, scale), shots, seed)
        for (key, part, step, repeats, shots, seed), instance, scale in zip(
            data["tasks"], instances, scales, strict=True
        )
    )
    return Job(token, tuple(tasks), data["created"], data["max_seconds"])


def pack_outcomes(outcomes: Sequence[tuple[int, int]]) -> bytes:
    """The gaps between outcomes and then their counts, as little-endian int64, deflated.

    The bytes go plane by plane, so that the many high zeros lie together. Where an outcome is too
    wide for that, a bracket, with which zlib never begins, is followed by deflated JSON.
    """
    if any(outcome >> 63 for outcome, _ in outcomes):
        return b"[" + zlib.compress(json.dumps(outcomes).encode())
    table = np.array(outcomes, dtype="<i8").T.copy()
    table[0] = np.diff(table[0], prepend=0)
    return zlib.compress(table.reshape(-1, 1).view(np.uint8).T.tobytes())


def unpack_outcomes(packed: bytes) -> tuple[tuple[int, int], ...]:
    if packed.startswith(b"["):
        return tuple(map(tuple, json.loads(zlib.decompress(packed[1:]))))
    planes = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(8, -1)
    gaps, counts = planes.T.copy().view("<i8").reshape(2, -1)
    return tuple(zip(np.cumsum(gaps).tolist(), counts.tolist(), strict=True))
