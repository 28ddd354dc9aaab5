"""What passes between the SDK and AWS: each request is sent once, and no secret comes back."""

from __future__ import annotations

import re
from contextlib import AbstractContextManager, suppress
from functools import cached_property

import boto3
from botocore import exceptions
from botocore.config import Config
from braket.aws import AwsSession

from cqpe_hw.errors import InputError, RunError
from cqpe_hw.providers.braket.options import BraketOptions
from cqpe_hw.providers.protocol import Busy, Refused
from cqpe_hw.providers.screen import screened

LOGGERS = ("boto3", "botocore", "braket", "urllib3")
SECRETS = re.compile(
    r"\b(?:AKIA|ASIA)\w{12,}|(?:Credential=|Signature=|security-token:)\S+|(?<=://)[^/\s]+(?=@)",
    re.IGNORECASE,
)
BUSY = {
    "ThrottlingException",
    "SlowDown",
    "DeviceOfflineException",
    "ServiceQuotaExceededException",
}
NO_CREDENTIALS = (
    exceptions.NoCredentialsError,
    exceptions.PartialCredentialsError,
    exceptions.CredentialRetrievalError,
    exceptions.TokenRetrievalError,
    exceptions.SSOError,
)


class Link:
    """A session in one region, whose errors are the runner's and hold no secret."""

    def __init__(self, options: BraketOptions, region: str) -> None:
        self._options, self._region = options, region
        self._boto: boto3.Session | None = None

    @cached_property
    def session(self) -> AwsSession:
        try:
            self._boto = boto3.Session(profile_name=self._options.profile, region_name=self._region)
        except exceptions.ProfileNotFound as error:
            raise InputError(f"provider.options.profile: {error}") from None
        if self._boto.get_credentials() is None:
            raise InputError(
                "provider: no AWS credentials were found; run `aws configure`, or set "
                'AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. device = "local" needs none'
            )
        # After a retry, a refusal would not prove that the first attempt made no task.
        config = Config(retries={"total_max_attempts": 1}, connect_timeout=10, read_timeout=120)
        return AwsSession(self._boto, config=config, default_bucket=self._options.s3_bucket)

    def redact(self, text: str) -> str:
        # Reading credentials may refresh them, which is often the very thing that failed.
        with suppress(Exception):
            keys = self._boto.get_credentials().get_frozen_credentials() if self._boto else None
            for secret in (keys.token, keys.secret_key, keys.access_key) if keys else ():
                text = text.replace(secret, "[hidden]") if secret else text
        return SECRETS.sub("[hidden]", text)[:600]

    def during(self, action: str) -> AbstractContextManager[None]:
        """Raises `Refused` or `Busy` only for a request that AWS certainly did not carry out."""
        # At the debug level botocore logs signed headers.
        return screened(LOGGERS, lambda error: self._translate(error, action))

    def _translate(self, error: Exception, action: str) -> RunError:
        message = f"Amazon Braket: could not {action}: {self.redact(str(error) or repr(error))}"
        code, status = error_code(error), 0
        if isinstance(error, exceptions.ClientError):
            status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
        if isinstance(error, NO_CREDENTIALS) or status in (401, 403) or "Expired" in code:
            return Refused(f"{message}. Renew the AWS credentials, or their access")
        if status < 500 and (code in BUSY or status == 429):
            return Busy(message)
        # A new task can take a moment to be known (404). A timeout (408) or a conflict over the
        # token (409) leaves it open whether there is one.
        refused = 400 <= status < 499 and status not in (404, 408, 409)
        if refused or isinstance(error, exceptions.ParamValidationError):
            return Refused(message)
        return RunError(message)


def error_code(error: Exception) -> str:
    if isinstance(error, exceptions.ClientError):
        return error.response.get("Error", {}).get("Code") or ""
    return ""
