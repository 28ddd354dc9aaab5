"""A fake device: the circuits that the real one would get, simulated with its noise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.ibm import device_noise, snapshot, snapshot_chip
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.noise import Noise
from cqpe_hw.providers.ibm.options import IbmOptions
from cqpe_hw.providers.immediate import ImmediateProvider
from cqpe_hw.providers.protocol import Job
from cqpe_hw.providers.simulation import check_size, draw

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from cqpe_hw.circuits.compiler import Compiler

# Up to here the noisy step is a matrix of at most 256 rows, and repeating it is a power.
CHANNEL_QUBITS = 4


class SimulatedDevice(ImmediateProvider):
    """The noise has no coherent or idle part, so only the twirl of the readout changes it."""

    def __init__(self, device: str, options: IbmOptions) -> None:
        super().__init__()
        self._device, self._options = device, options
        self._channels: dict[int, tuple[QuantumCircuit, NDArray[np.complex128]]] = {}

    def limits(self, *, offline: bool = False) -> Limits:
        device = self._device
        real = self._options.limits(device, snapshot(device), snapshot_chip(device))
        return replace(
            real,
            tariff=None,
            durable=False,
            in_flight=1,
            submit_interval=0.0,
            poll_interval=0.0,
            search_delay=0.0,
        )

    def check(self, experiment: Experiment, settings: Sequence[Setting]) -> None:
        if not _repeats_a_channel(experiment):
            check_size(experiment, settings, snapshot_chip(self._device), mixed=True)

    def execute(self, job: Job, experiment: Experiment) -> Mapping[str, Counts]:
        from cqpe_hw.circuits.compiler import compiler_for

        compiler = compiler_for(experiment, snapshot_chip(self._device))
        noise = device_noise(self._device, compiler.labels, compiler.ancilla)
        if self._options.twirl_readout:
            mean = sum(noise.misreads) / 2
            noise = replace(noise, misreads=(mean, mean))
        return {
            task.key: draw(
                self._chance_of_zero(compiler, task.setting, noise), task, noise.misreads
            )
            for task in job.tasks
        }

    def _chance_of_zero(self, compiler: Compiler, setting: Setting, noise: Noise) -> float:
        if not _repeats_a_channel(compiler.experiment):
            return noise.chance_of_zero(compiler.circuit(setting))
        size = 2**compiler.experiment.qubits
        state = np.eye(1, size**2, dtype=np.complex128)[0]
        for piece, repeats in compiler.segments(setting):
            state = np.linalg.matrix_power(self._channel(piece.circuit, noise), repeats) @ state
        populations = state.reshape(size, size).diagonal().real
        return float(populations[np.arange(size) >> compiler.ancilla & 1 == 0].sum())

    def _channel(self, piece: QuantumCircuit, noise: Noise) -> NDArray[np.complex128]:
        from qiskit_aer import AerSimulator

        # The piece is kept with its channel, so that its id stays its own.
        if id(piece) not in self._channels:
            gates = piece.remove_final_measurements(inplace=False)
            gates.save_superop()
            simulator = AerSimulator(
                method="superop", noise_model=noise.gates, enable_truncation=False
            )
            channel = simulator.run(gates).result().data()["superop"]
            self._channels[id(piece)] = piece, np.asarray(channel.data)
        return self._channels[id(piece)][1]


def _repeats_a_channel(experiment: Experiment) -> bool:
    return experiment.qubits <= CHANNEL_QUBITS and not experiment.fold
