"""An active space by atomic orbitals: PySCF's atomic valence active space (AVAS)."""

from __future__ import annotations

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from pyscf import gto
from pyscf.mcscf.avas import AVAS

from cqpe_hw.campaign.problem import ATOMIC_ORBITAL
from cqpe_hw.errors import InputError
from cqpe_hw.problems.chemistry.active_space import ActiveRequest
from cqpe_hw.problems.chemistry.basis_sets import library_shells
from cqpe_hw.problems.chemistry.orbitals import Array, Orbitals

# An orbital is active if more than this of it lies in the atomic orbitals, as in PySCF.
THRESHOLD = 0.2
# One with less than this has nothing to do with them.
_FOREIGN = 0.01
# Past krypton, PySCF's minimal basis has no inner shells, so its labels would be off.
_LAST_MINIMAL = 36


def atomic_targets(molecule: gto.Mole, labels: tuple[str, ...]) -> tuple[gto.Mole, list[int]]:
    """The molecule in a basis of free atoms' orbitals, and those of them that the labels name."""
    basis = {}
    for atom in range(molecule.natm):
        symbol = molecule.atom_pure_symbol(atom).removeprefix("GHOST-")
        minimal = gto.charge(symbol) <= _LAST_MINIMAL and library_shells("minao", symbol)
        basis[molecule.atom_symbol(atom)] = minimal or library_shells("ano", symbol) or "sto-3g"
    atoms = gto.Mole(atom=molecule._atom, unit="bohr", basis=basis, spin=None, verbose=0)
    known = atoms.build(dump_input=False, parse_arg=False).ao_labels(fmt=False)
    found: set[int] = set()
    for label in labels:
        parts = re.fullmatch(ATOMIC_ORBITAL, label.strip())
        number, element, shell, axis = parts.groups() if parts else ("",) * 4
        own = [
            (place, name, component)
            for place, (atom, symbol, name, component) in enumerate(known)
            if symbol == element.capitalize() and (number is None or int(number) == atom)
        ]
        if not own:
            listed = ", ".join(f"{n} {name}" for n, name in enumerate(atoms.elements[:12]))
            raise InputError(
                f"hamiltonian.avas: {label!r} names no atom; they are {listed}"
                + ", ..." * (atoms.natm > 12)
            )
        axis = axis.replace("^", "")
        named = {p for p, name, one in own if name == shell and axis in ("", one.replace("^", ""))}
        if not named:
            choices = [name + one for _, name, one in own if name == shell]
            listed = ", ".join(dict.fromkeys(choices or [name for _, name, _ in own]))
            raise InputError(f"hamiltonian.avas: {label!r} names no orbital; there are {listed}")
        found |= named
    return atoms, sorted(found)


def by_atomic_orbitals(
    molecule: gto.Mole, orbitals: Orbitals, request: ActiveRequest
) -> tuple[Orbitals, list[str]]:
    """Rotate filled and empty orbitals, each among themselves, towards the atomic ones.

    Those with most weight in them become active, and so do all that are partly filled. Counts
    in the request say how many, and otherwise `THRESHOLD` does.
    """
    overlap = molecule.intor_symmetric("int1e_ovlp")
    # An averaged field spreads its open electrons over a whole shell, which must stay whole.
    filling = (orbitals.occupations > 1e-3).astype(int) + (orbitals.occupations > 2 - 1e-3)
    fock, density = (
        orbitals.operator(v, overlap) for v in (orbitals.energies, orbitals.occupations)
    )
    projector = _projector(molecule, replace(orbitals, filling=filling), request.avas, overlap)
    turned, weights = orbitals.diagonalising(-projector, filling)
    filled, single, empty = (np.flatnonzero(filling == count) for count in (2, 1, 0))
    pairs = int((-weights[filled] > THRESHOLD).sum())
    if request.electrons is not None:
        pairs = (request.electrons - int(orbitals.filling[single].sum())) // 2
    if pairs < 0:
        raise InputError("hamiltonian.active_electrons: the open shell alone holds more; raise it")
    spare = int((-weights[empty] > THRESHOLD).sum())
    if isinstance(request.orbitals, int):
        spare = request.orbitals - len(single) - pairs
        if not 0 <= spare <= len(empty):
            raise InputError(
                f"hamiltonian.active_orbitals: avas finds {pairs + len(single)} occupied orbitals "
                f"and there are {len(empty)} empty ones, so {request.orbitals} is impossible; "
                "change it, or give active_electrons too"
            )
    chosen = [*filled[:pairs], *empty[:spare]]
    if not len(single) and not (pairs and spare):
        raise InputError(
            f"hamiltonian.avas: these atomic orbitals give {pairs} filled and {spare} empty "
            "orbitals, so no electron can move; name more of them"
        )
    warnings = []
    if foreign := sum(-weights[one] < _FOREIGN for one in chosen):
        warnings.append(
            f"{foreign} of the active orbitals have no weight in those that avas names, so their "
            "choice is arbitrary; name more, or remove active_electrons and active_orbitals"
        )
    # The filled ones came by falling weight, and must end with the active ones.
    order = np.concatenate([filled[pairs:], filled[:pairs], single, empty])
    first = len(filled) - pairs
    turned = replace(
        turned,
        coefficients=turned.coefficients[:, order],
        irreps=turned.irreps[order],
        kind="AVAS",
        correlation=None,
        core=tuple(range(first)),
        active=tuple(range(first, len(filled) + len(single) + spare)),
    )
    turned, energies = turned.diagonalising(fock, 3 * turned.roles + turned.filling)
    return replace(turned, energies=energies, occupations=turned.diagonal(density)), warnings


def _projector(
    molecule: gto.Mole, orbitals: Orbitals, labels: tuple[str, ...], overlap: Array
) -> Array:
    """The projector on the atomic orbitals, within the filled and within the empty orbitals."""
    atoms, targets = atomic_targets(molecule, labels)
    # PySCF builds its reference from a copy, whose labels a core potential would shift.
    plain = molecule.copy()
    plain.copy, plain.spin = lambda: atoms, int((orbitals.filling == 1).sum())
    field = SimpleNamespace(
        mol=plain,
        mo_coeff=orbitals.coefficients,
        mo_occ=orbitals.filling,
        mo_energy=orbitals.energies,
        stdout=molecule.stdout,
        verbose=0,
    )
    # No weight reaches this threshold, so all orbitals come back in the order of their weights.
    avas = AVAS(field, targets, 2.0, atoms.basis, openshell_option=3, canonicalize=False)
    columns = avas.kernel()[2]
    weights = np.concatenate([avas.occ_weights, avas.vir_weights])
    return replace(orbitals, coefficients=columns).operator(weights, overlap)
