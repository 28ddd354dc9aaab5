"""What a campaign says of a chip: the qubits to take or to avoid, and errors that it lacks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True)
class ChipOverrides:
    """The keys of [provider] with these names. They go with a run's circuits to every compiler.

    Attributes:
        qubits: The chip's label of wire 0, 1, ... Narrower circuits take the first ones.
        avoid: Labels that no circuit may touch.
        one_qubit_error: For each qubit whose gates have no stated error.
        two_qubit_error: The same for couplers.
        readout_error: The same for measurements.
    """

    qubits: tuple[int, ...] = ()
    avoid: tuple[int, ...] = ()
    one_qubit_error: float = 0.0
    two_qubit_error: float = 0.0
    readout_error: float = 0.0

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> ChipOverrides:
        """From a [provider] section's values, or from stored ones."""
        given: dict[str, Any] = {one.name: values.get(one.name) for one in fields(cls)}
        given = {k: tuple(v) if isinstance(v, list) else v for k, v in given.items() if v}
        return cls(**given)

    def __bool__(self) -> bool:
        return self != ChipOverrides()

    @property
    def key(self) -> str | None:
        """The key that narrows the choice of qubits, if one does."""
        return "provider.qubits" if self.qubits else "provider.avoid" if self.avoid else None

    @property
    def errors(self) -> dict[str, float]:
        """Those that are stated, by key."""
        names = ("one_qubit_error", "two_qubit_error", "readout_error")
        return {name: getattr(self, name) for name in names if getattr(self, name)}

    def allows(self, label: int) -> bool:
        return label in self.qubits if self.qubits else label not in self.avoid
