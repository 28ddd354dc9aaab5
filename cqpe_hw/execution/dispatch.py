"""Sends a round's jobs and collects them, so that no crash loses a shot or buys one twice.

Every attempt to submit is counted in the store before it is made. It is struck off only when the
service has certainly made no job. Until then its price is held against the caps, and the job is
searched for, not sent again. Where no search is possible, `losses` gives it up.
"""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

from cqpe_hw.circuits.experiment import Task
from cqpe_hw.errors import InputError, RunError
from cqpe_hw.execution.context import RunContext
from cqpe_hw.execution.ledger import (
    NO_FIRST_BILL,
    Ledger,
    book,
    is_timed,
    needs_first_bill,
    next_job,
    reserve,
)
from cqpe_hw.execution.losses import Unreadable, write_off
from cqpe_hw.execution.packing import missing_shots, pack, pending_tasks
from cqpe_hw.execution.recording import Attempt
from cqpe_hw.progress import Notice, Progress, listening
from cqpe_hw.providers.protocol import SPENT, Busy, Malformed, Refused, Status
from cqpe_hw.providers.sending import keeping
from cqpe_hw.store import Execution, JobRecord, Store
from cqpe_hw.store.records import Amount
from cqpe_hw.wording import worded

Result = TypeVar("Result")

# Tries of a call to the service, and of a circuit that keeps failing, before the run stops.
CALL_TRIES, CIRCUIT_TRIES = 8, 4
# The longest wait, in poll intervals, and how many polls a late bill is waited for.
MAX_BACKOFF, BILL_POLLS = 30, 6
# An attempt that is still not found after this many search delays stops being held.
RELEASE = 10
# No submission takes longer than this many seconds.
LONGEST_ATTEMPT = 3600


@dataclass(frozen=True)
class Outcome:
    state: Literal["done", "waiting", "stopped"]
    message: str = ""


class Dispatcher:
    """The only code that talks to a provider's queue. Its caller holds the writer's lock."""

    def __init__(self, context: RunContext, store: Store, progress: Progress) -> None:
        self._store, self._progress = store, progress
        self.use(context)
        self._queue: deque[tuple[Task, ...]] | None = None
        self._failures: Counter[str] = Counter()
        self._trouble = ""
        # What the service says is holding up the queue.
        self._hold_up = ""
        self._doubts, self._call_tries = 0, CALL_TRIES
        self._last_sent = -float("inf")
        # For each token, the time at which the last search that found nothing more began.
        self._searched: dict[str, float] = {}
        self._unreadable = Unreadable(store)
        if self._limits.findable and not self._limits.durable:
            store.forget_unfinished()
        self._close_interrupted_attempts()

    def use(self, context: RunContext) -> None:
        """Go on with this context, remembering which jobs have failed or were cancelled."""
        self._context, self._provider, self._limits = context, context.provider, context.limits
        if is_timed(context.limits, context.tariff) and self._store.seconds is None:
            self._store.seconds = {}

    def drive(self, *, detach: bool = False) -> Outcome:
        """Work until every stored task has its counts, a cap is met, or `detach` lets it leave."""
        self._queue, idle, bill_polls, self._hold_up = None, 0, 0, ""
        total = sum(task.shots for task in self._store.tasks())
        detach = detach and self._limits.durable
        while True:
            before = Ledger.read(self._store)
            stage = Notice(worded(self._hold_up)) if self._hold_up else "Measuring"
            self._progress(stage, before.used.shots, total)
            self.collect()
            refusal = self._send_more(in_flight=2**31 if detach else self._limits.in_flight)
            records = [one for one in self._store.jobs(unsettled=True) if not one.is_set_aside]
            if detach and any(record.is_open for record in records):
                if all(record.executions for record in records) or refusal:
                    return self._leave(refusal)
            elif not any(self._is_awaited(record, bool(refusal)) for record in records):
                unbilled = any(one.cost_usd is None for r in records for one in r.executions)
                if not unbilled or bill_polls == BILL_POLLS:
                    return self._conclude(refusal)
                bill_polls += 1
            idle = idle + 1 if Ledger.read(self._store) == before else 0
            self._pause(1.4 ** min(idle, MAX_BACKOFF))

    def cancel(self) -> int:
        """Cancel the queued jobs, keep what has been measured, and say how many were cancelled."""
        self.collect()
        queued = [
            execution.handle
            for record in self._store.jobs(unsettled=True)
            for execution in record.executions
            if execution.state in ("queued", "cancelling")
        ]
        for handle in queued:
            self._cancel(handle)
        self.collect()
        return len(queued)

    def _leave(self, refusal: str | None) -> Outcome:
        # A job that was sent just now has not been asked about.
        hold_up = self._hold_up or (SPENT if self._limits.seconds_left == 0 else "")
        if refusal:
            return Outcome("stopped", "; ".join(filter(None, (refusal, hold_up))))
        return Outcome("waiting", hold_up)

    def _is_awaited(self, record: JobRecord, is_capped: bool) -> bool:
        if record.executions:
            # What is held for a doubt may be all that the cap lacks.
            return record.is_open or (is_capped and record.in_doubt)
        may_leave = self._limits.idempotent or self._context.closed
        return not (is_capped and may_leave and self._is_absent(record))

    def _conclude(self, refusal: str | None) -> Outcome:
        if refusal:
            return Outcome("stopped", refusal)
        aside = self._unreadable.left_out()
        tasks = (task for task in self._store.tasks() if task.key not in aside)
        failed = sum(bool(missing_shots(task, self._limits)) for task in tasks)
        if failed:
            raise RunError(f"{failed} circuits gave no result: {self._trouble}")
        return Outcome("done")

    def _close_interrupted_attempts(self) -> None:
        """An attempt is stored with the latest time that it can end. Its process is now gone."""
        for record in self._store.jobs(unsettled=True):
            if record.attempted > time.time():
                self._store.set_attempts(record, record.attempts, time.time())

    # Collecting

    def collect(self) -> None:
        """Ask about every job. One that cannot be read does not strand the results of the rest."""
        first: RunError | None = None
        shown, self._hold_up = self._hold_up, ""
        for record in self._store.jobs(unsettled=True):
            try:
                self._collect_job(record)
            except RunError as error:
                # The run will stop, so a service that is down is not waited for job by job.
                first, self._call_tries = first or error, 1
        if self._hold_up != shown:
            self._store.message = self._hold_up
        if first:
            raise first

    def _collect_job(self, record: JobRecord) -> None:
        if record.in_doubt:
            self._search(record)
        for execution in self._store.executions(record.job.token):
            is_settled = execution.has_ended and execution.cost_usd is not None
            if not is_settled and execution.handle not in self._unreadable.tried:
                try:
                    self._poll(record, execution)
                except Malformed as error:
                    if self._unreadable.set_aside(record, execution, error, self._context.caps):
                        self._queue = None
        self._cancel_duplicates(record)

    def _search(self, record: JobRecord) -> None:
        job, started = record.job, time.time()
        doubt = f"cannot establish whether job {job.token} exists, so nothing more is sent"
        self._store.adopt(job.token, self._call(lambda: self._provider.find(job), doubt))
        self._searched[job.token] = started
        found = len(self._store.executions(job.token))
        # An idempotent job keeps its token until it is seen, since sending that again is safe.
        may_release = found or not self._limits.idempotent
        if may_release and found < record.attempts and self._is_absent(record, RELEASE):
            self._store.set_attempts(record, found, record.attempted)
            self._queue = None

    def _is_absent(self, record: JobRecord, delays: int = 1) -> bool:
        """Whether a search has missed the last attempt after it had had time to show."""
        searched = self._searched.get(record.job.token, -float("inf"))
        return searched >= record.attempted + delays * self._limits.search_delay

    def _poll(self, record: JobRecord, execution: Execution) -> None:
        job, handle = record.job, execution.handle
        status = self._call(lambda: self._provider.poll(handle), f"cannot ask about job {handle}")
        if not status.has_ended:
            self._hold_up = self._hold_up or status.message
            if execution.state == "queued" and status.state == "running":
                self._store.set_state(handle, status.state)
            if execution.state == "cancelling" and status.state == "queued":
                self._cancel(handle)  # the first request may have died with its process
            return
        if not execution.has_ended:
            # A duplicate must be known before anything is retried. Even an idempotent service
            # makes one once it has forgotten the token.
            if self._limits.durable:
                self._search(record)
            failure = f"cannot fetch the results of job {handle}, which are paid for"
            try:
                counts = self._call(lambda: self._provider.fetch(handle, job), failure)
            except Malformed:
                self._book(record, handle, status)
                raise
            if kick := self._context.experiment.kick:
                counts = {key: one.tallied(kick.sites) for key, one in counts.items()}
            self._store.finish(handle, job, status, counts)
            self._unreadable.in_a_row = 0
            short = [
                t.key for t in job.tasks if t.key not in counts or counts[t.key].shots < t.shots
            ]
            if short:
                self._queue = None
            if short and execution.state != "cancelling":
                self._trouble = f"job {handle} ended as {status.state}. {status.message}".strip()
                # Someone cancelled it at the service, and would not want it bought again.
                tries = CIRCUIT_TRIES if status.state == "cancelled" else 1
                self._failures.update(dict.fromkeys(short, tries))
        self._book(record, handle, status)

    def _book(self, record: JobRecord, handle: str, status: Status) -> None:
        book(self._store, record, handle, status, self._context.tariff, self._context.meter)

    def _cancel_duplicates(self, record: JobRecord) -> None:
        live = [
            execution
            for execution in self._store.executions(record.job.token)
            if execution.state in ("done", "running", "queued")
        ]
        live.sort(key=lambda execution: execution.state == "queued")
        for execution in live[1:]:
            if execution.state == "queued":
                self._cancel(execution.handle)

    def _cancel(self, handle: str) -> None:
        self._store.set_state(handle, "cancelling")
        self._call(lambda: self._provider.cancel(handle), f"cannot cancel job {handle}")

    # Sending

    def _send_more(self, *, in_flight: int) -> str | None:
        """Fill the queue. Returns why a cap forbids the next job, if one does."""
        while True:
            records = [record for record in self._store.jobs(unsettled=True) if record.is_open]
            if doubtful := [record for record in records if not record.executions]:
                return self._send_again(doubtful[0])
            if self._queue is None:
                self._queue = self._pack(records)
            if not self._queue or sum(not one.is_set_aside for one in records) >= in_flight:
                return None
            self._unreadable.check_sending()
            context, tasks = self._context, self._queue[0]
            if context.closed:
                return context.closed
            if needs_first_bill(context.limits, context.tariff, self._store.unit_rate):
                unsettled = self._store.jobs(unsettled=True)
                if any(one.cost_usd is None for r in unsettled for one in r.executions):
                    return None if any(not one.is_set_aside for one in records) else NO_FIRST_BILL
                tasks = tasks[:1]
            record = next_job(tasks, self._store, context.meter, context.tariff, context.caps)
            if isinstance(record, str):
                return record
            if rest := self._queue.popleft()[len(tasks) :]:
                self._queue.appendleft(rest)
            self._send(record)

    def _pack(self, open_records: list[JobRecord]) -> deque[tuple[Task, ...]]:
        taken = {task.key for record in open_records for task in record.job.tasks}
        wanted = [
            task
            for task in self._store.tasks()
            if task.key not in taken and self._failures[task.key] < CIRCUIT_TRIES
        ]
        tasks = pending_tasks(wanted, self._limits, self._context.request.seed)
        return deque(pack(tasks, self._context.meter))

    def _send_again(self, record: JobRecord) -> str | None:
        if not self._is_absent(record):
            return None
        if self._context.closed:
            return self._context.closed
        if self._doubts >= CIRCUIT_TRIES:
            raise RunError(f"job {record.job.token} could not be submitted: {self._trouble}")
        amount = Amount()  # with an idempotent token, the first attempt's reserve covers this one
        if not self._limits.idempotent:
            amount = reserve(record.job.tasks, self._context.meter, self._context.tariff)
            # It keeps its own time limit.
            amount = replace(amount, usd=record.reserve_usd, seconds=record.reserve_seconds)
        refusal = Ledger.read(self._store).refusal(amount, self._context.caps)
        if not refusal:
            self._send(record)
        return refusal

    def _send(self, record: JobRecord) -> None:
        job, store = record.job, self._store
        attempts = 1 if self._limits.idempotent else record.attempts + 1
        for tries in range(1, CALL_TRIES + 1):
            time.sleep(max(self._last_sent + self._limits.submit_interval - time.monotonic(), 0))
            with store.writing():
                store.set_attempts(record, attempts, time.time() + LONGEST_ATTEMPT)
                attempt = Attempt(store, job, self._context.meter)
            try:
                with listening(self._progress), keeping(attempt.keep):
                    handle = self._provider.submit(job, self._context.experiment)
            except (Busy, Refused, InputError) as error:
                with store.writing():
                    store.set_attempts(record, record.attempts, record.attempted)
                    attempt.refused()
                if not isinstance(error, Busy) or tries == CALL_TRIES:
                    raise
                self._pause(2**tries)
            except Exception as error:
                if not self._limits.findable:
                    cause = f"sending it failed ({_describe(error)})"
                    raise RunError(write_off(store, record, cause)) from error
                store.set_attempts(record, attempts, time.time())
                self._doubts, self._trouble = self._doubts + 1, _describe(error)
                return
            else:
                with store.writing():
                    store.adopt(job.token, [handle])
                    attempt.accepted(handle)
                    store.set_attempts(record, attempts, time.time())
                self._doubts = 0
                if not self._limits.idempotent:
                    self._search(JobRecord(job, record.reserve_usd, attempts, time.time()))
                return
            finally:
                self._last_sent = time.monotonic()

    def _call(self, action: Callable[[], Result], failure: str) -> Result:
        """Make a call that is safe to repeat, backing off between tries."""
        tries = 0
        while True:
            try:
                return action()
            except Malformed:
                raise
            except Exception as error:
                tries += 1
                if isinstance(error, Refused | InputError) or tries >= self._call_tries:
                    raise RunError(f"{failure}: {_describe(error)}") from error
                self._pause(2**tries)

    def _pause(self, intervals: float) -> None:
        time.sleep(self._limits.poll_interval * min(intervals, MAX_BACKOFF))


def _describe(error: Exception) -> str:
    return str(error) or type(error).__name__
