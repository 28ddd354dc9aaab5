"""Jobs that a crash has put out of reach, on a device where they cannot be searched for.

Such a job may have been billed. It is counted against the caps, recorded for the user, and bought
again only with new consent.
"""

from __future__ import annotations

import time

from cqpe_hw.errors import RunError
from cqpe_hw.execution.bench import Bench
from cqpe_hw.store import Execution, JobRecord, Store

UNREACHABLE = "unreachable"


def write_off_lost(bench: Bench, store: Store) -> None:
    """Settle what an earlier process left open, and withdraw consent if any of it is lost."""
    if bench.limits.findable:
        return
    trouble = []
    for record in store.jobs(unsettled=True):
        if not record.executions:
            write_off(store, record, "the run was interrupted while it was being sent")
        for execution in record.executions:
            if execution.has_ended:
                store.bill(execution.handle, record.reserve_usd)
            elif not bench.limits.durable:
                cause = "the run was interrupted, and the backend has no retrieve_job"
                write_off(store, record, cause, execution.handle)
            elif failure := _retrieve(bench, store, record, execution):
                trouble.append(failure)
    if trouble:
        raise RunError(
            f"{'; '.join(trouble)}. Nothing was sent. Resume when the service answers; if it fails "
            "again, that resume gives the job up and asks for consent to buy its shots again"
        )


def write_off(store: Store, record: JobRecord, cause: str, handle: str | None = None) -> str:
    """Give a job up, and say what that means. Without a handle it may never have been made."""
    tasks = record.job.tasks
    size = f"{len(tasks):,} circuits and {sum(task.shots for task in tasks):,} shots"
    text = (
        f"job {handle}, of {size}, is lost and may have been billed: {cause}"
        if handle
        else f"a job of {size} may or may not have been made, and billed: {cause}"
    )
    text += "; going on buys those shots again"
    handle = handle or f"unknown@{record.job.token[:8]}"
    with store.writing():
        store.adopt(record.job.token, [handle])
        store.set_attempts(record, 1, time.time())
        store.lose(handle, record, text)
        store.incidents, store.confirmed = (*store.incidents, text), False
    return text


def _retrieve(bench: Bench, store: Store, record: JobRecord, execution: Execution) -> str | None:
    """One failure may be the network's, so a job is given up only by the second resume."""
    handle = execution.handle
    try:
        bench.provider.poll(handle)
    except Exception as error:
        cause = f"retrieving it failed ({str(error) or type(error).__name__})"
        if execution.state != UNREACHABLE:
            store.set_state(handle, UNREACHABLE)
            return f"job {handle}: {cause}"
        write_off(store, record, cause, handle)
    else:
        if execution.state == UNREACHABLE:
            store.set_state(handle, "queued")
    return None
