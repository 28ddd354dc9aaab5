"""Starting, resuming and cancelling runs."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cqpe_hw.campaign import Campaign, CampaignSource, load_campaign
from cqpe_hw.campaign.loading import identity, naming
from cqpe_hw.campaign.model import BudgetSection
from cqpe_hw.campaign.section import validated
from cqpe_hw.errors import CqpeError, InputError, RunError
from cqpe_hw.planning.plan import Round
from cqpe_hw.problems import Problem
from cqpe_hw.runner.admission import admit
from cqpe_hw.runner.analysis import stored_result
from cqpe_hw.runner.comparison import exact_levels
from cqpe_hw.runner.dispatch import Dispatcher
from cqpe_hw.runner.estimate import Estimate, describe_plan
from cqpe_hw.runner.progress import Progress, silent
from cqpe_hw.runner.result import Result
from cqpe_hw.runner.rounds import measure_rounds
from cqpe_hw.runner.setup import Setup, library_versions, prepare, restore
from cqpe_hw.runner.status import RunStatus, read_status
from cqpe_hw.runner.stored import StoredRun
from cqpe_hw.store import STORE_NAME, Store, writer_lock

Confirm = Callable[[Estimate], bool]
UNCONFIRMED = (
    "nothing was sent: a paid device needs your confirmation; answer the prompt or add --yes"
)


def run(
    campaign: CampaignSource,
    *,
    out: str | os.PathLike[str] | None = None,
    problem: Problem | None = None,
    overrides: Mapping[str, Any] | None = None,
    confirm: bool | Confirm = False,
    detach: bool = False,
    progress: Progress = silent,
) -> Result:
    """Plan, submit, collect and analyse a campaign. On an existing folder, carry on.

    Args:
        campaign: A campaign file, a mapping of its shape, or a `Campaign`.
        out: The run's folder. Default: `runs/NAME`.
        problem: From `problem_from`, in place of [hamiltonian] and [state].
        overrides: Campaign values by dotted key.
        confirm: Consent to spend on a paid device, or a function that is asked for it.
        detach: Submit to a cloud's queue and return without waiting.
        progress: Told of each stage of the work.

    Returns:
        The levels so far. `state` is "stopped" if a cap, or want of consent, ended the work.

    Raises:
        InputError: The campaign is wrong, or is not the one that the folder holds.
        RunError: The work failed, and can be resumed.
    """
    loaded = load_campaign(campaign, overrides=overrides)
    folder = default_folder(loaded) if out is None else Path(out)
    with naming(campaign):
        key = _identity(loaded, problem)
        return run_in(
            folder, loaded, key, problem=problem, confirm=confirm, detach=detach, progress=progress
        )


def run_in(
    folder: Path,
    campaign: Campaign,
    key: dict[str, Any],
    *,
    problem: Problem | None,
    confirm: bool | Confirm,
    detach: bool = False,
    progress: Progress = silent,
) -> Result:
    """Run the campaign whose identity is `key`. No folder is made for one that is refused."""
    planned = None
    if not _holds(folder, key):
        planned = prepare(campaign, problem, dry=False, progress=progress)
        admit(planned[0], [planned[1]])
    make_folder(folder)
    with writer_lock(folder):
        # Another process may have begun the run while this one was planning.
        if _holds(folder, key):
            planned = None
        elif planned:
            _create(folder, *planned, key)
        with Store.open(folder) as store:
            set_budget(store, campaign.budget)
            return _carry_on(store, planned[0] if planned else None, confirm, detach, progress)


def resume(
    folder: str | os.PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    confirm: bool | Confirm = False,
    detach: bool = False,
    progress: Progress = silent,
) -> Result:
    """Carry on from the store alone. `overrides` may change keys of [budget]; see `run`."""
    changes = {}
    for key, value in (overrides or {}).items():
        if not key.startswith("budget."):
            raise InputError(f"{key}: only [budget] can change in a run; start a new one instead")
        changes[key.removeprefix("budget.")] = value
    with _writing(Path(folder)) as store:
        budget = store.fact("campaign")["budget"] | changes
        set_budget(store, validated(BudgetSection, budget, "budget"))
        return _carry_on(store, None, confirm, detach, progress)


def cancel(folder: str | os.PathLike[str]) -> RunStatus:
    """Cancel the queued jobs. Running ones are left to finish, and `resume` carries on."""
    with _writing(Path(folder)) as store:
        if store.fact("state") != "done":
            cancelled = 0
            if store.jobs(unsettled=True):
                cancelled = Dispatcher(_restore(store), store, silent).cancel()
            message = f"{cancelled} queued jobs were cancelled"
            if doubtful := sum(record.in_doubt for record in store.jobs(unsettled=True)):
                message += f"; {doubtful} more may exist but cannot be found yet, so cancel again"
            store.set_facts(state="stopped", message=message)
        return read_status(store)


def default_folder(campaign: Campaign) -> Path:
    return Path("runs") / (re.sub(r"[^\w.+-]+", "-", campaign.name).strip(".-")[:80] or "campaign")


def _carry_on(
    store: Store, setup: Setup | None, confirm: bool | Confirm, detach: bool, progress: Progress
) -> Result:
    if store.fact("state") != "done" or store.jobs(unsettled=True):
        with _recording_failure(store):
            _work(store, setup or _restore(store), confirm, detach, progress)
    progress("Recovering the spectrum", 0, 0)
    return stored_result(store)


def _work(
    store: Store, setup: Setup, confirm: bool | Confirm, detach: bool, progress: Progress
) -> None:
    def rounds() -> list[Round]:
        return [Round.from_json(data) for data in store.rounds()]

    admit(setup, rounds(), is_confirmed=bool(store.fact("confirmed")))
    if not setup.tariff.is_free and not store.fact("confirmed"):
        if not (confirm(describe_plan(setup, rounds()[0])) if callable(confirm) else confirm):
            resources = asdict(setup.resources(rounds()))
            store.set_facts(state="stopped", message=UNCONFIRMED, resources=resources)
            return
        store.set_facts(confirmed=True)
    store.set_facts(state="running", message="")
    outcome = measure_rounds(setup, store, detach=detach, progress=progress)
    progress("Counting gates", 0, 0)
    store.set_facts(
        state=outcome.state,
        message=outcome.message,
        resources=asdict(setup.resources(rounds())),
        exact=store.fact("exact") or exact_levels(setup.problem, setup.experiment.formula),
    )


@contextlib.contextmanager
def _recording_failure(store: Store) -> Iterator[None]:
    try:
        yield
    except (RunError, KeyboardInterrupt) as error:
        is_failure = isinstance(error, RunError)
        with contextlib.suppress(CqpeError):  # the disk may be what failed
            if store.fact("state") != "done":
                state = "failed" if is_failure else "stopped"
                store.set_facts(state=state, message=str(error) or "interrupted")
        raise


@contextlib.contextmanager
def _writing(folder: Path) -> Iterator[Store]:
    # Opened twice: first to see that it is a run, and again because it may have been replaced.
    with Store.open(folder), writer_lock(folder), Store.open(folder) as store:
        yield store


def _restore(store: Store) -> Setup:
    stored = StoredRun.read(store)
    return restore(stored.campaign, stored.problem, stored.plan, stored.where)


def set_budget(store: Store, budget: BudgetSection) -> None:
    store.set_facts(campaign=store.fact("campaign") | {"budget": budget.model_dump(mode="json")})


def _identity(campaign: Campaign, problem: Problem | None) -> dict[str, Any]:
    if problem is None:
        return identity(campaign)
    if campaign.hamiltonian is not None:
        raise InputError("give either a [hamiltonian] section or a problem, not both")
    digest = hashlib.sha256(json.dumps(problem.to_json()).encode()).hexdigest()
    return identity(campaign) | {"problem": f"one of hash {digest[:16]}"}


def _holds(folder: Path, key: dict[str, Any]) -> bool:
    """Whether the folder holds this campaign's run. Another campaign's is refused."""
    if not (folder / STORE_NAME).is_file():
        return False
    with Store.open(folder) as store, store.reading():
        stored = store.fact("identity")
        differences = [
            f"{name} was {_shown(stored.get(name))} and is now {_shown(key.get(name))}"
            for name in stored | key
            if stored.get(name) != key.get(name)
        ]
        # A run whose price was declined holds nothing, and may be planned afresh.
        if differences and store.fact("message") != UNCONFIRMED:
            raise InputError(
                f"{folder} holds a run of another campaign: {'; '.join(differences)}. Give "
                f"another folder with --out, or carry that run on with `cqpe-hw resume {folder}`"
            )
    return not differences


def _shown(value: object) -> str:
    return "left out" if value is None else repr(value)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from error


def _create(folder: Path, setup: Setup, first: Round, key: dict[str, Any]) -> None:
    limits = setup.limits
    with Store.creating(folder) as store:
        store.set_facts(
            campaign=setup.campaign.model_dump(mode="json"),
            identity=key,
            problem=setup.problem.to_json(),
            plan=setup.plan.to_json(),
            where={"provider": setup.provider_name, "device": limits.device, "noisy": limits.noisy},
            versions=library_versions(),
            state="running",
        )
        store.add_round(0, first.to_json(), setup.tasks(0, first.points))
