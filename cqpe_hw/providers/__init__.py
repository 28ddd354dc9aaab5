"""Sources of shots. Another package adds one under the entry point `cqpe_hw.providers`."""

from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.providers.immediate import ImmediateProvider
from cqpe_hw.providers.protocol import (
    Busy,
    Catalogue,
    Counts,
    Job,
    Limits,
    Provider,
    Refused,
    Status,
    Task,
    Usage,
)

__all__ = [
    "Busy",
    "Catalogue",
    "Counts",
    "Experiment",
    "ImmediateProvider",
    "Job",
    "Limits",
    "Provider",
    "Refused",
    "Setting",
    "Status",
    "Task",
    "Usage",
]
