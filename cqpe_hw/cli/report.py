"""`report`."""

from __future__ import annotations

from pathlib import Path

import click

import cqpe_hw
from cqpe_hw.cli import options, output


@click.command()
@click.argument("folder", type=options.PATH, metavar="DIR")
@click.option("--out", type=options.PATH, metavar="F.html", help="Default: DIR/report.html.")
@click.option(
    "--figures",
    type=click.Choice(["svg", "png", "none"]),
    default="svg",
    help="Figure files beside it.",
)
@options.json_option
def report(folder: Path, out: Path | None, figures: str) -> None:
    """Write one self-contained HTML page on a run or a sweep."""
    with output.progress_bar() as progress:
        progress("Drawing", 0, 0)
        page = cqpe_hw.write_report(folder, out=out, figures=None if figures == "none" else figures)
    output.show_written({"report": str(page)}, f"Wrote {page}")
