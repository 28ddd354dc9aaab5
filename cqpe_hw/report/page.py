"""A run or a sweep as one self-contained HTML page."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from cqpe_hw.analysis.levels import stored_result
from cqpe_hw.analysis.measure.samples import samples_of
from cqpe_hw.analysis.result import Result
from cqpe_hw.api.targets import check_target
from cqpe_hw.campaign.loading import HASHED_KEYS
from cqpe_hw.campaign.writing import campaign_text
from cqpe_hw.errors import InputError
from cqpe_hw.formats.output import write_files
from cqpe_hw.report import tables, words
from cqpe_hw.report.device import DeviceSection
from cqpe_hw.report.diagram import diagram
from cqpe_hw.report.figures import plates
from cqpe_hw.report.kick.figures import kick_plates
from cqpe_hw.report.markup import banner, document, glossary, picture, section, tag
from cqpe_hw.report.sticks import sticks
from cqpe_hw.report.style import Plate, rendered
from cqpe_hw.report.sweep.page import sweep_page
from cqpe_hw.report.sweep.record import is_sweep
from cqpe_hw.report.table import Table
from cqpe_hw.report.verdict import verdict_of
from cqpe_hw.store import Store
from cqpe_hw.store.stored import StoredRun


def write_report(
    folder: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    figures: str | None = "svg",
) -> Path:
    """Write the report of a run or a sweep, finished or not.

    Args:
        folder: The folder of the run or the sweep.
        out: The page. Default: report.html in that folder.
        figures: "svg" or "png" to write each figure beside the page as well, or None.

    Returns:
        The path of the page.

    Raises:
        InputError: The folder holds no run or sweep, or `out` is another kind of file.
    """
    page = Path(folder) / "report.html" if out is None else Path(out)
    check_target(page, example="report.html", opening=b"<!DOCTYPE html>")
    if figures not in ("svg", "png", None):
        raise InputError(f'figures is "svg", "png" or None, not {figures!r}')
    text, drawn = (sweep_page if is_sweep(Path(folder)) else _run_page)(Path(folder))
    images = [
        (page.with_name(f"{page.stem}-{plate.name}.{figures}"), rendered(plate.figure, figures))
        for plate in drawn
        if figures
    ]
    write_files([*images, (page, text)])
    return page


def _run_page(folder: Path) -> tuple[str, list[Plate]]:
    with Store.open(folder) as store:
        result, run = stored_result(store), StoredRun.read(store)
        device = DeviceSection.read(store, result.spectrum)
        provenance = store.versions | {
            key: value for key, value in store.identity.items() if key in HASHED_KEYS
        }
    if run.problem.kick:
        drawn = list(kick_plates(result))
        body = _page(result, run, drawn[:1], drawn[1:], device, provenance)
        return document(f"{run.campaign.name}: spectrum of a kick", body), [*drawn, *device.plates]
    is_complete = bool(run.campaign.plan.lowest) and result.reliable
    leading = [sticks(result)] if result.operator else []
    if result.levels and not leading:
        leading = [diagram(result, is_complete=is_complete)]
    evidence = list(plates(samples_of(run), result.spectrum, result.unit))
    body = _page(result, run, leading, evidence, device, provenance)
    return document(f"{run.campaign.name}: energy levels", body), [
        *leading,
        *evidence,
        *device.plates,
    ]


def _page(
    result: Result,
    run: StoredRun,
    leading: Sequence[Plate],
    evidence: Sequence[Plate],
    device: DeviceSection,
    provenance: dict[str, str],
) -> Iterator[str]:
    yield tag("h1", run.campaign.name)
    yield tag("p", result.description, "subject")
    if status := result.status:
        yield tag("p", words.source(status.shots_done, status.provider, status.device), "remark")
    yield from banner(verdict_of(result))
    for plate in leading:
        yield from picture(plate)
    levels = tables.levels_table(result)
    yield from section(replace(levels, title="The numbers"))
    yield from glossary(words.column_meanings(levels.header))
    yield from (tag("p", f"Note: {text}", "remark") for text in result.notes)
    for plate in evidence:
        yield from picture(plate)
    if result.resources:
        is_kicked = run.problem.kick is not None
        rows = [
            (name, value, words.resource_meaning(name, is_kicked=is_kicked))
            for name, value in tables.resource_rows(result.resources, is_kicked=is_kicked)
            if value != "-"
        ]
        yield from section(Table("What it took", [], rows))
    if result.status:
        yield from section(replace(tables.status_table(result.status), title="Progress and money"))
        yield from section(tables.rounds_table(result.status))
    yield from device.html
    yield tag("h2", "To reproduce this run")
    yield tag(
        "p",
        "Save this as campaign.toml, beside any file that it names, and give it to cqpe-hw run.",
    )
    yield tag("pre", campaign_text(run.campaign))
    yield from section(Table("Versions and inputs", [], list(provenance.items())))
