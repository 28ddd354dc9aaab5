"""The queue of a simulator, whose jobs are done as soon as they are sent."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence

from cqpe_hw.circuits.experiment import Experiment
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.prices import Usage
from cqpe_hw.providers.protocol import Job, Provider, Status


class ImmediateProvider(Provider):
    """Runs a job in `submit` and keeps the counts in memory. Its limits are not `durable`."""

    def __init__(self) -> None:
        self._results: dict[str, Mapping[str, Counts]] = {}

    @abstractmethod
    def execute(self, job: Job, experiment: Experiment) -> Mapping[str, Counts]:
        """The counts of each task, by its key."""

    def submit(self, job: Job, experiment: Experiment) -> str:
        self._results[job.token] = self.execute(job, experiment)
        return job.token

    def find(self, job: Job) -> Sequence[str]:
        return [job.token] if job.token in self._results else []

    def poll(self, handle: str) -> Status:
        return Status("done", Usage())

    def fetch(self, handle: str, job: Job) -> Mapping[str, Counts]:
        return self._results[handle]

    def cancel(self, handle: str) -> None:
        return None
