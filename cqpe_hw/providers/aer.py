"""Qiskit Aer: every gate of every circuit, with or without noise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from cqpe_hw.campaign.section import Section, validated
from cqpe_hw.circuits.chip import Chip, Operation, Qubit
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.errors import InputError
from cqpe_hw.providers.immediate import ImmediateProvider
from cqpe_hw.providers.protocol import Catalogue, Counts, Job, Limits, Task

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit_aer.noise import NoiseModel

# These keep a circuit within about 2 GB and a minute. A density matrix has twice the qubits.
MAX_QUBITS = 26
MAX_GATES = 2_000_000
MAX_UPDATES = 4e10

Error = Annotated[float, Field(strict=True, ge=0, lt=0.5)]


@dataclass(frozen=True)
class Noise:
    """Errors of gates by wire, and the chances that the ancilla reads 1 for 0 and 0 for 1."""

    gates: NoiseModel | None = None
    misreads: tuple[float, float] = (0.0, 0.0)

    def chance_of_zero(self, circuit: QuantumCircuit) -> float:
        """Simulate a circuit whose last instruction is its one measurement."""
        from qiskit_aer import AerSimulator
        from qiskit_aer.library import SaveProbabilities

        probed = circuit.copy()
        probed.append(SaveProbabilities(1), probed.data.pop().qubits)
        simulator = AerSimulator(
            method="statevector" if self.gates is None else "density_matrix",
            noise_model=self.gates,
            enable_truncation=False,
        )
        return simulator.run(probed, shots=1).result().data()["probabilities"][0]

    def read(self, chance_of_zero: float, task: Task) -> Counts:
        """Draw a task's shots through the readout errors."""
        chance = chance_of_zero * (1 - self.misreads[0]) + (1 - chance_of_zero) * self.misreads[1]
        # Rounded, so that the last bits of another machine's arithmetic change no draw.
        chance = np.clip(round(chance, 9), 0, 1)
        zeros = int(np.random.default_rng(task.seed).binomial(task.shots, chance))
        return Counts(zeros, task.shots - zeros)


def check_size(
    experiment: Experiment,
    settings: Sequence[Setting],
    chip: Chip | None,
    *,
    mixed: bool,
    slowness: int = 1,
) -> None:
    """Refuse circuits that are too large to simulate gate by gate."""
    from cqpe_hw.circuits.compiler import compiler_for

    remedy = 'use provider.name = "local", which simulates the same circuits without noise'
    most = MAX_QUBITS // 2 if mixed else MAX_QUBITS
    if experiment.qubits > most:
        raise InputError(
            f"provider: {experiment.qubits} qubits are too many to simulate gate by gate"
            f"{' with noise' if mixed else ''} (at most {most}); {remedy}"
        )
    if not settings:
        return
    longest = max(settings, key=lambda setting: setting.repeats)
    gates = sum(compiler_for(experiment, chip).size(longest).gates.values())
    updates = gates * (4 if mixed else 2) ** experiment.qubits
    if gates * slowness > MAX_GATES or updates > MAX_UPDATES:
        raise InputError(
            f"provider: the longest circuit has {gates:,} gates on {experiment.qubits} qubits, "
            f"too many to simulate gate by gate; {remedy}, or loosen plan.precision"
        )


class AerOptions(Section):
    one_qubit_error: Error = 0.0
    """Average infidelity of each SX and X gate, as depolarising noise."""
    two_qubit_error: Error = 0.0
    """Average infidelity of each CX gate, as depolarising noise."""
    readout_error: Error | tuple[Error, Error] = 0.0
    """The chance of a misread, or a pair: that of reading 1 for 0, and 0 for 1."""

    @property
    def misreads(self) -> tuple[float, float]:
        error = self.readout_error
        return error if isinstance(error, tuple) else (error, error)


class AerProvider(ImmediateProvider):
    """Qiskit Aer, gate by gate, with a noise model of your own or of an IBM device."""

    def __init__(self, device: str | None, options: Mapping[str, Any]) -> None:
        super().__init__()
        self._device = (device or "simulator").lower()
        self._options = validated(AerOptions, options, "provider.options")
        self._is_fake = self._device.startswith("fake_")
        if not self._is_fake and self._device != "simulator":
            raise InputError(
                f'provider.device: "aer" has no device {device!r}; leave it out, or name the '
                'snapshot of an IBM device, such as "fake_fez"'
            )
        if self._is_fake and self._options != AerOptions():
            raise InputError(
                f"provider.options: {self._device} brings its own noise; remove the error "
                "options or the device"
            )

    def limits(self, *, offline: bool = False) -> Limits:
        return Limits(self._device, self._chip, noisy=self._chip is not None)

    def check(self, experiment: Experiment, settings: Sequence[Setting]) -> None:
        mixed = self._is_fake or self._has_gate_errors
        check_size(experiment, settings, self._chip, mixed=mixed)

    def execute(self, job: Job, experiment: Experiment) -> Mapping[str, Counts]:
        from cqpe_hw.circuits.compiler import compiler_for

        compiler = compiler_for(experiment, self._chip)
        if self._is_fake:
            from cqpe_hw.providers.ibm.snapshots import device_noise

            noise = device_noise(self._device, compiler.labels, compiler.ancilla)
        else:
            noise = Noise(self._depolarising(), self._options.misreads)
        return {
            task.key: noise.read(noise.chance_of_zero(compiler.circuit(task.setting)), task)
            for task in job.tasks
        }

    @classmethod
    def catalogue(cls) -> Catalogue:
        return Catalogue(super().catalogue().summary, ("simulator",))

    @property
    def _has_gate_errors(self) -> bool:
        return bool(self._options.one_qubit_error or self._options.two_qubit_error)

    @cached_property
    def _chip(self) -> Chip | None:
        """The noise as a chip, so that the estimate sees the errors that the run will have."""
        if self._is_fake:
            from cqpe_hw.providers.ibm.snapshots import snapshot_chip

            return snapshot_chip(self._device)
        options = self._options
        if not self._has_gate_errors and not any(options.misreads):
            return None
        qubit = Qubit(Operation(options.one_qubit_error), Operation(sum(options.misreads) / 2))
        return Chip(
            ("cx", "rz", "sx", "x"),
            dict.fromkeys(range(MAX_QUBITS), qubit),
            dict.fromkeys(
                ((one, other) for one, other in permutations(range(MAX_QUBITS), 2)),
                Operation(options.two_qubit_error),
            ),
        )

    def _depolarising(self) -> NoiseModel | None:
        from qiskit_aer.noise import NoiseModel, depolarizing_error

        if not self._has_gate_errors:
            return None
        model = NoiseModel()
        # An infidelity r in d dimensions is a chance r d / (d - 1) of depolarising.
        if error := self._options.one_qubit_error:
            model.add_all_qubit_quantum_error(depolarizing_error(2 * error, 1), ["sx", "x"])
        if error := self._options.two_qubit_error:
            model.add_all_qubit_quantum_error(depolarizing_error(4 / 3 * error, 2), ["cx"])
        return model
