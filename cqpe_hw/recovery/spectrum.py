"""What recovery returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from cqpe_hw.recovery.arrays import Complexes, Reals
from cqpe_hw.recovery.exclusion import Exclusion
from cqpe_hw.recovery.likelihood.model import Model


@dataclass(frozen=True)
class Line:
    """One line of the spectrum. Each sigma is one standard error.

    Attributes:
        energy: The total energy.
        weight: The line's amplitude: its overlap with the initial state, times any contrast.
        music_energy: MUSIC's own figure, if it ran and saw this line.
        excitation: The energy above the lowest reported level.
        blend_width: Two levels up to this far apart would look like this one line.
        candidate: Whether the line is only the best guess at a level that the noise hides.
        decay_rate: Its own, where the lines were found to fade at different rates.
    """

    energy: float
    sigma: float
    weight: float
    weight_sigma: float
    music_energy: float | None
    excitation: float
    excitation_sigma: float
    blend_width: float | None = None
    candidate: bool = False
    decay_rate: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum:
    """The recovered levels, and how far to trust them.

    Attributes:
        levels: The strongest lines, by rising energy.
        other_lines: The other fitted lines, by rising energy.
        covariance: That of the energies of `levels`.
        problems: A short code for each kind of doubt; see `PROBLEMS`.
        warnings: The doubts in words, with what to change.
        notes: Remarks that cast no doubt.
        method: The method that was asked for.
        contrast: The signal's size at time zero where the data show a loss, otherwise 1.
        decay_rate: The signal fades as exp(-decay_rate |t|); 0 when not fitted. Where each line
            has its own, this is their mean by weight.
        offset: The constant that the device adds to both parts; 0 when not fitted.
        chi_square: The reduced chi-square against shot noise alone, so a background raises it.
        background: The variance that unmodelled lines add to each part.
        window: The lowest and highest total energy searched.
        time_step: The step of the times' grid, or None if they lie on none.
        convergence: IVDST's relative change at each iteration; empty if it did not run.
        imaging: Total energies and MUSIC's J(E) there, or None if it did not run.
        exclusion: In a search for the lowest levels, the bound on lines that are not reported.
    """

    levels: tuple[Line, ...] = ()
    other_lines: tuple[Line, ...] = ()
    covariance: Reals = field(default_factory=lambda: np.zeros((0, 0)))
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    method: str
    contrast: float = 1.0
    decay_rate: float = 0.0
    offset: float = 0.0
    chi_square: float = 0.0
    background: float = 0.0
    window: tuple[float, float]
    time_step: float | None = None
    convergence: tuple[float, ...] = field(default=(), repr=False)
    imaging: tuple[Reals, Reals] | None = field(default=None, repr=False)
    exclusion: Exclusion | None = field(default=None, repr=False)
    model: Model = field(default_factory=Model, repr=False)

    @property
    def reliable(self) -> bool:
        """Whether every diagnostic passed."""
        return not self.problems

    def signal(self, times: ArrayLike) -> Complexes:
        """The fitted signal, in the frame of `samples.values` and corrected for readout."""
        return self.model.signal(np.asarray(times, float))
