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
@click.option("--counts", type=options.PATH, metavar="F.jsonl", help="Write the raw counts here.")
@click.option("--as-sent", is_flag=True, help="The circuits exactly as they went to the device.")
@click.option("--pending", is_flag=True, help="The same, for jobs that wait for their counts.")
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
    counts: Path | None,
    as_sent: bool,
    pending: bool,
    dialect: str | None,
    overrides: dict[str, Any],
) -> None:
    """Write a run's samples as CSV, its raw counts, or the circuits as OpenQASM 3."""
    if samples is None and circuits is None and counts is None:
        raise click.UsageError(
            "say what to write: --samples F.csv, --counts F.jsonl, --circuits FOLDER, or several"
        )
    for flag, given in (("--dialect", dialect), ("--as-sent", as_sent), ("--pending", pending)):
        if given and circuits is None:
            raise click.UsageError(f"{flag} is for circuits; add --circuits FOLDER")
    if (samples or counts) and source.is_file():
        raise cqpe_hw.InputError(
            f"{source}: a campaign has no {'samples' if samples else 'counts'} yet; run it, and "
            "export its folder"
        )
    written: dict[str, Any] = {}
    lines = []
    if samples:
        written = cqpe_hw.export_samples(source, samples)
        kind = ", with their window," if "center" in written else " of the sites' response"
        lines.append(f"Wrote {written['samples']} samples{kind} to {samples}")
    if counts:
        written |= cqpe_hw.export_counts(source, counts)
        lines.append(f"Wrote {written['shots']:,} shots of {written['lines']} circuits to {counts}")
    warnings = written.get("warnings", [])
    if circuits:
        with output.progress_bar() as progress:
            written |= cqpe_hw.export_circuits(
                source,
                circuits,
                dialect=dialect or "standard",
                as_sent=as_sent,
                pending=pending,
                overrides=overrides,
                progress=progress,
            )
        written["warnings"] = list(dict.fromkeys([*warnings, *written["warnings"]]))
        count = sum(bool(one["file"]) for one in written["circuits"])
        lines.append(f"Wrote {count} circuits and manifest.json to {circuits}")
        if "sites" in written:
            lines.append(
                "Score each site +1 or -1 by its bit. Its response is half of its mean after the "
                "kick `minus` less that after `plus`"
            )
        elif written.get("must_read_zero"):
            lines.append(
                f"Score a shot +1 or -1 by bit {written['signal']['bit']} if all its other bits "
                "read 0, and 0 if not"
            )
    output.warn(written.get("warnings", ()))
    output.show_written(written, "\n".join(lines))
