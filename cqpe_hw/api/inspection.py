"""A look at a problem before any plan is made."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cqpe_hw import goals, problems
from cqpe_hw.api.origins import campaign_origin
from cqpe_hw.api.setup import campaign_problem, lowest_of
from cqpe_hw.campaign import CampaignSource, load_campaign
from cqpe_hw.campaign.loading import naming
from cqpe_hw.errors import InputError
from cqpe_hw.problems.files import section_for_file

if TYPE_CHECKING:
    from cqpe_hw.goals import Description


def inspect(
    source: CampaignSource | problems.Problem,
    *,
    overrides: Mapping[str, Any] | None = None,
    molden: str | os.PathLike[str] | None = None,
) -> Description:
    """Describe a problem, without planning or running it.

    Args:
        source: A `Problem`, a campaign, or a bare FCIDUMP, geometry or Pauli file.
        overrides: With a campaign or a file, campaign values by dotted key.
        molden: Where to write a geometry's orbitals as a Molden file.

    Returns:
        Its qubits, terms and initial state, and its exact levels if the sector is small. For a
        geometry, also the orbitals in and near the active space.

    Raises:
        InputError: The source cannot be read, or names no Hamiltonian.
    """
    if isinstance(source, problems.Problem):
        if overrides:
            raise InputError("overrides: a Problem is already built; give them with a campaign")
        if molden:
            raise InputError("molden: a Problem is already built; give its campaign or geometry")
        return goals.describe_problem(source)
    campaign = source
    if isinstance(source, str | os.PathLike) and (bare := section_for_file(Path(source))):
        campaign = {"hamiltonian": bare.model_dump(exclude_none=True)}
    with naming(campaign):
        loaded = load_campaign(campaign, overrides=overrides)
        if loaded.hamiltonian is None:
            raise InputError("there is no [hamiltonian] section to describe")
        most = loaded.classical.max_states
        if loaded.kick and not molden:
            found = campaign_problem(loaded)
            return goals.describe_problem(replace(found, origin=campaign_origin(loaded)))
        return goals.describe(
            loaded.hamiltonian,
            loaded.state,
            lowest_of(loaded),
            max_states=most,
            molden=Path(molden) if molden else None,
        )
