"""The table and the plot of a sweep."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cqpe_hw.report.style import BLUE, GREY, new_figure, rendered, tick_logarithms
from cqpe_hw.report.table import printable

LEVEL_COLUMNS = ("energy", "sigma", "weight", "trotter_bias", "exact")
RESOURCE_COLUMNS = (
    "samples",
    "total_shots",
    "t_runtime",
    "t_max",
    "compression",
    "two_qubit_gates_max",
)

Members = Sequence[Mapping[str, Any]]


def write_table(members: Members, path: Path) -> None:
    """A row for each level of each member, and one for a member that has none."""
    rows = [row for member in members for row in _rows(member)]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, rows[0]))
        writer.writerows(map(_cell, row.values()) for row in rows)


def write_plot(members: Members, path: Path) -> None:
    """The levels against the first varied key, and their errors against the runtime."""
    figure, (left, right) = new_figure(columns=2, height=3.8)
    key = next(iter(members[0]["values"]), "seed")
    members = [member for member in members if member["levels"]] or members
    places = _positions([member["values"].get(key, member["seed"]) for member in members])
    points = [
        (place, member, level)
        for place, member in zip(places, members, strict=True)
        for level in member["levels"]
    ]
    for reliable, colour, label in ((True, BLUE, "reliable"), (False, GREY, "not reliable")):
        chosen = [point for point in points if point[1]["reliable"] is reliable]
        if not chosen:
            continue
        energies, sigmas = ([level[name] for *_, level in chosen] for name in ("energy", "sigma"))
        left.errorbar([point[0] for point in chosen], energies, sigmas, fmt="o", ms=3, color=colour)
        runtimes = [member["resources"]["t_runtime"] for _, member, _ in chosen]
        right.loglog(runtimes, sigmas, "o", ms=3, color=colour, label=f"standard error, {label}")
    if known := [(member, level) for _, member, level in points if level["exact"] is not None]:
        errors = [abs(level["energy"] - level["exact"]) for _, level in known]
        runtimes = [member["resources"]["t_runtime"] for member, _ in known]
        right.loglog(runtimes, errors, "x", ms=3, color="C1", label="distance from exact")
    if points:
        right.legend(fontsize="small")
    if not isinstance(places[0], str) and 0 < 30 * min(places) <= max(places):
        left.set_xscale("log")
    elif not isinstance(places[0], str):
        left.locator_params(axis="x", nbins=5)
    for tick in left.get_xticklabels() if isinstance(places[0], str) else ():
        tick.set(parse_math=False, rotation=20, ha="right")
    left.set_xlabel(printable(key), parse_math=False)
    left.set_ylabel("energy")
    tick_logarithms(left)
    tick_logarithms(right)
    right.set(xlabel="T_runtime", ylabel="error")
    path.write_bytes(rendered(figure, "png"))


def _rows(member: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    for number, level in enumerate(member["levels"] or [{}]):
        has_exact = level.get("exact") is not None
        yield {
            "member": member["name"],
            **member["values"],
            "seed": member["seed"],
            "state": member["state"],
            "reliable": member["reliable"],
            "level": number if level else None,
            **{name: level.get(name) for name in LEVEL_COLUMNS},
            "error": level["energy"] - level["exact"] if has_exact else None,
            **{name: member.get("resources", {}).get(name) for name in RESOURCE_COLUMNS},
            "spent_usd": member.get("spent_usd"),
            "message": member["message"],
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


def _positions(values: Sequence[Any]) -> list[Any]:
    """Numbers, or texts that differ in one number as those of a bond scan do, or else labels."""
    words = [str(value).replace(";", " ").split() for value in values]
    columns = enumerate(zip(*words, strict=False))
    start = next((place for place, column in columns if len(set(column)) > 1), 0)
    try:
        numbers = [float(one[start]) for one in words]
        if len(set(numbers)) == len(set(map(tuple, words))):
            return numbers
    except (ValueError, IndexError):
        pass
    return [printable(str(value))[-30:] for value in values]
