"""The [machine] section: the error-corrected machine on which an estimate is costed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Annotated, Literal

from pydantic import Field

from cqpe_hw.campaign.section import Section

Factories = Literal["round_based", "litinski", "cultivation"]


@dataclass(frozen=True)
class Hardware:
    """Qubits on a surface code, whose syndromes are read once in `cycle_ns`."""

    preset: str
    error_rate: float
    cycle_ns: int
    factories: Factories


PRESETS = {
    one.preset: one
    for one in (
        Hardware("optimistic", 1e-4, 400, "round_based"),
        Hardware("superconducting", 1e-3, 1000, "cultivation"),
        Hardware("trapped_ion", 1e-4, 600_000, "round_based"),
        Hardware("neutral_atom", 1e-3, 1_000_000, "cultivation"),
    )
}


class MachineSection(Section):
    """For `estimate` alone. The other keys replace the preset's values."""

    preset: Literal["optimistic", "superconducting", "trapped_ion", "neutral_atom"] = "optimistic"
    """The error-corrected machine: its error rate, cycle and factories."""
    error_rate: Annotated[float, Field(strict=True, ge=1e-7, lt=1e-2)] | None = None
    """Of each physical gate and measurement, below the threshold of 0.01. Default: the preset's."""
    cycle_ns: Annotated[float, Field(strict=True, ge=8, le=1e9)] | None = None
    """Nanoseconds for one round of the surface code's syndromes. Default: the preset's."""
    factories: Factories | None = None
    """How T states are made. Default: the preset's."""

    @property
    def hardware(self) -> Hardware:
        preset = PRESETS[self.preset]
        return replace(
            preset,
            error_rate=self.error_rate or preset.error_rate,
            cycle_ns=round(self.cycle_ns or preset.cycle_ns),
            factories=self.factories or preset.factories,
        )
