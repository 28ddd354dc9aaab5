"""A second-order step whose coefficients make up for its own error, and for dropped terms.

Conjugation changes no level, so an error may be taken in whichever form is cheapest to cancel.
Splitting D from V, and dropping a weak coupling across a wide gap, each come to a commutator of V
with a small rotation. The order of V's groups adds a term of third order in V. The sum is fitted
with the strings that the step has anyway, so it costs no gate.

All of it comes from matrix elements between basis states, weighted by how near they lie to the
initial state. That takes the whole symmetry sector, which only a problem that can be solved
classically allows. So this step is taken only when it is asked for by name.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cqpe_hw.evolution.formula import Control, Formula, select
from cqpe_hw.evolution.sector import Propagator, Sector, reachable
from cqpe_hw.operators import NARROW_QUBITS, PauliSum, from_digits
from cqpe_hw.problems.problem import Problem
from cqpe_hw.steps.redundancy import phase_signs, signs, without_redundant_strings
from cqpe_hw.steps.step import TrotterStep

Array = NDArray[np.float64]
# The error is worked out in full for this many of the nearest states, within a limit on work.
FEWEST_ROWS, MOST_ROWS, ROW_WORK = 24, 256, 20_000_000
# The share of a dropped coupling's effect that its correction is expected to leave.
LEFT_OVER = 0.05
# Past half a turn of phase between sweeps the error nears a resonance, which no fit can follow.
MAX_HALF_PHASE = 2.0
PROBES = 256
MAX_STATES, MAX_PAIRS = 16_000, 3_000_000
# The energy that the dropped groups may be worth, in units of the bias allowed.
ALLOWANCES = (0.01, 1.0, 2.0, 4.0)


def corrected_steps(problem: Problem, control: Control, budget: float) -> Iterator[TrotterStep]:
    """The step with every group, and then with ever fewer, dropped in a fixed order."""
    plain = Formula(problem.hamiltonian, 2)
    reach = partial(reachable, state=problem.state, max_states=MAX_STATES, max_pairs=MAX_PAIRS)
    if (states := reach(plain)) is None:
        return
    sector = Sector(plain, states)
    (_, _, imaginary), values = sector.couplings
    if imaginary.any():
        return
    if not len(values):  # nothing couples the state, as in a polarised magnet: there is no error
        yield TrotterStep.of(plain, "corrected")
        return
    starts = [np.abs(sector.vector(one)) ** 2 for one in (problem.state, *problem.trials)]
    around, sizes = SectorCouplings(sector, np.mean(starts, axis=0)), np.diff(plain.starts)

    def terms(correction: Correction, length: float) -> tuple[Formula, float] | None:
        formula, constant = correction.formula(length / (4 if control == "directional" else 2))
        if (reached := reach(formula)) is None or not np.isin(reached, states).all():
            return None
        formula, more = without_redundant_strings(formula, reached)
        return formula, constant + more

    most = np.inf
    for kept in (sizes > 0, *(around.kept_within(share * budget) for share in ALLOWANCES)):
        if 0 < sizes @ kept < 0.85 * most:
            most = sizes @ kept
            yield TrotterStep(
                recipe="corrected", terms=cache(partial(terms, Correction(around, kept)))
            )


@dataclass(frozen=True, eq=False)
class SectorCouplings:
    """A real Hamiltonian's couplings, as seen from the `start` weights on a sector's states."""

    sector: Sector
    start: Array

    @cached_property
    def pairs(self) -> tuple[NDArray, NDArray, Array]:
        """The two states of each coupling, and its element."""
        (_, pairs, _), values = self.sector.couplings
        return pairs[:, 0], pairs[:, 1], values

    @cached_property
    def groups(self) -> NDArray[np.int64]:
        offsets = self.sector.couplings[0][0]
        return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))

    @cached_property
    def gaps(self) -> Array:
        low, high, _ = self.pairs
        return self.sector.diagonal[low] - self.sector.diagonal[high]

    @cached_property
    def nearness(self) -> Array:
        """The size of each state's amplitude, by two rounds of perturbation theory."""
        (low, high, values), size = self.pairs, len(self.start)
        mixing = np.tan(np.arctan2(2 * np.abs(values), np.abs(self.gaps)) / 2) ** 2
        weights = self.start
        for _ in range(2):
            gained = np.bincount(low, weights[high] * mixing, size)
            weights = np.maximum(
                self.start, gained + np.bincount(high, weights[low] * mixing, size)
            )
        return np.sqrt(np.minimum(weights, self.start.max()))

    @cached_property
    def blur(self) -> float:
        """The couplings shift states by about this much, so a smaller gap is as good as none."""
        low, high, values = self.pairs
        return float(np.sqrt((self.start[low] + self.start[high]) @ values**2)) / 2

    @cached_property
    def energies_lost(self) -> Array:
        """For each group, a measure without sign of the energy that dropping it would cost."""
        low, high, values = self.pairs
        effect = 2 * self.nearness[low] * self.nearness[high] * np.abs(values)
        share = LEFT_OVER + self.blur**2 / (self.gaps**2 + self.blur**2)
        groups = len(self.sector.formula.starts) - 1
        return np.bincount(self.groups, effect * share, groups).astype(float)

    def kept_within(self, allowance: float) -> NDArray[np.bool_]:
        """The groups left when those of least energy for their terms go. Equals stay together."""
        ratios = self.energies_lost / np.diff(self.sector.formula.starts)
        _, ranks = np.unique(np.round(np.log(ratios + 1e-300), 5), return_inverse=True)
        return (np.cumsum(np.bincount(ranks, self.energies_lost)) > allowance)[ranks]

    def matrix(self, values: Array, sign: int) -> sparse.csr_array:
        """The symmetric or antisymmetric matrix with these values on the couplings."""
        (low, high, _), used, size = self.pairs, values != 0, len(self.start)
        upper = sparse.csr_array((values[used], (low[used], high[used])), shape=(size, size))
        return sparse.csr_array(upper + sign * upper.T)


class Correction:
    """The kept groups of a formula, with coefficients for any length of sweep."""

    def __init__(self, around: SectorCouplings, kept: NDArray[np.bool_]) -> None:
        self._around, self._kept = around, kept
        formula, values = around.sector.formula, around.pairs[2]
        self._terms = np.repeat(kept, np.diff(formula.starts))
        self._values = values * kept[around.groups]
        self._coupling = around.matrix(self._values, 1)
        count = int(np.clip(ROW_WORK // len(values), FEWEST_ROWS, MOST_ROWS))
        self._rows = np.argsort(-np.round(around.nearness, 9), kind="stable")[:count]
        self._places = np.full(len(around.start), -1)
        self._places[self._rows] = np.arange(len(self._rows))
        self._fits = [self._group_fit(group) for group in np.flatnonzero(kept).tolist()]
        self._diagonal_fit = _weighted_inverse(
            signs(around.sector.states, np.append(0, formula.diagonal.z)), around.nearness
        )
        self._ordering = self._ordering_error()
        dropped = values - self._values
        generator = dropped * around.gaps / (around.gaps**2 + around.blur**2)
        self._dropping = self._commutator(generator, around.matrix(self._values + dropped / 2, 1))

    def formula(self, sweep: float) -> tuple[Formula, float]:
        """The corrected formula for sweeps of length h, and a constant to go with it.

        Splitting H = D + V scales the second-order shift V_ab^2 / g_ab by x cot x, with
        g_ab = D_a - D_b and x = |g_ab| h / 2. The commutator [X, V] cancels that, where
        X_ab = V_ab g_ab (h^2 / 8) (1 - x cot x) / x^2.
        """
        around, plain = self._around, self._around.sector.formula
        x = np.clip(np.abs(around.gaps) * sweep / 2, 1e-4, MAX_HALF_PHASE)
        generator = self._values * around.gaps * (sweep**2 / 8) * (1 - x / np.tan(x)) / x**2
        rows, diagonal = self._commutator(generator, self._coupling)
        rows += self._dropping[0] + sweep**2 * self._ordering
        diagonal += self._dropping[1]
        diagonal[self._rows] = rows[np.arange(len(rows)), self._rows]

        shifts = self._diagonal_fit @ diagonal
        changes = [np.zeros(0), *(inverse @ rows[at] for inverse, at in self._fits)]
        hopping = select(plain.hopping, np.flatnonzero(self._terms))
        terms = PauliSum(
            hopping.qubits,
            np.append(plain.diagonal.x, hopping.x),
            np.append(plain.diagonal.z, hopping.z),
            np.append(
                plain.diagonal.coefficients + shifts[1:],
                hopping.coefficients + np.concatenate(changes) * phase_signs(hopping),
            ),
        )
        return Formula(terms, 2), float(shifts[0])

    def _commutator(self, generator: Array, coupling: sparse.csr_array) -> tuple[Array, Array]:
        """The nearest states' rows of [X, coupling], and its whole diagonal."""
        rotation = self._around.matrix(generator, -1)
        rows = rotation[self._rows] @ coupling - coupling[self._rows] @ rotation
        return rows.toarray(), 2 * np.asarray(rotation.multiply(coupling).sum(axis=1)).ravel()

    def _ordering_error(self) -> Array:
        """Rows of the third-order term in the logarithm of a sweep, read from a short one."""
        whole = self._around.sector
        sector = Sector(
            Formula(select(whole.formula.hopping, np.flatnonzero(self._terms)), 1), whole.states
        )
        short = 0.02 / max(np.abs(self._values).max(), 1e-300)
        both = (Propagator(sector, short), Propagator(sector, -short, inverse=True))
        units = np.zeros((len(self._rows), len(whole.states)))
        units[np.arange(len(units)), self._rows] = 1.0
        swept = np.array(
            [sum(way.trajectory(u, 1)[1].imag for way in both) / 2 for u in units.astype(complex)]
        )
        once = self._coupling @ units.T
        thrice = self._coupling @ (self._coupling @ once)
        return (swept + short * once.T) / short**3 - thrice.T / 6

    def _group_fit(self, group: int) -> tuple[Array, tuple[NDArray, NDArray]]:
        """The map from a group's wanted elements to its coefficients, and where those lie."""
        around, sector = self._around, self._around.sector
        starts, z, signed = sector.formula.starts, sector.terms.z, sector.terms.signed
        span = slice(starts[group], starts[group + 1])
        # What the group does not couple must stay so, or it would lose electrons.
        table = signs(self._probes, z[span])
        zeros = table[np.abs(table @ signed[span]) <= 1e-11 * np.abs(signed[span]).sum()]
        sizes, directions = np.linalg.eigh(zeros.T @ zeros)
        free = directions[:, sizes < 1e-6]

        offsets = sector.couplings[0][0]
        low, high = (ends[offsets[group] : offsets[group + 1]] for ends in around.pairs[:2])
        known = np.maximum(self._places[low], self._places[high]) >= 0
        low, high = low[known], high[known]
        inverse = _weighted_inverse(
            signs(sector.states[low], z[span]) @ free, around.nearness[low] * around.nearness[high]
        )
        is_row = self._places[low] >= 0
        return free @ inverse, (
            self._places[np.where(is_row, low, high)],
            np.where(is_row, high, low),
        )

    @cached_property
    def _probes(self) -> NDArray[np.int64]:
        """Some states of the sector, and some from all over the register."""
        sector = self._around.sector
        qubits, generator = sector.formula.hamiltonian.qubits, np.random.default_rng(0)
        if qubits <= NARROW_QUBITS:
            anywhere = generator.integers(2**qubits, size=PROBES)
        else:
            anywhere = from_digits(generator.integers(2, size=(PROBES, qubits)))
        return np.append(sector.states[:: -(-len(sector.states) // PROBES)], anywhere)


def _weighted_inverse(table: Array, weights: Array) -> Array:
    """Least squares, damped so that what the weights hardly see is hardly changed."""
    weighted = table.T * weights
    gram = weighted @ table
    damping = 1e-6 * weights.sum() + 1e-300
    return np.linalg.solve(gram + damping * np.eye(len(gram)), weighted)
