"""The qubit problem: all that later stages know of the user's Hamiltonian and state."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any

from cqpe_hw.operators import PauliSum, SparseState
from cqpe_hw.problems.catalogue import LevelCatalogue
from cqpe_hw.problems.probe import Probe
from cqpe_hw.values import ByValue

if TYPE_CHECKING:
    from cqpe_hw.problems.system import Origin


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
        catalogue: The low levels as the trial states see them, by which levels are named.
        whole: The same problem untapered, which a device may run in fewer gates. It is not stored.
        lighter: The same problem with states that take fewer gates. They are not stored.
        origin: What Python objects came down to, for a later `plan.lowest`. It is not stored.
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
    catalogue: LevelCatalogue = field(default_factory=LevelCatalogue)
    whole: Problem | None = None
    lighter: tuple[Problem, ...] = ()
    origin: Origin | None = None

    @property
    def qubits(self) -> int:
        return self.hamiltonian.qubits

    @property
    def cautions(self) -> tuple[str, ...]:
        """Every warning, about the input and about the levels that the state holds."""
        return (*self.catalogue.doubts, *self.warnings, *self.catalogue.warnings)

    def to_json(self) -> dict[str, Any]:
        unstored = ("whole", "lighter", "origin", "probe")
        plain = {
            one.name: getattr(self, one.name) for one in fields(self) if one.name not in unstored
        }
        if self.probe:  # otherwise left out, so that a problem keeps its hash
            plain["probe"] = asdict(self.probe)
        return plain | {
            "hamiltonian": self.hamiltonian.to_json(),
            "state": self.state.to_json(),
            "trials": [trial.to_json() for trial in self.trials],
            "warnings": list(self.warnings),
            "catalogue": self.catalogue.to_json(),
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
        if "catalogue" in data:
            values["catalogue"] = LevelCatalogue.from_json(data["catalogue"])
        return cls(**values)
