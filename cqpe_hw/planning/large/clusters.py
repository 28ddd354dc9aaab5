"""Fragments of a few local orbitals, small enough to follow a level through their step."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import eigsh

from cqpe_hw.classical.survey import Survey
from cqpe_hw.classical.trotter import trotter_bias
from cqpe_hw.evolution.formula import Control
from cqpe_hw.evolution.sector import Sector
from cqpe_hw.planning.recipes.local import local_formula
from cqpe_hw.planning.recipes.orbitals import Localised, mean_field
from cqpe_hw.problems.chemistry.fermions import Space
from cqpe_hw.problems.chemistry.integrals import Integrals, lowest_filled

ORBITALS, CLUSTERS, FILTER_STEPS = 6, 3, 48


@dataclass(frozen=True, eq=False)
class Cluster:
    """A fragment, and how many of its like the whole molecule's bonds amount to."""

    part: Localised
    copies: float

    def bias(
        self, dropped: float, rare: float, length: float, control: Control
    ) -> tuple[float, float]:
        """The shift of the molecule's level if all were like this, and the fragment's own leak."""
        found = trotter_bias(_lowest(self.part, dropped, rare), length, control, most=FILTER_STEPS)
        return self.copies * float(found.shifts[0]), found.leak


def clusters_of(localised: Localised) -> list[Cluster]:
    """Grown around bonds that are spread evenly over the molecule, by their share of the error."""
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
            found.append(Cluster(part, float(running[-1] / inside)))
    return found


def part_of(localised: Localised, orbitals: NDArray[np.int64]) -> Localised:
    """These orbitals in the mean field of the others, with the nearest whole number of pairs."""
    whole, block, size = localised.integrals, np.ix_(orbitals, orbitals), len(orbitals)
    kept = whole.pairs[block][np.tril_indices(size)]
    two, density = whole.two[0][np.ix_(kept, kept)], localised.density[block]
    one = localised.fock[block] - mean_field(two, whole.pairs[:size, :size], density)
    filled = lowest_filled(size, (round(density.trace()),) * 2)
    return Localised(np.eye(size), Integrals(0.0, (one,), (two,), filled), density)


@lru_cache(maxsize=2 * CLUSTERS)
def _lowest(part: Localised, dropped: float, rare: float) -> Survey:
    states = Space(ORBITALS, part.integrals.electrons).states
    sector = Sector(local_formula(part, dropped, rare)[0], states)
    start = np.random.default_rng(0).normal(size=len(states))
    energies, vectors = eigsh(sector.matrix, k=1, which="SA", v0=start)
    only = np.zeros(1, dtype=np.intp)
    return Survey(sector, True, energies, np.ones(1), only, vectors.T + 0j, np.zeros(1))
