"""Starting, resuming and cancelling runs."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cqpe_hw.analysis.levels import stored_result
from cqpe_hw.analysis.result import Result
from cqpe_hw.api.carried import take_counts
from cqpe_hw.api.collecting import by_backend, by_job_ids, closed_by
from cqpe_hw.api.estimate import Estimate, describe_plan
from cqpe_hw.api.folders import create, default_folder, holds, make_folder, run_identity
from cqpe_hw.api.opening import backend_identity, check_same_backend, on_backend
from cqpe_hw.api.refinement import KEYS as REFINED_KEYS
from cqpe_hw.api.refinement import refine, refined_campaign
from cqpe_hw.api.setup import Setup, prepare, restore
from cqpe_hw.campaign import Campaign, CampaignSource, load_campaign
from cqpe_hw.campaign.loading import naming
from cqpe_hw.campaign.model import BudgetSection
from cqpe_hw.campaign.section import validated
from cqpe_hw.classical.exact import exact_levels
from cqpe_hw.devices.limits import Limits
from cqpe_hw.errors import CqpeError, InputError, RunError
from cqpe_hw.execution.admission import admit, may_bill
from cqpe_hw.execution.context import RunContext
from cqpe_hw.execution.dispatch import Dispatcher
from cqpe_hw.execution.losses import write_off_lost
from cqpe_hw.execution.rounds import measure_rounds
from cqpe_hw.planning.plan import Round
from cqpe_hw.planning.verdict import judge
from cqpe_hw.problems import Problem
from cqpe_hw.progress import Notice, Progress, silent
from cqpe_hw.providers import files
from cqpe_hw.store import Store, writer_lock
from cqpe_hw.store.status import RunStatus, billing_notes, read_status
from cqpe_hw.store.stored import StoredRun
from cqpe_hw.wording import worded

Confirm = Callable[[Estimate], bool]
UNCONFIRMED = (
    "nothing was sent: a paid device needs your confirmation; answer the prompt or add --yes"
)
UNREFINED = f"the run is not refined, and {UNCONFIRMED}"


def run(
    campaign: CampaignSource,
    *,
    out: str | os.PathLike[str] | None = None,
    problem: Problem | None = None,
    overrides: Mapping[str, Any] | None = None,
    confirm: bool | Confirm = False,
    detach: bool = False,
    backend: Any = None,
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
        backend: A Qiskit `BackendV2`, in place of [provider].
        progress: Told of each stage of the work.

    Returns:
        The levels so far. `state` is "stopped" if a cap, or want of consent, ended the work.

    Raises:
        InputError: The campaign is wrong, or is not the one that the folder holds.
        RunError: The work failed, and can be resumed.

    Example:
        >>> import cqpe_hw
        >>> h2 = {"hamiltonian": {"atoms": "H 0 0 0; H 0 0 0.735", "basis": "sto-3g"}}
        >>> result = cqpe_hw.run(h2, out="runs/h2", overrides={"plan.precision": 1e-3})
        >>> result.reliable, round(result.levels[0].energy, 2)
        (True, -1.14)
    """
    loaded = on_backend(load_campaign(campaign, overrides=overrides), backend)
    folder = default_folder(loaded) if out is None else Path(out)
    with naming(campaign):
        key = run_identity(loaded, problem) | backend_identity(backend)
        return run_in(
            folder,
            loaded,
            key,
            problem=problem,
            confirm=confirm,
            detach=detach,
            backend=backend,
            progress=progress,
        )


def run_in(
    folder: Path,
    campaign: Campaign,
    key: dict[str, Any],
    *,
    problem: Problem | None,
    confirm: bool | Confirm,
    detach: bool = False,
    backend: Any = None,
    progress: Progress = silent,
    shared: bool = False,
) -> Result:
    """Run the campaign whose identity is `key`. No folder is made for one that is refused.

    With `shared`, its budget is what a sweep has left for it.
    """
    planned = None
    if not holds(folder, key):
        planned = prepare(
            campaign, problem, dry=False, progress=progress, shared=shared, backend=backend
        )
        admit(planned[0].context, [planned[1]])
        _announce(planned[0].context, planned[1], progress)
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
                store, planned[0] if planned else None, confirm, detach, progress, shared, backend
            )


def _announce(context: RunContext, first: Round, progress: Progress) -> None:
    """What a free device cannot measure is said before the wait. A paid one asks for consent."""
    if context.limits.chip and not may_bill(context):
        verdict = judge(context.plan, first.points, context.meter, context.request.plan.precision)
        for warning in () if verdict.feasible else context.plan.warnings:
            progress(Notice(worded(warning)), 0, 0)


def resume(
    folder: str | os.PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    confirm: bool | Confirm = False,
    detach: bool = False,
    backend: Any = None,
    counts: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Result:
    """Carry on from the store alone.

    Args:
        folder: The run's folder.
        overrides: Keys of [budget]. A smaller `plan.precision`, or more `plan.shots`, refines a
            finished run and keeps its shots.
        confirm: As for `run`.
        detach: As for `run`.
        backend: The Qiskit backend on which an unfinished run began, if it began on one.
        counts: For the provider "files": JSON Lines with the counts of circuits that wait.
        progress: Told of each stage of the work.

    Returns:
        The levels so far, as from `run`.

    Raises:
        InputError: The folder holds no run, or an override or the backend does not fit it.
        RunError: The work failed, and can be resumed.
    """
    changes: dict[str, dict[str, Any]] = {"budget": {}, "plan": {}}
    for key, value in (overrides or {}).items():
        if not key.startswith("budget.") and key not in REFINED_KEYS:
            raise InputError(
                f"{key}: only [budget] can change in a run, and {' or '.join(REFINED_KEYS)} "
                "refine it; start a new one instead"
            )
        section, _, name = key.partition(".")
        changes[section][name] = value
    with _writing(Path(folder)) as store:
        check_same_backend(store.where, store.identity, backend)
        budget = store.campaign.budget.model_dump() | changes["budget"]
        store.set_budget(validated(BudgetSection, budget, "budget"))
        if counts is not None:
            take_counts(store, Path(counts))
        if refined := refined_campaign(store, changes["plan"]):
            progress("Planning the refinement", 0, 0)
            if not refine(store, refined, confirm=confirm, backend=backend):
                result = stored_result(store)
                status = replace(read_status(store), state="stopped", message=UNREFINED)
                return replace(result, status=status)
        return _carry_on(store, None, confirm, detach, progress, backend=backend)


def cancel(folder: str | os.PathLike[str], *, backend: Any = None) -> RunStatus:
    """Cancel the queued jobs. Running ones are left to finish, and `resume` carries on.

    Args:
        folder: The run's folder.
        backend: The Qiskit backend on which the run began, if it began on one.

    Returns:
        The run's status, whose `message` says how many jobs were cancelled.

    Raises:
        InputError: The folder holds no run, or the backend is not the run's.
        RunError: Another process is working on the run, or the provider cannot be reached.
    """
    with _writing(Path(folder)) as store:
        check_same_backend(store.where, store.identity, backend)
        if store.state != "done":
            cancelled = 0
            if store.jobs(unsettled=True):
                setup = by_job_ids(store, backend=backend) or by_backend(store, backend)
                context = (setup or restore(StoredRun.read(store), backend=backend)).context
                write_off_lost(context, store)
                cancelled = Dispatcher(context, store, silent).cancel()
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
    backend: Any = None,
) -> Result:
    if store.state != "done" or store.jobs(unsettled=True):
        with _recording_failure(store):
            if setup:
                _work(store, setup, confirm, detach, progress)
            else:
                _reopen_and_work(store, confirm, detach, progress, shared, backend)
    progress("Recovering the spectrum", 0, 0)
    result = stored_result(store)
    warnings = (*result.warnings, *store.incidents, *billing_notes(store))
    return replace(result, warnings=tuple(dict.fromkeys(warnings)))


def _reopen_and_work(
    store: Store,
    confirm: bool | Confirm,
    detach: bool,
    progress: Progress,
    shared: bool,
    backend: Any,
) -> None:
    """What is paid for is collected first, so that nothing about the device can strand it."""
    closed, dispatcher = by_job_ids(store, shared=shared, backend=backend), None
    if closed:
        progress("Collecting", 0, 0)
        dispatcher = Dispatcher(closed.context, store, progress)
        dispatcher.collect()
    try:
        setup = restore(StoredRun.read(store), shared=shared, backend=backend)
    except Exception as error:
        if closed is None and isinstance(error, InputError):
            closed = by_backend(store, backend, shared=shared)
        if closed is None:
            raise
        write_off_lost(closed.context, store)
        _measure(store, closed_by(closed, error), dispatcher, detach, progress)
        # An outage is a failure, as it is anywhere else. A device that is gone is a stop.
        if store.state == "stopped" and not isinstance(error, InputError):
            raise RunError(store.message) from error
    else:
        _work(store, setup, confirm, detach, progress, dispatcher)


def _work(
    store: Store,
    setup: Setup,
    confirm: bool | Confirm,
    detach: bool,
    progress: Progress,
    dispatcher: Dispatcher | None = None,
) -> None:
    context = setup.context
    admit(context, store.rounds(), is_confirmed=store.confirmed or bool(store.incidents))
    _note_price(store, setup)
    _note_device(store, context.limits)
    write_off_lost(context, store)
    if may_bill(context) and not store.confirmed:
        if not _consents(store, setup, confirm):
            store.resources = context.resources(store.rounds())
            message = ". ".join((*store.incidents, UNCONFIRMED.capitalize()))
            is_empty = not store.incidents and not store.jobs()
            store.mark("stopped", UNCONFIRMED if is_empty else message, declined=is_empty)
            return
        with store.writing():
            store.confirmed, store.billed_to = True, context.limits.billed_to
    _measure(store, setup, dispatcher, detach, progress)


def _measure(
    store: Store, setup: Setup, dispatcher: Dispatcher | None, detach: bool, progress: Progress
) -> None:
    context = setup.context
    store.mark("running")
    dispatcher = dispatcher or Dispatcher(context, store, progress)
    is_carried = setup.provider_name == files.NAME  # so nothing can come while it waits
    outcome = measure_rounds(
        context, store, dispatcher, detach=detach or is_carried, progress=progress
    )
    if is_carried and outcome.state == "waiting":
        outcome = replace(outcome, message=files.WAITING)
    progress("Counting gates", 0, 0)
    resources = context.resources(store.rounds())
    exact = store.exact or tuple(exact_levels(setup.problem))
    with store.writing():
        store.resources, store.exact = resources, exact
        store.mark(outcome.state, outcome.message)


def _note_device(store: Store, limits: Limits) -> None:
    """Consent holds for one account and plan, and the SDK may choose another on a later day."""
    with store.writing():
        was_free = bool(store.limits and store.limits.free_plan)
        has_moved = store.billed_to and limits.billed_to and store.billed_to != limits.billed_to
        if has_moved or (was_free and not limits.free_plan):
            store.confirmed = False
        if limits.durable:
            store.limits = limits


def _consents(store: Store, setup: Setup, confirm: bool | Confirm) -> bool:
    if not callable(confirm):
        return confirm
    estimate = describe_plan(setup, store.rounds())
    return confirm(replace(estimate, warnings=(*store.incidents, *estimate.warnings)))


def _note_price(store: Store, setup: Setup) -> None:
    """Jobs of unknown price make the total unknown, so no cap in dollars can hold after them."""
    if setup.context.tariff.unknown or not store.jobs():
        store.unpriced = bool(setup.context.tariff.unknown)
    elif store.unpriced and setup.campaign.budget.max_usd is not None:
        raise InputError(
            "budget.max_usd: this run has sent jobs of unknown price, so the cap could not hold; "
            "cap it with budget.max_shots instead"
        )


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
