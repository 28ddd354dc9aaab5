"""The rough prior of a large problem: the user's figures, and perturbation theory for the rest."""

from __future__ import annotations

import math

import numpy as np

from cqpe_hw.campaign.forecast import ForecastSection
from cqpe_hw.classical.perturbation.flips import Flips
from cqpe_hw.classical.perturbation.theory import theory_of
from cqpe_hw.classical.prior import Prior
from cqpe_hw.classical.span import Span
from cqpe_hw.errors import InputError
from cqpe_hw.problems.problem import Problem

# A state that has less weight than this is of no use, and a better one is assumed in its place.
MIN_OVERLAP, ASSUMED_OVERLAP = 0.01, 0.5
# Several levels are taken to lie this many times the precision apart.
ASSUMED_GAP = 20
OTHER_LINES = 40


def modelled_prior(
    problem: Problem, stated: ForecastSection, *, levels: int, precision: float
) -> Prior:
    """The lowest level is near E = <D> - sum of V^2 / G. A molecule's is put at zero, since only
    its costs are counted.
    """
    moments = theory_of(problem).moments
    weight, warnings = _weight(problem, stated, levels)
    gap = stated.gap or ASSUMED_GAP * precision
    if levels > 1 and not stated.gap:
        warnings.append(
            f"the {levels} levels are assumed to lie {gap:g} apart; state forecast.gap if they "
            "are closer"
        )
    # What the levels leave of the state falls off from line to line, as in small problems.
    rest = max(1 - levels * weight.value, 0.0)
    first = min(max(2 * moments.strongest, 0.05), 0.3, weight.value / 2 / max(rest, 1e-9))
    others = rest * first * (1 - first) ** np.arange(OTHER_LINES if rest else 0)
    gaps = moments.gaps if len(moments.gaps) else np.array([gap])
    # Gaps that are equal in perturbation theory spread into a band.
    shares = np.arange(len(others)) * 0.618034 % 1
    above = np.quantile(gaps, shares) * (0.7 + 0.6 * shares)
    if len(above):
        above = np.maximum(above, gap)
        above[0] = stated.gap or above[0]
    energies = np.append(gap * np.arange(levels), gap * (levels - 1) + above)
    weights = np.append(np.full(levels, weight.value), others)
    background = (rest * first) ** 2 * (1 - first) ** (2 * OTHER_LINES) / (4 * first - 2 * first**2)
    own, order = theory_of(problem).weight.value, np.argsort(energies, kind="stable")
    lowest = 0.0
    if isinstance(moves := theory_of(problem).moves, Flips):
        lowest = moves.energy - moments.by_depletion.total * float(gaps.mean())
    return Prior(
        energies=lowest + energies[order],
        constant=problem.constant,
        weights=weights[order],
        wanted=np.arange(levels),
        levels=levels,
        spread=math.sqrt(moments.by_coupling.total * min(rest / max(1 - own, 1e-12), 1.0)),
        background=background,
        theory=theory_of(problem),
        modelled_weight=weight if stated.overlap or own >= MIN_OVERLAP else None,
        warnings=tuple(warnings),
    )


def _weight(problem: Problem, stated: ForecastSection, levels: int) -> tuple[Span, list[str]]:
    if stated.overlap:
        if stated.overlap * levels > 1 + 1e-9:
            raise InputError(
                f"forecast.overlap: {levels} levels cannot each have {stated.overlap:g} of the "
                f"state; give at most {1 / levels:.3g}"
            )
        return Span.around(stated.overlap, 1.0), []
    whole, remedy = theory_of(problem).weight, "state your own figure as forecast.overlap"
    if whole.value < MIN_OVERLAP:
        share = f"about {whole.value:.0e}" if whole.value > 1e-99 else "none"
        return Span.around(ASSUMED_OVERLAP / levels, 1.0), [
            f"a single basis state has {share} of its weight in the lowest level, which no number "
            f"of shots makes up for. The figures assume a better state, with an overlap of "
            f"{ASSUMED_OVERLAP / levels:.2g}, and leave out its preparation; {remedy}"
        ]
    warnings = []
    if problem.leading.weight != 1 or levels > 1:
        warnings.append(
            "the initial state is not worked out at this size, so the weight of its leading "
            f"determinant in the lowest level{', shared equally,' * (levels > 1)} stands in for "
            f"it; {remedy}"
        )
    return whole.times(1 / levels), warnings
