"""How far a survey can be trusted, if it is no exact solve."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cqpe_hw.classical.perturbation.flips import Flips
from cqpe_hw.classical.perturbation.theory import PerturbationTheory
from cqpe_hw.classical.span import Span
from cqpe_hw.classical.survey import LANCZOS_STEPS, Survey, survey
from cqpe_hw.classical.trotter import trotter_bias
from cqpe_hw.evolution.formula import Control
from cqpe_hw.operators import SparseState
from cqpe_hw.problems.qubits.repeatable import repeatable


@dataclass(frozen=True)
class ConvergenceModel:
    """What a survey of a quarter of the size shows. `benchmarks.large_forecast --survey` checks it.

    Attributes:
        settled_bias: The survey has converged if the bias differs by less than this share,
        settled_weight: and the logarithm of each weight by less than this.
        still_to_come: What is missing is up to this many times the difference,
        least_share: and at least this share of the bias.
    """

    settled_bias: float = 0.15
    settled_weight: float = 0.1
    still_to_come: float = 2.0
    least_share: float = 0.1


MODEL = ConvergenceModel()


@dataclass(frozen=True, eq=False)
class SurveyCheck:
    """A survey beside a smaller one, and beside perturbation theory on the whole problem."""

    found: Survey
    state: SparseState
    precision: float

    @property
    def extent(self) -> str:
        if self.found.complete:
            return f"in {LANCZOS_STEPS} Lanczos steps"
        return f"at {len(self.found.sector.states):,} basis states"

    def bias(self, step: float, control: Control) -> tuple[tuple[Span, ...], bool]:
        """The range of each level's bias, and whether the survey has converged."""
        bias = trotter_bias(self.found, step, control).shifts
        if self.found.complete:
            return tuple(Span(one, one, one) for one in bias.tolist()), False
        before = trotter_bias(self._smaller, step, control).shifts if self._smaller else 0.0
        scale, change = np.abs(bias).max(), np.abs(bias - before)
        margins = MODEL.still_to_come * (change + change.mean()) / 2 + MODEL.least_share * scale
        coefficient, power = self._theory.bias(self.found.sector.formula.order, control)
        model = coefficient.times(step**power)
        # Each size may miss as much as the last, as on a long lattice. The model then lies beyond.
        is_whole = len(self.state) > 1 or model.low <= (bias + margins).max()
        is_settled = change.max() <= MODEL.settled_bias * scale and self._has_settled_weights
        converged = bool(is_whole and is_settled)
        spans = (Span(b - m, b, b + m) for b, m in np.column_stack([bias, margins]).tolist())
        return tuple(one if converged else one.holding(model) for one in spans), converged

    @cached_property
    def weights(self) -> tuple[Span, ...]:
        found = self.found
        factors = np.exp(MODEL.still_to_come * self._drift + 0.02).tolist()
        spans = list(map(Span.around, found.weights[found.wanted].tolist(), factors))
        if not found.complete and len(self.state) == len(spans) == 1:
            modelled = self._theory.weight
            if not self._has_settled_weights or modelled.high < spans[0].low:
                spans = [spans[0].holding(modelled)]
        # Of a crowd, only the part within the precision counts as the level.
        shares = self.precision / 4 / np.maximum(found.residuals, self.precision / 4)
        return tuple(
            Span(one.low * share, one.value, min(one.high, 1.0))
            for one, share in zip(spans, shares.tolist(), strict=True)
        )

    @property
    def _has_settled_weights(self) -> bool:
        is_crowd = self.found.residuals.max() > self.precision
        return bool(self._drift.max() <= MODEL.settled_weight and not is_crowd)

    @cached_property
    def _drift(self) -> np.ndarray:
        weights, smaller = self.found.weights[self.found.wanted], self._smaller
        return np.abs(np.log(weights / (smaller.weights[smaller.wanted] if smaller else 1.0)))

    @cached_property
    def _smaller(self) -> Survey | None:
        """None if it has not as many levels."""
        found, levels = self.found, len(self.found.wanted)
        if found.complete:
            return found
        with repeatable():
            smaller = survey(
                found.sector.formula,
                self.state,
                levels=levels,
                resolution=self.precision / 4,
                max_states=max(len(found.sector.states) // 4, 16),
            )
        return smaller if len(smaller.wanted) == levels else None

    @cached_property
    @repeatable()
    def _theory(self) -> PerturbationTheory:
        leading = int(self.state.indices[np.argmax(np.abs(self.state.amplitudes))])
        return PerturbationTheory(Flips(self.found.sector.formula.hamiltonian, leading))
