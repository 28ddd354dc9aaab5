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
# Braket, S3 and STS each have their own codes for a key that they do not accept.
BAD_CREDENTIALS = {
    *("ExpiredToken", "ExpiredTokenException", "TokenRefreshRequired", "InvalidToken"),
    *("UnrecognizedClientException", "InvalidClientTokenId", "InvalidAccessKeyId"),
}
SIGNATURE = "Check the secret key, and this machine's clock"
REMEDIES = {
    "InvalidSignatureException": SIGNATURE,
    "SignatureDoesNotMatch": SIGNATURE,
    "RequestExpired": SIGNATURE,
    "RequestTimeTooSkewed": "Set this machine's clock",
    "DeviceRetiredException": "The device is retired; begin a new run on another",
}
RENEW = "Renew the AWS credentials"
PERMIT = "Check that the AWS user or role is allowed this action"
# One code stands for all of these causes, and only the service's own words tell them apart.
PERMIT_TASK = (
    "Check in the Braket console that the account has enabled Braket and accepted the user "
    "agreement for third-party devices, and that the user or role may create and tag tasks"
)
SHOWN_FAILURES = 3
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
            message += self.redact(_validation_failures(error))
        if remedy := _remedy(error, status):
            return Refused(f"{message.rstrip('.')}. {remedy}")
        if status < 500 and (code in BUSY or status == 429):
            return Busy(message)
        # A new task can take a moment to be known (404). A timeout (408) or a conflict over the
        # token (409) leaves it open whether there is one.
        refused = 400 <= status < 499 and status not in (404, 408, 409)
        if refused or isinstance(error, exceptions.ParamValidationError):
            return Refused(message)
        return RunError(message)


def _remedy(error: Exception, status: int) -> str | None:
    code = error_code(error)
    if isinstance(error, NO_CREDENTIALS) or status == 401 or code in BAD_CREDENTIALS:
        return RENEW
    if status < 500 and code in REMEDIES:
        return REMEDIES[code]
    if status == 403:
        return (
            PERMIT_TASK if getattr(error, "operation_name", "") == "CreateQuantumTask" else PERMIT
        )
    return RENEW if "Expired" in code else None


def _validation_failures(error: exceptions.ClientError) -> str:
    """Why a program set was refused, which its message leaves out. Each cause is given once."""
    programs: dict[str, list[int]] = {}
    for failure in error.response.get("programSetValidationFailures") or ():
        for cause in failure.get("errors") or ["no cause given"]:
            programs.setdefault(cause, []).append(failure.get("programIndex"))
    parts = [
        f"circuit {first}{f' and {len(rest)} more' if rest else ''}: {cause}"
        for cause, (first, *rest) in programs.items()
    ]
    if len(parts) > SHOWN_FAILURES:
        parts[SHOWN_FAILURES:] = [f"{len(parts) - SHOWN_FAILURES} more"]
    return f" ({'; '.join(parts)})" if parts else ""


def error_code(error: Exception) -> str:
    if isinstance(error, exceptions.ClientError):
        return error.response.get("Error", {}).get("Code") or ""
    return ""
