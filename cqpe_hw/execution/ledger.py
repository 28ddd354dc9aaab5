"""The caps: what is used, plus what is held for open jobs, plus the next job, stays within them."""

from __future__ import annotations

import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cqpe_hw.campaign.model import BudgetSection
from cqpe_hw.circuits.experiment import Task
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.prices import Tariff, Usage
from cqpe_hw.errors import InputError
from cqpe_hw.execution.packing import time_limit
from cqpe_hw.providers.protocol import Job, Status
from cqpe_hw.resources.meter import Meter
from cqpe_hw.store import Execution, JobRecord, Store
from cqpe_hw.store.records import OVERRUN, Amount, runtime_of

# A failed job that was billed this share of its reserve is taken to have run out of time.
USED_UP = 0.7
# Until a first bill, a second on a device of unknown units is held at this many seconds' price.
UNKNOWN_RATE = 5.0
# A bill in units alone is set against the forecast, which may be off by this factor by itself.
FORECAST_SLACK = 1.15
NO_FIRST_BILL = (
    "the first job's bill has not come, and without it the cap could not hold on this device, "
    "whose resource unit is not known; resume later"
)


@dataclass(frozen=True)
class Caps:
    """A run's budget. If `shared`, it is only what the other members of a sweep have left."""

    budget: BudgetSection
    shared: bool = False

    def remedy(self, key: str, cap: float) -> str:
        if self.shared:
            return (
                f"past the {cap:g} of budget.{key} that is left for it; "
                f"to go on, repeat the sweep with --set budget.{key}=MORE"
            )
        return f"past budget.{key} = {cap:g}; to go on, resume with --set budget.{key}=MORE"


@dataclass(frozen=True)
class Ledger:
    """`held` is for jobs that are queued, not yet billed, or in doubt."""

    used: Amount
    held: Amount

    @classmethod
    def read(cls, store: Store) -> Ledger:
        return cls(*store.totals())

    def refusal(self, more: Amount, caps: Caps) -> str | None:
        """Which cap this much more would pass, and what to do about it."""
        total, budget = self.used + self.held + more, caps.budget
        for key, cap, needed, shown in (
            ("max_usd", budget.max_usd, total.usd, f"${total.usd:,.4f}"),
            ("max_shots", budget.max_shots, total.shots, f"{total.shots:,.0f} shots"),
            ("max_runtime", budget.max_runtime, total.runtime, f"a runtime of {total.runtime:.6g}"),
            ("max_seconds", budget.max_seconds, total.seconds, f"{total.seconds:,.1f} QPU seconds"),
        ):
            if cap is not None and needed > cap * (1 + 1e-12):
                return f"the next job could bring the run to {shown}, {caps.remedy(key, cap)}"
        return None


def is_timed(limits: Limits, tariff: Tariff) -> bool:
    """Whether jobs get a time limit, and their seconds are booked. A rehearsal's do not."""
    return bool(tariff.per_minute) or (limits.timed and limits.tariff is not None)


def needs_first_bill(limits: Limits, tariff: Tariff, rate: float | None = None) -> bool:
    """Whether one circuit must go alone, to show what a second costs."""
    return rate is None and limits.unit_unknown and bool(tariff.per_minute)


def reserve_all(jobs: Sequence[Sequence[Task]], meter: Meter, tariff: Tariff) -> Amount:
    """Caps under which these jobs are all sent, if a unit turns out to be a minute."""
    most = sum((reserve(job, meter, tariff) for job in jobs), Amount())
    if not (jobs and needs_first_bill(meter.limits, tariff)):
        return most
    sent, held = (reserve(jobs[0][:1], meter, tariff, rate=rate) for rate in (1.0, UNKNOWN_RATE))
    usd, seconds = (
        max(most.usd + sent.usd, held.usd),
        max(most.seconds + sent.seconds, held.seconds),
    )
    return replace(most, usd=usd, seconds=seconds)


def reserve(
    tasks: Sequence[Task], meter: Meter, tariff: Tariff, *, stretch: float = 1.0, rate: float = 1.0
) -> Amount:
    """The most that one job of these tasks can take, if each second is charged as `rate`."""
    shots = sum(task.shots for task in tasks)
    has_limit = is_timed(meter.limits, tariff)
    seconds = rate * OVERRUN * time_limit(tasks, meter, stretch=stretch) if has_limit else 0.0
    usd = tariff.cost(Usage(1, shots, seconds))
    if usd is None and not meter.limits.unpriced:
        raise ValueError("a job of unknown price cannot be held to a cap")
    runtime = sum(runtime_of(task.setting, task.shots) for task in tasks)
    return Amount(usd or 0.0, shots, runtime, seconds)


def next_job(
    tasks: tuple[Task, ...], store: Store, meter: Meter, tariff: Tariff, caps: Caps
) -> JobRecord | str:
    """These tasks as a job with its time limit and its reserve, or which cap forbids that."""
    has_limit, ledger = is_timed(meter.limits, tariff), Ledger.read(store)
    stretch = time_stretch(store, meter) if has_limit else 1.0
    is_first = needs_first_bill(meter.limits, tariff, store.unit_rate)
    rate = UNKNOWN_RATE if is_first else store.unit_rate or 1.0
    amount = reserve(tasks, meter, tariff, stretch=stretch, rate=rate)
    # The store holds the seconds of open jobs as they run, and books them as they are charged.
    more = amount + Amount(seconds=(rate - 1) * ledger.held.seconds)
    if refusal := ledger.refusal(more, caps):
        why = f"until its first bill, this device's time is held at {rate:g} times its price, so "
        return why * is_first + refusal
    seconds = time_limit(tasks, meter, stretch=stretch) if has_limit else None
    return JobRecord(Job(uuid.uuid4().hex, tasks, time.time(), seconds), amount.usd)


def book(
    store: Store, record: JobRecord, handle: str, status: Status, tariff: Tariff, meter: Meter
) -> None:
    """Store the bill of an execution that is over, if it has come."""
    usage, limits = status.usage, meter.limits
    if status.bill_unreadable:
        with store.writing():
            if needs_first_bill(limits, tariff, store.unit_rate):
                store.unit_rate = UNKNOWN_RATE
            store.bill(handle, record.reserve_usd, record.reserve_seconds)
            store.unread_bills = tuple(dict.fromkeys((*store.unread_bills, handle)))
    elif usage is not None:
        cost = tariff.cost(usage)
        if cost is None or limits.unpriced:  # such a device sends no bill
            cost = record.reserve_usd
        elif limits.free_plan and record.reserve_seconds:
            # It may have been sent while the run was still on a paid plan.
            cost = record.reserve_usd * usage.seconds / record.reserve_seconds
        with store.writing():
            store.bill(handle, cost, usage.seconds)
            if limits.timed and (rate := _rate(record, status, meter)):
                store.unit_rate = max(rate, store.unit_rate or 1.0)


def _rate(record: JobRecord, status: Status, meter: Meter) -> float | None:
    """The seconds that were charged for each one run, where a bill shows that."""
    charged = status.usage.seconds if status.usage else 0.0
    if status.run_seconds and status.state == "done":
        return charged / status.run_seconds
    if not (charged and status.state == "done" and meter.limits.unit_unknown):
        return None
    try:
        rate = charged / meter.usage(record.job.tasks).seconds
    except InputError:  # the run's qubits are out of use, and its bills must still be booked
        return None
    return rate if rate > FORECAST_SLACK else 1.0


def time_stretch(store: Store, meter: Meter) -> float:
    """The factor on time limits: twice that of any job which ran out of time.

    Such a job is billed in full and gives nothing, so the same limit must not be tried again.
    """
    booked = store.seconds or {}

    def ran_out(record: JobRecord, one: Execution) -> bool:
        if one.handle in booked:
            return booked[one.handle] >= USED_UP * (store.unit_rate or 1.0) * record.reserve_seconds
        return one.cost_usd is None or one.cost_usd >= USED_UP * record.reserve_usd

    stretches = [
        2 * record.job.max_seconds / time_limit(record.job.tasks, meter)
        for record in store.jobs()
        for one in record.executions
        if record.job.max_seconds and one.state == "failed" and ran_out(record, one)
    ]
    return max([1.0, *stretches])
