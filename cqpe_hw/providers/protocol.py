"""What the runner asks of a provider: a queue that takes jobs and later gives counts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from cqpe_hw.circuits.experiment import Experiment, Setting, Task
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.prices import Usage
from cqpe_hw.errors import RunError

SPENT = (
    "the account's allowance of QPU time is spent, so jobs wait until more is granted, "
    "which can take weeks; `cqpe-hw cancel` withdraws them"
)


class Refused(RunError):
    """The service said no, and asking again will not help. From `submit`: no job was made."""


class Malformed(Refused):
    """From `poll` or `fetch`: the job is over, but its result is not what was sent for."""


class Busy(RunError):
    """Ask again later. From `submit`: no job was made."""


@dataclass(frozen=True)
class Job:
    """Tasks that are sent together. They all have the same number of shots.

    Attributes:
        token: 32 hex digits, stored before the job is first sent, by which it is found again.
        tasks: In the order in which they should run.
        created: Unix time of the intent to send it.
        max_seconds: The limit to set on its QPU time, where time is billed.
    """

    token: str
    tasks: tuple[Task, ...]
    created: float
    max_seconds: int | None = None


@dataclass(frozen=True)
class Status:
    """Where a job stands. `usage` is None until the job has ended and its bill is final.

    The `message` of a job that waits says what holds it up. With `bill_unreadable` the bill is
    final but not understood, and the job is booked at the most that it can have cost. `ended` is
    the Unix time of its end, where the service states it.
    """

    state: Literal["queued", "running", "done", "failed", "cancelled"]
    usage: Usage | None = None
    message: str = ""
    bill_unreadable: bool = False
    ended: float | None = field(default=None, compare=False)
    # The QPU seconds that it ran, if known. `usage` has those that it is charged as.
    run_seconds: float | None = field(default=None, compare=False, kw_only=True)

    @property
    def has_ended(self) -> bool:
        return self.state not in ("queued", "running")


@dataclass(frozen=True)
class Catalogue:
    """What a provider can say offline. `account` is None where none is needed."""

    summary: str
    devices: tuple[str, ...] = ()
    account: bool | None = None


class Provider(Protocol):
    """A source of shots. Subclass it to inherit the two optional methods.

    Any method may raise `Refused` or `Busy`. After any other error from `submit` the runner
    takes it that the job may exist, and looks for it. No message may hold a credential.
    `find`, `poll`, `fetch` and `cancel` should not need the device: they are still called when
    `limits` has failed, so that paid results can be collected.
    """

    def __init__(self, device: str | None, options: Mapping[str, Any]) -> None:
        """Check the options, raising `InputError`. Do not use the network yet."""

    def limits(self, *, offline: bool = False) -> Limits:
        """Describe the device; with `offline`, from bundled data and without an account."""

    def submit(self, job: Job, experiment: Experiment) -> str:
        """Send the job once, marked with its token, and return the service's handle."""

    def find(self, job: Job) -> Sequence[str]:
        """The handles of all jobs marked with this token. Raise rather than search in part."""

    def poll(self, handle: str) -> Status:
        """Ask about a job without waiting for it."""

    def fetch(self, handle: str, job: Job) -> Mapping[str, Counts]:
        """The counts of an ended job by task key, leaving out the tasks that gave none."""

    def cancel(self, handle: str) -> None:
        """Ask to cancel a job. It is no error if the job has already ended."""

    def check(self, experiment: Experiment, settings: Sequence[Setting]) -> None:
        """Raise `InputError` if these circuits cannot run, for a reason that no limit states."""
        return None

    @classmethod
    def catalogue(cls) -> Catalogue:
        return Catalogue((cls.__doc__ or "").partition("\n")[0])
