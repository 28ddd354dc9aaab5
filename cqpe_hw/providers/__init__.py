"""Sources of shots. Another package adds one under the entry point `cqpe_hw.providers`."""

from cqpe_hw.circuits.experiment import Experiment, Setting, Task
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.chip import Chip, Operation, Qubit
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.prices import Usage
from cqpe_hw.providers.gates import circuit_for
from cqpe_hw.providers.immediate import ImmediateProvider
from cqpe_hw.providers.protocol import Busy, Catalogue, Job, Malformed, Provider, Refused, Status

__all__ = [
    "Busy",
    "Catalogue",
    "Chip",
    "Counts",
    "Experiment",
    "ImmediateProvider",
    "Job",
    "Limits",
    "Malformed",
    "Operation",
    "Provider",
    "Qubit",
    "Refused",
    "Setting",
    "Status",
    "Task",
    "Usage",
    "circuit_for",
]
