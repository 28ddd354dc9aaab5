"""The table of a molecule's orbitals."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cqpe_hw.report.table import Table

if TYPE_CHECKING:
    from cqpe_hw.goals import Description


def orbital_tables(description: Description) -> list[Table]:
    """One for a geometry, and none for any other Hamiltonian."""
    if not (orbitals := description.orbital_list):
        return []
    columns = {
        "orbital": [str(one.number) for one in orbitals],
        "role": [one.role for one in orbitals],
        "energy (Ha)": [f"{one.energy:.4f}" for one in orbitals],
        "occupation": [f"{round(one.occupation, 3) + 0.0:g}" for one in orbitals],
        "MP2": ["" if one.correlation is None else f"{one.correlation:.3f}" for one in orbitals],
        "symmetry": [one.symmetry or "" for one in orbitals],
        "character": [one.character for one in orbitals],
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    remarks = ["MP2 is the number of electrons that it moves into or out of an orbital."]
    remarks = remarks * ("MP2" in columns) + [f"Note: {note}." for note in description.notes]
    rows = list(zip(*columns.values(), strict=True))
    return [Table(f"{description.orbital_kind} orbitals", list(columns), rows, remarks)]
