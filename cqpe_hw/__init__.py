"""Several energy levels at once, with error bars, by compressed quantum phase estimation.

The names here, and those of `cqpe_hw.providers`, are the public API. Each loads when first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cqpe_hw import display
from cqpe_hw.errors import CqpeError, InputError, RunError

if TYPE_CHECKING:
    from cqpe_hw.analysis.result import Level, Result, Transition
    from cqpe_hw.api.analyze import analyze
    from cqpe_hw.api.dry_run.driver import estimate
    from cqpe_hw.api.estimate import Estimate
    from cqpe_hw.api.export import export_circuits, export_samples
    from cqpe_hw.api.inspection import inspect
    from cqpe_hw.api.record import export_counts
    from cqpe_hw.api.run import cancel, resume, run
    from cqpe_hw.campaign import Campaign, load_campaign
    from cqpe_hw.goals import problem_from
    from cqpe_hw.problems import Problem
    from cqpe_hw.recovery import IvdstOptions, Samples, Spectrum, recover
    from cqpe_hw.report.page import write_report
    from cqpe_hw.store.status import RunStatus, status
    from cqpe_hw.sweeps.result import SweepResult
    from cqpe_hw.sweeps.sweep import sweep

__all__ = [
    "Campaign",
    "CqpeError",
    "Estimate",
    "InputError",
    "IvdstOptions",
    "Level",
    "Problem",
    "Result",
    "RunError",
    "RunStatus",
    "Samples",
    "Spectrum",
    "SweepResult",
    "Transition",
    "analyze",
    "cancel",
    "estimate",
    "export_circuits",
    "export_counts",
    "export_samples",
    "inspect",
    "load_campaign",
    "problem_from",
    "recover",
    "resume",
    "run",
    "status",
    "sweep",
    "write_report",
]

_HOMES = {
    "campaign": ("Campaign", "load_campaign"),
    "goals": ("problem_from",),
    "problems": ("Problem",),
    "recovery": ("IvdstOptions", "Samples", "Spectrum", "recover"),
    "report.page": ("write_report",),
    "api.analyze": ("analyze",),
    "api.dry_run.driver": ("estimate",),
    "api.estimate": ("Estimate",),
    "api.export": ("export_circuits", "export_samples"),
    "api.record": ("export_counts",),
    "api.inspection": ("inspect",),
    "analysis.result": ("Level", "Result", "Transition"),
    "api.run": ("cancel", "resume", "run"),
    "store.status": ("RunStatus", "status"),
    "sweeps.result": ("SweepResult",),
    "sweeps.sweep": ("sweep",),
}


def _views() -> display.Views:
    from cqpe_hw.report import notebook

    return notebook


display.Shown.load_views = staticmethod(_views)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("cqpe-hw")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
