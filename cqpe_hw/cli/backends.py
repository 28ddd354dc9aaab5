"""`--backend` and `--twin`. The flag is the one way in which a user's code is imported."""

from __future__ import annotations

import importlib
import os
import sys
from contextlib import redirect_stdout
from functools import reduce
from pathlib import Path
from typing import Any

import click

import cqpe_hw
from cqpe_hw.cli import output
from cqpe_hw.errors import InputError

backend_option = click.option(
    "--backend",
    metavar="MODULE:NAME",
    help="A Qiskit backend, or a function of no arguments that returns one.",
)
twin_option = click.option(
    "--twin", is_flag=True, help="Rehearse for free, on the offline twin of the campaign's device."
)


def load_backend(text: str | None) -> Any:
    """The object that MODULE:NAME names. The current directory is searched first."""
    if text is None:
        return None
    from qiskit.providers import BackendV2

    module, _, name = text.partition(":")
    module = module.removesuffix(".py")
    if not all(part.isidentifier() for part in f"{module}.{name}".split(".")):
        raise InputError(
            f"--backend: {text!r} is not of the form MODULE:NAME, such as qiskit_aer:AerSimulator"
        )
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())
    try:
        with redirect_stdout(sys.stderr):  # standard output is for results
            found = reduce(getattr, name.split("."), importlib.import_module(module))
            backend = found() if callable(found) and not isinstance(found, BackendV2) else found
    except Exception as error:
        raise InputError(
            f"--backend: {text} cannot be loaded: {type(error).__name__}: {error}"
        ) from error
    if not isinstance(backend, BackendV2):
        raise InputError(f"--backend: {text} gives a {type(backend).__name__}, not a BackendV2")
    output.state().backend = text
    return backend


def twin_overrides(campaign: Path, overrides: dict[str, Any]) -> dict[str, Any]:
    """The overrides that put the twin of the campaign's device in its place."""
    from cqpe_hw.providers.twin import LEAST_BUSY, twin_of

    section = cqpe_hw.load_campaign(campaign, overrides=overrides).provider
    if section.device is None and section.name not in ("twin", "ibm"):
        raise InputError(f"--twin: {campaign} names no device; add one with --device")
    device = section.device or (LEAST_BUSY if section.name == "ibm" else None)
    # The real device's options shape the plan, so the twin keeps them.
    options = {f"provider.options.{key}": value for key, value in section.options.items()}
    place = {"provider.name": "twin", "provider.device": twin_of(device)}
    return overrides | options | place


def refuse_together(**flags: object) -> None:
    given = [f"--{name}" for name, value in flags.items() if value]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} each choose the device; give only one")
