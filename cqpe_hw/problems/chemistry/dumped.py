"""Integrals that come without a mean field: finding their Hartree-Fock determinant."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.errors import InputError
from cqpe_hw.formats.fcidump import Fcidump, read_fcidump
from cqpe_hw.problems.chemistry.active_space import ActiveRequest, split_electrons
from cqpe_hw.problems.chemistry.integrals import Integrals, lowest_filled

_GAIN = 1e-8
# In Hartree-Fock orbitals the Fock matrix does not couple filled orbitals to empty ones.
_COUPLED = 0.1
FAR_FROM_HARTREE_FOCK = (
    "are far from Hartree-Fock orbitals, so hf and cisd states may overlap the wanted levels poorly"
)


def dumped_integrals(
    path: str, spin: int | None, request: ActiveRequest, *, dump: Fcidump | None = None
) -> tuple[Integrals, list[str]]:
    """The active space of an FCIDUMP file, or of the `dump` read from it, with any warnings."""
    dump = dump or read_fcidump(path)
    orbitals = len(dump.one[0])
    electrons = _electrons(dump, spin, path)
    whole = Integrals(dump.constant, dump.one, dump.two, lowest_filled(orbitals, electrons))
    whole = with_lowest_determinant(whole)
    fock = whole.fock(whole.occupied).mean(axis=0)
    space = request.select(whole.occupied, fock.diagonal())
    for members in dump.combined:
        if len({(p in space.core, p in space.active) for p in members}) > 1:
            raise InputError(
                f"hamiltonian.active_orbitals: the orbitals {list(members)} of {path} are each "
                "other's conjugates; take all of them or none"
            )
    warnings = [*dump.warnings, *space.warnings]
    filling = whole.occupied.sum(axis=0)
    if whole.restricted and (np.abs(fock[filling == 2][:, filling == 0]) > _COUPLED).any():
        warnings.append(f"the orbitals in {path} {FAR_FROM_HARTREE_FOCK}")
    return whole.freeze(space.core, space.active), warnings


def with_lowest_determinant(integrals: Integrals) -> Integrals:
    """Fill the orbitals that give the lowest energy, which need not be the first ones.

    The search swaps orbitals' occupations while that gains energy. It starts from the given order,
    which wins ties, and again from the order of the one-electron energies.
    """
    ranks = [
        np.argsort(np.argsort(integrals.one_body(s).diagonal(), kind="stable")) for s in (0, 1)
    ]
    by_energy = np.array([integrals.occupied[spin][ranks[spin]] for spin in (0, 1)])
    given, other = (_descend(integrals, start) for start in (integrals.occupied, by_energy))
    better = integrals.energy(other) < integrals.energy(given) - _GAIN
    return replace(integrals, occupied=other if better else given)


def _electrons(dump: Fcidump, spin: int | None, path: str) -> tuple[int, int]:
    total, orbitals = dump.electrons, len(dump.one[0])
    if spin is not None or dump.spin is None:
        return split_electrons(total, spin, orbitals)
    if (total - dump.spin) % 2 or abs(dump.spin) > min(total, 2 * orbitals - total):
        raise InputError(
            f"{path}: MS2 = {dump.spin} is impossible with NELEC = {total}; set hamiltonian.spin "
            f"to the number of unpaired electrons, such as {total % 2}"
        )
    alpha, beta = split_electrons(total, abs(dump.spin), orbitals)
    return (beta, alpha) if dump.spin < 0 and len(dump.one) > 1 else (alpha, beta)


def _descend(integrals: Integrals, occupied: NDArray[np.int64]) -> NDArray[np.int64]:
    linear, quadratic = _diagonal_form(integrals)
    # With shared orbitals both spins move together, so that the determinant keeps its total spin.
    movers = [[0, 1]] if integrals.restricted else [[0, 1], [0], [1]]
    while True:
        candidates = [occupied]
        for spins in movers:
            differ = (occupied[spins, :, None] != occupied[spins, None, :]).any(axis=0)
            for p, q in np.argwhere(np.triu(differ)):
                swapped = occupied.copy()
                swapped[np.ix_(spins, [p, q])] = occupied[np.ix_(spins, [q, p])]
                candidates.append(swapped)
        modes = np.reshape(candidates, (len(candidates), -1)).astype(np.float64)
        energies = modes @ linear + np.einsum("ci,ci->c", modes @ quadratic, modes) / 2
        best = np.argmax(energies <= energies.min() + _GAIN + 1e-13 * np.abs(energies).max())
        if best == 0:
            return occupied
        occupied = candidates[best]


def _diagonal_form(integrals: Integrals) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """h and J - K by spin orbital, from which any determinant's energy follows."""
    pairs = integrals.pairs
    same = np.ix_(pairs.diagonal(), pairs.diagonal())
    blocks = [[integrals.two_body(left, right)[same] for right in (0, 1)] for left in (0, 1)]
    for spin in (0, 1):
        blocks[spin][spin] -= integrals.two_body(spin, spin)[pairs, pairs]
    return np.ravel([integrals.one_body(spin).diagonal() for spin in (0, 1)]), np.block(blocks)
