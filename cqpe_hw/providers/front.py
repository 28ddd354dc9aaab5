"""A provider that stands for several kinds of device, each with a queue of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

from cqpe_hw.circuits.experiment import Experiment
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.providers.protocol import Job, Provider, Status


class Front(Provider):
    """Passes jobs on to `_queue`, which is opened when first needed, since it may load an SDK."""

    @cached_property
    def _queue(self) -> Provider:
        raise NotImplementedError

    def submit(self, job: Job, experiment: Experiment) -> str:
        return self._queue.submit(job, experiment)

    def find(self, job: Job) -> Sequence[str]:
        return self._queue.find(job)

    def poll(self, handle: str) -> Status:
        return self._queue.poll(handle)

    def fetch(self, handle: str, job: Job) -> Mapping[str, Counts]:
        return self._queue.fetch(handle, job)

    def cancel(self, handle: str) -> None:
        self._queue.cancel(handle)
