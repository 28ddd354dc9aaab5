"""`init`, `schema` and `completion`."""

from __future__ import annotations

from pathlib import Path

import click
from click.shell_completion import get_completion_class

import cqpe_hw
from cqpe_hw.cli import options, output


@click.command()
@click.argument("files", nargs=-1, type=options.PATH, metavar="[INPUT] [CAMPAIGN.toml]")
@click.option("--from", "source", type=options.PATH, metavar="INPUT", help="The same as INPUT.")
@click.option("--out", type=options.PATH, metavar="FILE", help="Default: campaign.toml.")
@click.option("--force", is_flag=True, help="Replace an existing file.")
@options.json_option
def init(files: tuple[Path, ...], source: Path | None, out: Path | None, force: bool) -> None:
    """Write a commented campaign to start from: for H2, or for a geometry, FCIDUMP or Pauli sum."""
    from cqpe_hw.api.template import write_template

    targets = [*filter(None, [out]), *(file for file in files if file.suffix.lower() == ".toml")]
    sources = [*filter(None, [source]), *(file for file in files if file not in targets)]
    if len(targets) > 1 or len(sources) > 1:
        raise click.UsageError("give at most one input file, and one campaign file ending in .toml")
    path = targets[0] if targets else Path("campaign.toml")
    write_template(path, source=sources[0] if sources else None, force=force)
    output.show_written({"campaign": str(path)}, f"Wrote {path}. Next: cqpe-hw run {path}")


@click.command()
def schema() -> None:
    """Print the JSON Schema of the campaign file, for editors."""
    output.show_json(cqpe_hw.Campaign.model_json_schema())


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that completes commands in a shell."""
    if kind := get_completion_class(shell):
        click.echo(kind(context.find_root().command, {}, "cqpe-hw", "_CQPE_HW_COMPLETE").source())
