"""How many twirled instances share the shots of a circuit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cqpe_hw.bounds import TWIRL_GROUP
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.prices import Usage, planning_tariff
from cqpe_hw.planning.plan import Point

# Past this many shots of one twirl, its own error outweighs the shot noise.
USEFUL_SHOTS = 1000
MAX_INSTANCES = 32
# The share of the price that the fees for circuits may take.
FEE_SHARE = 0.2
# Shots of a twirl at which the scatter between groups of twirls is still small beside shot noise.
TWIRL_SHOTS = 2500
# More groups of one circuit than this are slow to build and to send.
MAX_GROUPS = 16
# Where shots cost little or nothing beside the fee, a job is taken to be worth this many.
MAX_JOB_WORTH = 50_000
# A fee may make twirls fewer, but no twirl gets more shots than this for its sake alone.
MAX_PADDED_SHOTS = 150


@dataclass(frozen=True)
class Twirling:
    """The shots of one twirl.

    Attributes:
        fewest: The fewest that are worth a circuit of their own, beside its fees.
        most: The most that a circuit takes.
        floor: What a circuit gets even if it needs fewer: the device's least, or what a least
            charge pays for anyway.
    """

    fewest: int
    most: int
    floor: int

    @classmethod
    def on(cls, limits: Limits) -> Twirling:
        tariff, circuits = planning_tariff(limits), limits.job_circuits
        empty = Usage(1, 0, limits.job_overhead + circuits * limits.circuit_overhead)
        fee = replace(tariff, min_per_job=0.0).cost(empty) or 0.0
        shot = tariff.cost(Usage(0, 1, limits.shot_delay))
        if shot:
            worth = min(fee / circuits / shot / FEE_SHARE, MAX_JOB_WORTH)
            prepaid = min((tariff.min_per_job - fee) / circuits / shot, MAX_JOB_WORTH)
        else:
            worth, prepaid = MAX_JOB_WORTH / circuits * bool(fee or tariff.min_per_job), 0.0
        most, least = min(limits.max_shots, limits.job_shots), max(limits.min_shots, int(prepaid))
        fewest, floor = (max(least, round(n)) for n in (worth, min(worth, MAX_PADDED_SHOTS)))
        return cls(min(fewest, most), most, min(floor, most))

    def instances(self, shots: int) -> int:
        groups = -(-shots // (TWIRL_GROUP * USEFUL_SHOTS))
        count = min(TWIRL_GROUP * groups, MAX_INSTANCES, max(shots // self.fewest, 1))
        count = count - count % TWIRL_GROUP or count
        needed = -(-shots // self.most)
        return count if count >= needed else TWIRL_GROUP * -(-needed // TWIRL_GROUP)

    def spread(self, points: Sequence[Point], *, keep_shots: bool = False) -> tuple[Point, ...]:
        """Give each sample its instances. Shots are rounded up so that all get the same."""
        spread = []
        for point in points:
            count = self.instances(point.shots)
            shots = point.shots if keep_shots else count * -(-point.shots // count)
            spread.append(replace(point, shots=shots, instances=count))
        return tuple(spread)


def in_twirls(
    points: Sequence[Point], twirling: Twirling | None, *, groups: int = 2, finer: float = 1.0
) -> tuple[Point, ...]:
    """Share out the shots so that the twirls of one step get equally many, and so share jobs."""
    if twirling is None:
        return tuple(points)
    spread = []
    for refinement in sorted({point.refinement for point in points}):
        grid = [point for point in points if point.refinement == refinement]
        most = max(point.shots for point in grid)
        wanted = min(
            math.ceil(finer * most / (TWIRL_GROUP * TWIRL_SHOTS)), round(finer * MAX_GROUPS)
        )
        count = min(TWIRL_GROUP * max(wanted, groups), max(most // twirling.fewest, 1))
        count = count - count % TWIRL_GROUP or count
        if count * twirling.most < most:
            count = TWIRL_GROUP * math.ceil(most / (TWIRL_GROUP * twirling.most))
        shots = count * max(math.ceil(most / count), twirling.floor)
        spread += [replace(point, shots=shots, instances=count) for point in grid]
    return tuple(spread)


def scaled(points: Sequence[Point], factor: float, *, fewest: int = 1) -> list[Point]:
    return [replace(point, shots=max(math.ceil(factor * point.shots), fewest)) for point in points]
