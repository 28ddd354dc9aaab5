"""The qubit problem: all that later stages know of the user's Hamiltonian and state."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from cqpe_hw.operators import PauliSum, SparseState
from cqpe_hw.problems.probe import Probe
from cqpe_hw.values import ByValue


@dataclass(frozen=True, eq=False)
class Problem(ByValue):
    """A Hamiltonian and an initial state on the qubits that are left after tapering.

    Attributes:
        hamiltonian: Every term but the constant. It has at least one term and one qubit.
        constant: The identity term, nuclear repulsion and frozen core included.
        state: The initial state.
        description: One line for people.
        unit: "hartree", or "" where energies are in the user's own units.
        untapered_qubits: The size of the register before tapering.
        trials: The state of each requested root, of which `state` is the sum.
        levels: How many distinct levels the state was built for, if that is known.
        preparation: OpenQASM 3 of the user's own circuit, which prepares `state`.
        reference: A basis state that is an eigenstate, kept for reference control.
        uses_exact_answer: Whether the state came from exact diagonalisation.
        warnings: What the user should know about how the input was read.
        probe: For a spectrum, how the lines of the state become transitions.
        whole: The same problem untapered, which a device may run in fewer gates. It is not stored.
    """

    hamiltonian: PauliSum
    constant: float
    state: SparseState
    description: str
    unit: str
    untapered_qubits: int
    trials: tuple[SparseState, ...] = ()
    levels: int | None = None
    preparation: str | None = None
    reference: int | None = None
    uses_exact_answer: bool = False
    warnings: tuple[str, ...] = ()
    probe: Probe | None = None
    whole: Problem | None = None

    @property
    def qubits(self) -> int:
        return self.hamiltonian.qubits

    def to_json(self) -> dict[str, Any]:
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        del plain["whole"], plain["probe"]
        if self.probe:  # otherwise left out, so that a problem keeps its hash
            plain["probe"] = asdict(self.probe)
        return plain | {
            "hamiltonian": self.hamiltonian.to_json(),
            "state": self.state.to_json(),
            "trials": [trial.to_json() for trial in self.trials],
            "warnings": list(self.warnings),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Problem:
        values: dict[str, Any] = {
            **data,
            "hamiltonian": PauliSum.from_json(data["hamiltonian"]),
            "state": SparseState.from_json(data["state"]),
            "trials": tuple(SparseState.from_json(trial) for trial in data["trials"]),
            "warnings": tuple(data["warnings"]),
            "probe": Probe.from_json(data["probe"]) if "probe" in data else None,
        }
        return cls(**values)
