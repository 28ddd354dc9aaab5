"""A second-order step whose coefficients make up for its own error, and for dropped terms.

Conjugation changes no level, so an error may be taken in whichever form is cheapest to cancel.
Splitting D from V, and dropping a weak coupling across a wide gap, each come to a commutator of V
with a small rotation. The order of V's groups adds a term of third order in V. The sum is fitted
with the strings that the step has anyway, so it costs no gate.

All of it comes from matrix elements between basis states, weighted by how near they lie to the
initial state. No level and no eigenvector is used.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cqpe_hw.evolution.formula import Formula, select
from cqpe_hw.evolution.sector import Propagator, Sector, group_arrays
from cqpe_hw.operators import PauliSum
from cqpe_hw.planning.recipes.lean import phase_signs, signs

Array = NDArray[np.float64]
# The error is worked out in full for this many of the nearest states, within a limit on work.
FEWEST_ROWS, MOST_ROWS, ROW_WORK = 24, 256, 20_000_000
# The share of a dropped coupling's effect that its correction is expected to leave.
LEFT_OVER = 0.05
# Past half a turn of phase between sweeps the error nears a resonance, which no fit can follow.
MAX_HALF_PHASE = 2.0
PROBES = 256


@dataclass(frozen=True, eq=False)
class Surroundings:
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
    def worth(self) -> Array:
        """For each group, a measure without sign of the energy that dropping it would cost."""
        low, high, values = self.pairs
        effect = 2 * self.nearness[low] * self.nearness[high] * np.abs(values)
        share = LEFT_OVER + self.blur**2 / (self.gaps**2 + self.blur**2)
        groups = len(self.sector.formula.starts) - 1
        return np.bincount(self.groups, effect * share, groups).astype(float)

    def kept_within(self, allowance: float) -> NDArray[np.bool_]:
        """The groups left when those of least worth for their terms go. Equals stay together."""
        ratios = self.worth / np.diff(self.sector.formula.starts)
        _, ranks = np.unique(np.round(np.log(ratios + 1e-300), 5), return_inverse=True)
        return (np.cumsum(np.bincount(ranks, self.worth)) > allowance)[ranks]

    def matrix(self, values: Array, sign: int) -> sparse.csr_array:
        """The symmetric or antisymmetric matrix with these values on the couplings."""
        (low, high, _), used, size = self.pairs, values != 0, len(self.start)
        upper = sparse.csr_array((values[used], (low[used], high[used])), shape=(size, size))
        return sparse.csr_array(upper + sign * upper.T)


class Correction:
    """The kept groups of a formula, with coefficients for any length of sweep."""

    def __init__(self, around: Surroundings, kept: NDArray[np.bool_]) -> None:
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
        turns = dropped * around.gaps / (around.gaps**2 + around.blur**2)
        self._dropping = self._commutator(turns, around.matrix(self._values + dropped / 2, 1))

    def formula(self, sweep: float) -> tuple[Formula, float]:
        """The corrected formula for sweeps of this length, and a constant to go with it."""
        around, plain = self._around, self._around.sector.formula
        # Between kicks of V, second order gives x cot x times what it should.
        x = np.clip(np.abs(around.gaps) * sweep / 2, 1e-4, MAX_HALF_PHASE)
        turns = self._values * around.gaps * (sweep**2 / 8) * (1 - x / np.tan(x)) / x**2
        rows, diagonal = self._commutator(turns, self._coupling)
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

    def _commutator(self, turns: Array, coupling: sparse.csr_array) -> tuple[Array, Array]:
        """The nearest states' rows of [X, coupling], and its whole diagonal."""
        rotation = self._around.matrix(turns, -1)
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
        _, starts, z, signed = self._arrays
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
    def _arrays(self) -> tuple:
        return group_arrays(self._around.sector.formula)

    @cached_property
    def _probes(self) -> NDArray[np.int64]:
        """Some states of the sector, and some from all over the register."""
        sector = self._around.sector
        size = 2**sector.formula.hamiltonian.qubits
        anywhere = np.random.default_rng(0).integers(size, size=PROBES)
        return np.append(sector.states[:: -(-len(sector.states) // PROBES)], anywhere)


def _weighted_inverse(table: Array, weights: Array) -> Array:
    """Least squares, damped so that what the weights hardly see is hardly changed."""
    weighted = table.T * weights
    gram = weighted @ table
    damping = 1e-6 * weights.sum() + 1e-300
    return np.linalg.solve(gram + damping * np.eye(len(gram)), weighted)
