"""A run as its store holds it, read at one moment. It needs no provider and no input file."""

from __future__ import annotations

import os
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from cqpe_hw.campaign import Campaign
from cqpe_hw.circuits.experiment import Experiment
from cqpe_hw.planning.plan import Plan, Round
from cqpe_hw.problems import Problem
from cqpe_hw.store import Store, TaskRecord
from cqpe_hw.store.facts import Layout, Place
from cqpe_hw.store.sent import Logbook


@dataclass(frozen=True, eq=False)
class StoredRun:
    """If the run has changed its qubits, `stays` has the counts of each layout that gave any."""

    campaign: Campaign
    problem: Problem
    plan: Plan
    where: Place
    rounds: tuple[Round, ...]
    tasks: tuple[TaskRecord, ...]
    stays: tuple[tuple[Layout, tuple[TaskRecord, ...]], ...] = ()

    @classmethod
    def read(cls, store: Store, *, without: Collection[str] = ()) -> StoredRun:
        """The jobs with these handles count as if they had given nothing."""
        with store.reading():
            # A kick's tallies say all that is used of its outcomes, which are millions.
            rounds, tasks = (
                tuple(store.rounds()),
                tuple(store.tasks(outcomes=not store.problem.kick, without=without)),
            )
            stays = _stays(store, without)
            return cls(store.campaign, store.problem, store.plan, store.where, rounds, tasks, stays)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> StoredRun:
        with Store.open(Path(folder)) as store:
            return cls.read(store)

    @property
    def experiment(self) -> Experiment:
        return self.plan.design.experiment(self.problem, seed=self.campaign.seed)

    @property
    def uncalibrated(self) -> StoredRun:
        """Without its calibration circuits, so that its values stay raw."""
        tasks = tuple(task for task in self.tasks if not task.setting.is_calibration)
        return replace(self, tasks=tasks, stays=())

    @property
    def refinements(self) -> tuple[int, ...]:
        return (1, 2) if self.plan.design.extrapolate else (1,)


def _stays(
    store: Store, without: Collection[str]
) -> tuple[tuple[Layout, tuple[TaskRecord, ...]], ...]:
    layouts, stays = store.layouts, []
    if len(layouts) < 2:
        return ()
    jobs = Logbook(store).jobs()
    for place, layout in enumerate(layouts):
        others = {one.handle for one in jobs if one.layout != place}.union(without)
        found = store.tasks(outcomes=not store.problem.kick, without=others)
        tasks = tuple(task for task in found if task.counts.shots)
        stays += [(layout, tasks)] if tasks else []
    return tuple(stays) if len(stays) > 1 else ()
