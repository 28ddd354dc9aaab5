"""What the runner asks of a provider: a queue that takes jobs and later gives counts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from cqpe_hw.circuits.chip import Chip
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.errors import RunError

UNLIMITED = 2**62


class Refused(RunError):
    """The service said no, and asking again will not help. From `submit`: no job was made."""


class Busy(RunError):
    """Ask again later. From `submit`: no job was made."""


@dataclass(frozen=True)
class Task:
    """Shots of one circuit. A simulator draws them from `seed`, so that they repeat."""

    key: str
    setting: Setting
    shots: int
    seed: int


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
class Counts:
    """How often the ancilla read 0 and 1."""

    zeros: int
    ones: int

    @property
    def shots(self) -> int:
        return self.zeros + self.ones

    def __add__(self, other: Counts) -> Counts:
        return Counts(self.zeros + other.zeros, self.ones + other.ones)


@dataclass(frozen=True)
class Usage:
    """What is billed: job fees, shots and QPU seconds."""

    jobs: int = 0
    shots: int = 0
    seconds: float = 0.0


@dataclass(frozen=True)
class Status:
    """Where a job stands. `usage` is None until the job has ended and its bill is final."""

    state: Literal["queued", "running", "done", "failed", "cancelled"]
    usage: Usage | None = None
    message: str = ""

    @property
    def has_ended(self) -> bool:
        return self.state not in ("queued", "running")


@dataclass(frozen=True)
class Limits:
    """A device, and what it takes.

    Attributes:
        device: Its name. The run stores it, and resumes on the same device.
        chip: What to compile for. None means any gate between any qubits.
        noisy: Whether the readout is worth calibrating.
        tariff: Its row in the price table. None means that it is free.
        shot_delay: Seconds that each shot takes on top of its circuit.
        job_overhead: QPU seconds that each job takes on top of its shots.
        min_shots: The fewest shots of a circuit.
        max_shots: The most shots of a circuit.
        max_gates: The most gates in a circuit.
        max_two_qubit_gates: The most two-qubit gates in a circuit.
        job_circuits: The most circuits in a job.
        job_shots: The most shots in a job.
        job_gates: The most gates in all of a job's circuits.
        job_seconds: The longest QPU time of a job.
        in_flight: How many jobs to keep in the queue.
        submit_interval: The fewest seconds between two submissions.
        poll_interval: Seconds before the first poll, and the first retry. Later waits grow.
        search_delay: Seconds after which a job that `find` does not show was never made.
        idempotent: Whether sending a token again gives the first job, not a new one.
        durable: Whether jobs outlive this process.
    """

    device: str
    chip: Chip | None = None
    noisy: bool = False
    tariff: str | None = None
    shot_delay: float = 0.0
    job_overhead: float = 0.0
    min_shots: int = 1
    max_shots: int = UNLIMITED
    max_gates: int = UNLIMITED
    max_two_qubit_gates: int = UNLIMITED
    job_circuits: int = 16
    job_shots: int = UNLIMITED
    job_gates: int = UNLIMITED
    job_seconds: float = UNLIMITED
    in_flight: int = 1
    submit_interval: float = 0.0
    poll_interval: float = 0.0
    search_delay: float = 0.0
    idempotent: bool = False
    durable: bool = False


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
