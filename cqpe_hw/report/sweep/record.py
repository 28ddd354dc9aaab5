"""The list of a sweep's members, which its folder keeps so that it can be reported later."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cqpe_hw.analysis.levels import stored_result
from cqpe_hw.analysis.result import Result
from cqpe_hw.errors import CqpeError, InputError
from cqpe_hw.formats.output import write_file
from cqpe_hw.store import STORE_NAME, Store
from cqpe_hw.store.status import read_status

RECORD_NAME, TABLE_NAME = "sweep.json", "sweep.csv"
RESULT_KEYS = (
    *("state", "reliable", "message", "levels", "resources", "spent_usd", "unit"),
    *("description", "warnings", "notes", "shots_done", "provider", "device"),
    *("operator", "transitions", "gap", "gap_sigma", "continuum"),
)

Member = Mapping[str, Any]


@dataclass(frozen=True)
class Record:
    """A sweep, as far as it has come.

    Attributes:
        members: As in `SweepResult`.
        name: The campaign's name.
        units: Those of the varied keys, where they are known.
        campaign: The text of the first member's campaign.
    """

    members: Sequence[Member]
    name: str = "sweep"
    units: Mapping[str, str] = field(default_factory=dict)
    campaign: str = ""

    @property
    def unit(self) -> str:
        return next((member["unit"] for member in self.members if member.get("unit")), "")

    @property
    def is_kicked(self) -> bool:
        return has_kicks(self.members)

    def title_of(self, key: str) -> str:
        """A varied key as the name of a column or an axis."""
        name = key.removeprefix("variables.")
        return f"{name} ({self.units[key]})" if self.units.get(key) else name

    def write(self, folder: Path) -> None:
        write_file(folder / RECORD_NAME, json.dumps(vars(self), default=str))


def has_kicks(members: Sequence[Member]) -> bool:
    return any(member.get("operator") == "kick" for member in members)


def outcome_of(result: Result) -> dict[str, Any]:
    return {key: value for key, value in result.to_json().items() if key in RESULT_KEYS}


def without_result(state: str, message: str) -> dict[str, Any]:
    return {"state": state, "reliable": False, "message": message, "levels": []}


def is_sweep(folder: Path) -> bool:
    has_list = any((folder / name).is_file() for name in (RECORD_NAME, TABLE_NAME))
    return has_list and not (folder / STORE_NAME).exists()


def read_record(folder: Path) -> Record:
    """The sweep last asked for in the folder, with each member as its run stands now."""
    path = folder / (RECORD_NAME if (folder / RECORD_NAME).is_file() else TABLE_NAME)
    try:
        text = path.read_text(encoding="utf-8")
        data = json.loads(text) if path.name == RECORD_NAME else _from_table(text, folder)
        members = [_current(member, folder) for member in data["members"]]
        if not members:
            raise ValueError("no members")
        return Record(members, data["name"], dict(data.get("units", {})), data.get("campaign", ""))
    except (ValueError, KeyError, TypeError, RecursionError, csv.Error):
        raise InputError(
            f"{path}: this is not a sweep's list of members; repeat the sweep to write it afresh, "
            "which keeps every run"
        ) from None


def _current(member: Member, folder: Path) -> Member:
    """A member may have been resumed or refined alone since the list was written."""
    own = {"name": member["name"], "values": dict(member["values"]), "seed": member["seed"]}
    listed = own | {key: member[key] for key in ("state", "reliable", "message", "levels")}
    run = folder / "members" / member["name"]
    if not re.fullmatch("[0-9a-f]+", member["name"]) or not (run / STORE_NAME).is_file():
        return {**member, **listed}
    try:
        with Store.open(run) as store:
            status = read_status(store)
            if (status.state, status.shots_done) == (member["state"], member.get("shots_done")):
                return member
            return own | outcome_of(stored_result(store))
    except CqpeError as error:
        return own | without_result("failed", str(error))


def _from_table(text: str, folder: Path) -> dict[str, Any]:
    """The first release kept the table alone."""
    members = {}
    for row in csv.DictReader(text.splitlines(keepends=True)):
        keys = list(row)[1 : list(row).index("state")]
        cells = {key: _uncelled(row[key]) for key in keys}
        seed = cells.pop("seed") or 0
        why = row["message"] if row["state"] == "failed" else "its run is not in the folder"
        member = {"name": row["member"], "values": cells, "seed": seed}
        members[repr(member)] = member | without_result("failed", why)
    return {"name": folder.resolve().name, "members": list(members.values())}


def _uncelled(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text.removeprefix("'")
