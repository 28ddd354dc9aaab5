"""A run as its store holds it, read at one moment. It needs no provider and no input file."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cqpe_hw.campaign import Campaign
from cqpe_hw.planning.plan import Plan, Round
from cqpe_hw.problems import Problem
from cqpe_hw.providers.protocol import Counts
from cqpe_hw.recovery import Readout, Samples
from cqpe_hw.store import Store, TaskRecord

NOTHING = Counts(0, 0)


@dataclass(frozen=True, eq=False)
class StoredRun:
    """`where` names the provider and the device, and says whether that is noisy."""

    campaign: Campaign
    problem: Problem
    plan: Plan
    where: dict[str, Any]
    rounds: tuple[Round, ...]
    tasks: tuple[TaskRecord, ...]

    @classmethod
    def read(cls, store: Store) -> StoredRun:
        with store.reading():
            return cls(
                Campaign.model_validate(store.fact("campaign")),
                Problem.from_json(store.fact("problem")),
                Plan.from_json(store.fact("plan")),
                store.fact("where"),
                tuple(Round.from_json(data) for data in store.rounds()),
                tuple(store.tasks()),
            )

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> StoredRun:
        with Store.open(Path(folder)) as store:
            return cls.read(store)

    @property
    def refinements(self) -> tuple[int, ...]:
        return (1, 2) if self.campaign.circuit.extrapolate else (1,)

    def samples(self, refinement: int | None = None) -> Samples:
        """What has been measured, by rising time; by default with the finest Trotter step."""
        refinement = refinement or self.refinements[-1]
        steps = self.plan.steps_per_point * refinement
        counts: dict[tuple[int, str], Counts] = {}
        for task in self.tasks:
            setting = task.setting
            if setting.is_calibration or round(self.plan.time_step / setting.step) == steps:
                key = (setting.repeats // steps, setting.part)
                counts[key] = counts.get(key, NOTHING) + task.counts
        indices = sorted({index for (index, _), found in counts.items() if index and found.shots})

        def column(part: str) -> tuple[np.ndarray, np.ndarray]:
            found = [counts[index, part] for index in indices]
            shots = np.array([one.shots for one in found], dtype=np.int64)
            return np.array([one.zeros - one.ones for one in found]) / np.maximum(shots, 1), shots

        (real, real_shots), (imag, imag_shots) = column("real"), column("imag")
        zero, one = counts.get((0, "zero"), NOTHING), counts.get((0, "one"), NOTHING)
        readout = None
        if zero.shots and one.shots:
            readout = Readout(zero.shots, zero.ones, one.shots, one.zeros)
        times = self.plan.time_step * np.array(indices, dtype=float)
        return Samples(times, real + 1j * imag, real_shots, imag_shots, self.plan.shift, readout)
