"""The [forecast] section: what the user knows of a problem that is too large to survey."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from cqpe_hw.campaign.section import Section


class ForecastSection(Section):
    """For `estimate` alone. With any of these keys it works from the model, at any size."""

    overlap: Annotated[float, Field(strict=True, ge=1e-3, le=1)] | None = None
    """The weight of each level in the initial state: its squared overlap. Default: modelled."""
    gap: Annotated[float, Field(strict=True, ge=1e-12, le=1e12)] | None = None
    """The least distance from a level to another line of the state. Default: modelled."""
    basis: Literal["model"] | None = None
    """Treat the problem as too large to survey or compile. Default: only if it is."""

    @property
    def asks_for_model(self) -> bool:
        return any(value is not None for _, value in self)
