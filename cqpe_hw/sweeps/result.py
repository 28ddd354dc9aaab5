"""What a sweep returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PosixPath
from typing import TYPE_CHECKING, Any

from cqpe_hw.report import notebook
from cqpe_hw.report.sweep.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class PlotFile(PosixPath):
    """The path of a sweep's picture. Called, it draws the curves, as a result's `plot` does."""

    record: Record

    def __call__(self, ax: Axes | None = None) -> Figure:
        return notebook.figure(self.record, ax)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self),), vars(self)


@dataclass(frozen=True, repr=False)
class SweepResult:
    """The outcome of a sweep.

    Attributes:
        members: For each member its `name`, varied `values`, `seed`, `state`, `message`,
            `reliable`, `warnings`, `levels` and `resources`, as in a run's JSON. A kick has `gap`,
            `gap_sigma`, `continuum` and `transitions` too.
        table: The CSV file, with a row for each level of each member.
        plot: The picture's file. `plot()` returns it as a Matplotlib figure.
        units: Those of the varied keys, where they are known.
    """

    members: tuple[dict[str, Any], ...]
    table: Path
    plot: PlotFile
    units: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "plot", PlotFile(self.plot))
        self.plot.record = Record(self.members, units=self.units)

    def __repr__(self) -> str:
        return f"<SweepResult: {notebook.summary(self.plot.record)}>"

    def _repr_html_(self) -> str:
        return notebook.html(self.plot.record)

    @property
    def state(self) -> str:
        """The worst of the members' states: failed, stopped or done."""
        states = {member["state"] for member in self.members}
        return next((state for state in ("failed", "stopped") if state in states), "done")

    def to_json(self) -> dict[str, Any]:
        spent = sum(member.get("spent_usd", 0.0) for member in self.members)
        files = {"table": str(self.table), "plot": str(self.plot)}
        return {"state": self.state, "spent_usd": spent, **files, "members": list(self.members)}
