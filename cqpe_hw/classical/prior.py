"""What is known of a state's spectrum before it is measured: exactly, roughly or hardly at all.

A prior sizes a plan and names levels afterwards. The recovery never sees it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.classical import survey as surveys
from cqpe_hw.classical.convergence import SurveyCheck
from cqpe_hw.classical.perturbation.theory import PerturbationTheory
from cqpe_hw.classical.span import Span
from cqpe_hw.classical.survey import MAX_PAIRS, MAX_STATES, Levels, Rivals, Survey
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.formula import Formula, grouped
from cqpe_hw.evolution.sector import Sector, reachable
from cqpe_hw.operators import SparseState
from cqpe_hw.problems.catalogue import LevelCatalogue
from cqpe_hw.problems.probe import MAX_TRANSITIONS, SLACK, Probe
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.repeatable import repeatable


@dataclass(frozen=True, eq=False, kw_only=True)
class Prior:
    """The lines that a state is expected to have.

    Attributes:
        energies: Every line by rising energy, less `constant`.
        weights: The weight of each.
        wanted: The positions of the levels among them.
        levels: How many lines the recovery is to find.
        spread: The standard deviation of the state's energy.
        constant: The problem's.
        background: The variance that unlisted lines add to each part of a sample.
        catalogue: The labels of the low levels.
        probe: For a spectrum, how lines become transitions.
        survey: The levels' states, if the lines are from a survey.
        check: How far that survey can be trusted, unless it is an exact solve.
        theory: Perturbation theory, if the lines are from that.
        modelled_weight: Then the range of a level's weight. None if it had to be assumed.
        mean: For a search, the state's mean energy, less `constant`.
        bounds: For a search, the energies between which every line lies that counts.
        discs: For a search, those between which every level lies.
        warnings: What was assumed, or suggests that the state does not suit the goal.
    """

    energies: NDArray[np.float64]
    weights: NDArray[np.float64]
    wanted: NDArray[np.intp]
    levels: int
    spread: float
    constant: float = 0.0
    background: float = 0.0
    catalogue: LevelCatalogue = field(default_factory=LevelCatalogue)
    probe: Probe | None = None
    survey: Survey | None = None
    check: SurveyCheck | None = None
    theory: PerturbationTheory | None = None
    modelled_weight: Span | None = None
    mean: float = 0.0
    bounds: tuple[float, float] | None = None
    discs: tuple[float, float] = (-np.inf, np.inf)
    warnings: tuple[str, ...] = ()

    @property
    def source(self) -> Literal["exact", "survey", "model"]:
        return "model" if self.survey is None else "survey" if self.check else "exact"

    @property
    def smallest_gap(self) -> float:
        return float(np.diff(self.energies[self.wanted]).min(initial=np.inf))

    @cached_property
    def weight_ranges(self) -> tuple[Span, ...]:
        if self.check:
            return self.check.weights
        share = self.modelled_weight
        share = share.times(1 / share.value) if share else Span(1.0, 1.0, 1.0)
        return tuple(share.times(weight) for weight in self.weights[self.wanted].tolist())


def surveyed_prior(
    problem: Problem, formula: Formula, *, levels: int | None, precision: float
) -> Prior:
    """By Lanczos from the state, in the sector of a formula of the problem's own terms."""
    probe, catalogue = problem.probe, problem.catalogue
    rule: Levels = levels or problem.levels
    sought, resolution = levels or problem.levels, precision / 4
    if probe:
        rule, resolution = _Transitions(probe, problem.constant), probe.resolution(precision)
    elif catalogue.lowest:
        gap = np.diff([entry.energy for entry in catalogue.wanted]).min(initial=np.inf)
        rule, sought = Rivals.of(catalogue), None
        resolution = float(np.clip(gap / 2, precision / 50, precision / 4))
    found = _survey(formula, problem.state, rule, resolution)
    # Lanczos leaves a crowd of lines as one, whose width is its residual.
    is_exact = found.complete and found.residuals.max() <= precision
    sought = sought or len(found.wanted)
    return Prior(
        energies=found.energies,
        weights=found.weights,
        wanted=found.wanted,
        levels=sought,
        spread=float(np.sqrt(np.cov(found.energies, aweights=found.weights, ddof=0))),
        constant=problem.constant,
        catalogue=catalogue,
        probe=probe,
        survey=found,
        check=None if is_exact else SurveyCheck(found, problem.state, precision),
        warnings=tuple(_warnings(problem, found, sought)),
    )


@dataclass(frozen=True)
class _Transitions:
    """The survey's rule for a spectrum. Its energies lack the problem's `constant`."""

    probe: Probe
    constant: float

    def __call__(self, energies: NDArray, weights: NDArray) -> NDArray[np.intp]:
        lines = self.probe.wanted(energies + self.constant, weights, slack=SLACK)
        if not len(lines):
            raise InputError(
                "state: it is too far from any one level to start a spectrum from; "
                "leave [state] out, or give a better one"
            )
        return lines[: MAX_TRANSITIONS + 1]


# The members of a sweep mostly share their survey. Threads would round its weak lines differently.
@lru_cache(maxsize=8)
@repeatable()
def _survey(formula: Formula, state: SparseState, levels: Levels, resolution: float) -> Survey:
    """Every formula of the same terms shares one survey, if it keeps to the same sector."""
    plain = Formula(grouped(formula.hamiltonian), 2)
    if formula != plain:
        found = _survey(plain, state, levels, resolution)
        states = found.sector.states
        own: NDArray | None = states
        if formula.in_turn and found.complete:  # terms that are taken apart may leave the sector
            own = reachable(formula, state, max_states=MAX_STATES, max_pairs=MAX_PAIRS)
        if own is not None and np.array_equal(own, states):
            return replace(found, sector=Sector(formula, states))
    return surveys.survey(formula, state, levels=levels, resolution=resolution)


def _warnings(problem: Problem, found: Survey, levels: int) -> Iterator[str]:
    if problem.probe and len(found.wanted) == 1:
        yield (
            "no transition is expected within the limits of [spectrum]; raise spectrum.up_to or "
            f"lower {'spectrum.down_to or ' * (problem.probe.down_to is not None)}"
            "spectrum.min_strength"
        )
    if len(found.wanted) < levels:
        yield (
            f"the state seems to hold {len(found.wanted)} distinct levels, not {levels}; "
            "lower plan.levels or put more roots in the state"
        )
    shares = [
        (np.abs(found.vectors.conj() @ found.sector.vector(t)) ** 2).sum() for t in problem.trials
    ]
    if levels == problem.levels and min(shares, default=1) < 0.2:
        yield (
            "one root's trial state hardly overlaps the strongest lines, so a level reported may "
            "not be the root asked for; keep more determinants, or raise plan.levels"
        )
    below = found.weights[: found.wanted[0]].max(initial=0.0)
    if not problem.catalogue.lowest and below > found.weights[found.wanted].min() / 10:
        yield (
            f"the state also holds a lower line, of weight about {below:.2f}, so the lowest level "
            "reported may not be the ground level; set plan.lowest, or raise plan.levels"
        )
