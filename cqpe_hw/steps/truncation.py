"""The Hamiltonian in local orbitals, with the least integrals dropped and small ones made rare."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cqpe_hw.evolution.formula import Control, Formula, grouped, select
from cqpe_hw.operators import PauliSum
from cqpe_hw.problems.chemistry.fermions import difference
from cqpe_hw.problems.chemistry.mapping import map_hamiltonian
from cqpe_hw.problems.term_counts import count_integrals
from cqpe_hw.steps.gate_count import SAMPLE_TRIALS, GateCount
from cqpe_hw.steps.orbitals import Localised, part_of

# By perturbation theory, dropped integrals may take this share of the bias.
DROPPED_SHARE = 0.2
# The thresholds start at this many times the bias allowed, and halve.
LOOSEST, THRESHOLDS = 8.0, 12
# Integrals below one of these shares of the largest are taken less often.
RARE_SHARES = (1 / 150, 1 / 25)
# A plan for T gates tries one more, which takes longer and saves a sixth of them on H10.
T_RARE_SHARES = (1 / 150, 1 / 60, 1 / 25)
# The block that is compiled for the gates of a term, and the factor within which they hold.
BLOCK_ORBITALS, GATES_FACTOR = 14, 1.5


@dataclass(frozen=True)
class Truncation:
    """Integrals under `dropped` are left out, and those under `rare` are taken once a step."""

    localised: Localised
    dropped: float
    rare: float = 0.0

    @classmethod
    def within(cls, localised: Localised, budget: float) -> Truncation:
        """The loosest threshold below which none moves the level too far, at second order."""
        chosen = cls(localised, 0.0)
        for threshold in (LOOSEST * budget / 2 ** np.arange(THRESHOLDS))[::-1].tolist():
            lost = cls(localised, threshold).lost
            # The sum may be small by chance, and its terms' scatter is not.
            if max(abs(lost.sum()), np.linalg.norm(lost)) > DROPPED_SHARE * budget:
                break
            chosen = cls(localised, threshold)
        return chosen

    @property
    def lost(self) -> np.ndarray:
        """The correlation energy of each integral that is dropped."""
        return self.localised.correlation[np.abs(self.localised.integrals.two[0]) < self.dropped]

    @cached_property
    def terms(self) -> tuple[Formula, float]:
        """The fourth-order formula, and its constant."""
        localised, dropped, rare = self.localised, self.dropped, self.rare
        terms, constant = map_hamiltonian(localised.without(dropped))
        usual = map_hamiltonian(localised.without(rare))[0] if rare > dropped else terms
        others = difference(terms, usual)
        parts = [
            grouped(
                select(part, np.flatnonzero(chosen & (np.abs(part.coefficients) > 1e-6 * dropped)))
            )
            for part, chosen in (
                (terms, terms.x == 0),
                (usual, usual.x != 0),
                (others, others.x != 0),
            )
        ]
        x, z, values = map(
            np.concatenate, zip(*((p.x, p.z, p.coefficients) for p in parts), strict=True)
        )
        return Formula(PauliSum(terms.qubits, x, z, values), 4, rare=len(parts[2])), constant

    def count(self, control: Control) -> GateCount:
        """The terms are counted from the integrals, and a block of them is compiled."""
        from cqpe_hw.circuits.trotter import networks, rare_network

        dropped, rare = self.dropped, self.rare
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
        sample = replace(self, localised=part_of(self.localised, block)).terms[0]
        compiled = (
            *networks(sample, control, most=SAMPLE_TRIALS),
            rare_network(sample, control, most=SAMPLE_TRIALS),
        )
        sizes = (len(sample.diagonal), len(sample.hopping) - sample.rare, sample.rare)
        rates = np.array([one.two_qubit_gates for one in compiled]) / np.maximum(sizes, 1)
        stages = Formula(PauliSum.from_labels({"X": 1.0}), 4, rare=int(terms[2] > 0)).stages
        seldom = sum(stage.rare for stage in stages)
        uses = terms * [sum(bool(s.diagonal) for s in stages), len(stages) - seldom, seldom]
        turns, size = int(uses.sum()) * (2 if control == "standard" else 1), whole.orbitals
        return GateCount(
            2 * size + 1, float(uses @ rates), GATES_FACTOR, turns, 2 * size * (size - 1)
        )

    def variants(self, shares: Sequence[float] = RARE_SHARES) -> list[Truncation]:
        rares = {max(share * self.localised.scale, self.dropped) for share in shares}
        return [replace(self, rare=rare) for rare in sorted(rares)]
