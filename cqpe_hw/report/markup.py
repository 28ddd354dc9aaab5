"""The pieces of an HTML page. All text is escaped here."""

from __future__ import annotations

import base64
import html
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from cqpe_hw.report.table import Table, printable

if TYPE_CHECKING:
    from cqpe_hw.report.style import Plate
    from cqpe_hw.report.verdict import Banner

# The page runs no script and fetches nothing, whatever text it is given.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def document(title: str, body: Iterable[str]) -> str:
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        tag("title", title),
        f"<style>\n{Path(__file__).with_name('page.css').read_text()}</style>\n</head>\n<body>",
        *body,
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def escaped(text: str) -> str:
    return html.escape(printable(text))


def tag(name: str, text: str, kind: str = "") -> str:
    opening = f'<{name} class="{kind}">' if kind else f"<{name}>"
    return f"{opening}{escaped(text)}</{name}>"


def banner(verdict: Banner) -> Iterator[str]:
    yield tag("p", verdict.headline, verdict.kind)
    yield from (tag("p", f"Warning: {text}", "warning") for text in verdict.warnings)


def grid(table: Table) -> Iterator[str]:
    """The rows alone. A long cell is prose and may wrap; a number never does."""
    yield "<table>"
    if table.header:
        yield f"<thead><tr>{''.join(tag('th', name) for name in table.header)}</tr></thead>"
    yield "<tbody>"
    for row in table.rows:
        cells = (tag("td", cell, "prose" if len(cell) > 32 else "") for cell in row)
        yield f"<tr>{''.join(cells)}</tr>"
    yield "</tbody></table>"


def section(table: Table) -> Iterator[str]:
    yield tag("h2", table.title)
    if table.lead:
        yield tag("p", table.lead)
    if table.rows:
        yield from ('<div class="scroll">', *grid(table), "</div>")
    yield from (tag("p", remark, "remark") for remark in table.remarks)


def glossary(meanings: Mapping[str, str]) -> Iterator[str]:
    yield '<dl class="remark">'
    yield from (tag("dt", word) + tag("dd", meaning) for word, meaning in meanings.items())
    yield "</dl>"


def picture(plate: Plate) -> Iterator[str]:
    """Drawn twice, since a wide figure that a phone shrinks has text too small to read."""
    from cqpe_hw.report.style import narrowed, rendered

    wide = _address(rendered(plate.figure, "svg"))
    with narrowed(plate.figure):
        narrow = _address(rendered(plate.figure, "svg"))
    yield tag("h2", plate.title)
    yield f'<figure><picture><source media="screen and (max-width: 36rem)" srcset="{narrow}">'
    yield f'<img alt="{escaped(plate.title)}" src="{wide}"></picture>'
    yield f"{tag('figcaption', plate.caption)}</figure>"


def _address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
