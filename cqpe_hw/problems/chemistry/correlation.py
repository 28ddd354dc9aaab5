"""What second-order perturbation theory says of orbitals: natural ones, and those left out."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from pyscf import ao2mo, mp, scf

from cqpe_hw.problems.chemistry.orbitals import Array, Orbitals

# The filled and the empty orbitals nearest to the gap, among which correlation is estimated.
NEAR_FILLED, NEAR_EMPTY = 8, 12
# Electrons moved. An orbital above the first belongs in any active space. One above the second
# does if it is so many times as correlated as one that was taken.
STRONG, NOTABLE, FACTOR = 0.1, 0.01, 3.0
# Hartree. Pairs of orbitals nearer than this are degenerate, and their amplitude is capped anyway.
_LEAST_GAP = 1e-3


def natural_orbitals(field: Any, orbitals: Orbitals) -> Orbitals:
    """Those of the MP2 density, by falling occupation. An open shell takes unrestricted MP2.

    Orbitals mix only with those of the same filling, so the determinant stays Hartree-Fock's.
    """
    molecule, overlap, filling = field.mol, field.get_ovlp(), orbitals.filling
    columns, spins = orbitals.coefficients, np.array([filling > 0, filling > 1], dtype=float)
    reference = scf.uhf.UHF(molecule) if molecule.spin else scf.hf.RHF(molecule)
    reference.set(_eri=field._eri, _is_mem_enough=field._is_mem_enough)
    reference.converged = not molecule.spin  # else MP2 iterates, as orbitals are not canonical
    if molecule.spin:
        reference.set(mo_coeff=np.array([columns, columns]), mo_occ=spins)
        reference.mo_energy = np.array([orbitals.diagonal(one) for one in reference.get_fock()])
    else:
        reference.set(mo_coeff=columns, mo_occ=spins.sum(axis=0), mo_energy=orbitals.energies)
    density = np.diag(filling).astype(float)
    if molecule.nelectron > 1 and filling.min() < 2:
        density = np.reshape(mp.MP2(reference).run().make_rdm1(), (-1, *density.shape)).sum(axis=0)
    projected = overlap @ columns
    turned, values = orbitals.diagonalising(-projected @ density @ projected.T, filling)
    return replace(
        turned,
        energies=turned.diagonal(orbitals.operator(orbitals.energies, overlap)),
        occupations=-values,
        kind="MP2 natural",
        correlation=np.where(filling == 1, np.nan, np.abs(filling + values)),
    )


def natural_ranks(orbitals: Orbitals) -> Array:
    """What stands for the energies in a choice: it rises as the occupation falls."""
    moved = np.log(np.abs(orbitals.occupations - orbitals.filling) + 1e-12)
    return np.choose(orbitals.filling, [-moved, -orbitals.occupations, moved])


def frontier_correlation(field: Any, orbitals: Orbitals) -> Array:
    """The electrons that MP2 among the orbitals near the gap moves into or out of each.

    With t_ijab = (ia|jb) / (e_i + e_j - e_a - e_b), that is 2 sum t_ijab (2 t_ijab - t_ijba) over
    the other three indices. It is NaN for the other orbitals, and for those of one electron.
    """
    energies, moved = orbitals.energies, np.full(len(orbitals), np.nan)
    near = []
    for filling, count, sign in ((2, NEAR_FILLED, -1), (0, NEAR_EMPTY, 1)):
        members = np.flatnonzero(orbitals.filling == filling)
        distances = sign * energies[members]
        edge = np.sort(distances)[:count].max(initial=-np.inf) + _LEAST_GAP
        near.append(members[(distances < edge) | np.isin(members, orbitals.active)])
    filled, empty = near
    if not len(filled) or not len(empty):
        return moved
    columns = [orbitals.coefficients[:, some] for some in (filled, empty)] * 2
    source = field.mol if field._eri is None else field._eri
    gaps = np.maximum(energies[empty] - energies[filled, None], _LEAST_GAP)
    repulsions = ao2mo.general(source, columns, compact=False).reshape(*gaps.shape, *gaps.shape)
    amplitudes = repulsions / np.add.outer(gaps, gaps)
    weights = 2 * amplitudes * (2 * amplitudes - amplitudes.swapaxes(1, 3))
    moved[filled], moved[empty] = weights.sum(axis=(1, 2, 3)), weights.sum(axis=(0, 2, 3))
    return np.minimum(moved, 1.0)


def left_out(orbitals: Orbitals, *, is_deliberate: bool) -> list[str]:
    """A warning if the active space lacks an orbital that is strongly correlated.

    Unless the space `is_deliberate`, also if it holds a far less correlated one in its place.
    """
    if (moved := orbitals.correlation) is None:
        return []
    is_active, lacking, idle = orbitals.roles == 1, [], []
    for filling in (2, 0):
        alike = (orbitals.filling == filling) & ~np.isnan(moved)
        inside, outside = np.flatnonzero(alike & is_active), np.flatnonzero(alike & ~is_active)
        limit = STRONG
        if len(inside) and not is_deliberate:
            weakest = inside[moved[inside].round(8).argmin()]
            limit = min(STRONG, max(NOTABLE, FACTOR * moved[weakest]))
            if FACTOR * moved[weakest] < moved[outside].max(initial=0.0) > NOTABLE:
                idle.append(int(weakest))
        lacking += [int(one) for one in outside if moved[one] > limit]
    if not lacking:
        return []

    def named(numbers: list[int]) -> str:
        figures = ", ".join(f"{one} ({moved[one]:.3f})" for one in sorted(numbers))
        return f"orbital{'s' * (len(numbers) > 1)} {figures}"

    instead = f", and holds the weakly correlated {named(idle)}" if idle else ""
    return [
        f"the active space leaves out the strongly correlated {named(lacking)}{instead}, by the "
        "electrons that MP2 moves; `cqpe-hw inspect` shows them. Choose the space with "
        'hamiltonian.avas or a list of active_orbitals, or try orbitals = "natural"'
    ]
