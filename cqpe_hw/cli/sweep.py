"""`sweep`."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import cqpe_hw
from cqpe_hw.cli import options, output
from cqpe_hw.report.table import dollars

EXIT_STATUS = {"done": 0, "failed": 1, "stopped": 3}


@click.command()
@click.argument("campaign", type=options.PATH)
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=A,B,C",
    help="Values, or FIRST:LAST:COUNT; repeatable.",
)
@click.option("--repeats", type=click.IntRange(1), default=1, help="Seeds for each combination.")
@click.option("--out", type=options.PATH, required=True, metavar="DIR", help="The sweep's folder.")
@click.option("--processes", "-j", type=click.IntRange(1, 1024), help="Default: one for each core.")
@click.option("--mpi", is_flag=True, help="Use the ranks of mpiexec (extra: mpi).")
@options.yes_option
@options.json_option
@options.campaign_options
def sweep(
    campaign: Path,
    vary: Sequence[str],
    repeats: int,
    out: Path,
    processes: int | None,
    mpi: bool,
    yes: bool,
    overrides: dict[str, Any],
) -> int:
    """Run many campaigns, and print and plot their levels; on an existing folder, carry on."""
    output.state().repeatable = True
    with output.progress_bar() as progress:

        def confirm(first: cqpe_hw.Estimate) -> bool:
            progress("", 0, 0)
            output.warn(first.warnings)
            payer = f" It is billed to {first.billed_to}." if first.billed_to else ""
            return output.ask(
                f"The first member on {first.device} will cost about "
                f"{dollars(first.resources.cost_usd)}, and all never more than "
                f"the caps of [budget].{payer}",
                progress,
            )

        result = cqpe_hw.sweep(
            campaign,
            vary=_parse(vary),
            out=out,
            repeats=repeats,
            overrides=overrides,
            processes=processes or _cores(),
            mpi=mpi,
            confirm=yes or confirm,
            progress=progress,
        )
    if result is None:
        return 0
    _show(result)
    states = Counter(member["state"] for member in result.members)
    counts = ", ".join(f"{count} {state}" for state, count in states.items())
    output.show_written(
        result.to_json(), f"Members: {counts}. Wrote {result.table} and {result.plot}"
    )
    return EXIT_STATUS[result.state]


def _parse(texts: Sequence[str]) -> dict[str, list[Any]]:
    from cqpe_hw.campaign.loading import parse_values

    vary: dict[str, list[Any]] = {}
    for key, values in map(parse_values, texts):
        vary.setdefault(key, []).extend(values)
    return vary


def _show(result: cqpe_hw.SweepResult) -> None:
    from cqpe_hw.report.sweep.tables import energy_tables, sweep_verdict

    record = result.plot.record
    verdict = sweep_verdict(record)
    if not output.state().as_json:
        output.show(*energy_tables(record))
        if not verdict.reliable:
            output.say(verdict.headline, style="bold red")
    output.warn(verdict.warnings)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
