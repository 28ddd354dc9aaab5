"""How many twirled instances share the shots of a circuit."""

from __future__ import annotations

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
