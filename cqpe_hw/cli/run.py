"""`run` and `resume`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import cqpe_hw
from cqpe_hw.cli import backends, options, output
from cqpe_hw.report.table import dollars

if TYPE_CHECKING:
    from cqpe_hw.progress import Progress

STOPPED = 3


@click.command()
@click.argument("campaign", type=options.PATH)
@click.option(
    "--out", type=options.PATH, metavar="DIR", help="The run's folder. Default: runs/NAME."
)
@options.yes_option
@options.detach_option
@backends.backend_option
@backends.twin_option
@options.json_option
@options.campaign_options
def run(
    campaign: Path,
    out: Path | None,
    yes: bool,
    detach: bool,
    backend: str | None,
    twin: bool,
    overrides: dict[str, Any],
) -> int:
    """Plan, submit, collect and analyse; on an existing folder, carry on."""
    output.state().repeatable = True
    from cqpe_hw.api.folders import default_folder

    backends.refuse_together(backend=backend, twin=twin)
    if twin:
        overrides = backends.twin_overrides(campaign, overrides)
    folder = out or default_folder(cqpe_hw.load_campaign(campaign, overrides=overrides), twin=twin)
    device = backends.load_backend(backend)
    output.state().folder = folder
    with output.progress_bar() as progress:
        result = cqpe_hw.run(
            campaign,
            out=folder,
            overrides=overrides,
            confirm=_asker(progress, yes),
            detach=detach,
            backend=device,
            progress=progress,
        )
    return _conclude(result, folder)


@click.command()
@click.argument("folder", type=options.PATH, metavar="DIR")
@click.option(
    "--counts", type=options.PATH, metavar="F.jsonl", help="Counts of the circuits that wait."
)
@options.set_option
@options.yes_option
@options.detach_option
@backends.backend_option
@options.json_option
def resume(
    folder: Path,
    counts: Path | None,
    assignments: Sequence[str],
    yes: bool,
    detach: bool,
    backend: str | None,
) -> int:
    """Carry on from the store alone; --set may change [budget], or refine the precision."""
    device = backends.load_backend(backend)
    output.state().folder = folder
    with output.progress_bar() as progress:
        result = cqpe_hw.resume(
            folder,
            overrides=options.parse_overrides(assignments),
            confirm=_asker(progress, yes),
            detach=detach,
            backend=device,
            counts=counts,
            progress=progress,
        )
    return _conclude(result, folder)


def _asker(progress: Progress, yes: bool) -> Callable[[cqpe_hw.Estimate], bool]:
    """With `yes` the terms are still shown, since only now are the device and plan known."""

    def confirm(estimate: cqpe_hw.Estimate) -> bool:
        needs = estimate.resources
        price = f"will cost about {dollars(needs.cost_usd)} ({estimate.prices}), "
        cap = "and no job is sent that would pass budget.max_usd."
        if needs.cost_usd is None:
            price, cap = "have an unknown price, ", "and only budget.max_shots can cap it."
        elif output.state().backend:
            cap = "and no job is sent that would pass a cap of [budget], if you set one."
        elif needs.cost_usd == 0 and estimate.cap_needed_seconds:
            price = (
                f"will take about {needs.qpu_seconds or 0:.3g} QPU seconds ({estimate.prices}), "
            )
            cap = "and no job is sent that would pass budget.max_seconds, if you set it."
        if estimate.billed_to:
            cap += f" It is billed to {estimate.billed_to}."
        if estimate.seconds_left is not None:
            cap += f" The allowance has {estimate.seconds_left:.0f} QPU seconds left."
        if estimate.adaptive_range:
            most = estimate.adaptive_range["total_shots"][1]
            cap += f" What it measures on the way may raise the shots to about {most:,}."
        progress("", 0, 0)
        output.warn(estimate.warnings)
        terms = f"{needs.total_shots:,} shots on {estimate.device} {price}{cap}"
        if yes:
            output.say(terms, stderr=True)
        return yes or output.ask(terms, progress)

    return confirm


def _conclude(result: cqpe_hw.Result, folder: Path) -> int:
    output.show_result(result)
    message = result.status.message if result.status else ""
    line = f"{result.state}: {message}." if message else f"{result.state}."
    hint = output.resume_hint(folder, output.state().backend)
    ending = f"The run is in {folder}" if result.state == "done" else hint
    output.say(f"{line} {ending}", stderr=True)
    return STOPPED if result.state == "stopped" else 0
