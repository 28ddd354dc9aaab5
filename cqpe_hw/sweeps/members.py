"""The runs of a sweep, and the work that one process does for each."""

from __future__ import annotations

import hashlib
import itertools
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from cqpe_hw.api.run import Confirm, run_in
from cqpe_hw.api.scale import in_scale
from cqpe_hw.api.setup import campaign_problem
from cqpe_hw.campaign import Campaign, CampaignSource, load_campaign
from cqpe_hw.campaign.loading import identity, templates_of
from cqpe_hw.campaign.variables import parse_range, unit_of
from cqpe_hw.errors import InputError
from cqpe_hw.problems import Problem
from cqpe_hw.report.sweep.record import outcome_of, without_result

MAX_MEMBERS = 100_000


@dataclass(frozen=True)
class Member:
    """One run: its varied values, and its campaign or why it has none.

    `name` is a hash of what determines its result, so a sweep can be widened and keep its runs.
    It leaves out a ready problem, so that one with other last bits is refused, not paid for again.
    The same goes for the orbitals that a scan follows, of which `notes` and `warnings` tell.
    """

    values: dict[str, Any]
    repeat: int
    name: str = ""
    campaign: Campaign | None = None
    error: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def expand(
    source: CampaignSource,
    overrides: Mapping[str, Any],
    vary: Mapping[str, Iterable[Any]],
    repeats: int,
) -> list[Member]:
    """Every combination of the values, each with `repeats` consecutive seeds."""
    vary = {key: _listed(key, values) for key, values in vary.items()}
    size = repeats * math.prod(map(len, vary.values()))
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


def units_of(members: Sequence[Member]) -> dict[str, str]:
    """Those of the varied variables that are lengths or angles."""
    campaigns = [member.campaign for member in members if member.campaign]
    lengths = {getattr(one.hamiltonian, "unit", None) or "angstrom" for one in campaigns}
    atoms = templates_of(campaigns[0]).get("atoms", "")
    length = lengths.pop().replace("angstrom", "Å") if len(lengths) == 1 else ""
    keys = (key for key in members[0].values if key.startswith("variables."))
    return {key: unit_of(key.removeprefix("variables."), atoms, length) for key in keys}


def build(campaign: Campaign, ready: Problem | None) -> Problem | Exception:
    """A campaign's problem, to be sent to every process that needs it."""
    try:
        with threadpool_limits(1):
            return campaign_problem(in_scale(campaign, ready)[0], ready)
    except Exception as error:
        return InputError(_explain(error))


def work(
    campaign: Campaign,
    folder: Path,
    key: dict[str, Any],
    problem: Problem | None,
    confirm: bool | Confirm,
) -> dict[str, Any]:
    """Run one member. Whatever goes wrong is its own failure, and stops no other."""
    try:
        # One thread, so that sums round alike however the members are spread.
        with threadpool_limits(1):
            result = run_in(folder, campaign, key, problem=problem, confirm=confirm, shared=True)
    except Exception as error:
        return failure(_explain(error))
    return outcome_of(result)


def failure(message: str) -> dict[str, Any]:
    return without_result("failed", message)


def _listed(key: str, values: Any) -> list[Any]:
    """Plain values, from a list, a NumPy array or a range as the shell takes it."""
    if isinstance(values, str):
        values = parse_range(key, values)
    items = list(values) if isinstance(values, Iterable) else []
    if not items:
        raise InputError(f"{key}: give a list of one or more values, or a range such as 0.5:2.5:9")
    return [item.tolist() if isinstance(item, np.generic | np.ndarray) else item for item in items]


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
