"""The runs of a sweep, and the work that one process does for each."""

from __future__ import annotations

import hashlib
import itertools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from cqpe_hw.api.run import Confirm, run_in
from cqpe_hw.api.setup import campaign_problem
from cqpe_hw.campaign import Campaign, CampaignSource, load_campaign
from cqpe_hw.campaign.loading import identity
from cqpe_hw.errors import InputError
from cqpe_hw.problems import Problem

MAX_MEMBERS = 100_000
RESULT_KEYS = ("state", "reliable", "message", "levels", "resources", "spent_usd", "unit")


@dataclass(frozen=True)
class Member:
    """One run: its varied values, and its campaign or why it has none.

    `name` is a hash of what determines its result, so a sweep can be widened and keep its runs.
    """

    values: dict[str, Any]
    repeat: int
    name: str = ""
    campaign: Campaign | None = None
    error: str = ""


def expand(
    source: CampaignSource,
    overrides: Mapping[str, Any],
    vary: Mapping[str, Sequence[Any]],
    repeats: int,
) -> list[Member]:
    """Every combination of the values, each with `repeats` consecutive seeds."""
    size = repeats
    for key, values in vary.items():
        size *= len(values)
        if isinstance(values, str) or not values:
            raise InputError(f"{key}: give a list of one or more values to vary it over")
    if "seed" in vary and repeats > 1:
        raise InputError("seed: repeats vary the seed already, so vary it or repeat, not both")
    if not 1 <= size <= MAX_MEMBERS:
        raise InputError(f"a sweep has 1 to {MAX_MEMBERS:,} members, not {size:,}")
    members = [
        _member(source, overrides, dict(zip(vary, values, strict=True)), repeat)
        for values in itertools.product(*vary.values())
        for repeat in range(repeats)
    ]
    if all(member.error for member in members):
        raise InputError(members[0].error)
    return members


def build(campaign: Campaign) -> Problem | Exception:
    """A campaign's problem, to be sent to every process that needs it."""
    try:
        with threadpool_limits(1):
            return campaign_problem(campaign)
    except Exception as error:
        return InputError(_explain(error))


def work(
    campaign: Campaign, folder: Path, problem: Problem | None, confirm: bool | Confirm
) -> dict[str, Any]:
    """Run one member. Whatever goes wrong is its own failure, and stops no other."""
    try:
        # One thread, so that sums round alike however the members are spread.
        with threadpool_limits(1):
            result = run_in(
                folder, campaign, identity(campaign), problem=problem, confirm=confirm, shared=True
            )
    except Exception as error:
        return failure(_explain(error))
    return {key: value for key, value in result.to_json().items() if key in RESULT_KEYS}


def failure(message: str) -> dict[str, Any]:
    return {"state": "failed", "reliable": False, "message": message, "levels": []}


def _member(
    source: CampaignSource, overrides: Mapping[str, Any], values: dict[str, Any], repeat: int
) -> Member:
    try:
        campaign = load_campaign(source, overrides={**overrides, **values})
        campaign = load_campaign(campaign, overrides={"seed": campaign.seed + repeat})
        caps = {key: value for key, value in values.items() if key.startswith("budget.")}
        text = json.dumps(identity(campaign) | caps, sort_keys=True)
    except InputError as error:
        return Member(values, repeat, error=str(error))
    return Member(values, repeat, hashlib.sha256(text.encode()).hexdigest()[:12], campaign)


def _explain(error: Exception) -> str:
    return str(error) or type(error).__name__
