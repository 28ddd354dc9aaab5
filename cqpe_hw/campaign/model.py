"""A campaign: what to measure, how well, where, and at what cost at most."""

from __future__ import annotations

import math
import re
from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import Field, JsonValue, PrivateAttr, StrictBool, field_validator, model_validator

from cqpe_hw.bounds import MAX_LEVELS
from cqpe_hw.campaign.energy import Energy
from cqpe_hw.campaign.forecast import ForecastSection
from cqpe_hw.campaign.machine import MachineSection
from cqpe_hw.campaign.problem import HamiltonianSection, Index, Number, StateSection
from cqpe_hw.campaign.section import Section
from cqpe_hw.campaign.spectrum import SpectrumSection

MAX_SIGNAL_LENGTH = 1_000_000
MAX_SAMPLES = 20_000
MAX_SHOTS = 10**9

Positive = Annotated[float, Field(strict=True, ge=1e-12, le=1e12)]
Scale = Annotated[float, Field(strict=True, ge=1, le=15)]
Amount = Annotated[float, Field(strict=True, ge=0)]
Label = Annotated[int, Field(strict=True, ge=0, le=100_000)]
Error = Annotated[float, Field(strict=True, ge=1e-9, lt=0.2)]

_SECRET = re.compile("token|secret|password|api_?key|access_?key|credential", re.IGNORECASE)


class PlanSection(Section):
    """The times and shots. The planner derives whatever is left out."""

    precision: Positive = 1e-3
    """In 95% of runs every level is within this of the truth, Trotter bias included."""
    gap_precision: float | str | None = None
    """The same for every excitation: a number, or text with a unit, such as "2 cm-1"."""
    levels: Annotated[int, Field(strict=True, ge=1, le=MAX_LEVELS)] | None = None
    """How many levels to report, strongest first. Default: one for each root of the state."""
    lowest: Annotated[int, Field(strict=True, ge=1, le=MAX_LEVELS)] | None = None
    """Measure this many distinct levels from the ground level up, of any spin and symmetry."""
    spins: Annotated[tuple[Index, ...], Field(min_length=1, max_length=64)] | None = None
    """With `lowest`: only levels with these values of 2S, such as [0, 2]."""
    min_weight: Annotated[float, Field(strict=True, ge=1e-3, le=1)] | None = None
    """Search the signal for lines down to this weight. Default: 0.05 where nothing is solved."""
    strategy: Literal["fixed", "adaptive"] = "fixed"
    """One batch by the paper's rule, or rounds that each learn from the last."""
    minimize: Literal["gates", "t_count"] = "gates"
    """What to spend least of: two-qubit gates, or T gates on an error-corrected machine."""
    sparsity: Annotated[int, Field(strict=True, ge=1, le=1000)] | None = None
    """s, the number of lines that the rule allows for."""
    signal_length: Annotated[int, Field(strict=True, ge=1, le=MAX_SIGNAL_LENGTH)] | None = None
    """N, the number of grid points from which the times are drawn."""
    time_step: Positive | None = None
    """dt, the spacing of the grid. Energies are known modulo 2 pi / dt."""
    samples: Annotated[int, Field(strict=True, ge=1, le=MAX_SAMPLES)] | None = None
    """How many times to draw. Default: s log s log N."""
    shots: Annotated[int, Field(strict=True, ge=1, le=MAX_SHOTS)] | None = None
    """Shots for each of a time's two circuits. Default: sqrt(s log s N log N)."""
    max_time: Positive | None = None
    """No circuit evolves for longer than this."""
    max_gates: Annotated[int, Field(strict=True, ge=1, le=10**18)] | None = None
    """No circuit has more two-qubit gates than this. Shots make up for the shorter times."""
    guesses: Annotated[tuple[Number, ...], Field(max_length=MAX_LEVELS)] = ()
    """Rough total energies, as one more start for the recovery."""
    calibration_shots: Annotated[int, Field(strict=True, ge=0, le=MAX_SHOTS)] | None = None
    """Shots of each readout calibration circuit; 0 for none. Default: some, on a noisy device."""

    @field_validator("gap_precision", mode="before")
    @classmethod
    def _is_an_energy(cls, given: object) -> object:
        if given is not None:
            is_number = isinstance(given, int | float) and not isinstance(given, bool)
            if not 1e-12 <= Energy.of(repr(given) if is_number else str(given)).value <= 1e12:
                raise ValueError(f"{given} is out of range; give from 1e-12 to 1e12 hartree")
        return given

    @property
    def gap(self) -> Energy | None:
        """`gap_precision`, with its unit."""
        return None if self.gap_precision is None else Energy.of(self.gap_precision)

    @property
    def level_error(self) -> float:
        """What shot noise may move a level by: an excitation has the errors of two."""
        return min(self.precision, self.gap.value / math.sqrt(2) if self.gap else math.inf)

    @property
    def binding_key(self) -> str:
        """The key that sets `level_error`."""
        binds = self.gap and self.gap.value / math.sqrt(2) <= self.precision
        return "plan.gap_precision" if binds else "plan.precision"

    def stated(self, error: float | None = None) -> str:
        """The value of `binding_key` that gives a `level_error`. By default it is this plan's."""
        if not self.gap or self.binding_key == "plan.precision":
            return f"{error or self.precision:g}"
        if error in (None, self.level_error):
            return str(self.gap)
        return self.gap.words(1.005 * math.sqrt(2) * error)  # never rounded to less

    @field_validator("max_gates", mode="before")
    @classmethod
    def _whole_float(cls, value: object) -> object:
        return int(value) if isinstance(value, float) and value.is_integer() else value

    @model_validator(mode="after")
    def _values_agree(self) -> Self:
        if self.spins and not self.lowest:
            raise ValueError("spins chooses among the lowest levels; give lowest too, such as 2")
        if (self.min_weight or 0) * (levels := self.lowest or self.levels or 1) > 1 + 1e-9:
            raise ValueError(
                f"{levels} levels cannot each have min_weight = {self.min_weight:g} of the state; "
                f"give at most {1 / levels:.3g}"
            )
        length = self.signal_length
        if length and self.samples and self.samples > length:
            raise ValueError(
                f"samples = {self.samples} distinct times cannot be drawn from "
                f"signal_length = {length} points; lower the one or raise the other"
            )
        if self.time_step and self.max_time:
            span = self.time_step * (length or self.samples or 1)
            if span > self.max_time * (1 + 1e-9):
                raise ValueError(
                    f"the grid of time_step = {self.time_step:g} needs times up to {span:g}, "
                    f"past max_time = {self.max_time:g}; raise max_time or shorten the grid"
                )
        if self.strategy == "adaptive":
            for key in ("signal_length", "samples", "shots"):
                if getattr(self, key) is not None:
                    raise ValueError(f'strategy = "adaptive" chooses {key} itself; remove it')
        return self


class ClassicalSection(Section):
    """What may be worked out before the measurement."""

    max_states: Annotated[int, Field(strict=True, ge=0)] | None = None
    """The most basis states that a classical solve may hold. A larger problem is searched."""


class CircuitSection(Section):
    """The Hadamard tests."""

    order: Literal[1, 2, 4] = 2
    """Order of the Trotter formula."""
    trotter_step: Positive | None = None
    """The time that one compiled step covers. Default: the planner's choice."""
    control: Literal["directional", "standard", "reference"] | None = None
    """How the evolution is tied to the ancilla. Default: the planner's choice."""
    fold: StrictBool = False
    """Multiply the steps classically into one block. A device test, for up to three qubits."""
    extrapolate: StrictBool = False
    """Measure with the step and with half of it, and extrapolate to zero step."""
    twirl: StrictBool | None = None
    """Send Pauli-twirled instances, with an echo on idle qubits. Default: on a noisy device."""
    twirls: Annotated[int, Field(strict=True, ge=1, le=4096)] | None = None
    """For a kick: the twirled instances of each circuit. Default: the planner's choice."""
    noise_scales: Annotated[tuple[Scale, ...], Field(min_length=1, max_length=8)] | None = None
    """For a kick: factors on the gates' noise, such as [1, 3]. Default: the planner's choice."""
    verify: StrictBool | None = None
    """Undo the preparation, read every qubit, and count what came back. Default: where it helps."""
    recipe: Literal["plain", "corrected", "fourth_order", "local_orbitals", "plaquettes"] | None = (
        None
    )
    """How the step is made. Default: on a noiseless provider, the one of fewest gates."""

    @property
    def keys_of_plain_step(self) -> list[str]:
        """Those that only the plain recipe follows."""
        given = {
            "order": self.order != 2 or (self.recipe is None and "order" in self.model_fields_set),
            "trotter_step": self.trotter_step,
            "control": self.control == "reference",
            "fold": self.fold,
            "extrapolate": self.extrapolate,
        }
        return [key for key, value in given.items() if value]

    @property
    def chosen_control(self) -> Literal["directional", "standard", "reference"]:
        return self.control or ("standard" if self.order == 1 or self.verify else "directional")

    @model_validator(mode="after")
    def _can_verify(self) -> Self:
        if self.verify and (self.fold or self.control == "directional"):
            other = "fold = true" if self.fold else 'control = "directional"'
            raise ValueError(
                f"verify = true cannot go with {other}, where neither branch of the ancilla "
                "stays in the initial state; leave one of them out"
            )
        return self

    @model_validator(mode="after")
    def _recipe_is_free(self) -> Self:
        if self.recipe not in (None, "plain") and (keys := self.keys_of_plain_step):
            raise ValueError(
                f'recipe = "{self.recipe}" cannot go with this {keys[0]}, which asks for the '
                "plain step; leave one of them out"
            )
        return self

    @field_validator("noise_scales")
    @classmethod
    def _distinct(cls, scales: tuple[float, ...] | None) -> tuple[float, ...] | None:
        return scales and tuple(sorted(set(scales)))

    @field_validator("order", mode="before")
    @classmethod
    def _no_boolean(cls, value: object) -> object:
        if isinstance(value, bool):
            raise ValueError("should be 1, 2 or 4")
        return value


class ProviderSection(Section):
    """Where the circuits run."""

    name: str | None = None
    """local, aer, ibm, braket or a plug-in. Default: the device's provider, or else local."""
    device: str | None = None
    """The device, as `cqpe-hw providers` lists them."""
    options: dict[str, JsonValue] = Field(default_factory=dict)
    """The provider's own options. They are stored with the run, so credentials are refused."""
    qubits: Annotated[tuple[Label, ...], Field(min_length=1)] | None = None
    """The physical qubits to use, in the order of the circuits' own. Default: the best ones."""
    avoid: tuple[Label, ...] = ()
    """Physical qubits that no circuit may touch."""
    one_qubit_error: Error | None = None
    """The infidelity of a one-qubit gate to plan with, where the device states none."""
    two_qubit_error: Error | None = None
    """The same for a two-qubit gate."""
    readout_error: Error | None = None
    """The same for the chance of misreading a qubit."""

    @model_validator(mode="after")
    def _qubits_agree(self) -> Self:
        for label, count in Counter(self.qubits or ()).items():
            if count > 1:
                raise ValueError(f"qubits has {label} twice; give each qubit once")
            if label in self.avoid:
                raise ValueError(f"{label} is in both qubits and avoid; remove it from one")
        return self

    @field_validator("options")
    @classmethod
    def _no_credentials(cls, options: dict[str, JsonValue]) -> dict[str, JsonValue]:
        for key in options:
            if _SECRET.search(key):
                raise ValueError(
                    f"{key} looks like a credential, which would be stored with the run; "
                    "give it through the SDK's saved account or environment instead"
                )
        return options


class BudgetSection(Section):
    """Caps, which hold across restarts. This is the one section that may change in a run."""

    max_usd: Amount | None = None
    """The most dollars to spend. A paid device needs it."""
    max_shots: Annotated[int, Field(strict=True, ge=0)] | None = None
    """The most shots, counting both circuits of a time and the calibration."""
    max_runtime: Amount | None = None
    """The most T_runtime: the sum of shots x time over samples."""
    max_seconds: Amount | None = None
    """The most QPU seconds, on a device that meters them, such as IBM's."""
    allow_infeasible: StrictBool = False
    """Run on a paid device although the estimate says that it cannot work."""
    allow_no_signal: StrictBool = False
    """Go on although the first round shows no signal."""
    rebuy_unreadable: StrictBool = False
    """On `resume`, give up paid results that still cannot be read, and buy their shots again."""
    usd_per_job: Amount | None = None
    """Your price of a job, in place of the price table's."""
    usd_per_shot: Amount | None = None
    """Your price of a shot."""
    usd_per_minute: Amount | None = None
    """Your price of a QPU minute."""
    min_usd_per_job: Amount | None = None
    """The least that a job is charged, however small it is."""

    @field_validator("max_shots", mode="before")
    @classmethod
    def _whole_float(cls, value: object) -> object:
        return int(value) if isinstance(value, float) and value.is_integer() else value


class Campaign(Section):
    """A campaign file. Only `hamiltonian` is required."""

    name: Annotated[str, Field(min_length=1, max_length=200)] = "campaign"
    """Names the run and its default folder. Default: the file's name."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)] = 0
    """Seeds the times, and a simulator's shots."""
    variables: dict[str, Number] = Field(default_factory=dict)
    """Numbers by name, for `{name}` in `atoms` and in a model's couplings."""
    hamiltonian: HamiltonianSection | None = None
    """Required, unless a Python caller brings the problem."""
    state: StateSection = StateSection()
    spectrum: SpectrumSection | None = None
    classical: ClassicalSection = ClassicalSection()
    plan: PlanSection = PlanSection()
    circuit: CircuitSection = CircuitSection()
    provider: ProviderSection = ProviderSection()
    budget: BudgetSection = BudgetSection()
    forecast: ForecastSection = ForecastSection()
    machine: MachineSection = MachineSection()
    # The keys of `hamiltonian` as they were written, with their braces. A stored run has none.
    _templates: dict[str, str] = PrivateAttr(default_factory=dict)

    @property
    def uses_exact_evolution(self) -> bool:
        return self.provider.options.get("exact_evolution") is True

    @property
    def kick(self) -> Literal["X", "Y", "Z"] | None:
        return self.spectrum.kick if self.spectrum else None

    @model_validator(mode="after")
    def _suits_a_kick(self) -> Self:
        plan, circuit = self.plan, self.circuit
        if not self.kick:
            for key in ("twirls", "noise_scales"):
                if getattr(circuit, key):
                    raise ValueError(f"circuit.{key} is for spectrum.kick alone; leave it out")
            return self
        unsuited = {
            "plan.max_gates": plan.max_gates,
            "plan.sparsity": plan.sparsity,
            "plan.guesses": plan.guesses,
            "plan.minimize": plan.minimize != "gates",
            "plan.time_step": circuit.trotter_step
            and plan.time_step not in (None, circuit.trotter_step),
            "circuit.order": circuit.order != 2,
            "circuit.control": circuit.control,
            "circuit.fold": circuit.fold,
            "circuit.verify": circuit.verify,
            "circuit.recipe": circuit.recipe not in (None, "plain"),
        }
        for key in filter(unsuited.get, unsuited):
            raise ValueError(
                f"{key} cannot go with spectrum.kick, whose circuits are a second-order brickwork "
                "with no control, measured step by step; leave it out"
            )
        return self

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        for key in ("levels", "lowest", "min_weight") if self.spectrum else ():
            if getattr(self.plan, key, None):
                raise ValueError(
                    f"plan.{key} cannot go with [spectrum], which chooses its own lines; remove "
                    "it"
                    + ", and limit them with spectrum.up_to or spectrum.min_strength"
                    * (not self.kick)
                )
        if self.circuit.recipe == "plaquettes" and self.plan.minimize != "t_count":
            raise ValueError(
                'circuit.recipe = "plaquettes" spends two-qubit gates to save T gates; set '
                'plan.minimize = "t_count", or leave the recipe out'
            )
        step, spacing = self.circuit.trotter_step, self.plan.time_step
        if step and spacing and abs(spacing / step - max(1, round(spacing / step))) > 1e-9:
            raise ValueError(
                f"plan.time_step = {spacing:g} must be a whole number of steps of "
                f"circuit.trotter_step = {step:g}; change one of them, or leave one out"
            )
        return self
