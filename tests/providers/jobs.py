"""Small jobs for the tests that drive a provider without the runner."""

import time
import uuid

from cqpe_hw.providers import Job, Setting, Task, conformance
from cqpe_hw.providers.registry import provider_class
from tests.standins.fixtures import QUICK

EXPERIMENT = conformance.experiment()
VERIFIED = conformance.verified_experiment()
TWIRLS = [Setting("imag", 0.9, 2, instance) for instance in range(2)]


def opened(cloud, device=None, **options):
    return provider_class(cloud.provider)(device or cloud.device, QUICK | options)


def job_of(settings=conformance.SETTINGS[:4], shots=200, *, seed=0, max_seconds=30):
    tasks = (Task(f"task{n}", setting, shots, seed + n) for n, setting in enumerate(settings))
    return Job(uuid.uuid4().hex, tuple(tasks), time.time(), max_seconds)


def finished(cloud, provider, job, experiment=EXPERIMENT):
    handle = provider.submit(job, experiment)
    cloud.advance(everything=True)
    return handle


def ended(provider, handle):
    for _ in range(1000):
        if (status := provider.poll(handle)).has_ended:
            return status
        time.sleep(0.05)
    raise AssertionError(f"{handle} does not end")


def means(provider, job, experiment=EXPERIMENT):
    """P(0) - P(1) of each task on a simulator."""
    counts = provider.fetch(provider.submit(job, experiment), job)
    return [(counts[task.key].zeros - counts[task.key].ones) / task.shots for task in job.tasks]
