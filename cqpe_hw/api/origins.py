"""A campaign's Hamiltonian and given state, which are read once for all that is made of them."""

from __future__ import annotations

import json
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from cqpe_hw import goals
from cqpe_hw.campaign import Campaign
from cqpe_hw.campaign.loading import input_digests
from cqpe_hw.errors import InputError

if TYPE_CHECKING:
    from cqpe_hw.problems.system import Origin


@dataclass(frozen=True)
class Keyed:
    """A campaign as a cache sees it. `to_run` only makes a refusal come sooner."""

    key: str
    campaign: Campaign = field(compare=False)
    to_run: bool = field(default=False, compare=False)


def origin_key(campaign: Campaign) -> list[Any]:
    """All that determines the Hamiltonian and a given state, the contents of files included."""
    sections = campaign.model_dump(mode="json", include={"hamiltonian", "state"})
    return [sections, campaign.circuit.control == "reference", input_digests(campaign)]


def campaign_origin(campaign: Campaign, *, to_run: bool = False) -> Origin:
    origin = _load(Keyed(json.dumps(origin_key(campaign)), campaign, to_run))
    return bounded(origin, campaign)


def bounded(origin: Origin, campaign: Campaign) -> Origin:
    most = campaign.classical.max_states
    return origin if most is None else replace(origin, max_states=most)


@lru_cache(maxsize=1)
def _load(keyed: Keyed) -> Origin:
    from cqpe_hw.problems.qubits.repeatable import repeatable
    from cqpe_hw.problems.sources import load_system

    campaign = keyed.campaign
    if (section := campaign.hamiltonian) is None:
        raise InputError(
            "there is no [hamiltonian] section; add one with atoms, geometry, fcidump, pauli or "
            "model"
        )
    with repeatable():
        system = load_system(section, to_run=keyed.to_run)
    reference = campaign.circuit.control == "reference"
    return goals.origin_of(system, campaign.state, taper=section.taper, reference=reference)
