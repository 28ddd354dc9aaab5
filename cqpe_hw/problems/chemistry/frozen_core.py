"""Which orbitals are the atoms' cores. A valence orbital of one atom may lie below another's."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscf import gto

from cqpe_hw.problems.chemistry.basis_sets import library_shells

# The shells that each noble gas adds to the one before.
_PERIODS = {2: "1s", 10: "2s 2p", 18: "3s 3p", 36: "3d 4s 4p", 54: "4d 5s 5p", 86: "4f 5d 6s 6p"}
_LETTERS = "spdf"
_PURE = 0.8


@dataclass(frozen=True)
class Core:
    """The shells to freeze on each atom, such as ("1s", "2s", "2p"), and any warning."""

    shells: tuple[tuple[str, ...], ...]
    warnings: tuple[str, ...] = ()

    @property
    def orbitals(self) -> int:
        return sum(_size(shell) for shells in self.shells for shell in shells)

    def describe(self, molecule: gto.Mole) -> str:
        """Such as "K 1s 2s 2p 3s 3p; F 1s"."""
        names = (
            " ".join([molecule.atom_pure_symbol(atom), *shells])
            for atom, shells in enumerate(self.shells)
            if shells
        )
        return "; ".join(dict.fromkeys(names))


def atomic_core(molecule: gto.Mole) -> Core:
    """Each atom's noble-gas core, or a smaller one where that would leave no electron."""
    usual = _core_up_to(molecule, max(_PERIODS))
    for gas in (*reversed(_PERIODS), 0):
        core = _core_up_to(molecule, gas)
        if core.orbitals <= min(molecule.nelec) and 2 * core.orbitals < molecule.nelectron:
            break
    if core == usual:
        return core
    warning = (
        f"the usual core ({usual.describe(molecule)}) would leave too few electrons, so "
        f"freeze_core froze {core.describe(molecule) or 'nothing'}"
    )
    return Core(core.shells, (warning,))


def core_among(
    molecule: gto.Mole, core: Core, filled: NDArray[np.float64]
) -> tuple[tuple[int, ...], list[str]]:
    """The filled orbitals that lie most within the free atoms' core shells, and any warning."""
    if not core.orbitals:
        return (), []
    atoms = [atom for atom, shells in enumerate(core.shells) if shells]
    symbols = {molecule.atom_pure_symbol(atom): core.shells[atom] for atom in atoms}
    basis = {symbol: _atomic_orbitals(symbol, shells) for symbol, shells in symbols.items()}
    if not all(basis.values()):
        return tuple(range(core.orbitals)), ["the core was chosen by orbital energy alone"]
    free = gto.Mole(
        atom=[(molecule.atom_pure_symbol(atom), molecule.atom_coord(atom)) for atom in atoms],
        unit="bohr",
        basis=basis,
        cart=molecule.cart,
        spin=None,
        verbose=0,
    ).build(dump_input=False, parse_arg=False)
    overlaps = gto.intor_cross("int1e_ovlp", free, molecule) @ filled
    metric = free.intor("int1e_ovlp")
    if molecule.cart:
        pure = free.cart2sph_coeff()
        overlaps, metric = pure.T @ overlaps, pure.T @ metric @ pure
    weights = (overlaps * np.linalg.solve(metric, overlaps)).sum(axis=0)
    chosen = np.argsort(-weights.round(6), kind="stable")[: core.orbitals]
    warnings = []
    if (least := weights[chosen].min()) < _PURE:
        warnings.append(
            f"core and valence orbitals mix: a frozen orbital is only {least:.0%} core; compare "
            "with a run that lists active_orbitals in place of freeze_core"
        )
    return tuple(sorted(chosen.tolist())), warnings


def _core_up_to(molecule: gto.Mole, largest: int) -> Core:
    cores = []
    for atom in range(molecule.natm):
        replaced = molecule.atom_nelec_core(atom)
        below = min(molecule.atom_charge(atom) + replaced - 1, largest)
        periods = (shells for gas, shells in _PERIODS.items() if gas <= below)
        shells = sorted(" ".join(periods).split(), key=lambda one: (one[0], _size(one)))
        while shells and replaced > 0:  # a core potential stands for the innermost ones
            replaced -= 2 * _size(shells.pop(0))
        cores.append(tuple(shells))
    return Core(tuple(cores))


def _size(shell: str) -> int:
    return 2 * _LETTERS.index(shell[1]) + 1


@cache
def _atomic_orbitals(symbol: str, shells: tuple[str, ...]) -> list[Any]:
    """The free atom's orbitals, which are the first contractions of the ANO-RCC basis."""
    library = {block[0]: block[1:] for block in library_shells("ano", symbol) or []}
    orbitals = []
    for shell in shells if library else ():
        momentum = _LETTERS.index(shell[1])
        column = int(shell[0]) - momentum
        orbitals.append([momentum, *([row[0], row[column]] for row in library[momentum])])
    return orbitals
