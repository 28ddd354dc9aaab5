"""A cheap classical look at the state's spectrum, by which a run is sized.

Lanczos runs from the initial state, among a bounded number of basis states. Where the whole
sector does not fit, selected CI chooses them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cqpe_hw.bounds import MAX_LEVELS
from cqpe_hw.classical.lanczos import KrylovSpace, Product, lanczos
from cqpe_hw.classical.selection import widened
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.evolution.formula import Formula
from cqpe_hw.evolution.sector import Sector, Vector, reachable
from cqpe_hw.operators import SparseState
from cqpe_hw.problems.catalogue import LevelCatalogue
from cqpe_hw.values import ByValue

MAX_STATES = 16_000
MAX_PAIRS = 3_000_000
LANCZOS_STEPS = 400
# So many steps are enough in a selection, if the only level has this weight and has converged.
QUICK_STEPS, DOMINANT = (60, 100), 0.75
# Far above rounding, while its square is far below the weight of any line that is kept.
TRACE = 1e-8
# With no number of levels given, a line of this weight is one. A level needs at least the second.
STRONG, FAINTEST = 0.05, 1e-3
# Noise may rank a line of this part of a level's weight above it.
RIVAL_SHARE = 0.6

# How many of the strongest lines, or a rule that picks lines by their energies and weights.
Levels = int | Callable[[NDArray, NDArray], NDArray[np.intp]] | None


@dataclass(frozen=True)
class Rivals:
    """The rule for `plan.lowest`. Recovery reports the strongest lines, so it must be asked for
    the `count` levels and for every other line whose weight reaches the `floor`.
    """

    count: int
    floor: float

    @classmethod
    def of(cls, catalogue: LevelCatalogue) -> Rivals:
        weights = [entry.weight for entry in catalogue.wanted if entry.weight >= FAINTEST]
        return cls(len(weights) or 1, RIVAL_SHARE * min(weights, default=np.inf))

    def __call__(self, energies: NDArray, weights: NDArray) -> NDArray[np.intp]:
        strong = int((weights >= self.floor).sum())
        return _strongest(weights, min(max(self.count, strong), MAX_LEVELS))


@dataclass(frozen=True, eq=False)
class Survey(ByValue):
    """The lines found, without the Hamiltonian's constant.

    Attributes:
        sector: Where they were sought.
        complete: Whether that is all that the state can reach.
        energies: Every line, by rising energy.
        weights: The weight of each.
        wanted: The positions of the levels among them.
        vectors: The state of each level, as rows.
        residuals: How far each of those is from an eigenvector, as an energy.
    """

    sector: Sector
    complete: bool
    energies: NDArray[np.float64]
    weights: NDArray[np.float64]
    wanted: NDArray[np.intp]
    vectors: Vector
    residuals: NDArray[np.float64]

    @property
    def scale(self) -> float:
        """The largest coefficient. Unlike the range of the lines, it is never zero."""
        return float(np.abs(self.sector.formula.hamiltonian.coefficients).max())


def survey(
    formula: Formula,
    state: SparseState,
    *,
    levels: Levels,
    resolution: float,
    max_states: int = MAX_STATES,
) -> Survey:
    """Find the `levels` strongest lines. Lines closer than `resolution` count as one."""
    states = reachable(formula, state, max_states=max_states, max_pairs=MAX_PAIRS)
    if states is not None:
        return _look(Sector(formula, states), state, levels, resolution, complete=True)
    largest = np.argsort(-np.abs(state.amplitudes), kind="stable")[: max_states // 2]
    found = _look(Sector(formula, np.sort(state.indices[largest])), state, levels, resolution)
    couplings = Couplings.of(formula.hamiltonian)
    for share in (1 / 16, 1 / 4, 1):
        # The state itself counts as one more root, since its weights are wanted too.
        vectors = np.real_if_close(np.vstack([found.vectors, found.sector.vector(state)])).T
        states = widened(couplings, found.sector.states, vectors, int(share * max_states))
        found = _look(Sector(formula, states), state, levels, resolution)
    return found


def _look(
    sector: Sector,
    state: SparseState,
    levels: Levels,
    resolution: float,
    *,
    complete: bool = False,
) -> Survey:
    pick = levels if callable(levels) else lambda _, weights: _strongest(weights, levels)
    start = sector.vector(state)
    floor = 1e-11 * np.abs(sector.formula.hamiltonian.coefficients).sum()
    # Lanczos magnifies any trace of the levels that symmetry forbids, and that moves the weak
    # lines that have not converged. A trace that is put in by a rule outweighs that of rounding.
    trace = np.random.default_rng(0).uniform(-TRACE, TRACE, len(start)) / np.sqrt(len(start))
    seeded = start + trace if len(start) > LANCZOS_STEPS else start

    def suffices(space: KrylovSpace) -> bool:
        """The faint lines of a selection are rough anyway, so one dominant level ends the work."""
        if complete or len(space.alphas) not in QUICK_STEPS:
            return False
        strongest = int(space.weights.argmax())
        if space.weights[strongest] < DOMINANT or space.residuals[strongest] > 1e-3 * resolution:
            return False
        return (
            isinstance(levels, Rivals | int | None)
            and len(pick(space.energies, space.weights)) == 1
        )

    product = sector.matrix.dot if complete else _by_halves(sector)
    space = lanczos(product, seeded, steps=LANCZOS_STEPS, floor=floor, suffices=suffices)
    values, shares = space.energies, np.linalg.norm(start) ** 2 * space.weights
    kept = np.flatnonzero(shares > 1e-14)
    # Each cluster of close lines stands as its strongest member, with the weight of them all.
    clusters = np.split(kept, np.flatnonzero(np.diff(values[kept]) > resolution) + 1)
    leaders = np.array([cluster[np.argmax(shares[cluster])] for cluster in clusters])
    weights = np.array([shares[cluster].sum() for cluster in clusters])
    wanted = pick(values[leaders], weights)
    vectors = space.vectors(leaders[wanted]).astype(np.complex128)
    residuals = space.residuals[leaders[wanted]]
    return Survey(sector, complete, values[leaders], weights, wanted, vectors, residuals)


def _by_halves(sector: Sector) -> Product:
    """H v = (L + L^T + D) v. Adding up that matrix takes as long as a short run of Lanczos."""
    if sector.terms.imaginary.any():
        return sector.matrix.dot
    (_, pairs, _), values = sector.couplings
    lower = sparse.csr_array((values, (pairs[:, 1], pairs[:, 0])), shape=(len(sector.states),) * 2)
    upper = lower.T
    return lambda vector: lower @ vector + upper @ vector + sector.diagonal * vector


def _strongest(weights: NDArray[np.float64], levels: int | None) -> NDArray[np.intp]:
    count = min(levels, (weights >= FAINTEST).sum()) if levels else (weights >= STRONG).sum()
    return np.sort(np.argsort(-weights, kind="stable")[: max(count, 1)])
