"""The plan of a run, as it is stored."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, replace
from typing import Any

import numpy as np

from cqpe_hw.circuits.experiment import Part, Setting
from cqpe_hw.evolution.richardson import richardson
from cqpe_hw.planning.design import Design
from cqpe_hw.values import frozen

# The names under which a run stores these fields.
_STORED = {"expected": "outlook", "signal_to_noise": "clarity"}
# What stands for the parts of a sample in a kick.
_SIGNS: dict[Part, Part] = {"real": "plus", "imag": "minus"}
# The refinements at which a search measures its bias: two and four times the step.
# On a fading signal it takes two shorter steps instead.
CHECKS, FADING_CHECKS = (-2, -4), (2, 3)


@dataclass(frozen=True)
class Point:
    """One sample: grid point `index`, with the plan's step or, at `refinement` 2 or 3, a finer one.

    At a negative refinement the step is that many times longer, and has a grid of its own.
    Where the circuits are twirled, the shots of each part are shared among `instances` twirls,
    whose noise is `scale` times the device's.
    """

    index: int
    shots: int
    refinement: int = 1
    instances: int = 1
    scale: float = 1.0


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
        points = [[*astuple(point)[: 4 if point.scale == 1 else 5]] for point in self.points]
        return asdict(self) | {"points": points, "measured": list(self.measured)}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Round:
        points = tuple(Point(*point) for point in data["points"])
        return cls(points, data["reason"], tuple(data["measured"]), bool(data.get("is_remedy")))


@dataclass(frozen=True)
class ExpectedSpectrum:
    """The spectrum that the planner expects. It sizes and prices a run; recovery never sees it.

    Attributes:
        energies: The strongest lines, without the circuits' energy shift. The first `wanted`
            are the levels, by rising energy, and the others follow by falling weight.
        weights: The weight of each.
        wanted: How many of them are levels.
        background: Variance that the remaining lines add to each part of a sample.
        signal_to_noise: For a spectrum, the weight over its error that each level needs. The
            first is then the ground level, and the precision holds for excitations from it.
    """

    energies: tuple[float, ...]
    weights: tuple[float, ...]
    wanted: int
    background: float
    signal_to_noise: tuple[float, ...] = ()


@dataclass(frozen=True)
class Offer:
    """A kind of circuit at its best. The last figures are None if it cannot reach the precision."""

    circuit: str
    qubits: int
    two_qubit_gates_step: int
    trotter_step: float | None = None
    fine_step: float | None = None
    two_qubit_gates_max: int | None = None
    shots: int | None = None
    relative_cost: float | None = None


@dataclass(frozen=True)
class Choice:
    """What the planner weighed for a noisy device, its own choice first, and what it expects."""

    offers: tuple[Offer, ...]
    sigma: tuple[float, ...]
    feasible: bool
    reason: str
    advice: str = ""

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.feasible:
            return ()
        return (f"the precision is out of reach: {self.reason}; {self.advice}",)


@dataclass(frozen=True)
class Ranges:
    """The (low, high) of each level's bias and weight, and whether the survey has converged."""

    bias: tuple[tuple[float, float], ...]
    weight: tuple[tuple[float, float], ...]
    converged: bool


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
        expected: The expected spectrum.
        trotter_bias: The expected shift of each expected level.
        bias_order: The power of the step in that shift.
        design: How the circuits are made.
        aliased: Whether the user's time step folds a level back into the window.
        warnings: What the user should know before and after the run.
        choice: Set where the plan was chosen for a fading signal. The fine step of an
            extrapolation then has a finer grid of its own, since its signal is gone sooner.
        main: The samples that are planned to follow a pilot.
        ratio: The length of a step over that of the next finer one.
        since: The first round with these steps. A refinement that changes them starts anew.
        earlier: The plan of the rounds before that.
        strength_bias: For a spectrum, the share by which the step may change each strength.
        ranges: How far the forecast can be trusted, if it does not rest on an exact solve.
        moments: For a search, the state's mean energy, as a total energy, and its spread.
        scaled_share: For a kick, the share of the errors that a noise scale multiplies, by the
            calibration. It is 0 with no noise.
        lead: For a kick, the errors of the gates outside the steps, over those of one step.
        most_steps: The most steps that `plan.max_gates` allows a circuit, on a signal that lasts.
    """

    levels: int
    shift: float
    center: float
    time_step: float
    steps_per_point: int
    signal_length: int
    sparsity: int
    expected: ExpectedSpectrum
    trotter_bias: tuple[float, ...]
    bias_order: int
    design: Design
    aliased: bool = False
    warnings: tuple[str, ...] = ()
    choice: Choice | None = None
    main: tuple[Point, ...] = ()
    ratio: float = 2.0
    since: int = 0
    earlier: Plan | None = None
    strength_bias: tuple[float, ...] = ()
    ranges: Ranges | None = None
    moments: tuple[float, ...] = ()
    scaled_share: float = 0.0
    lead: float = 0.0
    most_steps: int | None = None

    @property
    def is_unsettled(self) -> bool:
        return self.ranges is not None and not self.ranges.converged

    @property
    def bias_bound(self) -> float:
        """The most that a bias may be, where its forecast has not converged. Otherwise zero."""
        ends = self.ranges.bias if self.ranges and self.is_unsettled else ()
        return float(np.abs(ends).max(initial=0.0))

    @property
    def trotter_step(self) -> float:
        return self.time_step / self.steps_per_point

    @property
    def longest_time(self) -> float:
        """That which `most_steps` of the finest step cover."""
        return (self.most_steps or math.inf) * self.step(2 if self.design.extrapolate else 1)

    @property
    def amplification(self) -> float:
        """The factor on sigma of an extrapolation from two steps that are measured alike."""
        factors = richardson(self.bias_order, self.ratio) if self.design.extrapolate else (1.0,)
        return math.hypot(*factors)

    @property
    def checks(self) -> tuple[int, int]:
        return FADING_CHECKS if self.choice else CHECKS

    @property
    def halvings(self) -> int:
        """How often the step has been changed."""
        return self.earlier.halvings + 1 if self.earlier else 0

    def noise_at(self, scale: float) -> float:
        """The errors of a circuit at this scale, over those of one that is not scaled."""
        return 1 + self.scaled_share * (scale - 1) if self.scaled_share else 0.0

    def of_round(self, number: int) -> Plan:
        return self.earlier.of_round(number) if self.earlier and number < self.since else self

    def step(self, refinement: int) -> float:
        if refinement < 0:
            return self.trotter_step * -refinement
        return self.trotter_step / self.ratio ** (refinement - 1)

    def steps_in(self, refinement: int) -> int:
        """The Trotter steps between two points of a grid."""
        if refinement < 0:
            return math.lcm(self.steps_per_point, refinement) // -refinement
        return self.steps_per_point * (1 if self.choice else refinement)

    def spacing(self, refinement: int) -> float:
        if refinement < 0:
            return self.time_step * (-refinement // math.gcd(self.steps_per_point, refinement))
        return self.time_step / (self.ratio ** (refinement - 1) if self.choice else 1)

    def at_each_step(self, points: Sequence[Point]) -> tuple[Point, ...]:
        """The samples with the fine step too, if the levels are extrapolated from one grid."""
        refinements = (1, 2) if self.design.extrapolate else (1,)
        return tuple(replace(point, refinement=one) for point in points for one in refinements)

    def holds(self, setting: Setting, refinement: int) -> bool:
        """Whether a circuit is a sample on this grid, and not one of another step."""
        is_alike = math.isclose(setting.step, self.step(refinement), rel_tol=1e-13)
        return is_alike and setting.repeats % self.steps_in(refinement) == 0

    def time(self, point: Point) -> float:
        return point.index * self.spacing(point.refinement)

    def setting(self, point: Point, part: Part) -> Setting:
        repeats = point.index * self.steps_in(point.refinement)
        instance = 0 if self.design.twirl == "own" else None
        part = _SIGNS[part] if self.design.is_kicked else part
        return Setting(part, self.step(point.refinement), repeats, instance, point.scale)

    def deepest(self, points: Sequence[Point], part: Part = "imag") -> Setting:
        """The longest circuit of these samples."""
        return self.setting(
            max(points, key=lambda one: one.index * self.steps_in(one.refinement) * one.scale), part
        )

    def nearest(self, energy: float) -> int:
        """The expected level that lies nearest to a total energy."""
        levels = np.array(self.expected.energies[: self.expected.wanted]) + self.shift
        return int(np.argmin(np.abs(levels + self.trotter_bias - energy)))

    def bias_near(self, energy: float) -> float:
        return self.trotter_bias[self.nearest(energy)]

    def to_json(self) -> dict[str, Any]:
        def stored(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
            return {_STORED.get(k, k): v for k, v in pairs if (k, v) != ("most_steps", None)}

        return asdict(self, dict_factory=stored)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Plan:
        values = {**data, "design": Design.from_json(data["design"])}
        lines = _frozen(values.pop("outlook"))
        values["expected"] = ExpectedSpectrum(signal_to_noise=lines.pop("clarity", ()), **lines)
        if choice := data.get("choice"):
            offers = [Offer(**offer) for offer in choice["offers"]]
            values["choice"] = Choice(**_frozen(choice | {"offers": offers}))
        values["ranges"] = data.get("ranges") and Ranges(**_frozen(data["ranges"]))
        values["earlier"] = data.get("earlier") and cls.from_json(data["earlier"])
        values["main"] = [Point(**point) for point in data.get("main", ())]
        return cls(**_frozen(values))


def _frozen(data: Mapping[str, Any]) -> dict[str, Any]:
    return {key: frozen(value) for key, value in data.items()}
