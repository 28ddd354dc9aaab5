"""Which level of one member continues which of the next."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from cqpe_hw.report.sweep.record import Member
from cqpe_hw.report.table import printable

Level = Mapping[str, Any]


@dataclass(frozen=True)
class Curve:
    """One level along the scanned key, at one setting of the other keys.

    Attributes:
        name: The level's label, or its place.
        setting: The other keys' values, in words.
        places: Every position of the scan, rising.
        points: For each place the members that have this level, one for each seed.
    """

    name: str
    setting: str
    places: Sequence[float]
    points: Sequence[Sequence[tuple[Member, Level]]]

    def line(self, quantity: str) -> list[float]:
        """The mean over reliable members at each place. NaN breaks the line where there is none."""
        kept = ([lv[quantity] for one, lv in there if one["reliable"]] for there in self.points)
        return [fmean(values) if values else math.nan for values in kept]


def named_levels(member: Member) -> dict[str, Level]:
    """By label, which holds through a crossing, or else by order. No label is ever guessed.

    A kick has its gap in their place.
    """
    if (gap := member.get("gap")) is not None:
        return {"gap": {"energy": gap, "sigma": member["gap_sigma"], "exact": None}}
    named: dict[str, Level] = {}
    for place, level in enumerate(member["levels"]):
        name = level.get("label") or f"level {place}"
        while name in named:
            name += "*"
        named[name] = level
    return named


def level_names(members: Sequence[Member]) -> list[str]:
    """In the order in which the sweep meets them."""
    return list(dict.fromkeys(name for member in members for name in named_levels(member)))


def scanned_key(members: Sequence[Member]) -> str:
    """The first key that takes several values, and the seed if there is none."""
    keys = list(members[0]["values"])
    several = (key for key in keys if len({shown(one["values"][key]) for one in members}) > 1)
    return next(several, keys[0] if keys and len(members) == 1 else "seed")


def is_scan(key: str) -> bool:
    """Whether the key changes the true levels, and not just how they are measured."""
    return key.startswith(("variables.", "hamiltonian."))


def positions(members: Sequence[Member], key: str) -> tuple[list[float], list[str]]:
    """Each member's place on the axis, and the names of its ticks if they are not numbers.

    Texts that differ in one number, as geometries written out in full do, stand at that number.
    """
    values = [member["values"].get(key, member["seed"]) for member in members]
    words = [str(value).replace(";", " ").split() for value in values]
    columns = enumerate(zip(*words, strict=False))
    start = next((place for place, column in columns if len(set(column)) > 1), 0)
    try:
        numbers = [float(one[start]) for one in words]
        if len(set(numbers)) == len(set(map(tuple, words))) and all(map(math.isfinite, numbers)):
            return numbers, []
    except (ValueError, IndexError):
        pass
    ticks = {text: place for place, text in enumerate(dict.fromkeys(map(shown, values)))}
    return [ticks[shown(value)] for value in values], [text[-30:] for text in ticks]


def curves(members: Sequence[Member], key: str) -> list[Curve]:
    where, _ = positions(members, key)
    places = sorted(set(where))
    others = [
        other
        for other in members[0]["values"]
        if other not in (key, "seed") and len({shown(one["values"][other]) for one in members}) > 1
    ]
    found: dict[tuple[str, str], dict[float, list[tuple[Member, Level]]]] = {}
    for place, member in zip(where, members, strict=True):
        setting = setting_of(member, others)
        for name, level in named_levels(member).items():
            found.setdefault((name, setting), {}).setdefault(place, []).append((member, level))
    return [
        Curve(name, setting, places, [points.get(place, []) for place in places])
        for (name, setting), points in found.items()
    ]


def setting_of(member: Member, keys: Sequence[str]) -> str:
    values = {"seed": member["seed"], **member["values"]}
    known = (key for key in keys if values[key] is not None)
    return ", ".join(f"{key.removeprefix('variables.')} = {shown(values[key])}" for key in known)


def shown(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.10g}"
    return printable(value) if isinstance(value, str) else json.dumps(value, default=str)
