"""What the circuits of a campaign are, without their gates."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from cqpe_hw.circuits.plaquettes import work_qubits
from cqpe_hw.circuits.tiling import Tiling
from cqpe_hw.devices.overrides import ChipOverrides
from cqpe_hw.evolution.formula import Control, Formula
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.evolution.pattern import Pattern
from cqpe_hw.operators import SparseState, signs
from cqpe_hw.values import ByValue

# "zero" and "one" prepare that bit on each qubit that is read, to calibrate the readout.
# "plus" and "minus" are the two signs of a kick.
Part = Literal["real", "imag", "zero", "one", "plus", "minus"]


@dataclass(frozen=True)
class Setting:
    """One circuit: a part of the signal after `repeats` steps, each covering time `step`.

    `instance` numbers the twirls of that circuit, and is None for the circuit as compiled. Its
    two-qubit gates are repeated so that they have `scale` times their noise.
    """

    part: Part
    step: float = 0.0
    repeats: int = 0
    instance: int | None = None
    scale: float = 1.0

    @property
    def time(self) -> float:
        return self.step * self.repeats

    @property
    def is_calibration(self) -> bool:
        return self.part in ("zero", "one")


@dataclass(frozen=True)
class Task:
    """Shots of one circuit. A simulator draws them from `seed`, so that they repeat."""

    key: str
    setting: Setting
    shots: int
    seed: int


@dataclass(frozen=True)
class Rotation:
    """A state of few determinants, and the orbitals, as columns, to which it is then turned."""

    state: SparseState
    orbitals: tuple[tuple[float, ...], ...]


@dataclass(frozen=True, eq=False)
class Experiment(ByValue):
    """All that a campaign's circuits share. The ancilla is the highest qubit.

    Attributes:
        formula: The product formula, without the Hamiltonian's constant.
        state: The initial state. It is empty if `preparation` makes too many amplitudes to list.
        control: How the evolution is tied to the ancilla.
        fold: Whether the steps are multiplied classically into one block.
        preparation: The user's own OpenQASM 3 circuit for `state`.
        reference: The eigenstate that reference control compares with.
        verify: Whether the preparation is undone and every qubit is read.
        seed: Seeds the twirls.
        labels: The chip's qubits to use. None leaves the choice to the compiler.
        pattern: The brickwork that the step follows, if it is one.
        rotation: How `state` is made, if it is in other orbitals. `preparation` then comes first.
        kick: What is turned and read, if this is no Hadamard test.
        earlier: Steps that a refinement has replaced, each with the experiment that it had.
        overrides: What the campaign says of the chip, which holds on any provider's copy of it.
        tiling: The plaquettes that the step follows. Its work qubits lie below the ancilla.
        synthesis: How far synthesised rotations may move a level, if the plan allows for that.
    """

    formula: Formula
    state: SparseState
    control: Control = "directional"
    fold: bool = False
    preparation: str | None = None
    reference: int | None = None
    verify: bool = False
    seed: int = 0
    labels: tuple[int, ...] | None = None
    pattern: Pattern | None = None
    rotation: Rotation | None = None
    earlier: tuple[tuple[float, Experiment], ...] = ()
    kick: Kick | None = None
    overrides: ChipOverrides = ChipOverrides()  # noqa: RUF009 (it is frozen)
    tiling: Tiling | None = None
    synthesis: float = 0.0

    def of(self, setting: Setting) -> Experiment:
        """The experiment to which a circuit belongs."""
        return next((one for step, one in self.earlier if math.isclose(step, setting.step)), self)

    @property
    def qubits(self) -> int:
        """The wires of the circuits. A brickwork under reference control has no ancilla."""
        work = work_qubits(self.tiling) if self.tiling else 0
        return self.pattern.width if self.pattern else self.formula.hamiltonian.qubits + work + 1

    @property
    def offset(self) -> float:
        """The energy from which the circuits measure: that of the reference, if there is one."""
        if self.control != "reference" or self.reference is None:
            return 0.0
        terms = self.formula.diagonal
        return float(terms.coefficients @ signs(terms.z & self.reference))
