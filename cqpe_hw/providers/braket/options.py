"""The options of the Braket provider."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, StrictBool

from cqpe_hw.campaign.section import Section
from cqpe_hw.devices.braket import MAX_TASK_GATES, SIMULATOR_SECONDS, Device
from cqpe_hw.devices.chip import Chip
from cqpe_hw.devices.limits import Limits
from cqpe_hw.providers.braket.programs import pulse_count

Seconds = Annotated[float, Field(strict=True, ge=0, le=86_400)]


class BraketOptions(Section):
    profile: str | None = None
    """The AWS profile. Default: the usual search for credentials."""
    region: str = "us-east-1"
    """Where SV1 and DM1 run. A QPU's region is part of its ARN."""
    s3_bucket: str | None = None
    """The bucket for results. Default: amazon-braket-REGION-ACCOUNT, made if it is missing."""
    s3_prefix: Annotated[str, Field(min_length=1)] = "cqpe-hw"
    """The folder in that bucket."""
    program_sets: StrictBool = True
    """Send many circuits for one task fee, where the device takes program sets."""
    job_circuits: Annotated[int, Field(strict=True, ge=1)] | None = None
    """The most circuits in a program set. Default: as many as the device takes."""
    in_flight: Annotated[int, Field(strict=True, ge=1, le=1000)] = 10
    """How many tasks to keep in the queue."""
    submit_interval: Seconds = 0.25
    """Seconds between submissions, and between pages of a search. AWS takes five a second."""
    poll_interval: Seconds = 2.0
    """Seconds before the first poll, and the first retry."""
    search_delay: Seconds = 60.0
    """Seconds to look for a task in doubt, or for the results of a failed program set."""

    def limits(self, device: Device, chip: Chip | None, notes: tuple[str, ...] = ()) -> Limits:
        circuits = min(device.set_circuits, self.job_circuits or device.set_circuits)
        batched = self.program_sets and circuits > 1
        return Limits(
            device.name,
            chip,
            noisy=not device.is_simulator,
            tariff=device.tariff,
            shot_delay=device.shot_delay,
            job_overhead=SIMULATOR_SECONDS if device.is_simulator else 0.0,
            # The least total of a set must be met by the smallest, which has two circuits.
            min_shots=max(device.shots[0], -(-device.set_shots[0] // 2) if batched else 1),
            max_shots=min(device.shots[1], device.set_shots[1]) if batched else device.shots[1],
            max_gates=device.max_gates,
            job_circuits=circuits if batched else 1,
            job_shots=device.set_shots[1] if batched else device.shots[1],
            job_gates=MAX_TASK_GATES,
            in_flight=self.in_flight,
            submit_interval=self.submit_interval,
            poll_interval=self.poll_interval,
            search_delay=self.search_delay,
            idempotent=True,
            durable=True,
            reads_all=True,
            notes=notes,
            recompiles=device.dialect == "plain" and not device.is_simulator,
            native_gates=pulse_count if device.dialect == "gpi" else None,
        )
