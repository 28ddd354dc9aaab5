"""A sweep's energies as tables to read, and as a CSV file."""

from __future__ import annotations

import csv
import io
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cqpe_hw.analysis.result import HARTREE_IN_EV
from cqpe_hw.formats.output import write_file
from cqpe_hw.report.sweep.curves import (
    Level,
    is_scan,
    level_names,
    named_levels,
    scanned_key,
    setting_of,
    shown,
)
from cqpe_hw.report.sweep.record import Member, Record
from cqpe_hw.report.table import Table, printable, with_error
from cqpe_hw.report.verdict import Banner

LEVEL_COLUMNS = ("energy", "sigma", "weight", "trotter_bias", "exact")
NAMING_COLUMNS = ("excitation", "excitation_sigma", "label", "spin", "symmetry", "degeneracy")
RESOURCE_COLUMNS = (
    "samples",
    "total_shots",
    "t_runtime",
    "t_max",
    "compression",
    "two_qubit_gates_max",
)
MAX_ROWS = 60
MAX_WARNINGS = 12
MAX_NOTES = 6


def energy_tables(record: Record, *, rows: int = MAX_ROWS) -> list[Table]:
    """A row for each member and a column for each level; for a scan, the gaps as well."""
    members, is_hartree = record.members, record.unit == "hartree"
    names = level_names(members[:rows])
    factor = HARTREE_IN_EV if is_hartree else 1.0

    def energy(level: Level) -> str:
        return with_error(level["energy"], level["sigma"])

    def gap(level: Level) -> str:
        size, sigma = level["excitation"] * factor, level["excitation_sigma"] * factor
        return with_error(size, sigma) if size else "0"

    def table(title: str, cell: Any, remarks: Sequence[str] = ()) -> Table:
        keys = _telling_keys(members)
        header = [*map(record.title_of, keys), *names]
        lines = []
        for member in members[:rows]:
            values, levels = {"seed": member["seed"], **member["values"]}, named_levels(member)
            cells = (cell(levels[name]) if name in levels else "" for name in names)
            lines.append([*(shown(values[key]) for key in keys), *cells, _mark(member)])
        if any(line[-1] for line in lines):
            return Table(title, [*header, ""], lines, remarks)
        return Table(title, header, [line[:-1] for line in lines], remarks)

    found = [table(f"Energies{' (Ha)' * is_hartree}", energy, _remarks(record, rows))]
    if has_gaps(record):
        found.append(table(f"Above each row's lowest level{' (eV)' * is_hartree}", gap))
    found[-1] = replace(found[-1], remarks=[*found[-1].remarks, *_notes(members)])
    return found


def has_gaps(record: Record) -> bool:
    members = record.members
    return is_scan(scanned_key(members)) and any(len(one["levels"]) > 1 for one in members)


def sweep_verdict(record: Record) -> Banner:
    """Each member's doubts, with those that several share given once."""
    members, keys = record.members, _telling_keys(record.members)
    doubts: dict[str, list[str]] = {}
    for member in sorted(members, key=lambda one: not _mark(one)):  # the worst come first
        texts = list(member.get("warnings", ())) if member["levels"] or _is_done(member) else []
        if not _is_done(member):
            texts.insert(0, ": ".join(filter(None, [member["state"], member["message"]])))
        for text in texts:
            doubts.setdefault(text, []).append(setting_of(member, keys))
    warnings = [f"{_whose(places, len(members))}: {text}" for text, places in doubts.items()]
    if len(warnings) > MAX_WARNINGS:
        more = len(warnings) - MAX_WARNINGS + 1
        warnings[MAX_WARNINGS - 1 :] = [f"{more} more warnings are in sweep.csv"]
    bad = sum(not member["reliable"] for member in members)
    return Banner(not bad, warnings, f"No reliable levels for {bad} of {len(members)} members.")


def write_table(members: Sequence[Member], path: Path) -> None:
    """A row for each level of each member, and one for a member that has none."""
    rows = [row for member in members for row in _rows(member)]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, rows[0]))
    writer.writerows(map(_cell, row.values()) for row in rows)
    write_file(path, text.getvalue())


def _telling_keys(members: Sequence[Member]) -> list[str]:
    """The varied keys, and the seed if it tells members apart."""
    keys = list(members[0]["values"])
    seeds = {member["seed"] for member in members} - {None}
    return keys if "seed" in keys or (keys and len(seeds) < 2) else [*keys, "seed"]


def _is_done(member: Member) -> bool:
    return member["state"] == "done"


def _mark(member: Member) -> str:
    if member["levels"] and not member["reliable"]:
        return "not reliable"
    return member["state"] if not _is_done(member) else "" if member["levels"] else "no level"


def _whose(places: Sequence[str], count: int) -> str:
    if len(places) == count > 1:
        return "every member"
    places = list(dict.fromkeys(places))
    more = f" and {len(places) - 3} more" if len(places) > 3 else ""
    return "; ".join(places[:3]) + more


def _remarks(record: Record, rows: int) -> list[str]:
    levels = [level for member in record.members for level in member["levels"]]
    remarks = ["± is one standard error." if levels else "No level was found."]
    if bias := max((abs(level["trotter_bias"] or 0) for level in levels), default=0):
        size = f"{bias * 1000:.2g} mHa" if record.unit == "hartree" else f"{bias:.2g}"
        remarks[0] += f" It leaves out the Trotter bias, forecast at up to {size}."
    labelled = {bool(level.get("label")) for level in levels}
    if has_gaps(record) and False in labelled:
        which = "Levels without a label" if True in labelled else "The levels have no labels, and"
        remarks.append(f"{which} are matched by order, so a crossing looks avoided.")
    if len(record.members) > rows:
        remarks.append(f"The other {len(record.members) - rows:,} members are in sweep.csv.")
    return remarks


def _notes(members: Sequence[Member]) -> list[str]:
    """The most common first, since a noisy device gives each member some of its own."""
    keys, places = _telling_keys(members), defaultdict(list)
    for member in members:
        for note in member.get("notes", ()):
            places[note].append(setting_of(member, keys))
    common = sorted(places, key=lambda note: -len(places[note]))
    notes = [f"Note, {_whose(places[note], len(members))}: {note}" for note in common[:MAX_NOTES]]
    more = len(common) - len(notes)
    return [*notes, f"The members' own reports have {more} more notes."] if more else notes


def _rows(member: Member) -> Iterator[dict[str, Any]]:
    for number, (name, level) in enumerate((named_levels(member) or {"": {}}).items()):
        has_exact = level.get("exact") is not None
        yield {
            "member": member["name"],
            **member["values"],
            "seed": member["seed"],
            "state": member["state"],
            "reliable": member["reliable"],
            "level": number if level else None,
            **{key: level.get(key) for key in LEVEL_COLUMNS},
            "error": level["energy"] - level["exact"] if has_exact else None,
            **{key: member.get("resources", {}).get(key) for key in RESOURCE_COLUMNS},
            "spent_usd": member.get("spent_usd"),
            "message": member["message"],
            "curve": name,
            **{key: level.get(key) for key in NAMING_COLUMNS},
            "unit": member.get("unit"),
            "warnings": " | ".join(member.get("warnings", ())),
        }


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.12g}"
    if not isinstance(value, str):
        return json.dumps(value, default=str)
    # A spreadsheet would run such text as a formula.
    return ("'" if value.lstrip().startswith(("=", "+", "-", "@")) else "") + printable(value)
