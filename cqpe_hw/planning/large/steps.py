"""The seam of the model: a recipe turns an outline into steps, each a few numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from cqpe_hw.classical.span import NOTHING, Span
from cqpe_hw.evolution.formula import Control
from cqpe_hw.planning.request import Request
from cqpe_hw.problems.large.outline import Outline


@dataclass(frozen=True, kw_only=True)
class Step:
    """One way to make a step, with its control. The planner chooses its length.

    Attributes:
        name: A few words for people.
        qubits: System and ancilla.
        two_qubit_gates: Those of one step, with any two qubits coupled.
        rotations: Its rotations by a general angle, each of which takes T gates.
        depth: Its layers.
        bias: A step that covers the time h shifts a level by bias x h^power.
        power: That power.
        longest: The longest h for which that law holds.
        truncation: The shift of a level that no shorter step removes.
        ends: Two-qubit gates that a circuit takes once, beside the state's determinants.
        control: How the evolution is tied to the ancilla.
        extrapolation: If half the step is measured too, the power that is thereby removed.
            `bias` and `power` then describe what is left.
    """

    name: str
    qubits: int
    two_qubit_gates: Span
    rotations: int
    depth: int
    bias: Span
    power: int = 2
    longest: float = math.inf
    truncation: Span = NOTHING
    ends: int = 0
    control: Control = "directional"
    extrapolation: int | None = None

    def shift(self, length: float) -> Span:
        """The whole bias of a level, for steps that cover this time."""
        return self.bias.times(length**self.power).plus(self.truncation)


# The number is the longest step that the times allow. It gives no step where it does not apply, or
# where [circuit] rules it out. It is called for each precision, so what is dear should be cached.
Recipe = Callable[[Outline, Request, float], Iterable[Step]]
