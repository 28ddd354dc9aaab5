"""The prior of a state for which nothing is solved: its mean energy m and its spread s.

A line of weight p adds p (E - m)^2 to s^2, so it lies within s / sqrt(p) of the mean.
"""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from cqpe_hw.classical.bias import BiasLaw
from cqpe_hw.classical.modelled import ASSUMED_GAP
from cqpe_hw.classical.perturbation.theory import theory_of
from cqpe_hw.classical.prior import Prior
from cqpe_hw.classical.trotter import Bias
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.evolution.formula import Control, Formula
from cqpe_hw.operators import PauliSum, as_masks, bits, ones, signs
from cqpe_hw.problems.light_cones import circuit_moments
from cqpe_hw.problems.problem import Problem

# The window, in units of s / sqrt(p). What lies above it folds back below the ground level, so that
# side is the wider: such lines have less than p / 4 of the state together.
BELOW, ABOVE = 1.35, 2.15
# Basis states whose couplings are held at a time.
_CHUNK = 4096


def mean_and_spread(problem: Problem) -> tuple[float, float]:
    """From H applied once to the state. The mean lacks the problem's constant."""
    text = None if problem.has_amplitudes else problem.preparation
    if text and (moments := circuit_moments(text, problem.hamiltonian)):
        return moments
    terms, state = Couplings.of(problem.hamiltonian), problem.state
    reached, values = state.indices, terms.diagonal(state.indices) * state.amplitudes
    for start in range(0, len(state), _CHUNK):
        targets, sources, elements = terms.spread(state.indices[start : start + _CHUNK])
        parts = np.append(values, elements * state.amplitudes[start + sources])
        reached, places = np.unique(np.append(reached, targets), return_inverse=True)
        values = np.bincount(places, parts.real) + 1j * np.bincount(places, parts.imag)
    mean = terms.expectation(state)
    return mean, math.sqrt(max(float(np.vdot(values, values).real) - mean**2, 0.0))


def gershgorin_bounds(terms: PauliSum) -> tuple[float, float]:
    """Every level lies between the sums of the ends of Gershgorin's discs for each pair's terms.

    Longer terms count by their size alone.
    """
    ends, supports = np.zeros(2), terms.x | terms.z
    is_long = ones(supports) > 2
    for support in np.unique(supports[~is_long]).tolist():
        qubits, own = bits(support), supports == support
        states = as_masks(
            [sum(1 << q for q in some) for n in range(3) for some in combinations(qubits, n)]
        )
        x, z = terms.x[own], terms.z[own]
        elements = terms.coefficients[own] * 1j ** ones(x & z) * signs(states[:, None] & z)
        radii = sum(np.abs(elements[:, x == flip].sum(axis=1)) for flip in np.unique(x[x != 0]))
        centres = elements[:, x == 0].sum(axis=1).real
        ends += (centres - radii).min(), (centres + radii).max()
    rest = float(np.abs(terms.coefficients[is_long]).sum())
    return float(ends[0]) - rest, float(ends[1]) + rest


def unsolved_prior(problem: Problem, *, levels: int, min_weight: float, precision: float) -> Prior:
    """Its lines are the worst case, for the price alone: each level has just `min_weight`."""
    mean, spread = mean_and_spread(problem)
    reach = spread / math.sqrt(min_weight)
    return Prior(
        energies=mean - spread + ASSUMED_GAP * precision * np.arange(levels),
        weights=np.full(levels, min_weight),
        wanted=np.arange(levels),
        levels=levels,
        spread=spread,
        constant=problem.constant,
        mean=mean,
        bounds=(mean - BELOW * reach, mean + ABOVE * reach),
        discs=gershgorin_bounds(problem.hamiltonian),
    )


def bias_scale(prior: Prior, problem: Problem, formula: Formula, control: Control) -> BiasLaw:
    """The size of the bias, with no sign, at second order about the state's leading determinant.

    It only proposes a first step, whose bias the run then measures.
    """
    theory, power = theory_of(problem), formula.bias_order
    moments = theory.moments
    scale = moments.fourth_power if formula.order == 4 else moments.by_shift.total
    scale *= (4 if formula.order == 1 else 1) * (0.5**power if control == "directional" else 1)
    # The step is checked at four times its length, which must still be short of any resonance.
    longest, nothing = theory.longest(control) / 6, np.zeros(prior.levels)
    return BiasLaw(
        lambda length: Bias(nothing, float(length > longest), scale * length**power), power, longest
    )
