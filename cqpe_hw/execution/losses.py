"""Jobs whose result cannot be read, or that a crash has put out of reach of any search.

Such a job may have been billed. It is counted against the caps, recorded for the user, and bought
again only with new consent.
"""

from __future__ import annotations

import time
from collections import Counter

from cqpe_hw.errors import RunError
from cqpe_hw.execution.context import RunContext
from cqpe_hw.execution.ledger import Caps
from cqpe_hw.store import Execution, JobRecord, Store
from cqpe_hw.store.records import UNREADABLE

UNREACHABLE = "unreachable"
# This many unreadable results in a row suggest that the next would be money lost too.
MOST_IN_A_ROW = 3
# A run goes on without unreadable shots up to this share of each part, and of each calibration.
MOST_LEFT_OUT = 0.25


class Unreadable:
    """Results that a provider refuses. Their jobs stay open, and each process tries them once.

    Attributes:
        tried: The handles that this process has set aside.
        in_a_row: How many it was the first to refuse since a result was last read.
    """

    def __init__(self, store: Store) -> None:
        self._store, self.in_a_row = store, 0
        self.tried: set[str] = set()

    def set_aside(self, record: JobRecord, one: Execution, error: Exception, caps: Caps) -> bool:
        """Returns whether the job is given up: at the user's word, and never at first sight."""
        store, is_known = self._store, one.state == UNREADABLE
        self.tried.add(one.handle)
        if one.has_ended:  # its counts are stored, and only its bill is unknown
            store.bill(one.handle, record.reserve_usd, record.reserve_seconds)
            return False
        if is_known and caps.budget.rebuy_unreadable:
            text = f"job {one.handle} was billed, but cannot be read; its shots are bought again"
            with store.writing():
                store.lose(one.handle, record, text)
                if one.cost_usd is not None:
                    store.bill(one.handle, one.cost_usd)
                store.incidents = (*store.incidents, text)
            return True
        self.in_a_row += not is_known
        remedy = "or buy its shots anew with --set budget.rebuy_unreadable=true"
        store.set_aside(one.handle, f"{error}, {remedy}")
        return False

    def check_sending(self) -> None:
        if self.in_a_row >= MOST_IN_A_ROW:
            raise self._stop(f"{self.in_a_row} results in a row cannot be read; resume sends more")

    def left_out(self) -> set[str]:
        """The keys of the tasks that the run goes on without. Raises if they are too many."""
        records = (one for one in self._store.jobs(unsettled=True) if one.is_set_aside)
        keys = {task.key for record in records for task in record.job.tasks}
        spare: Counter[str] = Counter()
        for task in self._store.tasks() if keys else ():
            missing = max(task.shots - task.counts.shots, 0) if task.key in keys else 0
            spare[task.setting.part] += task.shots - round(missing / MOST_LEFT_OUT)
        if min(spare.values(), default=0) < 0:
            raise self._stop("too many shots cannot be read for the run to go on without them")
        return keys

    def _stop(self, cause: str) -> RunError:
        *_, last = self._store.unreadable().values()
        return RunError(f"{cause}. {last}. `cqpe-hw analyze` works on the other shots")


def write_off_lost(context: RunContext, store: Store) -> None:
    """Settle what an earlier process left open, and withdraw consent if any of it is lost."""
    if context.limits.findable:
        return
    trouble = []
    for record in store.jobs(unsettled=True):
        if not record.executions:
            write_off(store, record, "the run was interrupted while it was being sent")
        for execution in record.executions:
            if execution.has_ended:
                store.bill(execution.handle, record.reserve_usd)
            elif not context.limits.durable:
                cause = "the run was interrupted, and the backend has no retrieve_job"
                write_off(store, record, cause, execution.handle)
            elif failure := _retrieve(context, store, record, execution):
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


def _retrieve(
    context: RunContext, store: Store, record: JobRecord, execution: Execution
) -> str | None:
    """One failure may be the network's, so a job is given up only by the second resume."""
    handle = execution.handle
    try:
        context.provider.poll(handle)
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
