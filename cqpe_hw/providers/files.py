"""A machine that cannot be reached from here. Its user carries circuits to it and counts back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from cqpe_hw.campaign.section import Section, validated
from cqpe_hw.circuits.experiment import Experiment
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.chip import Chip, Operation, Qubit
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.prices import Usage
from cqpe_hw.providers.gates import circuit_for
from cqpe_hw.providers.protocol import Job, Provider, Status
from cqpe_hw.providers.sending import sending_circuits

NAME = "files"
WAITING = (
    "circuits wait for the machine: write them with `cqpe-hw export DIR --circuits OUT --pending`, "
    "run them there, and give the results to resume with --counts"
)

Label = Annotated[int, Field(strict=True, ge=0, le=10_000)]
Error = Annotated[float, Field(strict=True, gt=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Duration = Annotated[float, Field(strict=True, gt=0, le=1e12)]


class FilesOptions(Section):
    qubits: Annotated[tuple[tuple[Label, Error, Error], ...], Field(min_length=2)]
    """For each working qubit: its number, the infidelity of its SX, and its chance of a misread."""
    couplers: Annotated[tuple[tuple[Label, Label, Error], ...], Field(min_length=1)]
    """For each coupler: its two qubits, the control first, and the infidelity of its gate."""
    two_qubit_gate: Literal["cz", "cx", "ecr"] = "cz"
    """The gate of the couplers. The others are RZ, SX and X."""
    gate_ns: tuple[Duration, Duration] | None = None
    """The lengths of a one-qubit and of a two-qubit gate, for the forecast of idling."""
    lifetimes_us: tuple[Duration, Duration] | None = None
    """The usual T1 and T2, for the same."""
    min_shots: Count = 1
    """The fewest shots of one circuit."""
    circuit_shots: Count = 20_000
    """The most shots of one circuit."""
    job_circuits: Count = 100
    """The most circuits in a job."""
    barriers: StrictBool = True
    """Whether to write the barriers that keep the layers of a twirled circuit in step."""

    @model_validator(mode="after")
    def _is_a_chip(self) -> Self:
        labels = [label for label, *_ in self.qubits]
        if twice := [label for label in labels if labels.count(label) > 1]:
            raise ValueError(f"qubits has {twice[0]} twice; give each qubit once")
        for one, other, _ in self.couplers:
            if one == other or not {one, other} <= set(labels):
                raise ValueError(
                    f"the coupler [{one}, {other}] does not join two of the qubits; list both in "
                    "qubits, or leave it out"
                )
        if self.min_shots > self.circuit_shots:
            raise ValueError("min_shots is above circuit_shots; lower the one or raise the other")
        return self

    def chip(self) -> Chip:
        single, double = (1e-9 * ns for ns in self.gate_ns or (0, 0))
        t1, t2 = (1e-6 * us for us in self.lifetimes_us or (float("inf"),) * 2)
        qubits = {
            label: Qubit(Operation(gate, single), Operation(misread), t2, t1)
            for label, gate, misread in self.qubits
        }
        couplers = {(one, other): Operation(error, double) for one, other, error in self.couplers}
        if self.two_qubit_gate == "cz":
            couplers = {pair[::-1]: gate for pair, gate in couplers.items()} | couplers
        return Chip((self.two_qubit_gate, "rz", "sx", "x"), qubits, couplers)


class FilesProvider(Provider):
    """Any machine whose chip you describe: export the circuits, and bring their counts back.

    The run's store is its whole queue. A job is its stored circuits, and waits until `resume` is
    given their counts.
    """

    def __init__(self, device: str | None, options: Mapping[str, Any]) -> None:
        self._device = device or "machine"
        self._options = validated(FilesOptions, options, "provider.options")
        self._cancelled: set[str] = set()

    def limits(self, *, offline: bool = False) -> Limits:
        return self._limits

    def submit(self, job: Job, experiment: Experiment) -> str:
        chip, options = self._limits.chip, self._options
        width = max(label for label, *_ in options.qubits) + 1
        sending_circuits(
            circuit_for(experiment, task.setting, chip=chip, width=width, barriers=options.barriers)
            for task in job.tasks
        )
        return job.token[:12]

    def find(self, job: Job) -> Sequence[str]:
        """A job that the store does not know was never exported, so it cannot have run."""
        return []

    def poll(self, handle: str) -> Status:
        if handle in self._cancelled:
            return Status("cancelled", Usage())
        return Status("queued", message=WAITING)

    def fetch(self, handle: str, job: Job) -> Mapping[str, Counts]:
        return {}

    def cancel(self, handle: str) -> None:
        self._cancelled.add(handle)

    @cached_property
    def _limits(self) -> Limits:
        options = self._options
        return Limits(
            self._device,
            options.chip(),
            noisy=True,
            tariff=f"{NAME}:{self._device}",
            min_shots=options.min_shots,
            max_shots=options.circuit_shots,
            job_circuits=options.job_circuits,
            idempotent=True,
            durable=True,
            reads_all=True,
            unpriced=True,
        )
