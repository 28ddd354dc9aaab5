"""What a round is decided from, and how the rounds end."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from cqpe_hw.planning.plan import ExpectedSpectrum, Plan, Round
from cqpe_hw.recovery.exclusion import Exclusion

# Stop at this chance that all levels are within the precision. The promise is 95%.
CONFIDENCE = 0.985


@dataclass(frozen=True)
class Evidence:
    """What the shots so far say.

    Attributes:
        expected: The lines that were measured.
        sigma: The error of each level.
        problems: The codes of any doubts.
        decay_rate: That of the finest step's signal, or 0 if none was seen.
        variance: That of one shot, in the mean over the samples, or 0 if there are too few
            twirls to tell.
        exclusion: In a search, the bound on lines that are not reported.
        step_errors: What a measured bias adds to each level's error. Empty while it is unknown.
        step_sigmas: For each step that has shown the levels, the error of each.
        shots: Those of one circuit at each step of a search.
        remainders: The part of a step's error that no more shots remove.
    """

    expected: ExpectedSpectrum
    sigma: tuple[float, ...]
    problems: tuple[str, ...] = ()
    decay_rate: float = 0.0
    variance: float = 0.0
    exclusion: Exclusion | None = None
    step_errors: tuple[float, ...] = ()
    remainders: tuple[float, ...] = ()
    step_sigmas: tuple[tuple[float, ...], ...] = ()
    shots: tuple[float, ...] = ()

    @property
    def levels(self) -> tuple[float, ...]:
        return self.expected.energies[: self.expected.wanted]


@dataclass(frozen=True)
class FinerStep:
    """A plan with a shorter step, and its first round. The signal so far becomes its check."""

    plan: Plan
    first: Round


@dataclass(frozen=True)
class Ending:
    cause: Literal["precision", "budget", "futile"]
    reason: str
