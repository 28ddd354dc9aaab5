"""A run as one self-contained HTML page."""

from __future__ import annotations

import base64
import html
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from cqpe_hw.analysis.levels import stored_result
from cqpe_hw.analysis.result import Result
from cqpe_hw.analysis.samples import samples_of
from cqpe_hw.api.export import check_target
from cqpe_hw.campaign.loading import HASHED_KEYS
from cqpe_hw.campaign.writing import campaign_text
from cqpe_hw.errors import InputError
from cqpe_hw.report import tables
from cqpe_hw.report.figures import Plate, plates
from cqpe_hw.report.style import rendered
from cqpe_hw.report.table import Table, printable
from cqpe_hw.store import Store
from cqpe_hw.store.stored import StoredRun

# The page runs no script and fetches nothing, whatever text it is given.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_report(
    folder: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    figures: str | None = "svg",
) -> Path:
    """Write the report of a run, finished or not, and return its path.

    Args:
        folder: The run's folder.
        out: The page. Default: report.html in that folder.
        figures: "svg" or "png" to write each figure beside the page as well, or None.
    """
    page = Path(folder) / "report.html" if out is None else Path(out)
    check_target(page, example="report.html", opening=b"<!DOCTYPE html>")
    if figures not in ("svg", "png", None):
        raise InputError(f'figures is "svg", "png" or None, not {figures!r}')
    with Store.open(Path(folder)) as store:
        result, run = stored_result(store), StoredRun.read(store)
        provenance = store.versions | {
            key: value for key, value in store.identity.items() if key in HASHED_KEYS
        }
    drawn = list(plates(samples_of(run), result.spectrum, result.unit))
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text("\n".join(_page(result, run, drawn, provenance)), encoding="utf-8")
    if figures:
        for plate in drawn:
            image = page.with_name(f"{page.stem}-{plate.name}.{figures}")
            image.write_bytes(rendered(plate.figure, figures))
    return page


def _page(
    result: Result, run: StoredRun, drawn: Sequence[Plate], provenance: dict[str, str]
) -> Iterator[str]:
    yield '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'
    yield _tag("title", f"{run.campaign.name}: energy levels")
    yield f"<style>\n{Path(__file__).with_suffix('.css').read_text()}</style>\n</head>\n<body>"
    yield _tag("h1", run.campaign.name)
    yield _tag("p", tables.summary_line(result) or f"The run is {result.state}.", "remark")
    if result.reliable:
        yield _tag("p", "Every diagnostic of the recovery passed.", "good")
    else:
        yield _tag("p", "These levels are not reliable.", "bad")
    yield from (_tag("p", f"Warning: {text}", "warning") for text in result.warnings)
    yield from _table(tables.levels_table(result))
    yield from (_tag("p", f"Note: {text}", "remark") for text in result.notes)
    for plate in drawn:
        image = base64.b64encode(rendered(plate.figure, "svg")).decode()
        yield _tag("h2", plate.title)
        yield f'<figure><img alt="{plate.title}" src="data:image/svg+xml;base64,{image}">'
        yield f"{_tag('figcaption', plate.caption)}</figure>"
    if result.resources:
        rows = [row for row in tables.resource_rows(result.resources) if row[1] != "-"]
        yield from _table(Table("Resources", [], rows))
    if result.status:
        yield from _table(Table("Progress and money", [], tables.status_table(result.status).rows))
        yield from _table(tables.rounds_table(result.status))
    yield _tag("h2", "To reproduce this run")
    yield _tag(
        "p",
        "Save this as campaign.toml, beside any file that it names, and give it to cqpe-hw run.",
    )
    yield _tag("pre", campaign_text(run.campaign))
    yield from _table(Table("Versions and inputs", [], list(provenance.items())))
    yield "</body>\n</html>\n"


def _tag(name: str, text: str, kind: str = "") -> str:
    opening = f'<{name} class="{kind}">' if kind else f"<{name}>"
    return f"{opening}{html.escape(printable(text))}</{name}>"


def _table(table: Table) -> Iterator[str]:
    yield _tag("h2", table.title)
    yield '<div class="scroll"><table>'
    if table.header:
        yield f"<thead><tr>{''.join(_tag('th', name) for name in table.header)}</tr></thead>"
    yield "<tbody>"
    yield from (f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in table.rows)
    yield "</tbody></table></div>"
    yield from (_tag("p", remark, "remark") for remark in table.remarks)
