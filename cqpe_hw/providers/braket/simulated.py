"""Braket's own simulator, on this machine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.limits import Limits
from cqpe_hw.providers.braket.options import BraketOptions
from cqpe_hw.providers.braket.programs import probability_program
from cqpe_hw.providers.immediate import ImmediateProvider
from cqpe_hw.providers.protocol import Job
from cqpe_hw.providers.simulation import check_size, draw

LOCAL = "local"
# It parses every gate in Python, which takes about this many times as long as a gate in Aer.
SLOWNESS = 50


class BraketSimulator(ImmediateProvider):
    def __init__(self, options: BraketOptions) -> None:
        super().__init__()
        self._circuits = (options.job_circuits or 16) if options.program_sets else 1

    def limits(self, *, offline: bool = False) -> Limits:
        return Limits(LOCAL, job_circuits=self._circuits)

    def check(self, experiment: Experiment, settings: Sequence[Setting]) -> None:
        check_size(experiment, settings, None, mixed=False, slowness=SLOWNESS)

    def execute(self, job: Job, experiment: Experiment) -> Mapping[str, Counts]:
        from braket.default_simulator import StateVectorSimulator
        from braket.ir.openqasm import Program

        from cqpe_hw.circuits.compiler import compiler_for

        compiler, counts = compiler_for(experiment, None), {}
        for task in job.tasks:
            # The simulator's own shots cannot be seeded, so they are drawn here.
            source = probability_program(compiler, task.setting)
            result = StateVectorSimulator().run(Program(source=source), shots=0)
            counts[task.key] = draw(result.resultTypes[0].value[0], task)
        return counts
