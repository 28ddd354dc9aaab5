"""Providers by name, from the entry points of every installed package."""

from __future__ import annotations

from importlib.metadata import entry_points

from cqpe_hw.errors import InputError
from cqpe_hw.providers.protocol import Provider

GROUP = "cqpe_hw.providers"
PREFIXES = {"twin_": "twin", "fake_": "ibm", "ibm_": "ibm", "arn:": "braket"}


def provider_names() -> list[str]:
    return sorted(entry_points(group=GROUP).names)


def provider_class(name: str) -> type[Provider]:
    points = entry_points(group=GROUP)
    if name not in points.names:
        raise InputError(
            f"provider.name: there is no provider {name!r}; "
            f"the installed ones are {', '.join(provider_names())}"
        )
    try:
        return points[name].load()
    except ImportError as error:
        raise InputError(f"provider.name: {name!r} needs a missing package: {error}") from error


def provider_of(device: str) -> str | None:
    """The provider that lists this device, for a user who names the device alone."""
    for prefix, name in PREFIXES.items():
        if device.lower().startswith(prefix):
            return name
    for name in provider_names():
        if device.lower() in provider_class(name).catalogue().devices:
            return name
    return None
