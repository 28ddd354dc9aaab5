"""A campaign's problem in outline, which is all that there is of a large one."""

from __future__ import annotations

import json
from functools import lru_cache
from typing import TYPE_CHECKING

from cqpe_hw.api.setup import NO_HAMILTONIAN, problem_key
from cqpe_hw.campaign import Campaign
from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.errors import InputError

if TYPE_CHECKING:
    from cqpe_hw.problems.large.outline import Outline


def large_outline(campaign: Campaign, *, force: bool = False) -> Outline | None:
    """The outline if the problem is too large to be built in full, or if it is forced."""
    from cqpe_hw.problems.large.outline import may_be_large

    if not force and (campaign.hamiltonian is None or not may_be_large(campaign.hamiltonian)):
        return None
    outline = campaign_outline(campaign)
    return outline if force or outline.is_large else None


def campaign_outline(campaign: Campaign) -> Outline:
    if campaign.hamiltonian is None:
        raise InputError(NO_HAMILTONIAN)
    return _outline(problem_key(campaign))


@lru_cache(maxsize=1)
def _outline(key: str) -> Outline:
    from cqpe_hw.problems.large.outline import outline_of

    data = json.loads(key)
    return outline_of(HamiltonianSection(**data["hamiltonian"]), StateSection(**data["state"]))
