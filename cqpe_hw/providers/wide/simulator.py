"""From the tasks of a kick to their counts, with the passes kept for later jobs and runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from cqpe_hw.circuits.compiler import Compiler
from cqpe_hw.circuits.experiment import Experiment, Setting, Task
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.chip import Chip
from cqpe_hw.devices.twin.engine import Channels
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.providers.wide.line import places_along_line
from cqpe_hw.providers.wide.noise import CompiledNoise, Noise, TwirledNoise, noiseless
from cqpe_hw.providers.wide.passes import MAX_BOND, KickPasses
from cqpe_hw.providers.wide.shots import Tallies

# The farthest that a bond may reach along the line: 2 for a ring or a ladder.
MAX_REACH = 4
# The blocks of one pass, swaps included. So many take about ten minutes at the largest bond.
MAX_BLOCKS = 30_000


def check_kick(kick: Kick, settings: Sequence[Setting]) -> None:
    """Refuse a graph that is too far from a line for a matrix product, and too many steps."""
    places = places_along_line(kick.bonds, kick.sites)
    reaches = [abs(places[one] - places[other]) for one, other in kick.bonds]
    if (reach := max(reaches)) > MAX_REACH:
        raise InputError(
            f"provider: a kick is simulated along a line, and there the bonds of these "
            f"{kick.sites} sites reach over {reach} places (at most {MAX_REACH}); rehearse a "
            "chain or a smaller piece of the lattice. `cqpe-hw estimate` still works at this size"
        )
    repeats = max((setting.repeats for setting in settings), default=0)
    if repeats * sum(2 * reach - 1 for reach in reaches) > MAX_BLOCKS:
        raise InputError(
            f"plan: {repeats:,} Trotter steps of a kick on {kick.sites} sites are too many to "
            "simulate; loosen plan.precision or set plan.max_time"
        )


def simulate_kick(
    compiler: Compiler,
    tasks: Sequence[Task],
    device: Channels | None = None,
    *,
    bond: int | None = None,
    always_twirled: bool = False,
) -> dict[str, Counts]:
    """The counts of each task by its key. With no `device` there is no noise.

    Args:
        compiler: That of an experiment with a kick.
        tasks: Of that experiment.
        device: What the device does on the compiler's wires.
        bond: The largest bond to try.
        always_twirled: Whether the service twirls the circuits that come untwirled.
    """
    # The seed chooses only the twirls, over which the channel is averaged.
    experiment, counts = replace(compiler.experiment, seed=0), {}
    # The longest first, since it takes all the time and so gives the progress its total.
    for task in sorted(tasks, key=lambda task: -task.setting.repeats):
        setting = task.setting
        is_twirled = setting.instance is not None
        scale = setting.scale if device and is_twirled else 1.0
        if device and not is_twirled and not always_twirled:
            scale = 0.0
        key = (experiment, compiler.chip, device, setting.step, scale, bond or MAX_BOND)
        counts[task.key] = _shared(_Series(*key, compiler)).tallies(setting).draw(task)
    return {task.key: counts[task.key] for task in tasks}


@dataclass(frozen=True)
class _Series:
    """The circuits of one step length under one noise. A `scale` of 0 stands for no twirls."""

    experiment: Experiment
    chip: Chip | None
    device: Channels | None
    step: float
    scale: float
    bond: int
    compiler: Compiler = field(compare=False)
    known: dict[tuple[str, int], Tallies] = field(compare=False, default_factory=dict)

    def tallies(self, setting: Setting) -> Tallies:
        if (key := (setting.part, setting.repeats)) not in self.known:
            self.known[key] = (
                self._calibration(setting) if setting.is_calibration else self._kicked(setting)
            )
        return self.known[key]

    def _calibration(self, setting: Setting) -> Tallies:
        noise = self._noise()
        noise.through(self.compiler.segments(setting)[0][0])
        means = noise.readout()[:, 1] @ np.array([1, 0, 0, 1])
        return Tallies(means, np.diag(1 - means**2))

    def _kicked(self, setting: Setting) -> Tallies:
        expected = self._passes.expected(setting.repeats, 1 if setting.part == "plus" else -1)
        return Tallies(expected.means, expected.covariance, expected.doubt)

    @property
    def _kick(self) -> Kick:
        if self.experiment.kick is None:
            raise ValueError("the experiment has no kick")
        return self.experiment.kick

    @cached_property
    def _passes(self) -> KickPasses:
        return KickPasses(self.compiler, self._kick, self.step, self._noise(), bond=self.bond)

    def _noise(self) -> Noise:
        device = self.device or noiseless(self._kick.sites)
        return TwirledNoise(device, self.scale) if self.scale else CompiledNoise(device)


@lru_cache(maxsize=24)
def _shared(series: _Series) -> _Series:
    """The first of equal series, which holds their passes."""
    return series
