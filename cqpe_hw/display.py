"""How a value shows itself in a notebook, without knowing of `report`, which lies above it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Views(Protocol):
    def summary(self, value: Any) -> str: ...

    def html(self, value: Any) -> str: ...

    def figure(self, value: Any, axes: Axes | None) -> Figure: ...


class Shown:
    """The base of a dataclass with `repr=False`. The package's root supplies the views."""

    load_views: ClassVar[Callable[[], Views]]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {Shown.load_views().summary(self)}>"

    def _repr_html_(self) -> str:
        return Shown.load_views().html(self)


class Plotted(Shown):
    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw this on new axes, or on `ax`, and return the Matplotlib figure."""
        return Shown.load_views().figure(self, ax)
