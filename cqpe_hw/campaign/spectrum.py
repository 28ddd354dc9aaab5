"""The [spectrum] section of a campaign file."""

from __future__ import annotations

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from cqpe_hw.campaign.problem import Text
from cqpe_hw.campaign.section import Section

OPERATORS = ("dipole", "remove", "add")


class SpectrumSection(Section):
    """Transitions from the ground state, and their strengths under an operator or a kick."""

    operator: Text | None = None
    """dipole for absorption, remove or add for an electron, or the path of a Pauli sum."""
    kick: Literal["X", "Y", "Z"] | None = None
    """Turn one site of a lattice about this axis and read every site, for a gap and a band."""
    up_to: Annotated[float, Field(strict=True, ge=-1e12, le=1e12)] | None = None
    """The highest excitation wanted, in the Hamiltonian's units. Default: no limit."""
    down_to: Annotated[float, Field(strict=True, ge=-1e12, le=1e12)] | None = None
    """The lowest excitation wanted, as for an X-ray edge. Default: no limit."""
    min_strength: Annotated[float, Field(strict=True, ge=1e-30, le=1e30)] | None = None
    """The weakest transition wanted. Default: 0.02 for the dipole, or else 1% of the total."""

    @field_validator("operator")
    @classmethod
    def _name_or_path(cls, value: str | None) -> str | None:
        if value is None or value.lower() in OPERATORS:
            return value and value.lower()
        if not is_operator_path(value):
            raise ValueError(
                f'should be "dipole", "remove", "add" or the path of a Pauli sum, not {value!r}; '
                "write a file with no suffix as ./NAME"
            )
        return value

    @field_validator("kick", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.upper() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_probe(self) -> Self:
        if bool(self.operator) == bool(self.kick):
            raise ValueError('give either operator, such as "dipole", or kick, such as "Z"')
        if self.kick and (self.up_to, self.min_strength) != (None, None):
            raise ValueError("up_to and min_strength are for an operator; leave them out of a kick")
        if self.kick and self.down_to is not None:
            raise ValueError("down_to is for an operator; leave it out of a kick")
        if self.down_to is not None and self.up_to is not None and self.down_to >= self.up_to:
            raise ValueError(f"down_to, {self.down_to:g}, must be below up_to, {self.up_to:g}")
        return self


def is_operator_path(value: str) -> bool:
    return bool(re.search(r"[./\\]", value))
