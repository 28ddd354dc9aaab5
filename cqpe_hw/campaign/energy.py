"""An energy that is written as a number, or as text with a unit."""

from __future__ import annotations

import re
from dataclasses import dataclass

from cqpe_hw.errors import InputError

# One hartree in each unit, from CODATA 2022.
PER_HARTREE = {
    "cm-1": 219474.63136314,
    "eV": 27.211386245981,
    "meV": 27211.386245981,
    "Ha": 1.0,
    "mHa": 1e3,
    "uHa": 1e6,
    "kcal/mol": 627.5094740629,
    "kJ/mol": 2625.4996394792,
    "K": 315775.02480398,
    "GHz": 6579683.9204999,
    "MHz": 6579683920.4999,
}
_SPELLINGS = {unit.lower(): unit for unit in PER_HARTREE} | {
    **dict.fromkeys(("cm^-1", "cm**-1", "1/cm", "/cm", "cm\u207b\u00b9", "cm\u22121"), "cm-1"),
    **dict.fromkeys(("hartree", "eh", "au", "a.u."), "Ha"),
    **dict.fromkeys(("mhartree", "meh"), "mHa"),
    **dict.fromkeys(("\u00b5ha", "\u03bcha", "ueh"), "uHa"),
    "kcalmol-1": "kcal/mol",
    "kjmol-1": "kJ/mol",
}
# A prefix of the other case is a factor of 1e9, so these are not taken for meV and MHz.
_OTHER_PREFIX = ("MeV", "mHz")
_TEXT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(.*)")


@dataclass(frozen=True)
class Energy:
    """`size` is in `unit`, or with no unit in that of the Hamiltonian."""

    size: float
    unit: str = ""

    @classmethod
    def of(cls, given: float | str) -> Energy:
        """Raises `ValueError` for text that is no number with a known unit."""
        if not isinstance(given, str):
            return cls(given)
        match = _TEXT.fullmatch(given)
        unit = "".join(match[2].split()) if match else ""
        if not match or unit in _OTHER_PREFIX or (unit and unit.lower() not in _SPELLINGS):
            raise ValueError(
                f'{given[:40]!r} is no energy; give a number, or text such as "2 cm-1" in one of '
                f"{', '.join(PER_HARTREE)}"
            )
        return cls(float(match[1]), _SPELLINGS.get(unit.lower(), ""))

    @property
    def scale(self) -> float:
        """One unit of the Hamiltonian's in this unit."""
        return PER_HARTREE.get(self.unit, 1.0)

    @property
    def value(self) -> float:
        """In the Hamiltonian's unit."""
        return self.size / self.scale

    def words(self, value: float, form: str = ".3g") -> str:
        """Another energy, given in the Hamiltonian's unit, written in this one."""
        return f"{value * self.scale:{form}} {self.unit}".rstrip()

    def __str__(self) -> str:
        return self.words(self.value, "g")


def check_unit(gap: Energy, unit: str) -> None:
    """Refuse a unit for a Hamiltonian whose own is not known."""
    if gap.unit and not unit:
        raise InputError(
            f"plan.gap_precision: {gap} cannot be converted, since a model or a Pauli sum has no "
            f"known unit; give a number in its own unit: {gap.value:.3g} if that is hartree"
        )
