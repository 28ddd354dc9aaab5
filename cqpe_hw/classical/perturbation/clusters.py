"""The bias of a step in local orbitals, from fragments small enough to follow through it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from cqpe_hw.classical.eigensolver import lowest_of_matrix
from cqpe_hw.classical.span import Span
from cqpe_hw.classical.survey import Survey
from cqpe_hw.classical.trotter import MAX_LEAK, trotter_bias
from cqpe_hw.evolution.formula import Control
from cqpe_hw.evolution.sector import Sector
from cqpe_hw.problems.chemistry.fermions import Space
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.steps.orbitals import Localised, part_of
from cqpe_hw.steps.truncation import RARE_SHARES, Truncation

ORBITALS, CLUSTERS, FILTER_STEPS = 6, 3, 48


@dataclass(frozen=True)
class ClusterModel:
    """How far fragments and second order can be trusted. `benchmarks.recipes model` checks it.

    Attributes:
        least_seen: Fragments stand for a molecule if they hold this share of the squares of its
            small integrals.
        step_factor: That within which the step's own bias holds.
        budget_doubt: The range for dropped integrals takes in this share of the bias allowed,
        energy_doubt: and this share of their correlation energies, added without signs.
    """

    least_seen: float = 0.5
    step_factor: float = 2.5
    budget_doubt: float = 0.3
    energy_doubt: float = 0.2


MODEL = ClusterModel()


def truncation_shift(truncation: Truncation, budget: float) -> Span:
    """How far the dropped integrals move the lowest level."""
    lost = truncation.lost
    shift = -float(lost.sum())
    margin = max(abs(shift), float(np.linalg.norm(lost))) + MODEL.budget_doubt * budget
    margin += MODEL.energy_doubt * float(np.abs(lost).sum())
    return Span(shift - margin, shift, shift + margin)


def step_shift(truncation: Truncation, length: float, control: Control) -> Span | None:
    """How far a step of this length moves it. None if a fragment is near a resonance."""
    shifts = []
    for part, copies in clusters_of(truncation.localised):
        found = _lowest(replace(truncation, localised=part))
        bias = trotter_bias(found, length, control, most=FILTER_STEPS)
        if bias.leak > MAX_LEAK:
            return None
        shifts.append(copies * float(bias.shifts[0]))
    value, margin = float(np.mean(shifts)), (MODEL.step_factor - 1) * max(map(abs, shifts))
    return Span(value - margin, value, value + margin)


@lru_cache(maxsize=1)
def clusters_of(localised: Localised) -> list[tuple[Localised, float]]:
    """Fragments, each with how many of its like the molecule's bonds amount to.

    They grow around bonds that are spread evenly over the molecule, by their share of the error.
    There are none if they would miss too many of the small integrals.
    """
    hops = np.abs(localised.fock - np.diag(localised.fock.diagonal()))
    bonds = np.abs(localised.density) * hops**3
    running = np.cumsum(bonds.sum(axis=1))
    found = []
    for seed in np.searchsorted(running, running[-1] * (np.arange(CLUSTERS) + 0.5) / CLUSTERS):
        chosen = [int(seed)]
        while len(chosen) < ORBITALS:
            links = np.sqrt(bonds[:, chosen]).sum(axis=1)
            links[chosen] = -1
            chosen.append(int(np.argmax(links >= links.max() * (1 - 1e-6))))
        part, inside = part_of(localised, np.sort(chosen)), bonds[np.ix_(chosen, chosen)].sum()
        if inside and 0 < part.integrals.electrons[0] < ORBITALS:
            found.append((part, float(running[-1] / inside)))
    small = RARE_SHARES[-1] * localised.scale
    seen = [copies * _small_squares(part.integrals, small) for part, copies in found]
    is_enough = np.mean(seen or [0]) >= MODEL.least_seen * _small_squares(
        localised.integrals, small
    )
    return found if is_enough else []


def _small_squares(integrals: Integrals, below: float) -> float:
    """Of the two-electron integrals that move an electron."""
    two, same = integrals.two[0].copy(), integrals.pairs.diagonal()
    two[np.ix_(same, same)] = 0.0
    return float((two[np.abs(two) < below] ** 2).sum())


@lru_cache(maxsize=2 * CLUSTERS)
def _lowest(truncation: Truncation) -> Survey:
    states = Space(ORBITALS, truncation.localised.integrals.electrons).states
    sector, only = Sector(truncation.terms[0], states), np.zeros(1, dtype=np.intp)
    energies, vectors, _ = lowest_of_matrix(sector.matrix, 1)
    return Survey(sector, True, energies[:1], np.ones(1), only, vectors.T[:1] + 0j, np.zeros(1))
