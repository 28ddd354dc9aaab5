"""All that getting shots works with: the provider, the circuits, the plan and the caps."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from cqpe_hw.circuits.experiment import Experiment, Task
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.prices import Tariff
from cqpe_hw.execution.ledger import Caps
from cqpe_hw.execution.packing import pack, pending_tasks, round_tasks
from cqpe_hw.planning.plan import Plan, Point, Round
from cqpe_hw.planning.request import Request
from cqpe_hw.providers.protocol import Provider
from cqpe_hw.resources.meter import Meter
from cqpe_hw.resources.tally import Resources, Sampling, tally
from cqpe_hw.store import TaskRecord


@dataclass(frozen=True, eq=False)
class RunContext:
    request: Request
    plan: Plan
    provider: Provider
    meter: Meter
    tariff: Tariff
    caps: Caps
    # Why nothing can be sent, if the device could not be opened. Its jobs can still be collected.
    closed: str | None = None

    @property
    def experiment(self) -> Experiment:
        return self.meter.experiment

    @property
    def limits(self) -> Limits:
        return self.meter.limits

    def tasks(self, number: int, points: Sequence[Point]) -> list[TaskRecord]:
        calibration = self.request.plan.calibration_shots
        return round_tasks(self.plan.of_round(number), number, points, self.limits, calibration)

    def jobs(self, number: int, points: Sequence[Point]) -> list[tuple[Task, ...]]:
        """The jobs of a round, if none of them fails."""
        tasks = pending_tasks(self.tasks(number, points), self.limits, self.request.seed)
        return pack(tasks, self.meter)

    def resources(self, rounds: Sequence[Round], *, start: int = 0) -> Resources:
        """What these rounds take, of which the first has the number `start`."""
        jobs: list[tuple[Task, ...]] = []
        shots: Counter[tuple[float, float, float]] = Counter()
        for number, one in enumerate(rounds, start):
            jobs += self.jobs(number, one.points)
            plan = self.plan.of_round(number)
            for point in one.points:
                # A pilot and what follows it measure the same samples.
                kind = plan.step(point.refinement) if plan.choice else len(shots)
                shots[plan.time(point), kind, point.scale] += point.shots
        points = [point for one in rounds[max(plan.since - start, 0) :] for point in one.points]
        sampling = Sampling(
            plan.time_step,
            plan.trotter_step,
            max(plan.signal_length, *(point.index for point in points)),
            plan.sparsity,
            [time for time, *_ in shots],
            list(shots.values()),
            plan.deepest(points, "real"),
        )
        return tally(sampling, jobs, self.meter, self.tariff)

    def check(self, points: Sequence[Point]) -> None:
        """Raise `InputError` if the provider cannot run the longest of these circuits."""
        self.provider.check(self.experiment, [self.plan.deepest(points)])
