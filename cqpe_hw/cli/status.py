"""`status` and `cancel`."""

from __future__ import annotations

from pathlib import Path

import click

import cqpe_hw
from cqpe_hw.cli import backends, options, output
from cqpe_hw.report.tables import rounds_table, status_table


@click.command()
@click.argument("folder", type=options.PATH, metavar="DIR")
@options.json_option
def status(folder: Path) -> None:
    """Show a run's progress, money and decisions, offline."""
    _show(cqpe_hw.status(folder))


@click.command()
@click.argument("folder", type=options.PATH, metavar="DIR")
@backends.backend_option
@options.json_option
def cancel(folder: Path, backend: str | None) -> None:
    """Cancel a run's queued jobs, and keep what has been measured."""
    _show(cqpe_hw.cancel(folder, backend=backends.load_backend(backend)))


def _show(found: cqpe_hw.RunStatus) -> None:
    if output.state().as_json:
        output.show_json(found.to_json())
    else:
        output.show(status_table(found), rounds_table(found))
        output.warn((*found.incidents, *found.billing_notes))
