"""The options of the IBM provider, and the limits that follow from them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, StrictBool

from cqpe_hw.campaign.section import Section
from cqpe_hw.devices.chip import Chip
from cqpe_hw.devices.limits import Limits
from cqpe_hw.providers.ibm.timing import timing_of
from cqpe_hw.providers.protocol import Job

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

Seconds = Annotated[float, Field(strict=True, ge=0, le=86_400)]

# From IBM's documentation of job limits and workload usage, as read in December 2026.
MAX_EXECUTIONS = 10_000_000
MAX_TWO_QUBIT_GATES = 5_000_000
MAX_GATES = 20_000_000  # the limit on SX gates
MAX_JOB_GATES = 4_000_000  # a qubit takes 26.8 million instructions, and a gate at most five
MAX_JOB_SECONDS = 10_800

# Our own limits. A job that fails loses at most an hour, and the longest circuit fits in one.
JOB_SECONDS = 3600
CIRCUIT_SHOTS = 50_000


class IbmOptions(Section):
    account: str | None = None
    """The name of a saved account. Default: QISKIT_IBM_TOKEN, or else the default account."""
    instance: str | None = None
    """The instance to bill, by name or CRN. Default: the account's."""
    plan: Literal["open"] | None = None
    """Price the run as the free Open plan, and refuse an instance that is on any other."""
    mode: Literal["job", "batch"] = "job"
    """Whether jobs queue one by one or as a batch. Both bill QPU time alone."""
    twirl_gates: StrictBool = False
    """Have IBM Pauli-twirl the gates, in place of the twirls that are sent by default."""
    twirl_readout: StrictBool = False
    """Flip each qubit at random before it is read, which evens out its readout errors."""
    dynamical_decoupling: Literal["XX", "XpXm", "XY4"] | None = None
    """The sequence with which to fill idle time."""
    job_circuits: Annotated[int, Field(strict=True, ge=1, le=10_000)] = 300
    """The most circuits in a job."""
    in_flight: Annotated[int, Field(strict=True, ge=1, le=100)] = 3
    """How many jobs to keep in the queue."""
    submit_interval: Seconds = 12.5
    """Seconds between submissions. IBM takes five a minute."""
    poll_interval: Seconds = 5.0
    """Seconds before the first poll, and the first retry."""
    search_delay: Seconds = 300.0
    """Seconds to look for a job in doubt before sending it again. Too few can pay twice."""

    def limits(self, device: str, backend: BackendV2, chip: Chip) -> Limits:
        timing = timing_of(device, backend.configuration())
        # Twirling adds up to five gates to each qubit of each layer.
        growth = 3 if self.twirl_gates or self.dynamical_decoupling else 1
        return Limits(
            device,
            chip,
            noisy=True,
            tariff="ibm",
            shot_delay=timing.shot,
            job_overhead=timing.job,
            circuit_overhead=timing.circuit,
            unit_unknown=timing.unit_unknown,
            max_shots=CIRCUIT_SHOTS,
            max_gates=MAX_GATES // growth,
            max_two_qubit_gates=MAX_TWO_QUBIT_GATES,
            job_circuits=self.job_circuits,
            job_shots=MAX_EXECUTIONS,
            job_gates=MAX_JOB_GATES // growth,
            job_seconds=JOB_SECONDS,
            in_flight=self.in_flight,
            submit_interval=self.submit_interval,
            poll_interval=self.poll_interval,
            search_delay=self.search_delay,
            durable=True,
            reads_all=True,
            twirls=self.twirl_gates,
            timed=True,
            free_plan=self.plan == "open",
        )

    def for_sampler(self, job: Job) -> dict[str, Any]:
        options: dict[str, Any] = {"environment": {"job_tags": ["cqpe-hw", tag(job)]}}
        if job.max_seconds is not None:
            options["max_execution_time"] = min(max(job.max_seconds, 1), MAX_JOB_SECONDS)
        # A run that began with our own twirls keeps them, and is not twirled twice.
        gates = self.twirl_gates and all(task.setting.instance is None for task in job.tasks)
        if gates or self.twirl_readout:
            shots = job.tasks[0].shots
            count = _randomisations(shots)
            options["twirling"] = {
                "enable_gates": gates,
                # Every qubit of the circuit in every layer, so that idle ones are twirled too.
                "strategy": "active-circuit",
                "enable_measure": self.twirl_readout,
                "num_randomizations": count,
                "shots_per_randomization": shots // count,
            }
        if self.dynamical_decoupling:
            sequence = self.dynamical_decoupling
            options["dynamical_decoupling"] = {"enable": True, "sequence_type": sequence}
        return options


def twirled_shots(shots: int) -> int:
    """What IBM runs of this many shots when it twirls them."""
    return shots - shots % _randomisations(shots)


def tag(job: Job) -> str:
    return f"cqpe-hw-{job.token}"


def _randomisations(shots: int) -> int:
    """About 32 twirls that divide the shots. Left to itself, the SDK rounds the shots up."""
    choices = range(min(shots, 8), min(shots, 128) + 1)
    return min(choices, key=lambda count: (shots % count, abs(count - 32)))
