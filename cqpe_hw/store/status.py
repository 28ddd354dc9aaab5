"""Progress and money, from the store alone."""

from __future__ import annotations

import math
import os
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from cqpe_hw.planning.plan import Plan, Round
from cqpe_hw.store import Store, TaskRecord
from cqpe_hw.store.records import runtime_of


@dataclass(frozen=True)
class RoundSummary:
    """A decision: what a round measures, and why."""

    samples: int
    shots: int
    t_max: float
    t_runtime: float
    reason: str


@dataclass(frozen=True)
class RunStatus:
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
        incidents: Jobs that were lost, and may have been billed.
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

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def status(folder: str | os.PathLike[str]) -> RunStatus:
    """Read a run's progress and money, offline, even while another process works on it."""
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
            rounds=tuple(summarise(decided, plan) for decided in store.rounds()),
            incidents=store.incidents,
        )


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
