"""Qiskit Aer: every gate of every circuit, with or without noise.

Aer's errors of gates are applied by the twin's simulator, which gives the same chances sooner.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import permutations
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from cqpe_hw.campaign.section import Section, validated
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.circuits.phasing import UNAND
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.chip import Chip, Operation, Qubit
from cqpe_hw.devices.ibm import device_noise, snapshot_chip
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.noise import aer_chances, depolarising
from cqpe_hw.errors import InputError
from cqpe_hw.providers.immediate import ImmediateProvider
from cqpe_hw.providers.protocol import Catalogue, Job
from cqpe_hw.providers.simulation import MAX_QUBITS, check_size, draw_outcomes, timeless_chances

if TYPE_CHECKING:
    from cqpe_hw.circuits.compiler import Compiler
    from cqpe_hw.devices.twin.transfer import Real


Error = Annotated[float, Field(strict=True, ge=0, lt=0.5)]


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
        return Limits(self._device, self._chip, noisy=self._chip is not None, reads_all=True)

    def check(self, experiment: Experiment, settings: Sequence[Setting]) -> None:
        mixed = self._is_fake or self._has_gate_errors
        check_size(experiment, settings, self._chip, mixed=mixed)

    def execute(self, job: Job, experiment: Experiment) -> Mapping[str, Counts]:
        from cqpe_hw.circuits.compiler import compiler_for

        compiler = compiler_for(experiment, self._chip)
        return {
            task.key: draw_outcomes(self._chances(compiler, task.setting), task)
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
            return snapshot_chip(self._device)
        options = self._options
        if not self._has_gate_errors and not any(options.misreads):
            return None
        qubit = Qubit(
            Operation(options.one_qubit_error),
            Operation(sum(options.misreads) / 2),
            misreads=options.misreads,
        )
        return Chip(
            ("cx", "rz", "sx", "x"),
            dict.fromkeys(range(MAX_QUBITS), qubit),
            dict.fromkeys(
                ((one, other) for one, other in permutations(range(MAX_QUBITS), 2)),
                Operation(options.two_qubit_error),
            ),
        )

    def _chances(self, compiler: Compiler, setting: Setting) -> Real:
        options = self._options
        if self._is_fake:
            noise = device_noise(self._device, compiler.labels)
        elif self._has_gate_errors:
            errors = (options.one_qubit_error, options.two_qubit_error)
            noise = depolarising(len(compiler.labels), *errors, options.misreads)
        else:
            circuit = compiler.circuit(setting)
            if compiler.experiment.tiling:  # Aer knows its gate only by the definition
                circuit = circuit.decompose(UNAND)
            return aer_chances(circuit, options.misreads)
        return timeless_chances(compiler, setting, noise)
