"""The step in local orbitals, with the least integrals dropped and small ones taken less often."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh_tridiagonal

from cqpe_hw.classical.survey import Survey
from cqpe_hw.classical.trotter import MAX_LEAK
from cqpe_hw.evolution.formula import Formula, grouped, select
from cqpe_hw.evolution.sector import Sector
from cqpe_hw.operators import PauliSum
from cqpe_hw.planning.recipes.orbitals import Localised
from cqpe_hw.planning.recipes.steps import Brief
from cqpe_hw.planning.scheme import Scheme
from cqpe_hw.problems.chemistry.fermions import Space, difference, integrals_of
from cqpe_hw.problems.chemistry.mapping import map_hamiltonian
from cqpe_hw.problems.qubits.tapering import find_sector

Array = NDArray[np.float64]
# Local orbitals keep no symmetry, so the levels are followed among all determinants.
MAX_ORBITALS, MAX_DETERMINANTS = 12, 70_000
# Dropped integrals may take this share of the bias.
DROPPED_SHARE = 0.4
# The thresholds tried start at this many times the bias allowed, and halve.
LOOSEST, THRESHOLDS = 8.0, 8
# Integrals below one of these shares of the largest are taken less often.
RARE_SHARES = (1 / 150, 1 / 25)
MAX_LANCZOS = 160


def local_formula(localised: Localised, dropped: float, rare: float) -> tuple[Formula, float]:
    """The fourth-order formula for two thresholds, and its constant."""
    terms, constant = map_hamiltonian(localised.without(dropped))
    usual = map_hamiltonian(localised.without(rare))[0] if rare > dropped else terms
    others = difference(terms, usual)
    parts = [
        grouped(select(part, np.flatnonzero(chosen & (np.abs(part.coefficients) > 1e-6 * dropped))))
        for part, chosen in ((terms, terms.x == 0), (usual, usual.x != 0), (others, others.x != 0))
    ]
    x, z, values = map(
        np.concatenate, zip(*((p.x, p.z, p.coefficients) for p in parts), strict=True)
    )
    return Formula(PauliSum(terms.qubits, x, z, values), 4, rare=len(parts[2])), constant


@dataclass(frozen=True, eq=False)
class Local:
    """The recipe for a problem that is small enough to have its bias measured."""

    brief: Brief
    space: Space
    localised: Localised

    @classmethod
    def of(cls, brief: Brief) -> Local | None:
        whole = brief.problem.whole or brief.problem
        space = Space.holding(whole.state, whole.qubits)
        if space is None or space.orbitals > MAX_ORBITALS or whole.state.amplitudes.imag.any():
            return None
        if math.prod(math.comb(space.orbitals, n) for n in space.electrons) > MAX_DETERMINANTS:
            return None
        if (integrals := integrals_of(whole.hamiltonian)) is None or not integrals.two[0].any():
            return None
        filled = whole.state.indices[:, None] >> np.arange(whole.qubits) & 1
        occupations = (np.abs(whole.state.amplitudes) ** 2 @ filled).reshape(2, -1).mean(axis=0)
        integrals = replace(integrals, constant=integrals.constant + whole.constant)
        return cls(brief, space, Localised.of(integrals, occupations))

    @property
    def likely(self) -> Formula:
        """About the cheapest formula that can come out."""
        rare = RARE_SHARES[-1] * self.localised.scale
        return local_formula(self.localised, 2 * self.brief.budget, rare)[0]

    def schemes(self) -> Iterator[Scheme]:
        if (truncated := self._truncated()) is None:
            return
        brief, (threshold, found, moved) = self.brief, truncated
        # The two parts of the bias are added without their signs.
        budget, start = brief.budget - np.abs(moved).max(), brief.likely_step(5)

        def offered(formula: Formula, constant: float, start: float) -> Scheme | None:
            best = brief.longest(
                lambda step: brief.bias(found, formula, constant, step), start=start, budget=budget
            )
            return best and Scheme.of(
                "local_orbitals",
                formula,
                step=best[0],
                shift=constant,
                bias=moved + best[1].shifts,
                orbitals=self.localised.orbitals,
            )

        for rare in sorted({max(s * self.localised.scale, threshold) for s in RARE_SHARES}):
            formula, constant = local_formula(self.localised, threshold, rare)
            if (scheme := offered(formula, constant, start)) is None:
                return
            yield scheme
            start = scheme.step
        # Where the grid keeps the step short, fourth order may be more than it needs.
        if start == brief.allowed(math.inf) and start < 4 * brief.plain_step:
            yield from filter(None, [offered(replace(formula, order=2), constant, start)])

    def _truncated(self) -> tuple[float, Survey, Array] | None:
        """A threshold, its levels as total energies, and how far it has moved them.

        The next tighter one must pass too, so that no chance cancellation is relied on.
        """
        if self._levels is None:
            return None
        (exact, vectors), budget = self._levels, self.brief.budget
        passed = None
        for threshold in (LOOSEST * budget / 2 ** np.arange(THRESHOLDS)).tolist():
            formula, constant = local_formula(self.localised, threshold, 0.0)
            sector = Sector(formula, self.space.states)
            levels = _settled(sector.matrix.dot, vectors, budget, 1 - MAX_LEAK)
            if (
                levels is None
                or np.abs(levels[0] + constant - exact).max() > DROPPED_SHARE * budget
            ):
                passed = None
            elif passed:
                return passed
            else:
                passed = (
                    threshold,
                    self._survey(sector, levels, constant),
                    levels[0] + constant - exact,
                )
        return None

    def _survey(self, sector: Sector, levels: tuple[Array, Array], constant: float) -> Survey:
        found = self.brief.found
        energies = found.energies + self.brief.problem.constant
        energies[found.wanted] = levels[0] + constant
        return replace(
            found,
            sector=sector,
            energies=energies,
            vectors=levels[1].astype(np.complex128),
            residuals=np.zeros(len(found.wanted)),
        )

    @cached_property
    def _levels(self) -> tuple[Array, Array] | None:
        """Total energies and states in the local orbitals, with nothing dropped."""
        problem, found = self.brief.problem, self.brief.found
        states = found.sector.states
        if whole := problem.whole:
            support = np.concatenate([state.indices for state in (whole.state, *whole.trials)])
            kept = find_sector(whole.hamiltonian, support)
            if kept.state(whole.state) != problem.state:
                return None
            flips = [
                (states >> place & 1) * flip for place, flip in enumerate(kept.directions.values())
            ]
            states = kept.offset ^ np.bitwise_xor.reduce(flips)
        vectors = self.space.rotated(states, found.vectors.real, self.localised.orbitals)
        if found.complete and found.residuals.max() <= self.brief.budget:
            return found.energies[found.wanted] + problem.constant, vectors
        levels = _settled(self._product(), vectors, self.brief.budget, 0.9)
        return levels and (levels[0] + self.localised.integrals.constant, levels[1])

    def _product(self) -> Callable[[Array], Array]:
        """The whole Hamiltonian times a vector. Its matrix would be far too large."""
        from pyscf.fci import direct_spin1

        integrals, shape = (
            self.localised.integrals,
            (self.space.orbitals, self.space.electrons[::-1]),
        )
        merged = direct_spin1.absorb_h1e(integrals.one[0], integrals.two[0], *shape, 0.5)
        return lambda vector: np.asarray(direct_spin1.contract_2e(merged, vector, *shape)).ravel()


def _settled(
    product: Callable[[Array], Array], vectors: Array, tolerance: float, overlap: float
) -> tuple[Array, Array] | None:
    """The eigenpair nearest to each vector, by Lanczos. None if one has too little overlap."""
    energies, settled = [], []
    for vector in vectors:
        basis = np.empty((MAX_LANCZOS + 1, len(vector)))
        basis[0], alphas, betas = vector / np.linalg.norm(vector), [], []
        for step in range(MAX_LANCZOS):
            following = product(basis[step])
            alphas.append(basis[step] @ following)
            following -= (basis[: step + 1] @ following) @ basis[: step + 1]
            betas.append(np.linalg.norm(following))
            values, ritz = eigh_tridiagonal(np.array(alphas), np.array(betas[:-1]))
            nearest = np.argmax(np.abs(ritz[0]))
            if ritz[0, nearest] ** 2 < overlap:
                return None
            if abs(betas[-1] * ritz[-1, nearest]) <= tolerance:
                break
            basis[step + 1] = following / betas[-1]
        else:
            return None
        energies.append(values[nearest])
        settled.append(ritz[:, nearest] @ basis[: len(alphas)])
    return np.array(energies), np.array(settled)
