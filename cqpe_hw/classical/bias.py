"""The Trotter bias that a prior forecasts for a kind of step, as a function of its length."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.circuits.tiling import Tiling
from cqpe_hw.classical.local_levels import in_local_orbitals
from cqpe_hw.classical.perturbation import clusters
from cqpe_hw.classical.perturbation.mean_field import plaquette_shift, widest_gap
from cqpe_hw.classical.prior import Prior
from cqpe_hw.classical.span import Span
from cqpe_hw.classical.survey import Survey
from cqpe_hw.classical.trotter import FILTER_STEPS, Bias, line_weights, trotter_bias
from cqpe_hw.evolution.formula import Control, Formula
from cqpe_hw.evolution.richardson import REMAINDER_SHARE, extrapolated
from cqpe_hw.evolution.sector import Sector
from cqpe_hw.problems.problem import Problem
from cqpe_hw.steps.step import TrotterStep

# The steps of other recipes are long, so fewer of them filter a level than plain ones.
LONG_FILTER_STEPS = 192
# The share of the bias allowed by which dropped integrals may really move a level.
MAX_DROPPED_SHARE = 0.7
# An excited level's modelled bias is taken to be that of the lowest, within this further factor.
EXCITED_FACTOR = 1.5


@dataclass(frozen=True, eq=False)
class BiasLaw:
    """The shift of each level is c h^power for steps h up to about `start`.

    Attributes:
        of: The bias at any length.
        power: That of the law.
        start: A length in which no phase winds far.
        ranges: At a length, the range of each shift and whether it has converged; None if exact.
        strengths: At a length, the share by which each weight changes beside the lowest level's.
        is_modelled: Whether it is a model, of which an extrapolation would leave nothing.
        weights: The range of each level's weight, if following the step has settled it.
    """

    of: Callable[[float], Bias]
    power: int
    start: float
    ranges: Callable[[float], tuple[tuple[Span, ...], bool]] | None = None
    strengths: Callable[[float], NDArray[np.float64]] | None = None
    is_modelled: bool = False
    weights: tuple[Span, ...] = ()

    @classmethod
    def fixed(cls, shifts: NDArray, power: int, strengths: NDArray | None = None) -> BiasLaw:
        changes = None if strengths is None else lambda length: strengths
        return cls(lambda length: Bias(shifts, 0.0), power, math.inf, strengths=changes)

    def at(self, *lengths: float) -> Bias:
        """The bias of one step, or what the extrapolation from a coarse and a fine one leaves."""
        coarse, fine = self.of(lengths[0]), self.of(lengths[-1])
        if len(lengths) == 1:
            return fine
        shifts = extrapolated(coarse.shifts, fine.shifts, self.power, lengths[0] / lengths[1])
        if self.is_modelled:
            return Bias(REMAINDER_SHARE * fine.widest, coarse.leak)
        return Bias(shifts, coarse.leak, coarse.margin)


def surveyed_bias(
    prior: Prior, problem: Problem, step: TrotterStep, control: Control, *, budget: float
) -> BiasLaw | None:
    """From following the levels through the very step. None if they cannot be followed."""
    found, count = prior.survey, len(prior.wanted)
    assert found is not None
    state, moved, is_plain = (
        found.sector.vector(problem.state),
        np.zeros(count),
        step.recipe == "plain",
    )
    weights = np.abs(found.vectors.conj() @ state) ** 2
    start = 2 / max(np.ptp(found.energies), np.ptp(found.sector.diagonal), found.scale)
    settled: tuple[Span, ...] = ()
    if step.truncation:
        local = in_local_orbitals(problem, found, replace(step.truncation, rare=0.0), budget)
        if local is None or np.abs(local.moved).max() > MAX_DROPPED_SHARE * budget:
            return None
        found, state, moved = local
        # The levels are now known among all determinants, and so is their part of the state.
        pairs = zip(prior.weights[prior.wanted], np.abs(found.vectors @ state) ** 2, strict=True)
        settled = tuple(
            Span(float(min(one, true)), float(one), float(max(one, true))) for one, true in pairs
        )
    elif not (is_plain or found.complete):
        return None
    if (first := step.terms(start)) is None:
        return None

    @cache
    def under(formula: Formula, constant: float) -> Survey:
        sector = Sector(formula, found.sector.states)
        return replace(found, sector=sector, energies=found.energies - constant)

    def seen(length: float) -> Survey | None:
        terms = step.terms(length)
        return terms and (found if is_plain else under(*terms))

    def bias(length: float) -> Bias:
        if (levels := seen(length)) is None:
            return Bias(moved, 1.0)
        own = trotter_bias(
            levels, length, control, most=FILTER_STEPS if is_plain else LONG_FILTER_STEPS
        )
        # The step's shift and that of dropped terms are not trusted to cancel.
        margin = np.abs(own.shifts) + np.abs(moved) - np.abs(own.shifts + moved)
        return Bias(own.shifts + moved, own.leak, own.margin + margin)

    def strengths(length: float) -> NDArray[np.float64]:
        ratios = line_weights(seen(length) or found, state, length, control) / weights
        return ratios / ratios[0] - 1

    def ranges(length: float) -> tuple[tuple[Span, ...], bool]:
        if prior.check and is_plain:
            return prior.check.bias(length, control)
        # In local orbitals the levels were settled among all determinants.
        shifts = bias(length).shifts.tolist()
        return tuple(Span(one, one, one) for one in shifts), step.truncation is not None

    return BiasLaw(
        bias,
        first[0].bias_order,
        start,
        ranges if prior.check else None,
        cache(strengths),
        weights=settled,
    )


def modelled_bias(
    prior: Prior, step: TrotterStep, control: Control, *, order: int, budget: float
) -> BiasLaw | None:
    """From perturbation theory and small fragments, for the lowest level."""
    theory, truncation, count = prior.theory, step.truncation, len(prior.wanted)
    assert theory is not None
    if truncation and not clusters.clusters_of(truncation.localised):
        return None
    if truncation:
        power, start, doubt = 4, 0.5 / truncation.localised.scale, clusters.MODEL.step_factor
        moved = clusters.truncation_shift(truncation, budget)
    else:
        (coefficient, power), start, doubt = (
            theory.bias(order, control),
            theory.longest(control),
            4.0,
        )
        moved = Span(0.0, 0.0, 0.0)

    @cache
    def own(length: float) -> Span | None:
        if truncation:
            return clusters.step_shift(truncation, length, control)
        return coefficient.times(length**power)

    def bias(length: float) -> Bias:
        span = own(length)
        if span is None:
            return Bias(np.zeros(count), 1.0)
        # A figure that is small by cancellation is no ground for a long step.
        size, shift = (
            max(abs(span.value), span.most / doubt) + abs(moved.value),
            span.value + moved.value,
        )
        is_past = not truncation and length > start
        return Bias(np.full(count, shift), float(is_past), size - abs(shift))

    def ranges(length: float) -> tuple[tuple[Span, ...], bool]:
        span, weight = moved.plus(own(length) or moved), prior.modelled_weight
        excited = span.holding(span.times(EXCITED_FACTOR)).holding(span.times(1 / EXCITED_FACTOR))
        terms = step.terms(length)  # the model knows the plain order of terms, and no brickwork's
        is_settled = weight and weight.low >= weight.value / 2 and not (terms and terms[0].in_turn)
        return (span, *[excited] * (count - 1)), bool(is_settled)

    return BiasLaw(bias, power, start, ranges, is_modelled=True)


def plaquette_bias(prior: Prior, tiling: Tiling, reference: int, control: Control) -> BiasLaw:
    """From the step's leading error in a mean field. The plan allows for all of its range."""
    share, count = 0.5 if control == "directional" else 1.0, len(prior.wanted)
    coefficient = plaquette_shift(tiling, reference).times(share**2)
    # Up to here no hop turns its phase far within a step, so the leading error is most of it.
    longest = 2 / widest_gap(tiling) / share

    def bias(length: float) -> Bias:
        span = coefficient.times(length**2)
        return Bias(
            np.full(count, span.value), float(length > longest), span.most - abs(span.value)
        )

    def ranges(length: float) -> tuple[tuple[Span, ...], bool]:
        span, weight = coefficient.times(length**2), prior.modelled_weight
        excited = span.holding(span.times(EXCITED_FACTOR)).holding(span.times(1 / EXCITED_FACTOR))
        return (span, *[excited] * (count - 1)), bool(weight and weight.low >= weight.value / 2)

    return BiasLaw(bias, 2, longest / 2, ranges, is_modelled=True)
