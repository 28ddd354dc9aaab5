"""What passes between the SDK and IBM: each request is sent once, and no secret comes back."""

from __future__ import annotations

import re
from contextlib import AbstractContextManager
from typing import Any
from urllib.parse import urlsplit

from requests import PreparedRequest, Response
from requests.adapters import HTTPAdapter

from cqpe_hw.errors import RunError
from cqpe_hw.providers.protocol import Busy, Refused
from cqpe_hw.providers.screen import screened

# The SDK would wait for an answer for ever.
TIMEOUT = (10.0, 300.0)
LOGGERS = ("qiskit_ibm_runtime", "ibm-cloud-sdk-core", "urllib3")
SECRETS = re.compile(r"\b(?:Bearer|apikey) \S+|eyJ[\w-]+\.[\w-]+\.[\w-]*|(?<=://)[^/\s]+(?=@)")


class SendOnce(HTTPAdapter):
    """Replaces the SDK's adapter, which posts a job up to six times when it meets a 5xx.

    Attributes:
        may_have_made_job: Whether a job was posted, and not plainly turned down.
        is_used: Whether any request has come this way.
    """

    def __init__(self) -> None:
        super().__init__(max_retries=0)
        self.may_have_made_job = self.is_used = False

    def send(self, request: PreparedRequest, *args: Any, **options: Any) -> Response:
        self.is_used = True
        if options.get("timeout") is None or isinstance(options["timeout"], tuple):
            options["timeout"] = TIMEOUT
        if request.method != "POST" or not urlsplit(str(request.url)).path.endswith("/jobs"):
            return super().send(request, *args, **options)
        earlier, self.may_have_made_job = self.may_have_made_job, True
        response = super().send(request, *args, **options)
        self.may_have_made_job = earlier or not _is_refusal(response.status_code)
        return response


class Screen:
    """Turns the SDK's errors into the runner's, and keeps its logs and secrets in."""

    def __init__(self) -> None:
        self.api_key = ""

    def redact(self, text: str) -> str:
        text = text.replace(self.api_key, "[hidden]") if self.api_key else text
        return SECRETS.sub("[hidden]", text)[:600]

    def during(self, action: str) -> AbstractContextManager[None]:
        return screened(LOGGERS, lambda error: self._translate(error, action))

    def _translate(self, error: Exception, action: str) -> RunError:
        status = http_status(error)
        message = f"IBM Quantum: could not {action}: {self.redact(str(error) or repr(error))}"
        if status == 429:
            return Busy(message)
        if status in (401, 403):
            return Refused(f"{message}. Renew the API key, or its access to the instance")
        # A new job can take a moment to be known.
        return Refused(message) if _is_refusal(status) and status != 404 else RunError(message)


def http_status(error: BaseException | None) -> int:
    """The status behind an error, which the SDK wraps and then hides; 0 if there was none."""
    while error is not None:
        for holder in (error, getattr(error, "response", None)):
            status = getattr(holder, "status_code", None)
            if isinstance(status, int) and status > 0:
                return status
        error = error.__cause__ or error.__context__
    return 0


def _is_refusal(status: int) -> bool:
    # A gateway that gives up (408, 499) may already have passed the request on.
    return 400 <= status < 499 and status != 408
