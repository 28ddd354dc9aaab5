"""A run's folder: where it goes, whose run it holds, and how it is made."""

from __future__ import annotations

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from cqpe_hw.api.setup import Setup, library_versions
from cqpe_hw.campaign import Campaign
from cqpe_hw.campaign.loading import identity
from cqpe_hw.errors import InputError
from cqpe_hw.planning.plan import Round
from cqpe_hw.problems import Problem
from cqpe_hw.store import STORE_NAME, Store
from cqpe_hw.store.facts import Place


def default_folder(campaign: Campaign, *, twin: bool = False) -> Path:
    """A rehearsal has its own, so that it never takes the paid run's."""
    name = re.sub(r"[^\w.+-]+", "-", campaign.name).strip(".-")[:80] or "campaign"
    return Path("runs") / (f"{name}-twin" if twin else name)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from error


def run_identity(campaign: Campaign, problem: Problem | None) -> dict[str, Any]:
    if problem is None:
        return identity(campaign)
    if campaign.hamiltonian is not None:
        raise InputError("give either a [hamiltonian] section or a problem, not both")
    # The catalogue follows from the rest, and runs of earlier versions have none.
    content = {key: value for key, value in problem.to_json().items() if key != "catalogue"}
    if problem.origin and problem.origin.system.formulas:  # stored hashes have the atoms' order
        content["description"] = problem.description.replace(*problem.origin.system.formulas, 1)
    if campaign.spectrum and problem.origin:  # it reaches the symmetries that tapering left out
        system = problem.origin.system
        dipoles = system.integrals.dipoles if system.integrals else None
        content["origin"] = [system.hamiltonian.to_json(), dipoles is not None and dipoles.tolist()]
    digest = hashlib.sha256(json.dumps(content).encode()).hexdigest()
    return identity(campaign) | {"problem": f"one of hash {digest[:16]}"}


def holds(folder: Path, key: dict[str, Any]) -> bool:
    """Whether the folder holds this campaign's run. Another campaign's is refused."""
    if not (folder / STORE_NAME).is_file():
        return False
    with Store.open(folder) as store, store.reading():
        stored = store.identity
        differences = [
            f"{name} was {_shown(name, stored.get(name))} and is now {_shown(name, key.get(name))}"
            for name in stored | key
            if stored.get(name) != key.get(name)
        ]
        # A run whose price was declined holds nothing, and may be planned afresh.
        if differences and not store.declined:
            remedy = f"carry that run on with `cqpe-hw resume {folder}`"
            changed = {name for name in stored | key if stored.get(name) != key.get(name)}
            if changed <= {"plan.precision", "plan.gap_precision", "plan.shots"}:
                remedy = f"refine that run with `cqpe-hw resume {folder} --set {min(changed)}=...`"
            raise InputError(
                f"{folder} holds a run of another campaign: {'; '.join(differences)}. Give "
                f"another folder with --out, or {remedy}"
            )
    return not differences


def _shown(name: str, value: object) -> str:
    """An identity leaves out a value that equals its default, whether or not the user gave it."""
    if value is None:
        value = Campaign()
        for key in name.split("."):
            value = getattr(value, key, None)
    return "left out" if value is None else repr(value)


def create(folder: Path, setup: Setup, first: Round, key: dict[str, Any]) -> None:
    context = setup.context
    with Store.creating(folder) as store:
        store.campaign, store.identity, store.problem = setup.campaign, key, setup.problem
        store.plan, store.versions, store.state = context.plan, library_versions(), "running"
        store.circuit_keys = tuple(sorted(setup.campaign.circuit.model_fields_set))
        store.where = Place(setup.provider_name, context.limits.device, context.limits.noisy)
        store.add_round(0, first, context.tasks(0, first.points))
