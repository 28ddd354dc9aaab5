"""Whether the distances in a geometry make sense in its unit."""

from __future__ import annotations

import numpy as np
from pyscf.data.nist import BOHR
from pyscf.data.radii import COVALENT
from scipy.spatial.distance import cdist, pdist

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry import Geometry

MIN_DISTANCE = 0.05  # angstrom
_H2 = 0.74  # angstrom; the covalent radius is that of hydrogen bound to other elements
# Lengths over the sum of the covalent radii: from a triple bond to a long single one.
_SHORTEST, _LONGEST = 0.72, 1.25
# Typed atoms are often stretched on purpose, so they must come nearer to an ordinary bond.
_LONGEST_TYPED = 1.08
_CRUSHED = 0.4


def check_distances(geometry: Geometry, unit: str, where: str) -> None:
    """Refuse two atoms in one place."""
    distances = pdist([atom.position for atom in geometry.atoms]) * (BOHR if unit == "bohr" else 1)
    if len(distances) and distances.min() < MIN_DISTANCE:
        pair = np.transpose(np.triu_indices(len(geometry.atoms), 1))[distances.argmin()] + 1
        raise InputError(
            f"{where}: atoms {pair[0]} and {pair[1]} are {distances.min():.3g} angstrom apart; "
            "check for a repeated atom or a wrong unit"
        )


def length_warnings(
    geometry: Geometry, unit: str, where: str, *, stated: bool, typed: bool
) -> list[str]:
    """Warn of bonds that would be ordinary in the other unit, or that no molecule has."""
    atoms = geometry.nuclei
    if len(atoms) < 2:
        return []
    numbers = np.array([atom.number for atom in atoms])
    radii = COVALENT[numbers.clip(max=len(COVALENT) - 1)] * BOHR
    usual = np.where(numbers[:, None] + numbers == 2, _H2, radii[:, None] + radii)
    positions = [atom.position for atom in atoms]
    ratios = cdist(positions, positions) / usual * (BOHR if unit == "bohr" else 1)
    np.fill_diagonal(ratios, np.inf)
    nearest = ratios.min(axis=1)
    other = nearest / BOHR if unit == "bohr" else nearest * BOHR
    longest = _LONGEST_TYPED if typed and unit != "bohr" else _LONGEST
    shortest = 0.9 if (numbers == 1).sum() >= len(atoms) - 1 else _SHORTEST
    ordinary = other.min() > shortest and np.median(other) < longest
    if ordinary and unit == "bohr":
        return [
            f"{where}: in bohr the bonds are about half their usual length, and in angstrom they "
            "would be ordinary; check hamiltonian.unit"
        ]
    if ordinary and not stated:
        return [
            f"{where}: in angstrom the bonds are about twice their usual length, and in bohr they "
            'would be ordinary; set hamiltonian.unit to "bohr", or to "angstrom" to confirm'
        ]
    if geometry.spare_columns and not _SHORTEST < nearest.min() <= nearest.max() < _LONGEST:
        return [
            f"{where}: the first three numbers of each row were read as x, y, z, and give unusual "
            "bond lengths; check that no other column comes before x"
        ]
    if nearest.min() < _CRUSHED:
        return [
            f"{where}: a bond has {nearest.min():.0%} of its usual length; check the columns and "
            "the unit"
        ]
    return []
