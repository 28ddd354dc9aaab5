"""Progress and money, from the store alone."""

from __future__ import annotations

import math
import os
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from cqpe_hw.display import Shown
from cqpe_hw.planning.plan import Plan, Round
from cqpe_hw.store import Store, TaskRecord
from cqpe_hw.store.records import runtime_of
from cqpe_hw.wording import reword


@dataclass(frozen=True)
class RoundSummary:
    """A decision: what a round measures, and why."""

    samples: int
    shots: int
    t_max: float
    t_runtime: float
    reason: str


@dataclass(frozen=True, repr=False)
class RunStatus(Shown):
    """Where a run stands.

    Attributes:
        name: The campaign's name.
        folder: Where the run is stored.
        provider: The provider's name.
        device: The device's name.
        state: running, waiting, done, stopped or failed. A killed run stays "running".
        message: Why it is in that state.
        shots_done: Shots whose counts are stored.
        shots_planned: Shots of the rounds decided so far.
        runtime_done: The T_runtime of the stored shots.
        spent_usd: What the finished jobs were billed, at the run's prices. None if unknown.
        reserved_usd: The most that queued, unbilled and doubtful jobs can add to that.
        max_usd: The cap.
        jobs: How many jobs are in each state.
        rounds: Each decision.
        incidents: Jobs that were lost or cannot be read, and may have been billed.
        spent_seconds: The QPU seconds billed. None on a device that does not meter them.
        reserved_seconds: The most that open jobs can add to that.
        max_seconds: The cap on them.
        billed_to: The account and plan that are charged, where the service names them.
        seconds_left: What was left of the account's allowance when the device was last opened.
        billing_notes: Why the sums are not exact, if they are not.
    """

    name: str
    folder: str
    provider: str
    device: str
    state: str
    message: str
    shots_done: int
    shots_planned: int
    runtime_done: float
    spent_usd: float | None
    reserved_usd: float | None
    max_usd: float | None
    jobs: dict[str, int]
    rounds: tuple[RoundSummary, ...]
    incidents: tuple[str, ...] = ()
    spent_seconds: float | None = None
    reserved_seconds: float | None = None
    max_seconds: float | None = None
    billed_to: str = ""
    seconds_left: float | None = None
    billing_notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        reword(self, "message", "incidents", "billing_notes")

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def status(folder: str | os.PathLike[str]) -> RunStatus:
    """Read a run's progress and money, offline, even while another process works on it.

    Args:
        folder: The run's folder.

    Returns:
        Its state, its jobs and shots, and what has been spent and reserved.

    Raises:
        InputError: The folder holds no run that can be read.
    """
    with Store.open(Path(folder)) as store:
        return read_status(store)


def read_status(store: Store) -> RunStatus:
    with store.reading():
        campaign, where, (used, held) = store.campaign, store.where, store.totals()
        states = Counter(
            state
            for record in store.jobs()
            for state in [one.state for one in record.executions] or ["in doubt"]
        )
        plan, tasks = store.plan, store.tasks()
        limits, is_timed = store.limits, store.seconds is not None
        return RunStatus(
            name=campaign.name,
            folder=str(store.path.parent),
            provider=where.provider,
            device=where.device,
            state=store.state,
            message=store.message,
            shots_done=sum(task.counts.shots for task in tasks),
            shots_planned=sum(task.shots for task in tasks),
            runtime_done=used.runtime if not store.incidents else _runtime(tasks),
            spent_usd=None if store.unpriced else used.usd,
            reserved_usd=None if store.unpriced and held.shots else held.usd,
            max_usd=campaign.budget.max_usd,
            jobs=dict(states),
            rounds=tuple(summarise(one, plan.of_round(n)) for n, one in enumerate(store.rounds())),
            incidents=(*store.incidents, *store.unreadable().values()),
            spent_seconds=used.seconds if is_timed else None,
            reserved_seconds=held.seconds if is_timed else None,
            max_seconds=campaign.budget.max_seconds,
            billed_to=limits.billed_to if limits else "",
            seconds_left=limits.seconds_left if limits else None,
            billing_notes=billing_notes(store),
        )


def billing_notes(store: Store) -> tuple[str, ...]:
    notes = []
    if unread := store.unread_bills:
        notes.append(
            f"the bills of {len(unread)} jobs, such as {unread[0]}, could not be read, so each is "
            "booked at the most that it can have cost; the vendor's console has the real figures"
        )
    executions = (one for record in store.jobs(unsettled=True) for one in record.executions)
    if late := sum(one.has_ended and one.cost_usd is None for one in executions):
        notes.append(
            f"{late} jobs have ended but have no bill yet, so they count as reserved and not as "
            "spent; resume later to book them"
        )
    return tuple(notes)


def _runtime(tasks: list[TaskRecord]) -> float:
    """Without that of lost jobs, which the caps count."""
    return sum(runtime_of(task.setting, task.counts.shots) for task in tasks)


def summarise(decided: Round, plan: Plan) -> RoundSummary:
    return RoundSummary(
        samples=len(decided.points),
        shots=2 * sum(point.shots for point in decided.points),
        t_max=max(map(plan.time, decided.points)),
        t_runtime=math.fsum(plan.time(point) * point.shots for point in decided.points),
        reason=decided.reason,
    )
