"""The rows of the store, as values."""

from __future__ import annotations

import json
from dataclasses import dataclass

from cqpe_hw.circuits.experiment import Setting, Task
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.providers.protocol import Job

ENDED = ("done", "failed", "cancelled")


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
    def in_doubt(self) -> bool:
        """Whether an execution may exist that has not been found."""
        return self.attempts > len(self.executions)

    @property
    def is_open(self) -> bool:
        """Whether counts are still expected of it."""
        return not self.executions or not all(one.has_ended for one in self.executions)


@dataclass(frozen=True)
class Amount:
    usd: float = 0.0
    shots: float = 0.0
    runtime: float = 0.0

    def __add__(self, other: Amount) -> Amount:
        return Amount(self.usd + other.usd, self.shots + other.shots, self.runtime + other.runtime)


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
    return json.dumps({"tasks": tasks, "created": job.created, "max_seconds": job.max_seconds})


def job_from_json(token: str, text: str) -> Job:
    data = json.loads(text)
    tasks = (
        Task(key, Setting(*setting), shots, seed) for key, *setting, shots, seed in data["tasks"]
    )
    return Job(token, tuple(tasks), data["created"], data["max_seconds"])
