"""From a geometry and a basis name to a checked PySCF molecule, built from numbers alone."""

from __future__ import annotations

import difflib
import os
import re
from collections import Counter
from typing import Any

import numpy as np
from pyscf import gto
from pyscf.data.nist import BOHR
from scipy.spatial.distance import pdist

from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry import Geometry, parse_atoms, read_xyz
from cqpe_hw.problems.chemistry.active_space import split_electrons

DEFAULT_BASIS = "sto-3g"
MAX_BASIS_FUNCTIONS = 500
MIN_DISTANCE = 0.05  # angstrom

_POPLE = re.compile(r"(321|431|631|6311)\+{0,2}g(\*{0,2}|\([23]?df?(,[23]?pd?)?\))")
# These are made for core potentials that PySCF keeps under another name.
_NEEDS_OTHER_POTENTIAL = re.compile("ccecp|bfd|zpp|vszp")
_NOBLE_GASES = (0, 2, 10, 18, 36, 54, 86)


def build_molecule(section: HamiltonianSection) -> tuple[gto.Mole, list[str]]:
    """The molecule of an `atoms` or `xyz` section, and warnings about how it was read."""
    geometry = read_xyz(section.xyz) if section.xyz else parse_atoms(section.atoms or "")
    unit, warnings = _length_unit(section, geometry)
    _check_distances(geometry, unit, section.xyz or "hamiltonian.atoms")
    name = section.basis or DEFAULT_BASIS
    basis, potentials = _load_basis(name, sorted({atom.symbol for atom in geometry.atoms}))
    warnings += [
        f"the {name} core potential replaces {potential[0]} electrons of each {symbol} atom"
        for symbol, potential in potentials.items()
    ]
    molecule = gto.Mole(
        atom=[(atom.symbol, atom.position) for atom in geometry.atoms],
        unit=unit,
        basis=basis,
        ecp=potentials,
        spin=None,
        verbose=0,
    ).build(dump_input=False, parse_arg=False)
    check_size(molecule)
    charge = section.charge or 0
    electrons = molecule.nelectron - charge
    if not 0 < electrons <= 2 * molecule.nao:
        raise InputError(
            f"hamiltonian.charge: {charge} leaves {electrons} electrons, but this molecule and "
            f"basis can have 1 to {2 * molecule.nao}"
        )
    alpha, beta = split_electrons(electrons, section.spin, molecule.nao)
    molecule.charge, molecule.spin = charge, alpha - beta
    return molecule.build(dump_input=False, parse_arg=False), warnings


def check_size(molecule: gto.Mole) -> None:
    """Refuse a molecule whose mean field would take too long."""
    if molecule.nao > MAX_BASIS_FUNCTIONS:
        raise InputError(
            f"hamiltonian.basis: {molecule.nao} basis functions, above the limit of "
            f"{MAX_BASIS_FUNCTIONS}; use a smaller basis, or give the active space as an FCIDUMP"
        )


def core_orbitals(molecule: gto.Mole) -> int:
    """The orbitals of each atom's noble-gas core, less those that a core potential replaces."""
    count = 0
    for atom in range(molecule.natm):
        replaced = molecule.atom_nelec_core(atom)
        number = molecule.atom_charge(atom) + replaced
        count += max(0, max(gas for gas in _NOBLE_GASES if gas < number) - replaced) // 2
    return int(count)


def formula(molecule: gto.Mole) -> str:
    """Such as "LiH" or "H2O+", with the elements in their order of appearance."""
    counts = Counter(molecule.elements)
    name = "".join(f"{symbol}{count if count > 1 else ''}" for symbol, count in counts.items())
    sign = "+" if molecule.charge > 0 else "-"
    size = abs(molecule.charge)
    return name + (f"({size}{sign})" if size > 1 else sign * size)


def _length_unit(section: HamiltonianSection, geometry: Geometry) -> tuple[str, list[str]]:
    """The unit, and a warning for each hint in an XYZ comment that no key confirms."""
    comment = geometry.comment.lower()
    warnings = [
        f"the comment in {section.xyz} mentions {match[0]}, but only hamiltonian.{key} sets that"
        for key, hint in (
            ("charge", r"\b(charge\W*-?[1-9]\d*|cation\b|anion\b)"),
            ("spin", r"\b(triplet|quartet|quintet|mult(iplicity)?\W*[3-9])"),
        )
        if getattr(section, key) is None and (match := re.search(hint, comment))
    ]
    if section.unit is None and re.search(r"\bbohrs?\b", comment):
        if "angstr" not in comment:
            raise InputError(
                f"{section.xyz}: the comment mentions bohr, but XYZ files are in angstrom; set "
                'hamiltonian.unit to "bohr" or "angstrom"'
            )
        warnings.append(f"the comment in {section.xyz} mentions bohr; it was read in angstrom")
    return section.unit or "angstrom", warnings


def _check_distances(geometry: Geometry, unit: str, where: str) -> None:
    distances = pdist([atom.position for atom in geometry.atoms]) * (BOHR if unit == "bohr" else 1)
    if len(distances) and distances.min() < MIN_DISTANCE:
        pair = np.transpose(np.triu_indices(len(geometry.atoms), 1))[distances.argmin()] + 1
        raise InputError(
            f"{where}: atoms {pair[0]} and {pair[1]} are {distances.min():.3g} angstrom apart; "
            "check for a repeated atom or a wrong unit"
        )


def _load_basis(name: str, symbols: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The shells, and any core potentials that go with them, from PySCF's own library."""
    key = re.sub("[-_ ]", "", name.lower())
    if key not in gto.basis.ALIAS and not _POPLE.fullmatch(key):
        close = difflib.get_close_matches(key[:40], gto.basis.ALIAS, n=1)
        hint = f"did you mean {close[0]}?" if close else "try sto-3g, 6-31g or cc-pvdz"
        raise InputError(f"hamiltonian.basis: PySCF has no basis named {name[:40]!r}; {hint}")
    # PySCF prefers a file of that name to its library, and ignores dashes in the library's names.
    while os.path.lexists(key):
        key += "-"
    basis, potentials = {}, {}
    for symbol in symbols:
        if not (shells := _from_library(gto.basis.load, key, symbol)):
            raise InputError(f"hamiltonian.basis: {name} does not cover {symbol}; choose another")
        basis[symbol] = shells
        if potential := _from_library(gto.basis.load_ecp, key, symbol):
            potentials[symbol] = potential
        elif _NEEDS_OTHER_POTENTIAL.search(key) or _lacks_core(shells, symbol):
            raise InputError(
                f"hamiltonian.basis: {name} needs a separate core potential for {symbol}; choose "
                "another basis, or give an FCIDUMP"
            )
    return basis, potentials


def _lacks_core(shells: list[Any], symbol: str) -> bool:
    """Whether the shells give one electron less than half its binding energy of Z^2 / 2."""
    atom = gto.Mole(atom=[(symbol, (0, 0, 0))], basis={symbol: shells}, spin=None, verbose=0)
    atom.build(dump_input=False, parse_arg=False)
    sizes, vectors = np.linalg.eigh(atom.intor("int1e_ovlp"))
    orthonormal = vectors[:, sizes > 1e-8] / np.sqrt(sizes[sizes > 1e-8])
    bare = orthonormal.T @ (atom.intor("int1e_kin") + atom.intor("int1e_nuc")) @ orthonormal
    return bool(np.linalg.eigvalsh(bare)[0] > -(gto.charge(symbol) ** 2) / 4)


def _from_library(load: Any, key: str, symbol: str) -> Any:
    try:
        return load(key, symbol)
    except (RuntimeError, OSError, KeyError, TypeError):  # its ways of saying "not there"
        return None
