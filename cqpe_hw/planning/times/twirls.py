"""How many twirled instances share the shots of a circuit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cqpe_hw.bounds import TWIRL_GROUP
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.prices import Usage, tariff_for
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


@dataclass(frozen=True)
class Twirling:
    """The fewest shots that are worth a circuit of their own, and the most that one takes."""

    fewest: int
    most: int

    @classmethod
    def on(cls, limits: Limits) -> Twirling:
        tariff = tariff_for(limits.tariff or limits.rehearses)
        fee = tariff.cost(Usage(1, 0, limits.job_overhead))
        shot = tariff.cost(Usage(0, 1, limits.shot_delay))
        worth = fee / limits.job_circuits / shot / FEE_SHARE if fee and shot else 0
        most = min(limits.max_shots, limits.job_shots)
        return cls(min(max(limits.min_shots, round(worth)), most), most)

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
        shots = count * max(math.ceil(most / count), twirling.fewest)
        spread += [replace(point, shots=shots, instances=count) for point in grid]
    return tuple(spread)


def scaled(points: Sequence[Point], factor: float, *, fewest: int = 1) -> list[Point]:
    return [replace(point, shots=max(math.ceil(factor * point.shots), fewest)) for point in points]
