"""A kind of Trotter step. The planner chooses its length."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from cqpe_hw.circuits.tiling import Tiling
from cqpe_hw.evolution.formula import Formula
from cqpe_hw.steps.gate_count import USUAL_ERROR, GateCount, t_per_rotation
from cqpe_hw.steps.truncation import Truncation

# A rotation in local orbitals takes this many times the gates of one in a dense sum.
LOCAL_GATES = 1.3


@dataclass(frozen=True, eq=False, kw_only=True)
class TrotterStep:
    """Either its terms are listed, or they are only counted.

    Attributes:
        recipe: Its name, as `circuit.recipe` gives it.
        terms: For a length of step, the formula and the energy that it adds to the problem's
            constant. It gives None where there is no such step.
        count: Counts the gates, which takes a while.
        substeps: The second-order steps in it.
        truncation: The local orbitals and the integrals that are kept, if it is in those.
        tiling: The lattice's plaquettes, if it follows them.
        exact_count: Counts its gates from their list, whether or not it is compiled.
    """

    recipe: str = "plain"
    terms: Callable[[float], tuple[Formula, float] | None] = lambda length: None
    count: Callable[[], GateCount] | None = None
    substeps: int = 1
    truncation: Truncation | None = None
    tiling: Tiling | None = None
    exact_count: Callable[[], GateCount] | None = None

    @classmethod
    def of(cls, formula: Formula, recipe: str = "plain") -> TrotterStep:
        substeps = formula.substeps if recipe != "plain" and formula.order == 4 else 1
        return cls(recipe=recipe, terms=lambda length: (formula, 0.0), substeps=substeps)

    def cost(self, length: float) -> float:
        """In proportion to the two-qubit gates of one step."""
        if self.count:
            return self.count().two_qubit_gates
        terms = self.terms(length)
        return rotations(terms[0]) * (LOCAL_GATES if self.truncation else 1.0) if terms else 1e300

    def t_cost(self, length: float) -> float:
        """In proportion to the T gates of one step."""
        each = t_per_rotation(USUAL_ERROR)
        if count := self.count or self.exact_count:
            return count().t_gates + 4 * count().toffolis + each * count().rotations
        terms = self.terms(length)
        return each * rotations(terms[0]) if terms else 1e300


def fourth_order_steps(plain: Formula) -> Iterator[TrotterStep]:
    for substeps in (9, 5):  # more of them waste less time in going back
        yield TrotterStep.of(Formula(plain.hamiltonian, 4, substeps=substeps), "fourth_order")


def rotations(formula: Formula) -> int:
    """Those of one step. Two-qubit gates are nearly in proportion to them."""
    usual = len(formula.hopping) - formula.rare
    return sum(
        (formula.rare if stage.rare else usual) + len(formula.diagonal) * bool(stage.diagonal)
        for stage in formula.stages
    )
