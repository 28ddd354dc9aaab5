"""`estimate`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import click

import cqpe_hw
from cqpe_hw.cli import backends, options, output
from cqpe_hw.errors import InputError
from cqpe_hw.formats.output import write_file
from cqpe_hw.report.dry_run import depth
from cqpe_hw.report.dry_run.tables import comparison_tables, estimate_tables
from cqpe_hw.report.table import markdown


@click.command()
@click.argument("campaign", type=options.PATH)
@click.option("--compare", multiple=True, metavar="DEVICE,DEVICE", help="Set devices side by side.")
@click.option("--fault-tolerant", is_flag=True, help="Add the smaller error-corrected machine.")
@click.option("--depth-curve", is_flag=True, help="Add the shots under falling plan.max_gates.")
@click.option("--live", is_flag=True, help="Read today's calibration with your account.")
@click.option("--markdown", "as_markdown", is_flag=True, help="Print Markdown.")
@click.option("--html", type=options.PATH, help="Also write a page, with curves of the cost.")
@backends.backend_option
@backends.twin_option
@options.json_option
@options.campaign_options
def estimate(
    campaign: Path,
    compare: Sequence[str],
    fault_tolerant: bool,
    depth_curve: bool,
    live: bool,
    as_markdown: bool,
    html: Path | None,
    backend: str | None,
    twin: bool,
    overrides: dict[str, Any],
) -> None:
    """Dry run: resources, cost and forecast error, with no account and no network."""
    devices = [name for names in compare for name in names.replace(",", " ").split()]
    places = [options.place_overrides(None, device) for device in devices] or [{}]
    backends.refuse_together(backend=backend, compare=devices)
    backends.refuse_together(backend=backend, twin=twin)
    if twin:
        places = [backends.twin_overrides(campaign, overrides | place) for place in places]
    backends.refuse_together(live=live, twin=twin)
    backends.refuse_together(html=html, compare=devices)
    if depth_curve and devices:
        raise InputError("--depth-curve is for one device; give --device in place of --compare")
    if html:
        from cqpe_hw.api.targets import check_target

        check_target(html, example="estimate.html", opening=b"<!DOCTYPE html>")
    device = backends.load_backend(backend)
    with output.progress_bar() as progress:
        dry_run = partial(cqpe_hw.estimate, campaign, live=live, backend=device, progress=progress)
        found = [
            dry_run(overrides=overrides | place, fault_tolerant=fault_tolerant) for place in places
        ]

        def changed(key: str, value: float) -> cqpe_hw.Estimate:
            return dry_run(overrides=overrides | places[0] | {key: value})

        if depth_curve and found[0].kick:
            raise InputError("--depth-curve: a kick takes no plan.max_gates; vary plan.max_time")
        # Planning for a device takes seconds, so there the page has the curve only if it is asked.
        is_drawn = depth_curve or (html and found[0].provider == "local")
        curve = depth.depth_curve(found[0], partial(changed, "plan.max_gates")) if is_drawn else []
        if html:
            _write_page(html, found[0], partial(changed, "plan.precision"), curve)
    if output.state().as_json:
        data = [one.to_json() for one in found]
        if depth_curve:
            data[0]["depth_curve"] = [asdict(point) for point in curve]
        output.show_json({"estimates": data} if devices else data[0])
        output.warn(dict.fromkeys(text for one in found for text in one.warnings))
        return
    tables = comparison_tables(found) if devices else estimate_tables(found[0])
    if depth_curve and curve:
        tables.insert(-1, depth.depth_table(curve))
    if as_markdown:
        click.echo(markdown(tables, f"Estimate: {found[0].name}"), nl=False)
    else:
        output.show(*tables)


def _write_page(
    path: Path,
    own: cqpe_hw.Estimate,
    at: Callable[[float], cqpe_hw.Estimate],
    curve: Sequence[depth.DepthPoint],
) -> None:
    from cqpe_hw.report.dry_run.page import estimate_page, precision_series

    text = estimate_page(own, precision_series(own, at), curve)
    write_file(path, text)
    output.say(f"Wrote {path}", stderr=True)
