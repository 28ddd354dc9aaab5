"""An open IBM account. All use of the SDK's private clients is here.

Its public calls cannot be kept from repeating a submission, search one instance only, and page
for ever when a listing is short. The names are checked when the account is opened, before any job.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from qiskit.primitives import PrimitiveResult
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService
from qiskit_ibm_runtime.accounts import AccountManager
from qiskit_ibm_runtime.accounts.exceptions import AccountsError
from qiskit_ibm_runtime.api.client import RuntimeClient
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.decoders.executor.decoder import ExecutorResultDecoder
from qiskit_ibm_runtime.decoders.executor_sampler.decoder import ClientSideSamplerResultDecoder
from qiskit_ibm_runtime.exceptions import IBMInputValueError

from cqpe_hw.errors import InputError, RunError
from cqpe_hw.providers.ibm.account import accounts_file, has_account
from cqpe_hw.providers.ibm.billing import seconds_left
from cqpe_hw.providers.ibm.options import IbmOptions
from cqpe_hw.providers.ibm.sdk import unusable
from cqpe_hw.providers.ibm.transport import Screen, SendOnce
from cqpe_hw.providers.protocol import Busy

PAGE = 100
CLIENT_CALLS = (
    *("list_backends", "jobs_get", "job_get", "job_metadata", "job_results", "job_cancel"),
    "cloud_usage",
)
NO_ACCOUNT = (
    "provider: no IBM Quantum account was found; set QISKIT_IBM_TOKEN, or save one with "
    'QiskitRuntimeService.save_account. device = "fake_fez" needs none'
)

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Instance:
    """What a device's jobs are billed to. `plan` is None if IBM did not say."""

    crn: str
    name: str
    plan: str | None


class Connection:
    def __init__(self, options: IbmOptions, screen: Screen) -> None:
        if not has_account():
            raise InputError(NO_ACCOUNT)
        where = {"filename": str(accounts_file()), "name": options.account}
        try:
            screen.api_key = AccountManager.get(**where).token
        except (AccountsError, ValueError) as error:
            raise InputError(f"{NO_ACCOUNT} ({screen.redact(str(error))})") from None
        plans = [options.plan] if options.plan and not options.instance else None
        try:
            self._service = QiskitRuntimeService(
                instance=options.instance, plans_preference=plans, **where
            )
        except IBMInputValueError as error:
            key = "plan" if plans else "instance"
            raise InputError(f"provider.options.{key}: {screen.redact(str(error))}") from None
        self.adapter = SendOnce()
        self._check_names()

    def backend(self, name: str | None) -> IBMBackend:
        """The device of this name, or else the least busy one."""
        # The SDK takes a listing that failed for an empty one.
        names = {entry["name"] for client in self._clients() for entry in client.list_backends()}
        if not self.adapter.is_used:
            raise unusable("it cannot be kept from sending a job twice")
        if name is not None and name not in names:
            raise InputError(
                f"provider.device: this account has no device {name!r}; "
                f"it has {', '.join(sorted(names)) or 'none'}"
            )
        try:
            backend = self._service.backend(name) if name else self._service.least_busy()
        except QiskitBackendNotFoundError:
            raise Busy(f"IBM Quantum: {name or 'every device'} is unavailable for now") from None
        self._clients()  # the SDK may have made another
        if getattr(backend, "_instance", None) not in self._service._api_clients:
            raise unusable("it does not say which instance a device is billed to")
        return backend

    def instance(self, backend: IBMBackend) -> Instance:
        crn = backend._instance
        try:
            found = next(one for one in self._service.instances() if one["crn"] == crn)
        except Exception:  # a key may be good for its instance, and not for the account's list
            return Instance(crn, crn, None)
        return Instance(crn, found.get("name") or crn, found.get("plan") or None)

    def seconds_left(self, crn: str) -> float | None:
        return seconds_left(self._service._api_clients[crn].cloud_usage())

    def is_out_of_time(self, handle: str) -> bool:
        """Whether the instance that has this job has spent its allowance."""

        def usage(client: RuntimeClient) -> dict[str, Any]:
            client.job_get(handle)
            return client.cloud_usage()

        return seconds_left(self._ask(usage)) == 0

    def tagged(self, tag: str) -> list[str]:
        """The jobs with this tag in every instance, since the SDK may choose another next time."""
        found = [handle for client in self._clients() for handle in _search(client, tag)]
        return list(dict.fromkeys(found))

    def state(self, handle: str) -> dict[str, Any]:
        return self._ask(lambda client: client.job_get(handle))["state"]

    def metrics(self, handle: str) -> dict[str, Any]:
        return self._ask(lambda client: client.job_metadata(handle))

    def result_text(self, handle: str) -> str:
        return self._ask(lambda client: client.job_results(handle))

    def cancel(self, handle: str) -> None:
        self._ask(lambda client: client.job_cancel(handle))

    def _ask(self, request: Callable[[RuntimeClient], Answer]) -> Answer:
        """Put a request about a job to whichever instance has the job."""
        *others, last = self._clients()
        for client in others:
            try:
                return request(client)
            except RequestsApiError as error:
                if error.status_code not in (403, 404):
                    raise
        return request(last)

    def _check_names(self) -> None:
        lacking = [name for name in CLIENT_CALLS if not hasattr(RuntimeClient, name)]
        try:
            self._clients()
        except AttributeError as error:
            lacking.append(error.name or str(error))
        if lacking:
            raise unusable(f"it lacks {', '.join(lacking)}")

    def _clients(self) -> list[RuntimeClient]:
        clients = list(self._service._api_clients.values())
        for client in clients:
            for scheme in ("http://", "https://"):
                client._session.mount(scheme, self.adapter)
        return clients


def decode(text: str) -> Any:
    """For each circuit, its tensors by name."""
    return ExecutorResultDecoder.decode(text)


def as_sampled(decoded: Any) -> PrimitiveResult:
    """The same with any twirls undone and pooled."""
    return ClientSideSamplerResultDecoder.decode(decoded)


def _search(client: RuntimeClient, tag: str) -> list[str]:
    listed: dict[str, Any] = {}
    while True:
        # Oldest first, so that a job which shows up between two pages moves no other.
        page = client.jobs_get(limit=PAGE, skip=len(listed), job_tags=[tag], descending=False)
        before = len(listed)
        listed |= {job["id"]: job for job in page["jobs"]}
        if len(listed) >= page["count"]:
            return [handle for handle, job in listed.items() if tag in (job.get("tags") or ())]
        if len(listed) == before:
            raise RunError(
                f"IBM Quantum counts {page['count']} jobs with the tag {tag} but lists "
                f"{len(listed)}, so it is not known which exist"
            )
