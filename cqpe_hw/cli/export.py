"""`export`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import cqpe_hw
from cqpe_hw.cli import options, output


@click.command()
@click.argument("source", type=options.PATH, metavar="DIR_OR_CAMPAIGN")
@click.option("--samples", type=options.PATH, metavar="F.csv", help="Write a run's samples here.")
@click.option(
    "--circuits", type=options.PATH, metavar="FOLDER", help="Write OpenQASM 3 files here."
)
@click.option(
    "--dialect",
    type=click.Choice(["standard", "braket"]),
    help="The circuits' gates: those of stdgates.inc (the default), or Amazon Braket's.",
)
@options.json_option
@options.campaign_options
def export(
    source: Path,
    samples: Path | None,
    circuits: Path | None,
    dialect: str | None,
    overrides: dict[str, Any],
) -> None:
    """Write a run's samples as CSV, or the circuits as OpenQASM 3."""
    if samples is None and circuits is None:
        raise click.UsageError("say what to write: --samples F.csv, --circuits FOLDER, or both")
    if dialect and circuits is None:
        raise click.UsageError("--dialect is for circuits; add --circuits FOLDER")
    if samples and source.is_file():
        raise cqpe_hw.InputError(
            f"{source}: a campaign has no samples yet; run it, and export its folder"
        )
    written: dict[str, Any] = {}
    lines = []
    if samples:
        written = cqpe_hw.export_samples(source, samples)
        kind = ", with their window," if "center" in written else " of the sites' response"
        lines.append(f"Wrote {written['samples']} samples{kind} to {samples}")
    if circuits:
        with output.progress_bar() as progress:
            written |= cqpe_hw.export_circuits(
                source,
                circuits,
                dialect=dialect or "standard",
                overrides=overrides,
                progress=progress,
            )
        output.warn(written["warnings"])
        lines.append(f"Wrote {len(written['circuits'])} circuits and manifest.json to {circuits}")
        if "kick" in written:
            lines.append(
                "Score each site +1 or -1 by its bit. Its response is half of its mean after the "
                "kick `minus` less that after `plus`"
            )
        elif written["must_read_zero"]:
            lines.append(
                f"Score a shot +1 or -1 by bit {written['signal']['bit']} if all its other bits "
                "read 0, and 0 if not"
            )
    output.show_written(written, "\n".join(lines))
