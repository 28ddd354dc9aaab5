"""Starting, resuming and cancelling runs."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from cqpe_hw.analysis.comparison import exact_levels
from cqpe_hw.analysis.levels import stored_result
from cqpe_hw.analysis.result import Result
from cqpe_hw.api.estimate import Estimate, describe_plan
from cqpe_hw.api.folders import create, default_folder, holds, make_folder, run_identity
from cqpe_hw.api.setup import Setup, prepare, restore
from cqpe_hw.campaign import Campaign, CampaignSource, load_campaign
from cqpe_hw.campaign.loading import naming
from cqpe_hw.campaign.model import BudgetSection
from cqpe_hw.campaign.section import validated
from cqpe_hw.errors import CqpeError, InputError, RunError
from cqpe_hw.execution.admission import admit
from cqpe_hw.execution.dispatch import Dispatcher
from cqpe_hw.execution.rounds import measure_rounds
from cqpe_hw.problems import Problem
from cqpe_hw.progress import Progress, silent
from cqpe_hw.store import Store, writer_lock
from cqpe_hw.store.status import RunStatus, read_status
from cqpe_hw.store.stored import StoredRun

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
        key = run_identity(loaded, problem)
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
    shared: bool = False,
) -> Result:
    """Run the campaign whose identity is `key`. No folder is made for one that is refused.

    With `shared`, its budget is what a sweep has left for it.
    """
    planned = None
    if not holds(folder, key):
        planned = prepare(campaign, problem, dry=False, progress=progress, shared=shared)
        admit(planned[0].bench, [planned[1]])
    make_folder(folder)
    with writer_lock(folder):
        # Another process may have begun the run while this one was planning.
        if holds(folder, key):
            planned = None
        elif planned:
            create(folder, *planned, key)
        with Store.open(folder) as store:
            store.set_budget(campaign.budget)
            return _carry_on(
                store, planned[0] if planned else None, confirm, detach, progress, shared
            )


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
        budget = store.campaign.budget.model_dump() | changes
        store.set_budget(validated(BudgetSection, budget, "budget"))
        return _carry_on(store, None, confirm, detach, progress)


def cancel(folder: str | os.PathLike[str]) -> RunStatus:
    """Cancel the queued jobs. Running ones are left to finish, and `resume` carries on."""
    with _writing(Path(folder)) as store:
        if store.state != "done":
            cancelled = 0
            if store.jobs(unsettled=True):
                cancelled = Dispatcher(restore(StoredRun.read(store)).bench, store, silent).cancel()
            message = f"{cancelled} queued jobs were cancelled"
            if doubtful := sum(record.in_doubt for record in store.jobs(unsettled=True)):
                message += f"; {doubtful} more may exist but cannot be found yet, so cancel again"
            store.mark("stopped", message)
        return read_status(store)


def _carry_on(
    store: Store,
    setup: Setup | None,
    confirm: bool | Confirm,
    detach: bool,
    progress: Progress,
    shared: bool = False,
) -> Result:
    if store.state != "done" or store.jobs(unsettled=True):
        with _recording_failure(store):
            _work(
                store,
                setup or restore(StoredRun.read(store), shared=shared),
                confirm,
                detach,
                progress,
            )
    progress("Recovering the spectrum", 0, 0)
    return stored_result(store)


def _work(
    store: Store, setup: Setup, confirm: bool | Confirm, detach: bool, progress: Progress
) -> None:
    bench = setup.bench
    admit(bench, store.rounds(), is_confirmed=store.confirmed)
    if not bench.tariff.is_free and not store.confirmed:
        if not (confirm(describe_plan(setup, store.rounds()[0])) if callable(confirm) else confirm):
            store.resources = bench.resources(store.rounds())
            store.mark("stopped", UNCONFIRMED, declined=True)
            return
        store.confirmed = True
    store.mark("running")
    outcome = measure_rounds(bench, store, detach=detach, progress=progress)
    progress("Counting gates", 0, 0)
    resources = bench.resources(store.rounds())
    exact = store.exact or tuple(exact_levels(setup.problem, bench.experiment.formula))
    with store.writing():
        store.resources, store.exact = resources, exact
        store.mark(outcome.state, outcome.message)


@contextlib.contextmanager
def _recording_failure(store: Store) -> Iterator[None]:
    try:
        yield
    except (RunError, KeyboardInterrupt) as error:
        is_failure = isinstance(error, RunError)
        with contextlib.suppress(CqpeError):  # the disk may be what failed
            if store.state != "done":
                store.mark("failed" if is_failure else "stopped", str(error) or "interrupted")
        raise


@contextlib.contextmanager
def _writing(folder: Path) -> Iterator[Store]:
    # Opened twice: first to see that it is a run, and again because it may have been replaced.
    with Store.open(folder), writer_lock(folder), Store.open(folder) as store:
        yield store
