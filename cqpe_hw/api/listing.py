"""The installed providers and their devices, from offline data."""

from __future__ import annotations

from dataclasses import dataclass

from cqpe_hw.devices.limits import UNLIMITED, Limits
from cqpe_hw.devices.prices import tariff_for
from cqpe_hw.errors import CqpeError
from cqpe_hw.progress import Progress, silent
from cqpe_hw.providers.registry import provider_class, provider_names


@dataclass(frozen=True)
class DeviceListing:
    """None is no limit, or none that is known."""

    name: str
    qubits: int | None
    min_shots: int
    max_shots: int | None
    job_circuits: int
    prices: str


@dataclass(frozen=True)
class ProviderListing:
    """`account` is None where none is needed."""

    name: str
    summary: str
    account: bool | None
    devices: tuple[DeviceListing, ...]


def list_providers(*, progress: Progress = silent) -> list[ProviderListing]:
    listings = []
    for name in provider_names():
        progress(f"Reading the devices of {name}", 0, 0)
        try:
            listings.append(_listing(name))
        except CqpeError as error:  # one broken plug-in must not hide the others
            listings.append(ProviderListing(name, str(error), None, ()))
    return listings


def _listing(name: str) -> ProviderListing:
    kind = provider_class(name)
    catalogue = kind.catalogue()
    devices = (_device(one, kind(one, {}).limits(offline=True)) for one in catalogue.devices)
    return ProviderListing(name, catalogue.summary, catalogue.account, tuple(devices))


def _device(name: str, limits: Limits) -> DeviceListing:
    tariff = tariff_for(limits.tariff)
    return DeviceListing(
        name,
        len(limits.chip.qubits) if limits.chip else None,
        limits.min_shots,
        limits.max_shots if limits.max_shots < UNLIMITED else None,
        limits.job_circuits,
        str(tariff) if tariff.is_free else f"{tariff} ({tariff.source})",
    )
