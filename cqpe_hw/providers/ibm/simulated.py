"""A fake device: the circuits that the real one would get, simulated with its noise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.ibm import device_noise, snapshot, snapshot_chip
from cqpe_hw.devices.limits import Limits
from cqpe_hw.providers.ibm.options import IbmOptions
from cqpe_hw.providers.immediate import ImmediateProvider
from cqpe_hw.providers.protocol import Job
from cqpe_hw.providers.simulation import (
    check_size,
    draw_outcomes,
    is_a_power,
    rehearsal,
    timeless_chances,
)


class IbmSimulator(ImmediateProvider):
    """The noise has no coherent or idle part, so only the twirl of the readout changes it."""

    def __init__(self, device: str, options: IbmOptions) -> None:
        super().__init__()
        self._device, self._options = device, options

    def limits(self, *, offline: bool = False) -> Limits:
        device = self._device
        return rehearsal(self._options.limits(device, snapshot(device), snapshot_chip(device)))

    def check(self, experiment: Experiment, settings: Sequence[Setting]) -> None:
        unrolled = [setting for setting in settings if not is_a_power(experiment, setting)]
        check_size(experiment, unrolled, snapshot_chip(self._device), mixed=True)

    def execute(self, job: Job, experiment: Experiment) -> Mapping[str, Counts]:
        from cqpe_hw.circuits.compiler import compiler_for

        compiler = compiler_for(experiment, snapshot_chip(self._device))
        noise = device_noise(self._device, compiler.labels)
        if self._options.twirl_readout:
            noise = noise.with_even_misreads()
        return {
            task.key: draw_outcomes(timeless_chances(compiler, task.setting, noise), task)
            for task in job.tasks
        }
