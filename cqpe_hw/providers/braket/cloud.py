"""A device in AWS: tasks carry their token, and leave their results in S3."""

from __future__ import annotations

import json
import posixpath
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache, cached_property, partial
from itertools import takewhile
from typing import Any, Literal

from botocore.exceptions import ClientError
from braket.ir.openqasm import Program, ProgramSet

from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.circuits.experiment import Experiment
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.braket import SIMULATOR_SECONDS, Device, is_simulator
from cqpe_hw.devices.braket_records import PROGRAM, calibrated_chip, described, price_notes
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.prices import Usage
from cqpe_hw.errors import InputError, RunError
from cqpe_hw.providers.braket.options import BraketOptions
from cqpe_hw.providers.braket.programs import program, qubits_read
from cqpe_hw.providers.braket.results import (
    RESULTS,
    Reader,
    Record,
    failure_reasons,
    marked,
    task_counts,
)
from cqpe_hw.providers.braket.transport import Link, error_code
from cqpe_hw.providers.protocol import Busy, Job, Malformed, Provider, Refused, Status
from cqpe_hw.providers.sending import Outgoing, sending

TOKEN_TAG = "cqpe-hw-token"
ANCILLA_TAG = "cqpe-hw-ancilla"
# The qubits of the further classical bits, joined by hyphens since a tag may hold no comma.
OTHERS_TAG = "cqpe-hw-others"
# A tag holds 256 characters, so more qubits than this go on in numbered tags.
TAG_QUBITS = 50
# AWS refuses requests from a clock that is 15 minutes off, so an hour misses no task.
CLOCK_SLACK = 3600
LATEST_RESULT = 86_400
ENDS: dict[str, Literal["done", "failed", "cancelled"]] = {
    "COMPLETED": "done",
    "FAILED": "failed",
    "CANCELLED": "cancelled",
}


class Late(Busy):
    """A file of results is not in S3 yet."""


class BraketDevice(Provider):
    """Only `limits` and `submit` open the device, so its tasks can be collected once it is gone."""

    def __init__(self, arn: str, options: BraketOptions) -> None:
        self._arn, self._options = arn, options
        self._link = Link(options, arn.split(":")[3] or options.region)
        self._missed: dict[str, float] = {}

    def limits(self, *, offline: bool = False) -> Limits:
        with self._link.during("open the device"):
            return self._limits

    def submit(self, job: Job, experiment: Experiment) -> str:
        try:
            with self._link.during("prepare a task"):
                request = self._request(job, experiment)
        except Refused:
            raise
        except RunError as error:
            raise Busy(str(error)) from None
        # The device's own `run` would replace the token with a random one.
        with self._link.during("submit a task"):
            return self._link.session.create_quantum_task(**request)

    def find(self, job: Job) -> Sequence[str]:
        # The service cannot filter by tag.
        since = datetime.fromtimestamp(max(job.created - CLOCK_SLACK, 0), UTC)
        filters = [
            {"name": "deviceArn", "operator": "EQUAL", "values": [self._arn]},
            {"name": "createdAt", "operator": "GTE", "values": [f"{since:%Y-%m-%dT%H:%M:%S}Z"]},
        ]
        found = []
        with self._link.during("search for a task"):
            search = self._link.session.braket_client.get_paginator("search_quantum_tasks")
            for page in search.paginate(filters=filters, PaginationConfig={"PageSize": 100}):
                found += [
                    task["quantumTaskArn"]
                    for task in page["quantumTasks"]
                    if task.get("tags", {}).get(TOKEN_TAG) == job.token
                ]
                if page.get("nextToken"):  # a throttled search would have to start over
                    time.sleep(self._options.submit_interval)
        return list(dict.fromkeys(found))

    def poll(self, handle: str) -> Status:
        with self._link.during(f"ask about task {handle}"):
            task = self._task(handle)
            if task["status"] not in ENDS:
                return Status("queued" if task["status"] in ("CREATED", "QUEUED") else "running")
            read = cache(partial(self._read, task))
            try:
                with _refusing(task):
                    usage, why = self._usage(task, read), self._why(task, read)
                ended = task["endedAt"].timestamp() if "endedAt" in task else None
                return Status(ENDS[task["status"]], usage, why, ended=ended)
            except Late:
                return Status("running")

    def fetch(self, handle: str, job: Job) -> Mapping[str, Counts]:
        with self._link.during(f"read the results of task {handle}"):
            task = self._task(handle)
            with _refusing(task):
                counts = _counts(task, partial(self._read, task))
                shots = sum(one.shots for one in job.tasks)
                if counts and (len(counts), task["shots"]) != (len(job.tasks), shots):
                    raise Malformed(
                        f"it has {len(counts)} results of {task['shots']} shots in all, and "
                        f"{len(job.tasks)} circuits of {shots} were sent"
                    )
        return {one.key: found for one, found in zip(job.tasks, counts, strict=False) if found}

    def cancel(self, handle: str) -> None:
        with self._link.during(f"cancel task {handle}"):
            try:
                self._link.session.cancel_quantum_task(handle)
            except ClientError as error:
                if error_code(error) != "ConflictException":
                    raise

    @cached_property
    def _record(self) -> Record:
        try:
            answer = self._link.session.get_device(self._arn)
        except ClientError as error:
            if error_code(error) == "ResourceNotFoundException":
                raise InputError(
                    f"provider.device: Amazon Braket has no device {self._arn}; "
                    "`cqpe-hw providers` lists the known ones"
                ) from None
            raise
        if answer.get("deviceStatus") == "RETIRED":
            raise InputError(
                f"provider.device: {self._arn} is retired and takes no more tasks; "
                "`cqpe-hw providers` lists others"
            )
        return json.loads(answer["deviceCapabilities"])

    @cached_property
    def _device(self) -> Device:
        return described(self._arn, self._record)

    @cached_property
    def _limits(self) -> Limits:
        device, record = self._device, self._record
        return self._options.limits(
            device, calibrated_chip(device, record), price_notes(device, record)
        )

    def _request(self, job: Job, experiment: Experiment) -> dict[str, Any]:
        compiler, device = compiler_for(experiment, self._limits.chip), self._device
        write = partial(program, dialect=device.dialect, barriers=device.barriers, ascending=True)
        sources = [
            write(compiler, task.setting, measure_all=device.measures_all) for task in job.tasks
        ]
        action: Program | ProgramSet = Program(source=sources[0])
        if len(sources) > 1:
            sources = [marked(text, place) for place, text in enumerate(sources)]
            action = ProgramSet(programs=[Program(source=text) for text in sources])
        read = qubits_read(compiler, device.dialect)
        sending(Outgoing(sources, read))
        tags = {TOKEN_TAG: job.token, **_qubit_tags(read)}
        return {
            "clientToken": job.token,
            "deviceArn": self._arn,
            "action": action.json(),
            "shots": sum(task.shots for task in job.tasks),
            "outputS3Bucket": self._bucket(),
            "outputS3KeyPrefix": self._options.s3_prefix,
            "tags": tags,
        }

    def _bucket(self) -> str:
        try:
            return self._link.session.default_bucket()
        except ValueError:
            raise Refused(
                "Amazon Braket: the default bucket's name is taken; set provider.options.s3_bucket"
            ) from None

    def _task(self, handle: str) -> Record:
        return self._link.session.braket_client.get_quantum_task(quantumTaskArn=handle)

    def _usage(self, task: Record, read: Reader) -> Usage:
        if task["status"] == "COMPLETED":
            return Usage(1, task["shots"], self._simulator_seconds(task))
        shots = sum(counts.shots for counts in _counts(task, read) if counts)
        shots = max(shots, task.get("numSuccessfulShots") or 0)
        # The SDK's cost tracker takes a failed task as free too. Its fee is booked, to be safe.
        return Usage(int(task["status"] == "FAILED" or shots > 0), shots)

    def _why(self, task: Record, read: Reader) -> str:
        reasons = [task.get("failureReason")]
        if task["status"] == "FAILED" and _may_hold_results(task):
            reasons += failure_reasons(task, read)
        return self._link.redact("; ".join(dict.fromkeys(filter(None, reasons))))

    def _simulator_seconds(self, task: Record) -> float:
        if not is_simulator(self._arn):
            return 0.0
        key = posixpath.join(task["outputS3Directory"], RESULTS)
        result = self._read(task, task["outputS3Bucket"], key) or {}
        timing = (result.get("additionalMetadata") or {}).get("simulatorMetadata") or {}
        return max(SIMULATOR_SECONDS, timing.get("executionDuration", 0) / 1000)

    def _read(self, task: Record, bucket: str, key: str) -> Record | None:
        try:
            body = self._link.session.s3_client.get_object(Bucket=bucket, Key=key)["Body"]
        except ClientError as error:
            if error_code(error) != "NoSuchKey":
                raise
            if self._will_never_come(task, key):
                return None
            if "endedAt" in task and time.time() > task["endedAt"].timestamp() + LATEST_RESULT:
                raise Malformed(f"{key} is missing, a day after the task ended") from None
            raise Late(f"Amazon Braket: the results in s3://{bucket}/{key} are missing") from None
        self._missed.pop(key, None)
        return json.loads(body.read())

    def _will_never_come(self, task: Record, key: str) -> bool:
        """Shots that are only late must not pass for lost, or they would be bought again."""
        if task["status"] == "COMPLETED":
            return False
        if task["status"] == "CANCELLED" and not task.get("numSuccessfulShots"):
            return True
        since = self._missed.setdefault(key, time.time())
        if "endedAt" in task:
            since = min(since, task["endedAt"].timestamp() + CLOCK_SLACK)
        return time.time() - since >= self._options.search_delay


def _may_hold_results(task: Record) -> bool:
    """Of the tasks that did not complete, only a program set can."""
    is_single = task.get("actionMetadata", {}).get("actionType") == PROGRAM
    return task["status"] == "COMPLETED" or not is_single


def _counts(task: Record, read: Reader) -> list[Counts | None]:
    if not _may_hold_results(task):
        return []
    counts = task_counts(task, read, _tagged_qubits(task))
    if not any(counts) and (task["status"] == "COMPLETED" or task.get("numSuccessfulShots")):
        raise Malformed("it has run, but no shots can be read")
    return counts


@contextmanager
def _refusing(task: Record) -> Iterator[None]:
    """Name the task whose files are at fault. A download that fails raises none of these."""
    try:
        yield
    except InputError:
        raise
    except (Malformed, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = error if isinstance(error, Malformed) else "its files are not a result's JSON"
        raise Malformed(
            f"Amazon Braket: the result of task {task['quantumTaskArn']} is refused: {cause}. It "
            f"is not bought again. Look at s3://{task['outputS3Bucket']}/"
            f"{task['outputS3Directory']}, and resume once it is right"
        ) from None


def _qubit_tags(qubits: Sequence[int]) -> dict[str, str]:
    ancilla, *others = map(str, qubits)
    parts = (others[start : start + TAG_QUBITS] for start in range(0, len(others), TAG_QUBITS))
    return {ANCILLA_TAG: ancilla} | {_others_tag(n): "-".join(part) for n, part in enumerate(parts)}


def _others_tag(number: int) -> str:
    return f"{OTHERS_TAG}-{number}" if number else OTHERS_TAG


def _tagged_qubits(task: Record) -> list[int]:
    """The qubit of each classical bit, for a process that did not send the task."""
    tags = task.get("tags", {})
    if ANCILLA_TAG not in tags:
        return []
    names = takewhile(tags.__contains__, map(_others_tag, range(len(tags))))
    others = [label for name in names for label in tags[name].split("-")]
    return [int(label) for label in (tags[ANCILLA_TAG], *others)]
