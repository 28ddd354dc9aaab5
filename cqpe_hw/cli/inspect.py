"""`inspect`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import cqpe_hw
from cqpe_hw.cli import options, output
from cqpe_hw.report.orbitals import orbital_tables
from cqpe_hw.report.tables import problem_table


@click.command()
@click.argument("file", type=options.PATH)
@click.option("--molden", type=options.PATH, help="Write a geometry's orbitals as a Molden file.")
@options.json_option
@options.campaign_options
def inspect(file: Path, molden: Path | None, overrides: dict[str, Any]) -> None:
    """Describe a campaign's problem, or a bare geometry, FCIDUMP or Pauli file."""
    with output.progress_bar() as progress:
        progress("Building the problem", 0, 0)
        description = cqpe_hw.inspect(file, overrides=overrides, molden=molden)
    if output.state().as_json:
        output.show_json(description.to_json())
    else:
        for table in (problem_table(description), *orbital_tables(description)):
            output.show(table)
    output.warn(description.warnings)
