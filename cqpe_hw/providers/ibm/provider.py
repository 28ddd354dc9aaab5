"""The IBM provider: a real device or its fake, chosen by name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from cqpe_hw.campaign.section import validated
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.devices.ibm import CITIES, TYPICAL, has_snapshot, snapshot, snapshot_chip
from cqpe_hw.devices.limits import Limits
from cqpe_hw.errors import InputError
from cqpe_hw.providers.front import Front
from cqpe_hw.providers.ibm.account import has_account
from cqpe_hw.providers.ibm.options import IbmOptions
from cqpe_hw.providers.ibm.sdk import unusable
from cqpe_hw.providers.ibm.simulated import IbmSimulator
from cqpe_hw.providers.ibm.timing import REPETITION_DELAYS
from cqpe_hw.providers.protocol import Catalogue, Provider

LEAST_BUSY = "least_busy"
NIGHTHAWK = "on a Nighthawk device such as ibm_miami a shot can take over ten times as long"


class IbmProvider(Front):
    """IBM Quantum. A fake_ device runs offline with the real one's noise, and needs no account."""

    def __init__(self, device: str | None, options: Mapping[str, Any]) -> None:
        self._device = (device or LEAST_BUSY).lower().replace("-", "_")
        self._options = validated(IbmOptions, options, "provider.options")
        self._is_fake = self._device.startswith("fake_")
        if not self._device.startswith(("fake_", "ibm_")) and self._device != LEAST_BUSY:
            raise InputError(
                f'provider.device: "ibm" has no device {device!r}; name one such as "ibm_fez" '
                f'or "fake_fez", or "{LEAST_BUSY}"'
            )

    def limits(self, *, offline: bool = False) -> Limits:
        if self._is_fake or not offline:
            return self._queue.limits()
        device = self._device
        if device != LEAST_BUSY and has_snapshot(device.removeprefix("ibm_")):
            return self._options.limits(device, snapshot(device), snapshot_chip(device))
        cause = f"there is no offline calibration of {device}"
        if device == LEAST_BUSY:
            cause = "only IBM can say which device is least busy"
        pace = "its times are from logs of its jobs" if device in REPETITION_DELAYS else NIGHTHAWK
        note = (
            f"{cause}, so {TYPICAL} stands in for it; the real errors and price can be far from "
            f"these, and {pace}. With an account, `cqpe-hw estimate --live` reads the real ones"
        )
        limits = self._options.limits(device, snapshot(TYPICAL), snapshot_chip(TYPICAL))
        return replace(limits, notes=(note,))

    def check(self, experiment: Experiment, settings: Sequence[Setting]) -> None:
        self._queue.check(experiment, settings)

    @classmethod
    def catalogue(cls) -> Catalogue:
        devices = (f"{prefix}_{city}" for prefix in ("ibm", "fake") for city in CITIES)
        return Catalogue(super().catalogue().summary, tuple(devices), has_account())

    @cached_property
    def _queue(self) -> Provider:
        if self._is_fake:
            return IbmSimulator(self._device, self._options)
        try:
            from cqpe_hw.providers.ibm.cloud import IbmDevice
        except ImportError as error:
            raise unusable(str(error)) from None

        return IbmDevice(None if self._device == LEAST_BUSY else self._device, self._options)
