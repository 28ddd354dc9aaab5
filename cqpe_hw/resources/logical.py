"""The logical counts of a run: all that the model of an error-corrected machine is told."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields

T_PER_TOFFOLI = 4
# The chance that one shot of the largest circuit fails. A third of it goes to synthesis.
MAX_FAILURE = 0.01


@dataclass(frozen=True, kw_only=True)
class LogicalGates:
    """The gates that are not Clifford gates, before any rotation is synthesised.

    Attributes:
        t_gates: T gates that the circuit holds as such.
        toffolis: Toffoli gates. One that is undone by a measurement counts once.
        rotations: Rotations by a general angle.
        rotation_layers: The layers that they take, if those on distinct qubits go at once.
    """

    t_gates: int = 0
    toffolis: int = 0
    rotations: int = 0
    rotation_layers: int = 0

    @classmethod
    def total(cls, parts: Iterable[tuple[LogicalGates, int]]) -> LogicalGates:
        """The sum of these gates, each taken so many times."""
        listed, names = list(parts), [field.name for field in fields(cls)]
        return cls(**{name: sum(getattr(one, name) * n for one, n in listed) for name in names})

    def t_count(self, t_per_rotation: float) -> int:
        synthesised = math.ceil(t_per_rotation * self.rotations)
        return self.t_gates + T_PER_TOFFOLI * self.toffolis + synthesised


@dataclass(frozen=True, kw_only=True)
class LogicalCounts:
    """A run's gates.

    Attributes:
        qubits: Logical qubits, with every ancilla and before those for routing.
        largest: The gates of one shot of the largest circuit.
        run: Those of all shots.
        synthesis_error: The error of one synthesised rotation.
        t_per_rotation: The T gates that a rotation then takes, in the mean.
    """

    qubits: int
    largest: LogicalGates
    run: LogicalGates
    synthesis_error: float
    t_per_rotation: float

    @classmethod
    def within_failure(cls, qubits: int, largest: LogicalGates, run: LogicalGates) -> LogicalCounts:
        """Each of R rotations errs by e = MAX_FAILURE / 3R, and takes 0.53 log2(1/e) + 4.86 T."""
        error = MAX_FAILURE / 3 / max(largest.rotations, 1)
        each = math.ceil(0.53 * math.log2(1 / error) + 4.86)
        return cls(
            qubits=qubits, largest=largest, run=run, synthesis_error=error, t_per_rotation=each
        )

    @property
    def t_count(self) -> int:
        return self.run.t_count(self.t_per_rotation)

    @property
    def t_count_max(self) -> int:
        return self.largest.t_count(self.t_per_rotation)
