"""What a run or an analysis returns."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from cqpe_hw.display import Plotted
from cqpe_hw.wording import reword

if TYPE_CHECKING:
    from cqpe_hw.recovery import Line, Spectrum
    from cqpe_hw.resources.tally import Resources
    from cqpe_hw.store.status import RoundSummary, RunStatus

HARTREE_IN_EV = 27.211386245981

Value = TypeVar("Value")


@dataclass(frozen=True)
class Level:
    """An energy level. Each sigma is one standard error, and leaves the Trotter bias out.

    Attributes:
        energy: The total energy, as measured.
        sigma: Its error.
        weight: Its share of the initial state, times any contrast that the device lost.
        music_energy: MUSIC's own figure, before the likelihood fit.
        excitation: The energy above the lowest level reported.
        excitation_sigma: Its error, from the covariance.
        trotter_bias: The forecast shift by the Trotter step. It is not subtracted. None in a
            search, and for a line that the plan did not expect among the levels.
        exact: The nearest exact level, where that is cheap. For comparison only.
        spin: 2S. This and the next three come from the trial states, and are None where unsure.
        symmetry: The irreducible representation, such as "B1".
        degeneracy: How many states share the level, counting each spin multiplet once.
        label: Its rank among levels of its kind, then 2S + 1 and the symmetry, as in "1 3B1".
        blend_width: Two levels up to this far apart would look like this one line.
        candidate: Whether it is only the best guess at a level that the noise hides.
        excitation_bias: The forecast shift of the excitation by the Trotter step.
        correction: What a classical NEVPT2 adds to it, if that was asked for. `energy` lacks it.
        corrected_excitation: `excitation`, plus this correction less that of the first level.
        decay_rate: Its own, where the lines were found to fade at different rates.
    """

    energy: float
    sigma: float
    weight: float
    music_energy: float | None
    excitation: float
    excitation_sigma: float
    trotter_bias: float | None = None
    exact: float | None = None
    spin: int | None = None
    symmetry: str | None = None
    degeneracy: int | None = None
    label: str | None = None
    blend_width: float | None = None
    candidate: bool = False
    excitation_bias: float | None = None
    correction: float | None = None
    corrected_excitation: float | None = None
    decay_rate: float | None = None


@dataclass(frozen=True)
class Transition:
    """A line of a spectrum. Each sigma is one standard error.

    Attributes:
        excitation: The final level's energy less the ground level's, both as measured.
        excitation_sigma: Its error, without the Trotter bias.
        strength: The squared matrix element, summed over the operator's components and over a
            degenerate level. For the dipole it is the oscillator strength.
        strength_sigma: Its error, with what the trial state and the Trotter step may add.
        momentum: After a kick, that for each unit cell, from 0 to pi. None where there is none.
        label: That of the level reached, as "1 1B1". It has no rank, as "1Pi", where the levels
            below were not counted, and is None where spin or symmetry is unsure.
    """

    excitation: float
    excitation_sigma: float
    strength: float
    strength_sigma: float
    momentum: float | None = None
    label: str | None = None


@dataclass(frozen=True)
class KickResponse:
    """How a kick spread, and the broadened spectrum of each momentum.

    Attributes:
        site: The one that was kicked.
        sites: All of them, along a chain or else by their distance from the kick.
        times: Those of the longer step at the device's own noise.
        values: For each time, G_j of each site as measured. It is 0 outside the light cone.
        wavenumbers: That of each wave, for each site, from 0 to pi. None off a chain or ring.
        momenta: The same for each unit cell. None where the couplings do not repeat.
        energies: Excitations, evenly spaced.
        spectral_function: For each wave, its strength for each unit of energy at those.
        broadening: The standard deviation of the Gaussian that a sharp line becomes there.
    """

    site: int
    sites: tuple[int, ...]
    times: tuple[float, ...]
    values: tuple[tuple[float, ...], ...]
    wavenumbers: tuple[float | None, ...]
    momenta: tuple[float | None, ...]
    energies: tuple[float, ...]
    spectral_function: tuple[tuple[float, ...], ...]
    broadening: float


@dataclass(frozen=True)
class LeftOut:
    """What `analyze` was told to leave out.

    Attributes:
        jobs: The ids of the jobs that were named or dated.
        max_time: The longest time that was kept.
        shots: Those that are not used. None for a file of samples that does not state them.
        of_shots: Those that there are in all.
    """

    jobs: tuple[str, ...]
    max_time: float | None
    shots: int | None
    of_shots: int | None


class _Of(Generic[Value]):
    """The attribute of the same name of a part of the result, or None without that part."""

    def __init__(self, part: str) -> None:
        self._part = part

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: Result | None, owner: type) -> Value:
        part = getattr(result, self._part, None)
        return None if part is None else getattr(part, self._name)  # type: ignore[return-value]


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Plotted):
    """Levels, and how far to trust them.

    Every field of `to_json` is an attribute. Those that are not listed here, such as `chi_square`
    and `spent_usd`, are those of `spectrum` and of `status`.

    Attributes:
        levels: By rising energy.
        reliable: Whether the numbers may be published with their error bars. It is false if a
            level may be missing, blended or aliased, if the fit is poor, if an error that the
            bars leave out may matter, or if they are several times the precision asked for.
        warnings: Why not, and whatever else to beware of.
        notes: Remarks that cast no doubt.
        unit: "hartree", or "" for a model's or a file's own units.
        description: The problem, in a line.
        spectrum: The whole recovery, for plots and diagnostics.
        status: The run's progress and money; None for outside samples.
        resources: What the run's rounds take; None for outside samples.
        window_guessed: Whether nothing gave the centre of the window, so energies may be aliases.
        operator: For a spectrum, "dipole", "remove", "add", "pauli" or "kick".
        transitions: For a spectrum, by rising excitation. `levels` then has the ground level
            first, and the final level of each transition after it. A kick has no `levels`, and
            its transitions go by momentum.
        excluded_weight: For a search with `plan.lowest`: by the data, no line below the last level
            that is not reported has more of the state than this. It is None for other runs.
        agrees_with_classical: Whether the classical results match the levels; None without any.
        gap: After a kick, its lowest line. None if there is none.
        gap_sigma: Its error, with what noise, the Trotter step and the state leave.
        continuum: Whether a kick's spectrum begins with a continuum, and so shows no gap.
        response: How a kick spread, and its broadened spectrum.
        gap_precision: That of the campaign, in whose unit the table shows the excitations.
        left_out: What `analyze` was told to leave out, if anything.
    """

    levels: tuple[Level, ...]
    reliable: bool
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    unit: str
    description: str
    spectrum: Spectrum = field(repr=False, compare=False)
    status: RunStatus | None = None
    resources: Resources | None = None
    window_guessed: bool = False
    operator: str | None = None
    transitions: tuple[Transition, ...] = ()
    excluded_weight: float | None = None
    agrees_with_classical: bool | None = None
    gap: float | None = None
    gap_sigma: float | None = None
    continuum: bool = False
    response: KickResponse | None = None
    gap_precision: float | str | None = None
    left_out: LeftOut | None = None

    method = _Of[str]("spectrum")
    contrast = _Of[float]("spectrum")
    decay_rate = _Of[float]("spectrum")
    chi_square = _Of[float]("spectrum")
    window = _Of[tuple[float, float]]("spectrum")
    other_lines: ClassVar[_Of[tuple[Line, ...]]] = _Of("spectrum")
    name = _Of[str | None]("status")
    folder = _Of[str | None]("status")
    provider = _Of[str | None]("status")
    device = _Of[str | None]("status")
    message = _Of[str | None]("status")
    billed_to = _Of[str | None]("status")
    shots_done = _Of[int | None]("status")
    shots_planned = _Of[int | None]("status")
    runtime_done = _Of[float | None]("status")
    spent_usd = _Of[float | None]("status")
    reserved_usd = _Of[float | None]("status")
    max_usd = _Of[float | None]("status")
    spent_seconds = _Of[float | None]("status")
    reserved_seconds = _Of[float | None]("status")
    max_seconds = _Of[float | None]("status")
    seconds_left = _Of[float | None]("status")
    jobs = _Of[dict[str, int] | None]("status")
    rounds: ClassVar[_Of[tuple[RoundSummary, ...] | None]] = _Of("status")
    incidents = _Of[tuple[str, ...] | None]("status")
    billing_notes = _Of[tuple[str, ...] | None]("status")

    @property
    def state(self) -> str:
        return self.status.state if self.status else "done"

    def __post_init__(self) -> None:
        reword(self, "warnings", "notes")

    def to_json(self) -> dict[str, Any]:
        spectrum = self.spectrum
        data = {
            "description": self.description,
            "unit": self.unit,
            "levels": [asdict(level) for level in self.levels],
            "reliable": self.reliable,
            "excluded_weight": self.excluded_weight,
            "agrees_with_classical": self.agrees_with_classical,
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "method": spectrum.method,
            "contrast": spectrum.contrast,
            "decay_rate": spectrum.decay_rate,
            "chi_square": spectrum.chi_square,
            "window": list(spectrum.window),
            "other_lines": [
                {"energy": line.energy, "sigma": line.sigma, "weight": line.weight}
                for line in spectrum.other_lines
            ],
        }
        if self.gap_precision:
            data["gap_precision"] = self.gap_precision
        if self.window_guessed:
            data["window_guessed"] = True
        if self.operator:
            transitions = [asdict(transition) for transition in self.transitions]
            data |= {"operator": self.operator, "transitions": transitions}
        if self.operator == "kick":
            data |= {"gap": self.gap, "gap_sigma": self.gap_sigma, "continuum": self.continuum}
            data["response"] = self.response and asdict(self.response)
        if self.left_out:
            data["left_out"] = asdict(self.left_out)
        if self.resources:
            data["resources"] = asdict(self.resources)
        return data | (self.status.to_json() if self.status else {})
