"""The Braket provider: a device in AWS or the local simulator, chosen by name."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from cqpe_hw.campaign.section import validated
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.devices.braket import DEVICES, known_device
from cqpe_hw.devices.limits import Limits
from cqpe_hw.errors import InputError
from cqpe_hw.providers.braket.options import BraketOptions
from cqpe_hw.providers.braket.simulated import LOCAL, BraketSimulator
from cqpe_hw.providers.front import Front
from cqpe_hw.providers.protocol import Catalogue, Provider

ARN = re.compile(r"arn:aws[\w-]*:braket:[\w-]*:\d*:device/\S+")
CREDENTIAL_VARIABLES = (
    "AWS_ACCESS_KEY_ID",
    "AWS_PROFILE",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
)
CREDENTIAL_FILES = {"AWS_SHARED_CREDENTIALS_FILE": "credentials", "AWS_CONFIG_FILE": "config"}
CREDENTIAL_KEYS = re.compile("aws_access_key_id|sso_|role_arn|credential_process|login_session")


class BraketProvider(Front):
    """Amazon Braket, by short name or ARN. The device "local" runs offline, with no account."""

    def __init__(self, device: str | None, options: Mapping[str, Any]) -> None:
        self._options = validated(BraketOptions, options, "provider.options")
        self._name = device or LOCAL
        self._known = known_device(self._name)
        self._is_local = self._name.lower() == LOCAL
        if not (self._is_local or self._known or ARN.fullmatch(self._name)):
            raise InputError(
                f'provider.device: "braket" has no device {device!r}; give an ARN, or one of '
                f"{', '.join([LOCAL, *DEVICES])}"
            )

    def limits(self, *, offline: bool = False) -> Limits:
        if self._is_local or not offline:
            return self._queue.limits()
        if self._known is None:
            raise InputError(
                f"provider.device: there is no offline description of {self._name}; "
                f"there are {', '.join(DEVICES)}"
            )
        return self._options.limits(self._known, self._known.chip)

    def check(self, experiment: Experiment, settings: Sequence[Setting]) -> None:
        if self._is_local:
            self._queue.check(experiment, settings)
        elif self._known and experiment.qubits > len(self._known.labels):
            raise InputError(
                f"the circuits need {experiment.qubits} qubits, and {self._name} has "
                f"{len(self._known.labels)}; choose a larger device or a smaller active space"
            )

    @classmethod
    def catalogue(cls) -> Catalogue:
        return Catalogue(super().catalogue().summary, (LOCAL, *DEVICES), _has_account())

    @cached_property
    def _queue(self) -> Provider:
        if self._is_local:
            return BraketSimulator(self._options)
        from cqpe_hw.providers.braket.cloud import BraketDevice

        return BraketDevice(self._known.arn if self._known else self._name, self._options)


def _has_account() -> bool:
    """Whether credentials are set up. A machine's own role cannot be seen without the network."""
    if any(os.environ.get(name) for name in CREDENTIAL_VARIABLES):
        return True
    for variable, name in CREDENTIAL_FILES.items():
        path = Path(os.environ.get(variable) or Path.home() / ".aws" / name).expanduser()
        try:
            if CREDENTIAL_KEYS.search(path.read_text(encoding="utf-8", errors="replace")):
                return True
        except OSError:
            continue
    return False
