"""Which provider a campaign or a stored run is measured on."""

from __future__ import annotations

from typing import Any

from cqpe_hw.campaign import Campaign
from cqpe_hw.errors import InputError
from cqpe_hw.providers.protocol import Provider
from cqpe_hw.providers.registry import provider_class, provider_of
from cqpe_hw.store.stored import StoredRun


def open_provider(campaign: Campaign, backend: Any = None) -> tuple[str, Provider]:
    section = campaign.provider
    name = section.name or (provider_of(section.device) if section.device else "local")
    if name is None:
        raise InputError(
            f"provider.device: no provider lists {section.device!r}; "
            "see `cqpe-hw providers`, or set provider.name"
        )
    return name, provider_class(name)(section.device, section.options)


def reopen_provider(run: StoredRun, backend: Any = None) -> Provider:
    """The very device that the run began on."""
    return provider_class(run.where.provider)(run.where.device, run.campaign.provider.options)
