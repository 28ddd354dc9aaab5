"""The options of the Braket provider."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, StrictBool

from cqpe_hw.campaign.section import Section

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
