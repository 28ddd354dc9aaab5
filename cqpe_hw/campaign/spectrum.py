"""The [spectrum] section of a campaign file."""

from __future__ import annotations

import re
from typing import Annotated

from pydantic import Field, field_validator

from cqpe_hw.campaign.problem import Text
from cqpe_hw.campaign.section import Section

OPERATORS = ("dipole", "remove", "add")


class SpectrumSection(Section):
    """Transitions from the ground state, and their strengths under an operator."""

    operator: Text
    """dipole for absorption, remove or add for an electron, or the path of a Pauli sum."""
    up_to: Annotated[float, Field(strict=True, ge=-1e12, le=1e12)] | None = None
    """The highest excitation wanted, in the Hamiltonian's units. Default: no limit."""
    min_strength: Annotated[float, Field(strict=True, ge=1e-30, le=1e30)] | None = None
    """The weakest transition wanted. Default: 0.02 for the dipole, or else 1% of the total."""

    @field_validator("operator")
    @classmethod
    def _name_or_path(cls, value: str) -> str:
        if value.lower() in OPERATORS:
            return value.lower()
        if not is_operator_path(value):
            raise ValueError(
                f'should be "dipole", "remove", "add" or the path of a Pauli sum, not {value!r}; '
                "write a file with no suffix as ./NAME"
            )
        return value


def is_operator_path(value: str) -> bool:
    return bool(re.search(r"[./\\]", value))
