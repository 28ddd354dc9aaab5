"""A sweep as one self-contained HTML page."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from cqpe_hw.report import words
from cqpe_hw.report.markup import banner, document, picture, section, tag
from cqpe_hw.report.style import Plate
from cqpe_hw.report.sweep.curves import setting_of
from cqpe_hw.report.sweep.figures import sweep_plates
from cqpe_hw.report.sweep.record import Record, read_record
from cqpe_hw.report.sweep.tables import energy_tables, sweep_verdict
from cqpe_hw.report.table import Table, dollars, number

MAX_ROWS = 500


def sweep_page(folder: Path) -> tuple[str, list[Plate]]:
    record = read_record(folder)
    drawn = list(sweep_plates(record))
    subject = "gaps" if record.is_kicked else "energy curves"
    return document(f"{record.name}: {subject}", _body(record, drawn)), drawn


def _body(record: Record, drawn: Sequence[Plate]) -> Iterator[str]:
    members = record.members
    yield tag("h1", record.name)
    if len(subjects := {one["description"] for one in members if "description" in one}) == 1:
        yield tag("p", subjects.pop(), "subject")
    shots: Counter[tuple[str, str]] = Counter()
    for member in members:
        if "provider" in member:
            shots[member["provider"], member["device"]] += member["shots_done"]
    for place, count in shots.items():
        yield tag("p", words.source(count, *place), "remark")
    yield from banner(sweep_verdict(record))
    for plate in drawn[:1]:
        yield from picture(plate)
    for table in energy_tables(record, rows=MAX_ROWS):
        yield from section(table)
    for plate in drawn[1:]:
        yield from picture(plate)
    yield from section(_members_table(record))
    if record.campaign:
        yield tag("h2", "The first member's campaign")
        yield tag("pre", record.campaign)


def _members_table(record: Record) -> Table:
    rows = [
        (
            setting_of(member, list(dict.fromkeys([*member["values"], "seed"]))),
            member["state"],
            number(member.get("shots_done", 0)),
            dollars(member.get("spent_usd", 0.0)),
            f"members/{member['name']}" if member["name"] else "",
        )
        for member in record.members[:MAX_ROWS]
    ]
    remark = "Each folder is an ordinary run, whose own report has its diagnostics."
    return Table("Members", ("member", "state", "shots", "spent", "folder"), rows, [remark])
