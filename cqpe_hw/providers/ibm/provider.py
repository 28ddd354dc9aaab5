"""The IBM provider: a real device or its fake, chosen by name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from cqpe_hw.campaign.section import validated
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.devices.ibm import CITIES, snapshot, snapshot_chip
from cqpe_hw.devices.limits import Limits
from cqpe_hw.errors import InputError
from cqpe_hw.providers.front import Front
from cqpe_hw.providers.ibm.account import has_account
from cqpe_hw.providers.ibm.options import IbmOptions
from cqpe_hw.providers.ibm.simulated import SimulatedDevice
from cqpe_hw.providers.protocol import Catalogue, Provider

LEAST_BUSY = "least_busy"
# Stands for the least busy device in an estimate, which cannot ask which that is.
TYPICAL = "ibm_fez"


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
        model = TYPICAL if self._device == LEAST_BUSY else self._device
        return self._options.limits(self._device, snapshot(model), snapshot_chip(model))

    def check(self, experiment: Experiment, settings: Sequence[Setting]) -> None:
        self._queue.check(experiment, settings)

    @classmethod
    def catalogue(cls) -> Catalogue:
        devices = (f"{prefix}_{city}" for prefix in ("ibm", "fake") for city in CITIES)
        return Catalogue(super().catalogue().summary, tuple(devices), has_account())

    @cached_property
    def _queue(self) -> Provider:
        if self._is_fake:
            return SimulatedDevice(self._device, self._options)
        from cqpe_hw.providers.ibm.cloud import CloudDevice

        return CloudDevice(None if self._device == LEAST_BUSY else self._device, self._options)
