"""The plan of a run, as it is stored."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

import numpy as np

from cqpe_hw.circuits.experiment import Part, Setting
from cqpe_hw.planning.design import Design

Value = TypeVar("Value", float, np.ndarray)


@dataclass(frozen=True)
class Point:
    """One sample: grid point `index`, measured with the Trotter step divided by `refinement`.

    Where the circuits are twirled, the shots of each part are shared among `instances` twirls.
    """

    index: int
    shots: int
    refinement: int = 1
    instances: int = 1


@dataclass(frozen=True)
class Round:
    """Samples that are decided together, in the order of submission.

    `reason` says why, and `measured` holds the total energies of earlier rounds, if reliable.
    A remedy widens the search because the fit was in doubt.
    """

    points: tuple[Point, ...]
    reason: str
    measured: tuple[float, ...] = ()
    is_remedy: bool = False

    def to_json(self) -> dict[str, Any]:
        points = [
            [point.index, point.shots, point.refinement, point.instances] for point in self.points
        ]
        return asdict(self) | {"points": points, "measured": list(self.measured)}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Round:
        points = tuple(Point(*point) for point in data["points"])
        return cls(points, data["reason"], tuple(data["measured"]), bool(data.get("is_remedy")))


@dataclass(frozen=True)
class Outlook:
    """The spectrum that the planner expects. It sizes and prices a run; recovery never sees it.

    Attributes:
        energies: The strongest lines, without the circuits' energy shift. The first `wanted`
            are the levels, by rising energy, and the others follow by falling weight.
        weights: The weight of each.
        wanted: How many of them are levels.
        background: Variance that the remaining lines add to each part of a sample.
    """

    energies: tuple[float, ...]
    weights: tuple[float, ...]
    wanted: int
    background: float


@dataclass(frozen=True)
class Plan:
    """What holds for every round of a run.

    Attributes:
        levels: How many levels to report.
        shift: The energy that the circuits leave out, and that is added classically.
        center: The middle of the energy window, as a total energy.
        time_step: The spacing of the grid of times.
        steps_per_point: Trotter steps in one spacing.
        signal_length: N, the points from which the first round's times were drawn.
        sparsity: s of the paper's rule.
        outlook: The expected spectrum.
        trotter_bias: The expected shift of each level of the outlook.
        bias_order: The power of the step in that shift.
        design: How the circuits are made.
        aliased: Whether the user's time step folds a level back into the window.
        warnings: What the user should know before and after the run.
    """

    levels: int
    shift: float
    center: float
    time_step: float
    steps_per_point: int
    signal_length: int
    sparsity: int
    outlook: Outlook
    trotter_bias: tuple[float, ...]
    bias_order: int
    design: Design
    aliased: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def trotter_step(self) -> float:
        return self.time_step / self.steps_per_point

    def setting(self, point: Point, part: Part) -> Setting:
        repeats = point.index * self.steps_per_point * point.refinement
        instance = 0 if self.design.twirl == "own" else None
        return Setting(part, self.trotter_step / point.refinement, repeats, instance)

    def deepest(self, points: Sequence[Point], part: Part = "imag") -> Setting:
        """The longest circuit of these samples."""
        return self.setting(max(points, key=lambda point: point.index * point.refinement), part)

    def bias_near(self, energy: float) -> float:
        """The Trotter bias of the expected level that lies nearest to a total energy."""
        expected = np.array(self.outlook.energies[: self.outlook.wanted]) + self.shift
        return self.trotter_bias[int(np.argmin(np.abs(expected + self.trotter_bias - energy)))]

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Plan:
        outlook, design = Outlook(**_frozen(data["outlook"])), Design.from_json(data["design"])
        return cls(**_frozen({**data, "outlook": outlook, "design": design}))


def extrapolated(coarse: Value, fine: Value, power: int) -> Value:
    """Richardson's value at zero step, from a step and its half."""
    return fine + (fine - coarse) / (2**power - 1)


def _frozen(data: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in data.items()}
