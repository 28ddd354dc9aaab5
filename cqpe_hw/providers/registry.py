"""Providers by name, from the entry points of every installed package."""

from __future__ import annotations

from importlib.metadata import EntryPoint, EntryPoints, entry_points

from cqpe_hw.errors import InputError
from cqpe_hw.providers.protocol import Provider

GROUP = "cqpe_hw.providers"
PREFIXES = {"twin_": "twin", "fake_": "ibm", "ibm_": "ibm", "arn:": "braket"}
# It is part of `resume`, so it is there whatever entry points were installed.
FILES = EntryPoint("files", "cqpe_hw.providers.files:FilesProvider", GROUP)


def _points() -> EntryPoints:
    return EntryPoints((*entry_points(group=GROUP), FILES))


def provider_names() -> list[str]:
    return sorted(_points().names)


def provider_class(name: str) -> type[Provider]:
    points = _points()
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
