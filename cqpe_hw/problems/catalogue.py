"""The low levels as the trial states see them. They name and check levels; recovery is not told."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from cqpe_hw.wording import figure

_MULTIPLETS = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet")


@dataclass(frozen=True)
class Lowest:
    """What `plan.lowest` asks for. The precision says which levels can be told apart."""

    count: int
    spins: tuple[int, ...] | None = None
    precision: float = 1e-3


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One level of the selected CI. The last four fields are those of `Level`.

    Attributes:
        energy: An estimate of its total energy.
        error: How far off that may be.
        weight: Its share of the initial state.
        wanted: Whether the state was made for it, so that it must be among the measured lines.
    """

    energy: float
    error: float
    weight: float = 0.0
    wanted: bool = False
    spin: int | None = None
    symmetry: str | None = None
    degeneracy: int | None = None
    label: str | None = None

    def __str__(self) -> str:
        name = self.label or ("a level" if self.spin is None else f"a {multiplet(self.spin)}")
        return f"{name} (near {figure(self.energy, 4)})"


@dataclass(frozen=True)
class Correction:
    """What NEVPT2 adds to the level of the active space that has this energy and this 2S."""

    energy: float
    spin: int
    value: float


@dataclass(frozen=True, kw_only=True)
class LevelCatalogue:
    """The levels from the ground level upward, and what follows for the user.

    Attributes:
        entries: By rising energy.
        lowest: With `plan.lowest`, how many levels to report.
        group: The point group in which the symmetries are named.
        doubts: Why a level may be missing. Each makes the result unreliable.
        warnings: What else to beware of.
        notes: Remarks that cast no doubt.
        is_solved: False where `classical.max_states` allowed no solve, or cut it short.
        corrections: Those that `hamiltonian.correction` asks for.
    """

    entries: tuple[Entry, ...] = ()
    lowest: int | None = None
    group: str | None = None
    doubts: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    is_solved: bool = True
    corrections: tuple[Correction, ...] = ()

    @property
    def wanted(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.wanted]

    def to_json(self) -> dict[str, Any]:
        return {key: one for key, one in asdict(self).items() if one or key != "corrections"}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> LevelCatalogue:
        texts = {key: tuple(data[key]) for key in ("doubts", "warnings", "notes")}
        entries = tuple(Entry(**entry) for entry in data["entries"])
        corrections = tuple(Correction(**one) for one in data.get("corrections", ()))
        return cls(**{**data, **texts, "entries": entries, "corrections": corrections})


def multiplet(spin: int) -> str:
    """The name of a level with this 2S."""
    return _MULTIPLETS[spin] if spin < len(_MULTIPLETS) else f"{spin + 1}-plet"
