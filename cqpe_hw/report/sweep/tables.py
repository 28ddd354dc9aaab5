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
from cqpe_hw.report.sweep.record import Member, Record, has_kicks
from cqpe_hw.report.table import Table, printable, with_error
from cqpe_hw.report.verdict import Banner

LEVEL_COLUMNS = ("energy", "sigma", "weight", "trotter_bias", "exact")
NAMING_COLUMNS = ("excitation", "excitation_sigma", "label", "spin", "symmetry", "degeneracy")
CORRECTION_COLUMNS = ("correction", "corrected_excitation")
GAP_COLUMNS = ("gap", "gap_sigma", "continuum")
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

    title = "Gaps" if record.is_kicked else "Energies"
    found = [table(f"{title}{' (Ha)' * is_hartree}", energy, _remarks(record, rows))]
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
        texts = list(member.get("warnings", ())) if named_levels(member) or _is_done(member) else []
        if not _is_done(member):
            texts.insert(0, ": ".join(filter(None, [member["state"], member["message"]])))
        for text in texts:
            doubts.setdefault(text, []).append(setting_of(member, keys))
    warnings = [f"{_whose(places, len(members))}: {text}" for text, places in doubts.items()]
    if len(warnings) > MAX_WARNINGS:
        more = len(warnings) - MAX_WARNINGS + 1
        warnings[MAX_WARNINGS - 1 :] = [f"{more} more warnings are in sweep.csv"]
    bad = sum(not member["reliable"] for member in members)
    subject = "gaps" if record.is_kicked else "levels"
    failure = f"No reliable {subject} for {bad} of {len(members)} members."
    return Banner(not bad, warnings, failure, subject)


def write_table(members: Sequence[Member], path: Path) -> None:
    """A row for each level of each member, and one for a member that has none or is a kick."""
    if has_kicks(members):
        rows = [_kick_row(member) for member in members]
    else:
        rows = [row for member in members for row in _rows(member)]
    text = io.StringIO()
    writer = csv.writer(text)
    columns = dict.fromkeys(key for row in rows for key in row)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(key)) for key in columns] for row in rows)
    write_file(path, text.getvalue())


def _telling_keys(members: Sequence[Member]) -> list[str]:
    """The varied keys, and the seed if it tells members apart."""
    keys = list(members[0]["values"])
    seeds = {member["seed"] for member in members} - {None}
    return keys if "seed" in keys or (keys and len(seeds) < 2) else [*keys, "seed"]


def _is_done(member: Member) -> bool:
    return member["state"] == "done"


def _mark(member: Member) -> str:
    is_found = bool(named_levels(member))
    if is_found and not member["reliable"]:
        return "not reliable"
    if is_found or not _is_done(member):
        return "" if _is_done(member) else member["state"]
    return "continuum" if member.get("continuum") else "no gap" if "gap" in member else "no level"


def _whose(places: Sequence[str], count: int) -> str:
    if len(places) == count > 1:
        return "every member"
    places = list(dict.fromkeys(places))
    more = f" and {len(places) - 3} more" if len(places) > 3 else ""
    return "; ".join(places[:3]) + more


def _remarks(record: Record, rows: int) -> list[str]:
    levels = [level for member in record.members for level in named_levels(member).values()]
    nothing = f"No {'gap' if record.is_kicked else 'level'} was found."
    remarks = ["± is one standard error." if levels else nothing]
    if bias := max((abs(level.get("trotter_bias") or 0) for level in levels), default=0):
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
            **{key: level[key] for key in CORRECTION_COLUMNS if level.get(key) is not None},
        }


def _kick_row(member: Member) -> dict[str, Any]:
    resources = member.get("resources", {})
    return {
        "member": member["name"],
        **member["values"],
        **{key: member.get(key) for key in ("seed", "state", "reliable", *GAP_COLUMNS)},
        **{key: resources.get(key) for key in RESOURCE_COLUMNS if key != "compression"},
        **{key: member.get(key) for key in ("spent_usd", "message", "unit")},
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
