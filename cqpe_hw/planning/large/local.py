"""The step in local orbitals, for a molecule whose levels cannot be followed through it.

Its terms are counted from the integrals. What the dropped ones were worth comes from second-order
amplitudes, and the step's own bias from fragments that take the very same step.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from cqpe_hw.classical.span import Span
from cqpe_hw.classical.trotter import MAX_LEAK, rounded_down
from cqpe_hw.evolution.formula import Control, Formula
from cqpe_hw.operators import PauliSum
from cqpe_hw.planning.large.clusters import Cluster, clusters_of, part_of
from cqpe_hw.planning.large.network import LAYERS, SAMPLE_TRIALS
from cqpe_hw.planning.large.steps import Step
from cqpe_hw.planning.planner import BIAS_SHARES
from cqpe_hw.planning.recipes.local import DROPPED_SHARE, LOOSEST, RARE_SHARES, local_formula
from cqpe_hw.planning.recipes.orbitals import Array, Localised
from cqpe_hw.planning.request import Request
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.large.census import count_integrals
from cqpe_hw.problems.large.outline import Outline
from cqpe_hw.problems.qubits.repeatable import repeatable

NAME = "local orbitals"
MIN_ORBITALS, MAX_ORBITALS = 8, 80
# Fragments stand for a molecule only if they hold this share of its small integrals' squares.
LEAST_SEEN = 0.5
THRESHOLDS, MAX_TRIES = 12, 12
# The block that is compiled for the gates of a term, and the factor within which they hold.
BLOCK_ORBITALS, GATES_FACTOR = 14, 1.5
# The factor of the step's bias. For dropped terms, the range takes in these shares of the bias
# allowed and of their worth without its signs. All were set on molecules that can be solved.
STEP_FACTOR, BUDGET_DOUBT, WORTH_DOUBT = 2.5, 0.3, 0.2


def local_steps(outline: Outline, request: Request, limit: float) -> Iterator[Step]:
    circuit = request.circuit
    if circuit.recipe not in (None, "local_orbitals") or circuit.keys_of_plain_step:
        return
    budget = BIAS_SHARES[request.plan.strategy] * request.plan.precision
    with repeatable():
        model = local_model(outline)
        step = model and model.step(budget, limit, circuit.chosen_control)
    if step:
        yield step


@lru_cache(maxsize=1)
def local_model(outline: Outline) -> LocalModel | None:
    integrals = outline.operator
    if not isinstance(integrals, Integrals) or not integrals.restricted:
        return None
    alpha, beta = integrals.occupied
    if (alpha != beta).any() or not np.ptp(alpha):
        return None
    if not MIN_ORBITALS <= integrals.orbitals <= MAX_ORBITALS or not integrals.two[0].any():
        return None
    localised = Localised.of(integrals, alpha.astype(float))
    clusters, small = clusters_of(localised), RARE_SHARES[-1] * localised.scale
    seen = [one.copies * _small_squares(one.part.integrals, small) for one in clusters]
    if not seen or np.mean(seen) < LEAST_SEEN * _small_squares(localised.integrals, small):
        return None
    return LocalModel(localised, clusters)


def _small_squares(integrals: Integrals, below: float) -> float:
    """Of the two-electron integrals that move an electron."""
    two, same = integrals.two[0].copy(), integrals.pairs.diagonal()
    two[np.ix_(same, same)] = 0.0
    return float((two[np.abs(two) < below] ** 2).sum())


@dataclass(frozen=True, eq=False)
class LocalModel:
    """A closed shell in local orbitals."""

    localised: Localised
    clusters: list[Cluster]

    def step(self, budget: float, limit: float, control: Control) -> Step | None:
        """The step of fewest gates for its length, among those whose bias is within the budget."""
        dropped, moved = self.truncation(budget)
        offers = []
        for rare in sorted({max(share * self.localised.scale, dropped) for share in RARE_SHARES}):
            found = self.longest(dropped, rare, budget - abs(moved.value), limit, control)
            if found:
                offers.append(self._step(dropped, rare, moved, *found, control))
        return min(offers, key=lambda one: one.two_qubit_gates.value / one.longest, default=None)

    def truncation(self, budget: float) -> tuple[float, Span]:
        """The loosest threshold below which none moves the level too far, and how far it does."""
        sizes = np.abs(self.localised.integrals.two[0])
        chosen = 0.0, Span(0.0, 0.0, 0.0)
        for threshold in (LOOSEST * budget / 2 ** np.arange(THRESHOLDS))[::-1].tolist():
            worth = self._worth[sizes < threshold]
            # The sum may be small by chance, and its terms' scatter is not.
            shift, scatter = -float(worth.sum()), float(np.linalg.norm(worth))
            size = max(abs(shift), scatter)
            if size > DROPPED_SHARE * budget / 2:
                break
            margin = size + BUDGET_DOUBT * budget + WORTH_DOUBT * float(np.abs(worth).sum())
            chosen = threshold, Span(shift - margin, shift, shift + margin)
        return chosen

    def bias(self, dropped: float, rare: float, length: float, control: Control) -> Span | None:
        """That of a step of this length. None if a fragment's level is near a resonance."""
        found = [one.bias(dropped, rare, length, control) for one in self.clusters]
        if max(leak for _, leak in found) > MAX_LEAK:
            return None
        shifts = np.array([shift for shift, _ in found])
        value, margin = float(shifts.mean()), (STEP_FACTOR - 1) * float(np.abs(shifts).max())
        return Span(value - margin, value, value + margin)

    def counts(self, dropped: float, rare: float, control: Control) -> tuple[float, int]:
        """The two-qubit gates and the rotations of one step."""
        from cqpe_hw.circuits.trotter import networks, rare_network

        whole, usual = self.localised.without(dropped), self.localised.without(rare)
        others = replace(
            whole, one=(whole.one[0] - usual.one[0],), two=(whole.two[0] - usual.two[0],)
        )
        terms = np.array(
            [
                count_integrals(whole).diagonal,
                count_integrals(usual).hopping,
                count_integrals(others).hopping if rare > dropped else 0,
            ]
        )
        first = max(whole.orbitals - BLOCK_ORBITALS, 0) // 2
        block = np.arange(whole.orbitals)[first : first + BLOCK_ORBITALS]
        sample = local_formula(part_of(self.localised, block), dropped, rare)[0]
        compiled = (
            *networks(sample, control, most=SAMPLE_TRIALS),
            rare_network(sample, control, most=SAMPLE_TRIALS),
        )
        sizes = (len(sample.diagonal), len(sample.hopping) - sample.rare, sample.rare)
        rates = np.array([one.two_qubit_gates for one in compiled]) / np.maximum(sizes, 1)
        stages = Formula(PauliSum.from_labels({"X": 1.0}), 4, rare=int(terms[2] > 0)).stages
        seldom = sum(stage.rare for stage in stages)
        uses = terms * [sum(bool(s.diagonal) for s in stages), len(stages) - seldom, seldom]
        return float(uses @ rates), int(uses.sum()) * (2 if control == "standard" else 1)

    def longest(
        self, dropped: float, rare: float, budget: float, limit: float, control: Control
    ) -> tuple[float, Span] | None:
        """Climb from a short step, so that a bias which happens to vanish far out is no help."""
        best, length = None, rounded_down(min(limit, 0.5 / self.localised.scale))
        for _ in range(MAX_TRIES):
            bias = self.bias(dropped, rare, length, control)
            if bias is None or bias.most > STEP_FACTOR * budget:
                if best:
                    break
                length = rounded_down(length / 2)
                continue
            best = length, bias
            room = (0.95 * STEP_FACTOR * budget / max(bias.most, 1e-300)) ** 0.25
            length = rounded_down(min(limit, length * min(room, 1.5)))
            if length < 1.02 * best[0]:
                break
        return best

    def _step(
        self, dropped: float, rare: float, moved: Span, length: float, bias: Span, control: Control
    ) -> Step:
        gates, rotations = self.counts(dropped, rare, control)
        size = self.localised.integrals.orbitals
        return Step(
            name=NAME,
            qubits=2 * size + 1,
            two_qubit_gates=Span.around(gates, GATES_FACTOR),
            rotations=rotations,
            depth=round(LAYERS * (gates + rotations)),
            bias=bias.times(length**-2),  # the rare terms' part falls no faster
            longest=length,
            truncation=moved,
            ends=2 * size * (size - 1),
            control=control,
        )

    @cached_property
    def _worth(self) -> Array:
        """What each integral adds to the correlation energy, by the first-order amplitudes."""
        local, pairs = self.localised.integrals, self.localised.integrals.pairs
        filling, orbitals = np.linalg.eigh(self.localised.density)
        (holes, filled), (particles, empty) = (
            self._canonical(orbitals[:, chosen]) for chosen in (filling > 0.5, filling <= 0.5)
        )
        moves = np.zeros((len(local.two[0]), filled.shape[1] * empty.shape[1]))
        np.add.at(moves, pairs, np.einsum("pi,qa->pqia", filled, empty).reshape(*pairs.shape, -1))
        elements, gaps = moves.T @ local.two[0] @ moves, (particles - holes[:, None]).ravel()
        gaps = np.abs(gaps[:, None] + gaps)
        # As for two levels, so that no amplitude diverges where a gap closes.
        amplitudes = -2 * elements / (gaps + np.hypot(gaps, 2 * elements) + 1e-300)
        crossed = amplitudes.reshape((len(holes), len(particles)) * 2).swapaxes(1, 3)
        weights = 2 * (2 * amplitudes - crossed.reshape(gaps.shape))
        return local.two[0] * (moves @ weights @ moves.T)

    def _canonical(self, orbitals: Array) -> tuple[Array, Array]:
        energies, turn = np.linalg.eigh(orbitals.T @ self.localised.fock @ orbitals)
        return energies, orbitals @ turn
