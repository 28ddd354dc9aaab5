"""The default provider: the compiled step's own rotations, on a state vector of one sector."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from pydantic import StrictBool

from cqpe_hw.campaign.section import validated
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.limits import Limits
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.exact import spectral_lines
from cqpe_hw.evolution.sector import Sector, reachable
from cqpe_hw.evolution.signal import Signal
from cqpe_hw.operators import NARROW_QUBITS
from cqpe_hw.progress import listener
from cqpe_hw.providers.immediate import ImmediateProvider
from cqpe_hw.providers.protocol import Catalogue, Job
from cqpe_hw.providers.simulation import WideOptions

# These keep a simulation within about 3 GB, and an hour or two.
MAX_STATES, MAX_PAIRS = 2**22, 2**30
# The same where the states form no grid, so that every coupling is listed.
MAX_LISTED_STATES, MAX_LISTED_PAIRS = 2**20, 30_000_000
MAX_REPEATS = 50_000_000
MAX_ROTATIONS, MAX_LISTED_ROTATIONS = 1e13, 2e12
MAX_EXACT_STATES = 6_000


class Simulation:
    """The exact outcome probabilities of an experiment's circuits."""

    def __init__(self, experiment: Experiment, *, exact: bool = False) -> None:
        self._experiment = experiment
        self.sector = _sector(experiment, exact=exact)
        self._lines = spectral_lines(self.sector, experiment.state) if exact else None
        self._signals: dict[float, Signal] = {}

    def expectation(self, setting: Setting) -> float:
        """P(0) - P(1) of the ancilla."""
        if setting.is_calibration:
            return 1.0 if setting.part == "zero" else -1.0
        value = self._signal(setting) * np.exp(1j * self._experiment.offset * setting.time)
        return float(value.real if setting.part == "real" else value.imag)

    def _signal(self, setting: Setting) -> complex:
        if self._lines is not None:
            energies, weights = self._lines
            return complex(weights @ np.exp(-1j * energies * setting.time))
        if setting.step not in self._signals:
            vector = self.sector.vector(self._experiment.state)
            signal = Signal(self.sector, vector, setting.step, self._experiment.control)
            self._signals[setting.step] = signal
        value = self._signals[setting.step].after(setting.repeats, listener.get())
        # Synthesised rotations fail at this rate. At worst each failure turns the signal by a
        # right angle, which moves a level by all that the plan allows.
        return complex(value * np.exp((1j - 1) * self._experiment.synthesis * setting.time))


def _sector(experiment: Experiment, *, exact: bool) -> Sector:
    if not len(experiment.state):
        raise InputError(
            "state: its circuit makes too many amplitudes to simulate; choose a device, or fewer "
            "qubits (`cqpe-hw estimate` still works at this size)"
        )
    formula = experiment.formula
    reach, qubits = partial(reachable, formula, experiment.state), formula.hamiltonian.qubits
    most = MAX_EXACT_STATES if exact else MAX_LISTED_STATES
    if (states := reach(max_states=most, max_pairs=MAX_LISTED_PAIRS)) is not None:
        return Sector(formula, states)
    limit = f"{most:,} basis states " + (
        "with exact_evolution" if exact else f"or {MAX_LISTED_PAIRS:,} couplings"
    )
    if not exact and qubits <= NARROW_QUBITS:
        if (states := reach(max_states=MAX_STATES, max_pairs=MAX_PAIRS)) is None:
            limit = f"{MAX_STATES:,} basis states or {MAX_PAIRS:,} couplings"
        elif (sector := Sector(formula, states)).grid:
            return sector
    raise InputError(
        f"hamiltonian: this problem of {qubits} qubits is too large to "
        f"simulate: its symmetry sector has more than {limit}. Choose a smaller active "
        "space (active_orbitals) or lattice; `cqpe-hw estimate` still works at this size"
    )


class LocalOptions(WideOptions):
    exact_evolution: StrictBool = False
    """Evolve by the exact exponential: no circuit is simulated, and there is no Trotter error."""


class LocalProvider(ImmediateProvider):
    """A noiseless simulator that gets all times in one pass, Trotter error included."""

    def __init__(self, device: str | None, options: Mapping[str, Any]) -> None:
        super().__init__()
        if device not in (None, "simulator"):
            raise InputError(
                f'provider.device: "local" has no device {device!r}; set provider.name too'
            )
        checked = validated(LocalOptions, options, "provider.options")
        self._exact, self._bond = checked.exact_evolution, checked.bond

    def limits(self, *, offline: bool = False) -> Limits:
        return Limits("simulator")

    def check(self, experiment: Experiment, settings: Sequence[Setting]) -> None:
        if experiment.kick:
            from cqpe_hw.providers.wide.simulator import check_kick

            if self._exact:
                raise InputError(
                    "provider.options.exact_evolution: a kick is simulated only by its Trotter "
                    "steps, whose error it extrapolates away; leave the key out"
                )
            check_kick(experiment.kick, settings)
            return
        sector = _simulation(experiment, self._exact).sector
        repeats = max((setting.repeats for setting in settings), default=0)
        if not repeats or self._exact:
            return
        work = (sector.pairs + len(sector.states)) * len(experiment.formula.stages)
        most = MAX_ROTATIONS if sector.grid else MAX_LISTED_ROTATIONS
        if repeats > MAX_REPEATS or work * repeats > most:
            raise InputError(
                f"plan: {repeats:,} Trotter steps on {len(sector.states):,} basis states are too "
                "many to simulate; loosen plan.precision, set plan.max_time or raise circuit.order"
            )

    def execute(self, job: Job, experiment: Experiment) -> Mapping[str, Counts]:
        if experiment.kick:
            from cqpe_hw.circuits.compiler import compiler_for
            from cqpe_hw.providers.wide.simulator import simulate_kick

            return simulate_kick(compiler_for(experiment, None), job.tasks, bond=self._bond)
        counts = {}
        # The longest first, since it takes all the time and so gives the progress its total.
        for task in sorted(job.tasks, key=lambda task: -task.setting.repeats):
            simulation = _simulation(experiment.of(task.setting), self._exact)
            # Rounded, so that the last bits of another machine's arithmetic change no draw.
            chance = np.clip(round((1 + simulation.expectation(task.setting)) / 2, 12), 0, 1)
            zeros = int(np.random.default_rng(task.seed).binomial(task.shots, chance))
            counts[task.key] = Counts(zeros, task.shots - zeros)
        return {task.key: counts[task.key] for task in job.tasks}

    @classmethod
    def catalogue(cls) -> Catalogue:
        return Catalogue(super().catalogue().summary, ("simulator",))


@lru_cache(maxsize=1)
def _simulation(experiment: Experiment, exact: bool) -> Simulation:
    return Simulation(experiment, exact=exact)
