"""A real IBM device: jobs are sent once, found again by their tag, and billed by the second."""

from __future__ import annotations

import json
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from qiskit import QuantumCircuit
from qiskit_ibm_runtime import Batch, Executor, IBMBackend
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.executor_sampler import Sampler
from qiskit_ibm_runtime.executor_sampler.prepare import prepare

from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.circuits.experiment import Experiment
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.chip import Chip
from cqpe_hw.devices.limits import Limits
from cqpe_hw.errors import InputError, RunError
from cqpe_hw.providers.ibm.billing import billed
from cqpe_hw.providers.ibm.circuits import confined, timed, unsupported
from cqpe_hw.providers.ibm.connection import Connection
from cqpe_hw.providers.ibm.options import IbmOptions, tag
from cqpe_hw.providers.ibm.results import read_counts
from cqpe_hw.providers.ibm.sdk import version_notes
from cqpe_hw.providers.ibm.transport import Screen
from cqpe_hw.providers.protocol import SPENT, Busy, Job, Malformed, Provider, Refused, Status
from cqpe_hw.providers.sending import sending_circuits

RAN_TOO_LONG = 1305
# While jobs wait, the allowance is asked for once in this many poll intervals.
ALLOWANCE_POLLS = 12


class IbmDevice(Provider):
    def __init__(self, device: str | None, options: IbmOptions) -> None:
        self._device, self._options = device, options
        self._screen = Screen()
        self._batch: Batch | None = None
        self._is_spent, self._next_look = False, 0.0

    def limits(self, *, offline: bool = False) -> Limits:
        with self._screen.during("open the device"):
            return self._limits

    def submit(self, job: Job, experiment: Experiment) -> str:
        circuits = self._circuits(job, experiment)
        sending_circuits(circuits, **self._options.for_sampler(job))
        adapter = self._connection.adapter
        adapter.may_have_made_job = False
        in_old_batch = self._batch is not None
        try:
            with self._screen.during("submit a job"):
                return self._send(job, circuits)
        except RunError as error:
            # The SDK's errors do not tell a refusal from a lost answer. The adapter saw which.
            if adapter.may_have_made_job:
                raise RunError(str(error)) from None
            if not isinstance(error, Refused):
                raise Busy(str(error)) from None
            self._batch = None
            if in_old_batch:  # it may just have timed out, and the next attempt opens another
                raise Busy(str(error)) from None
            raise

    def find(self, job: Job) -> Sequence[str]:
        with self._screen.during("search for a job"):
            return self._connection.tagged(tag(job))

    def poll(self, handle: str) -> Status:
        with self._screen.during(f"ask about job {handle}"):
            state = self._connection.state(handle)
            name = state["status"].lower()
            if not _has_ended(state):
                return Status("running") if name == "running" else self._queued(handle)
            reason = self._screen.redact(str(state.get("reason") or ""))
            code = state.get("reason_code") or state.get("reasonCode")
            status = Status("failed", message=reason or name)
            if name == "completed":
                status = Status("done")
            elif name == "cancelled" and code != RAN_TOO_LONG:
                status = Status("cancelled", message=reason)
            try:
                return billed(status, self._connection.metrics(handle))
            except (RequestsApiError, ValueError):  # the counts need not wait for the bill
                return status

    def fetch(self, handle: str, job: Job) -> Mapping[str, Counts]:
        with self._screen.during(f"read the results of job {handle}"):
            if self._connection.state(handle)["status"].lower() != "completed":
                return self._salvage(handle, job)
            text = self._connection.result_text(handle)
            if not text:  # it is paid for, so it must not pass for a job without counts
                raise Busy(f"IBM Quantum: job {handle} is done, but its results are not there yet")
            try:
                return read_counts(text, job, self._options, whole=True)
            except (ValueError, LookupError, TypeError, AttributeError) as error:
                is_cut = isinstance(error, json.JSONDecodeError)
                if is_cut and self._connection.result_text(handle) != text:
                    raise  # it was cut short on its way
                raise Malformed(
                    f"IBM Quantum: the result of job {handle} is not that of what was sent: "
                    f"{self._screen.redact(str(error))}. None of it is used, and it is not bought "
                    "again; ask IBM about the job, and resume once it is right"
                ) from None

    def cancel(self, handle: str) -> None:
        with self._screen.during(f"cancel job {handle}"):
            try:
                self._connection.cancel(handle)
            except RequestsApiError as error:
                if error.status_code != 409:
                    raise

    @cached_property
    def _connection(self) -> Connection:
        return Connection(self._options, self._screen)

    @cached_property
    def _backend(self) -> IBMBackend:
        return self._connection.backend(self._device)

    @cached_property
    def _limits(self) -> Limits:
        backend, left = self._backend, None
        instance = self._connection.instance(backend)
        payer = f"the instance {instance.name} (plan: {instance.plan or 'not known'})"
        if self._options.plan and instance.plan != self._options.plan:
            raise InputError(
                f"provider.options.plan: {backend.name} would be billed to {payer}, not to the "
                "Open plan; name an Open instance in provider.options.instance, or leave plan out"
            )
        with suppress(RequestsApiError):
            left = self._connection.seconds_left(instance.crn)
        return replace(
            self._options.limits(backend.name, backend, Chip.from_target(backend.target)),
            free_plan=instance.plan == "open",
            billed_to=payer,
            seconds_left=left,
            notes=version_notes(),
        )

    def _queued(self, handle: str) -> Status:
        """IBM takes jobs when the allowance is spent, and leaves them in the queue."""
        if time.monotonic() >= self._next_look:
            self._next_look = time.monotonic() + ALLOWANCE_POLLS * self._options.poll_interval
            with suppress(RequestsApiError):
                self._is_spent = self._connection.is_out_of_time(handle)
        return Status("queued", message=SPENT if self._is_spent else "")

    def _circuits(self, job: Job, experiment: Experiment) -> list[QuantumCircuit]:
        compiler = compiler_for(experiment, self.limits().chip)
        target = self._backend.target
        circuits = []
        for task in job.tasks:
            circuit = compiler.circuit(task.setting, width=target.num_qubits, barriers=True)
            # The sampler would post a circuit that the device cannot run.
            if lacking := unsupported(circuit, target):
                raise Refused(
                    f"{self._backend.name} has no {lacking[0]} gate on qubits {lacking[1]}; "
                    "choose another device"
                )
            # The SDK drops every barrier when it twirls the readout.
            if self._options.twirl_readout and task.setting.instance is not None:
                circuit = timed(circuit, target)
            circuit.metadata = {"task": task.key, "bits": circuit.num_clbits}
            circuits.append(circuit)
        return circuits

    def _send(self, job: Job, circuits: list[QuantumCircuit]) -> str:
        status = self._backend.status()
        if not status.operational:
            raise Busy(f"IBM Quantum: {self._backend.name} is offline; resume when it is back")
        if self._options.mode == "batch" and self._batch is None:
            self._batch = Batch(self._backend)
        sampler = Sampler(self._batch or self._backend, self._options.for_sampler(job))
        if not self._options.dynamical_decoupling:
            return sampler.run(circuits, shots=job.tasks[0].shots).job_id()
        # What `Sampler.run` does, with the decoupling put right between its two halves.
        program, options = prepare(
            circuits, sampler.options, job.tasks[0].shots, backend=self._backend
        )
        program._semantic_role = "sampler_v2"
        for item, circuit in zip(program.items, circuits, strict=True):
            item.circuit = confined(item.circuit, circuit, self._backend.target)
        return Executor(self._batch or self._backend, options).run(program).job_id()

    def _salvage(self, handle: str, job: Job) -> Mapping[str, Counts]:
        """The counts of a job that did not complete. Usually there is only an error text."""
        try:
            text = self._connection.result_text(handle)
        except RequestsApiError as error:
            if error.status_code in (400, 404, 409):
                return {}
            raise
        try:
            return read_counts(text, job, self._options, whole=False)
        except (ValueError, KeyError, TypeError):
            return {}


def _has_ended(state: Mapping[str, Any]) -> bool:
    # One status reads "Cancelled - Ran too long".
    return state["status"].lower().startswith(("completed", "failed", "cancelled"))
