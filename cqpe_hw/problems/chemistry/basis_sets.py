"""The basis functions of each element, from PySCF's library or from a file."""

from __future__ import annotations

import difflib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyscf import gto

from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.errors import InputError
from cqpe_hw.formats.basis import BasisFile, read_basis

DEFAULT_BASIS = "sto-3g"
MAX_BASIS_FUNCTIONS = 500

_POPLE = re.compile(r"(321|431|631|6311)\+{0,2}g(\*{0,2}|\([23]?df?(,[23]?pd?)?\))")
# These are made for core potentials that PySCF keeps under another name.
_NEEDS_OTHER_POTENTIAL = re.compile("ccecp|bfd|zpp|vszp")


@dataclass(frozen=True)
class Basis:
    """Shells and core potentials by element in PySCF's form, a name for people, and warnings."""

    shells: dict[str, Any]
    potentials: dict[str, Any]
    name: str
    warnings: tuple[str, ...]


def load_basis(section: HamiltonianSection, symbols: list[str]) -> Basis:
    """An element takes its own entry of `basis`, else the file's shells, else the default."""
    file = read_basis(section.basis_file) if section.basis_file else None
    table = section.basis if isinstance(section.basis, dict) else {"default": section.basis}
    entries = {key.capitalize(): name for key, name in table.items() if name}
    if section.basis is None and file is None:
        entries = {"Default": DEFAULT_BASIS}
    shells, potentials, names, warnings = {}, {}, {}, []
    for symbol in symbols:
        if file and symbol in file.shells and symbol not in entries:
            shells[symbol] = _from_file(file, symbol)
            names[symbol] = Path(section.basis_file or "").name
            continue
        if not (name := entries.get(symbol) or entries.get("Default")):
            raise InputError(
                f"hamiltonian.{'basis_file' if file else 'basis'}: gives no basis for {symbol}; "
                f'name one in hamiltonian.basis, as in {{ {symbol} = "sto-3g" }}'
            )
        names[symbol] = name
        shells[symbol], potential = _named(name, symbol)
        if potential:
            potentials[symbol] = potential
            warnings.append(
                f"the {name} core potential replaces {potential[0]} electrons of each {symbol} atom"
            )
    if file and file.cartesian and section.cartesian is None:
        warnings.append(
            "the basis file asks for Cartesian functions, but only hamiltonian.cartesian sets that"
        )
    name = ", ".join(f"{name} ({symbol})" for symbol, name in names.items())
    if len(set(names.values())) == 1:
        name = names[symbols[0]]
    return Basis(
        shells, potentials, f"Cartesian {name}" if section.cartesian else name, (*warnings,)
    )


def library_shells(key: str, symbol: str) -> Any:
    """The shells under one of PySCF's own keys, or None."""
    return _from_library(gto.basis.load, key, symbol)


def _from_file(file: BasisFile, symbol: str) -> list[Any]:
    found = sorted(file.shells[symbol], key=lambda shell: shell.momentum)
    if sum(len(shell.rows[0]) - 1 for shell in found) > MAX_BASIS_FUNCTIONS:
        raise InputError(
            f"hamiltonian.basis_file: {symbol} has over {MAX_BASIS_FUNCTIONS} basis functions"
        )
    if len(set(found)) < len(found):
        raise InputError(f"hamiltonian.basis_file: a shell of {symbol} is repeated; keep one")
    shells = [[shell.momentum, *map(list, shell.rows)] for shell in found]
    if symbol in file.potentials or _lacks_core(shells, symbol):
        raise InputError(
            f"hamiltonian.basis_file: the shells of {symbol} need a core potential, which is not "
            "read from a file; name a basis for it in hamiltonian.basis, or give an FCIDUMP"
        )
    return shells


def _named(name: str, symbol: str) -> tuple[list[Any], Any]:
    """The shells, and any core potential that goes with them, from PySCF's own library."""
    key = re.sub("[-_ ]", "", name.lower())
    if key not in gto.basis.ALIAS and not _POPLE.fullmatch(key):
        close = difflib.get_close_matches(key[:40], gto.basis.ALIAS, n=1)
        hint = f"did you mean {close[0]}?" if close else "try sto-3g, 6-31g or cc-pvdz"
        raise InputError(
            f"hamiltonian.basis: PySCF has no basis named {name[:40]!r}; {hint} (A file goes in "
            "hamiltonian.basis_file.)"
        )
    if not (shells := library_shells(key, symbol)):
        raise InputError(f"hamiltonian.basis: {name} does not cover {symbol}; choose another")
    potential = _from_library(gto.basis.load_ecp, key, symbol)
    if not potential and (_NEEDS_OTHER_POTENTIAL.search(key) or _lacks_core(shells, symbol)):
        raise InputError(
            f"hamiltonian.basis: {name} needs a separate core potential for {symbol}; choose "
            "another basis, or give an FCIDUMP"
        )
    return shells, potential


def _lacks_core(shells: list[Any], symbol: str) -> bool:
    """Whether the shells give one electron less than half its binding energy of Z^2 / 2."""
    atom = gto.Mole(atom=[(symbol, (0, 0, 0))], basis={symbol: shells}, spin=None, verbose=0)
    atom.build(dump_input=False, parse_arg=False)
    sizes, vectors = np.linalg.eigh(atom.intor("int1e_ovlp"))
    orthonormal = vectors[:, sizes > 1e-8] / np.sqrt(sizes[sizes > 1e-8])
    bare = orthonormal.T @ (atom.intor("int1e_kin") + atom.intor("int1e_nuc")) @ orthonormal
    return bool(np.linalg.eigvalsh(bare)[0] > -(gto.charge(symbol) ** 2) / 4)


def _from_library(load: Any, key: str, symbol: str) -> Any:
    # PySCF prefers a file of that name to its library, and ignores dashes in the library's names.
    while os.path.lexists(key):
        key += "-"
    try:
        return load(key, symbol)
    except (RuntimeError, OSError, KeyError, TypeError):  # its ways of saying "not there"
        return None
