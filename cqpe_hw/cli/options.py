"""Options that several commands share."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from cqpe_hw.cli.output import State

PATH = click.Path(path_type=Path, readable=False)


def _remember_json(context: click.Context, parameter: click.Parameter, value: bool) -> None:
    context.ensure_object(State).as_json = value


json_option = click.option(
    "--json",
    is_flag=True,
    expose_value=False,
    callback=_remember_json,
    help="Print one JSON object; progress and warnings go to standard error.",
)
yes_option = click.option(
    "--yes", "-y", is_flag=True, help="Spend on a paid device without asking."
)
detach_option = click.option("--detach", is_flag=True, help="Submit to the queue and leave.")
set_option = click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="SECTION.KEY=VALUE",
    help="Override a campaign key.",
)


def parse_overrides(assignments: Sequence[str]) -> dict[str, Any]:
    from cqpe_hw.campaign.loading import parse_assignment

    return dict(map(parse_assignment, assignments))


def campaign_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --set, --provider and --device, and pass them on as one `overrides`."""

    @set_option
    @click.option("--provider", metavar="NAME", help="local, aer, ibm, braket or a plug-in.")
    @click.option("--device", metavar="NAME", help="A device, as `cqpe-hw providers` lists them.")
    @functools.wraps(command)
    def wrapper(
        assignments: Sequence[str], provider: str | None, device: str | None, **rest: Any
    ) -> Any:
        overrides = parse_overrides(assignments) | place_overrides(provider, device)
        return command(overrides=overrides, **rest)

    return wrapper


def place_overrides(provider: str | None, device: str | None) -> dict[str, Any]:
    """A device that is named alone brings its provider."""
    if device and not provider:
        from cqpe_hw.providers.registry import provider_of

        provider = provider_of(device)
    given = {"provider.name": provider, "provider.device": device}
    return {key: value for key, value in given.items() if value}
