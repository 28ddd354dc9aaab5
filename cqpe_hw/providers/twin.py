"""The twin of a real device: the way to rehearse a paid run."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from cqpe_hw.bounds import TWIRL_GROUP
from cqpe_hw.campaign.section import validated
from cqpe_hw.circuits.experiment import Experiment, Setting, Task
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.braket import DEVICES, known_device
from cqpe_hw.devices.ibm import CITIES, TYPICAL, has_snapshot
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.twin.engine import chances
from cqpe_hw.devices.twin.heron import heron_chip
from cqpe_hw.devices.twin.model import Flaws, Twin, twin_for
from cqpe_hw.devices.twin.transfer import Real
from cqpe_hw.errors import InputError
from cqpe_hw.providers.braket import BraketProvider
from cqpe_hw.providers.braket.options import BraketOptions
from cqpe_hw.providers.ibm.options import IbmOptions
from cqpe_hw.providers.ibm.provider import LEAST_BUSY, IbmProvider
from cqpe_hw.providers.immediate import ImmediateProvider
from cqpe_hw.providers.protocol import Catalogue, Job
from cqpe_hw.providers.simulation import WideOptions, check_size, draw_outcomes, gates_of, rehearsal

if TYPE_CHECKING:
    from cqpe_hw.circuits.compiler import Compiler

PREFIX = "twin_"
HERON = "heron"
QPUS = tuple(name for name, device in DEVICES.items() if not device.is_simulator)
TWINS = tuple(PREFIX + name for name in (HERON, *CITIES, *QPUS))

# An instance is its round times this, plus its number in the round.
ROUND_INSTANCES = 2**24
# The usual length of a round, in twirls of each sample or in untwirled samples.
DRIFT_CIRCUITS = 32
# How many twirls stand for those that a service makes of one circuit.
SERVICE_TWIRLS = 32


class TwinOptions(Flaws, WideOptions):
    """The options that a real device does not have."""


class IbmTwinOptions(TwinOptions, IbmOptions):
    """A twin takes its real device's options too, so that one campaign serves both."""


class BraketTwinOptions(TwinOptions, BraketOptions):
    """The same for a device on Braket."""


def twin_of(device: str | None) -> str:
    """The twin's name for a device such as "ibm_fez", "fake_fez", "garnet" or an ARN."""
    name = (device or HERON).lower().removeprefix(PREFIX)
    if (known := known_device(name)) and not known.is_simulator:
        return PREFIX + known.name
    name = name.replace("-", "_")
    city = (TYPICAL if name == LEAST_BUSY else name).removeprefix("ibm_").removeprefix("fake_")
    if city in (HERON, *CITIES) or has_snapshot(city):
        return PREFIX + city
    if name.startswith("ibm_") and city:  # another device's calibration stands in
        return PREFIX + name
    raise InputError(f"provider.device: {device!r} has no twin; there are {', '.join(TWINS)}")


class TwinProvider(ImmediateProvider):
    """A real device's twin: its calibrated noise, and coherent errors, idling and drift too."""

    def __init__(self, device: str | None, options: Mapping[str, Any]) -> None:
        super().__init__()
        self._device = twin_of(device)
        self._model = self._device.removeprefix(PREFIX)
        kind: type[TwinOptions] = BraketTwinOptions if self._model in QPUS else IbmTwinOptions
        self._options = validated(kind, options, "provider.options")
        self._real_options = {k: v for k, v in options.items() if k not in TwinOptions.model_fields}

    def limits(self, *, offline: bool = False) -> Limits:
        return self._limits

    def check(self, experiment: Experiment, settings: Sequence[Setting]) -> None:
        if experiment.kick:
            from cqpe_hw.providers.wide.simulator import check_kick

            check_kick(experiment.kick, settings)
        else:
            check_size(experiment, settings, self._limits.chip, mixed=True)

    def execute(self, job: Job, experiment: Experiment) -> Mapping[str, Counts]:
        from cqpe_hw.circuits.compiler import compiler_for

        chip = self._limits.chip
        compiler = compiler_for(experiment, chip)
        if experiment.kick:
            return self._kicked(compiler, job)
        twin = twin_for(chip, tuple(compiler.labels), self._options)
        return {
            task.key: draw_outcomes(self._chances(compiler, twin, task), task) for task in job.tasks
        }

    @classmethod
    def catalogue(cls) -> Catalogue:
        return Catalogue(super().catalogue().summary, TWINS)

    @cached_property
    def _limits(self) -> Limits:
        if self._model in QPUS:
            real = BraketProvider(self._model, self._real_options).limits(offline=True)
        elif self._model == HERON:
            # A backend that states nothing, and so has IBM's usual figures.
            backend = SimpleNamespace(configuration=SimpleNamespace)
            real = IbmOptions(**self._real_options).limits(self._device, backend, heron_chip())
        else:
            device = "ibm_" + self._model.removeprefix("ibm_")
            real = IbmProvider(device, self._real_options).limits(offline=True)
        return replace(rehearsal(real), device=self._device)

    def _kicked(self, compiler: Compiler, job: Job) -> Mapping[str, Counts]:
        from cqpe_hw.providers.wide.simulator import simulate_kick

        # One pass serves the whole run, so the hidden errors stand at their means.
        steady = self._options.model_copy(update={"drift": 0.0})
        channels = twin_for(self._limits.chip, tuple(compiler.labels), steady).channels()
        if self._real_options.get("twirl_readout"):
            channels = channels.with_even_misreads()
        twirls = bool(self._real_options.get("twirl_gates"))
        return simulate_kick(
            compiler, job.tasks, channels, bond=self._options.bond, always_twirled=twirls
        )

    def _chances(self, compiler: Compiler, twin: Twin, task: Task) -> Real:
        setting = task.setting
        channels = twin.channels(_moment(task))
        if self._real_options.get("twirl_readout"):
            channels = channels.with_even_misreads()
        settings = [setting]
        if setting.instance is None and self._real_options.get("twirl_gates"):
            first = task.seed % 2**32 * SERVICE_TWIRLS
            settings = [replace(setting, instance=first + k) for k in range(SERVICE_TWIRLS)]
        return np.mean([chances(gates_of(compiler, one), channels) for one in settings], axis=0)


def _moment(task: Task) -> float:
    """When a circuit runs, in rounds. No clock is read, so a resumed run gives the same counts."""
    if task.setting.instance is not None:
        finished, number = divmod(task.setting.instance, ROUND_INSTANCES)
        return finished + (number - number % TWIRL_GROUP) / DRIFT_CIRCUITS
    # Untwirled samples run in turn, and a key starts with the round and the turn.
    found = re.match(r"(\d+)-(\d+)-", task.key)
    finished, turn = map(int, found.groups()) if found else (0, 0)
    return finished + turn / (turn + DRIFT_CIRCUITS)
