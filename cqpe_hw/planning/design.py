"""The choices that shape a run's circuits. They are stored, so that a resumed run repeats them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from cqpe_hw.campaign.model import CircuitSection
from cqpe_hw.circuits.experiment import Experiment, Rotation
from cqpe_hw.circuits.tiling import tiling_of
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.overrides import ChipOverrides
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.formula import Control, Formula
from cqpe_hw.evolution.pattern import Pattern
from cqpe_hw.planning.scheme import Scheme
from cqpe_hw.problems.problem import Problem

MAX_FOLDED_QUBITS = 3


@dataclass(frozen=True)
class Design:
    """How the circuits are made.

    Attributes:
        control: How the evolution is tied to the ancilla.
        order: That of the Trotter formula.
        fold: Whether the steps are multiplied classically.
        extrapolate: Whether half the step is measured too.
        twirl: Who twirls the gates: this program, the service, or nobody.
        verify: Whether every qubit is read.
        pattern: The brickwork that the step follows, if it is one.
        is_kicked: Whether the circuits are a kick's, and no Hadamard tests.
        schemes: The step, if a recipe made it, after those that refinements have replaced.
        overrides: What the campaign says of the chip.
        is_recompiled: Whether the vendor compiles the circuits again, and may undo their twirls.
        synthesis: How far synthesised rotations may move a level, if the plan allows for that.
    """

    control: Control
    order: int = 2
    fold: bool = False
    extrapolate: bool = False
    twirl: Literal["own", "service", "none"] = "none"
    verify: bool = False
    pattern: Pattern | None = None
    schemes: tuple[Scheme, ...] = ()
    is_kicked: bool = False
    overrides: ChipOverrides = ChipOverrides()  # noqa: RUF009 (it is frozen)
    is_recompiled: bool = False
    synthesis: float = 0.0

    @classmethod
    def given(cls, circuit: CircuitSection, limits: Limits | None = None) -> Design:
        """The user's values, and the plain default for the rest."""
        limits = limits or Limits("")
        if circuit.verify and limits.noisy and not limits.reads_all:
            raise InputError(
                f"circuit.verify: the provider of {limits.device} reads the ancilla alone; "
                "leave the key out, or choose another provider"
            )
        is_own = limits.noisy if circuit.twirl is None else circuit.twirl
        return cls(
            circuit.chosen_control,
            circuit.order,
            circuit.fold,
            circuit.extrapolate,
            "service" if limits.twirls else "own" if is_own else "none",
            bool(circuit.verify and limits.reads_all),
            overrides=limits.chip.overrides if limits.chip else ChipOverrides(),
            is_recompiled=limits.recompiles,
        )

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Design:
        values: dict[str, Any] = dict(data)
        values["pattern"] = data["pattern"] and Pattern.from_json(data["pattern"])
        values["schemes"] = tuple(map(Scheme.from_json, data.get("schemes", ())))
        values["overrides"] = ChipOverrides.of(data.get("overrides", {}))
        return cls(**values)

    @property
    def recipe(self) -> str:
        return self.schemes[-1].recipe if self.schemes else "plain"

    def experiment(self, problem: Problem, *, seed: int = 0) -> Experiment:
        if self.fold and problem.qubits > MAX_FOLDED_QUBITS:
            raise InputError(
                f"circuit.fold takes at most {MAX_FOLDED_QUBITS} system qubits, and this problem "
                f"has {problem.qubits}; set fold = false or choose a smaller active space"
            )
        if self.control == "reference" and problem.reference is None and not problem.kick:
            raise InputError(
                'circuit.control = "reference" needs a problem built with reference=True'
            )
        plain = Experiment(
            Formula(problem.hamiltonian, self.order, in_turn=self.pattern is not None),
            problem.amplitudes,
            self.control,
            self.fold,
            problem.preparation,
            problem.reference,
            self.verify,
            seed if self.twirl == "own" else 0,
            pattern=self.pattern,
            kick=problem.kick,
            overrides=self.overrides,
            synthesis=self.synthesis,
        )
        if not self.schemes:
            return plain
        *earlier, (_, last) = ((one.step, _following(plain, one)) for one in self.schemes)
        return replace(last, earlier=tuple(earlier))


def _following(plain: Experiment, scheme: Scheme) -> Experiment:
    experiment = replace(plain, formula=scheme.formula)
    if scheme.recipe == "plaquettes":
        return replace(experiment, tiling=tiling_of(experiment.formula.hamiltonian))
    if not scheme.orbitals:
        return experiment
    # Not at the top, since `status` reads a design and must load no SciPy.
    from cqpe_hw.problems.chemistry.fermions import in_orbitals

    state = in_orbitals(plain.state, scheme.orbitals)
    return replace(experiment, state=state, rotation=Rotation(plain.state, scheme.orbitals))
