"""The QPU seconds that IBM bills on top of the circuits themselves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

USUAL_DELAY = 250e-6
# For devices of which the SDK has no snapshot.
REPETITION_DELAYS = {"ibm_phoenix": 1e-6}
# Below this repetition delay, the time to reset the qubits and to load circuits shows.
SHORT_DELAY = 50e-6
# A resource unit was 61 to 65 s in public records of Heron jobs. The others were billed by time.
MINUTE_FAMILIES = ("Heron", "Eagle", "Falcon")


@dataclass(frozen=True)
class Timing:
    """A job takes job + circuit x circuits + (shot + duration) x shots seconds."""

    job: float
    circuit: float
    shot: float
    unit_unknown: bool


def timing_of(device: str, configuration: Any) -> Timing:
    """From the device's configuration, or from that of the one which stands in for it.

    IBM states 2 s for a job. Logs of jobs on ibm_phoenix show 3 s, 8 s with 300 circuits, and
    6.5 us for a shot beyond its delay. They serve for any device that repeats as quickly.
    """
    delay = getattr(configuration, "default_rep_delay", USUAL_DELAY)
    family = (getattr(configuration, "processor_type", None) or {}).get("family")
    if device in REPETITION_DELAYS and getattr(configuration, "backend_name", None) != device:
        delay, family = REPETITION_DELAYS[device], None
    unit_unknown = family not in MINUTE_FAMILIES
    if delay < SHORT_DELAY:
        return Timing(3.0, 5 / 300, delay + 6.5e-6, unit_unknown)
    return Timing(2.0, 0.0, delay, unit_unknown)
