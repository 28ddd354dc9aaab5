"""The qubit problem: all that later stages know of the user's Hamiltonian and state."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from cqpe_hw.bounds import MAX_ACTIVE_ORBITALS
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.operators import PauliSum, SparseState, as_masks
from cqpe_hw.problems.catalogue import LevelCatalogue
from cqpe_hw.problems.probe import Probe
from cqpe_hw.values import ByValue

if TYPE_CHECKING:
    from cqpe_hw.problems.chemistry.integrals import Integrals
    from cqpe_hw.problems.system import Origin
    from cqpe_hw.problems.term_counts import TermCounts

_ESTIMATE = "`cqpe-hw estimate` works at this size"


@dataclass(frozen=True)
class LeadingState:
    """The basis state from which perturbation theory starts, which stands for an initial state.

    Attributes:
        bits: Bit q is qubit q. Beside integrals they are the occupations.
        along_x: Whether the bits are those of spins along the x axis.
        weight: Its weight in the initial state. None where that is not worked out.
        determinants: How many basis states the initial state is prepared from.
    """

    bits: int
    along_x: bool = False
    weight: float | None = None
    determinants: int = 1


@dataclass(frozen=True, eq=False)
class Problem(ByValue):
    """A Hamiltonian and an initial state on the qubits that are left after tapering.

    It has any width. Where terms or amplitudes are too many to list, `has_terms` or
    `has_amplitudes` is false, and asking for `hamiltonian` or `state` raises `InputError`.

    Attributes:
        operator: Every term but the constant, or the integrals whose terms are only counted.
        constant: The identity term, nuclear repulsion and frozen core included.
        initial: The initial state, or what stands for it if its amplitudes are not listed.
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
        kick: For a spectrum by a local kick, its site, its graph and its state.
        catalogue: The low levels as the trial states see them, by which levels are named.
        whole: The same problem untapered, which a device may run in fewer gates. It is not stored.
        lighter: The same problem with states that take fewer gates. They are not stored.
        origin: What Python objects came down to, for a later `plan.lowest`. It is not stored.
        counts_tapering: Whether `operator` still has the qubits that tapering is counted to remove.
        is_rough: Whether nothing was solved for it, so that its prior is a model.
    """

    operator: PauliSum | Integrals
    constant: float
    initial: SparseState | LeadingState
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
    counts_tapering: bool = False
    is_rough: bool = False
    kick: Kick | None = None

    @property
    def has_terms(self) -> bool:
        return isinstance(self.operator, PauliSum)

    @property
    def has_amplitudes(self) -> bool:
        return isinstance(self.initial, SparseState)

    @property
    def hamiltonian(self) -> PauliSum:
        """The terms. There is at least one."""
        if isinstance(self.operator, PauliSum):
            return self.operator
        raise InputError(
            f"hamiltonian: the terms of {self.operator.orbitals} orbitals are only counted, and a "
            f"run takes at most {MAX_ACTIVE_ORBITALS}; choose an active space ({_ESTIMATE})"
        )

    @property
    def state(self) -> SparseState:
        """The amplitudes."""
        if isinstance(self.initial, SparseState):
            return self.initial
        cause = "has too many amplitudes to list" if self.preparation else "is not worked out"
        raise InputError(
            f"state: on {self.untapered_qubits} qubits it {cause}, and a run is planned from its "
            f"amplitudes; give state.determinants ({_ESTIMATE})"
        )

    @property
    def amplitudes(self) -> SparseState:
        """Those that are listed, which is none where the state is only a circuit."""
        if (self.preparation or self.kick) and not self.has_amplitudes:
            return SparseState(as_masks([]), np.zeros(0, dtype=np.complex128))
        return self.state

    @property
    def leading(self) -> LeadingState:
        if isinstance(self.initial, LeadingState):
            return self.initial
        weights = np.abs(self.state.amplitudes) ** 2
        best = int(np.argmax(weights.round(12)))
        share = float(weights[best] / weights.sum())
        return LeadingState(int(self.state.indices[best]), weight=share, determinants=len(weights))

    @property
    def term_counts(self) -> TermCounts:
        """How many terms there are, whether or not they are listed."""
        from cqpe_hw.problems.term_counts import term_counts_of

        return term_counts_of(self.operator)

    @property
    def qubits(self) -> int:
        if self.counts_tapering:
            return self.term_counts.tapered_qubits
        return self.hamiltonian.qubits if self.has_terms else self.untapered_qubits

    @property
    def cautions(self) -> tuple[str, ...]:
        """Every warning, about the input and about the levels that the state holds."""
        return (*self.catalogue.doubts, *self.warnings, *self.catalogue.warnings)

    def to_json(self) -> dict[str, Any]:
        unstored = ("whole", "lighter", "origin", "probe", "counts_tapering", "is_rough", "kick")
        stored = (one.name for one in fields(self) if one.name not in unstored)
        names = {"operator": "hamiltonian", "initial": "state"}
        plain = {names.get(name, name): getattr(self, name) for name in stored}
        state = self.initial
        if self.probe:  # otherwise left out, so that a problem keeps its hash
            plain["probe"] = self.probe.to_json()
        if self.kick:
            plain["kick"] = asdict(self.kick)
        return plain | {
            "hamiltonian": self.hamiltonian.to_json(),
            "state": state.to_json() if isinstance(state, SparseState) else asdict(state),
            "trials": [trial.to_json() for trial in self.trials],
            "warnings": list(self.warnings),
            "catalogue": self.catalogue.to_json(),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Problem:
        rest = dict(data)
        terms, state = rest.pop("hamiltonian"), rest.pop("state")
        values: dict[str, Any] = {
            **rest,
            "operator": PauliSum.from_json(terms),
            "initial": LeadingState(**state) if "bits" in state else SparseState.from_json(state),
            "trials": tuple(SparseState.from_json(trial) for trial in data["trials"]),
            "warnings": tuple(data["warnings"]),
            "probe": Probe.from_json(data["probe"]) if "probe" in data else None,
            "kick": Kick.from_json(data["kick"]) if "kick" in data else None,
        }
        if "catalogue" in data:
            values["catalogue"] = LevelCatalogue.from_json(data["catalogue"])
        return cls(**values)
