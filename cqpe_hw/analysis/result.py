"""What a run or an analysis returns."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from cqpe_hw.display import Plotted
from cqpe_hw.wording import reword

if TYPE_CHECKING:
    from cqpe_hw.recovery import Spectrum
    from cqpe_hw.resources.tally import Resources
    from cqpe_hw.store.status import RunStatus

HARTREE_IN_EV = 27.211386245981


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
    """

    excitation: float
    excitation_sigma: float
    strength: float
    strength_sigma: float
    momentum: float | None = None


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


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Plotted):
    """Levels, and how far to trust them.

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
        if self.resources:
            data["resources"] = asdict(self.resources)
        return data | (self.status.to_json() if self.status else {})
