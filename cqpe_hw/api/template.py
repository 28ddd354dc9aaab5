"""A working, commented campaign to start from."""

from __future__ import annotations

import os
from pathlib import Path

from cqpe_hw.campaign.writing import toml_value
from cqpe_hw.errors import InputError
from cqpe_hw.formats.fcidump import Fcidump
from cqpe_hw.formats.geometry import Geometry, parse_atoms, read_geometry
from cqpe_hw.formats.operators import SeveralEntries, read_operator
from cqpe_hw.formats.output import write_file
from cqpe_hw.formats.pauli import PauliFile
from cqpe_hw.problems.files import section_for_file

_H2 = "H 0 0 0; H 0 0 0.735"
_MOLECULE = """\
basis = "sto-3g"
# charge = {charge}
# multiplicity = {multiplicity}        # 2S + 1
# unit = {unit:17}# or "{other}"
"""
_ACTIVE = """\
# active_electrons = 4    # an active space keeps the register, and the circuits, small
# active_orbitals = 4
"""
_ELECTRONS = "# electrons = 2           # for fermions: only levels of this many particles\n"
_ROOTS = "# roots = [0, 4]          # counted among states of the molecule's spin\n"
_TEMPLATE = """\
# Price this campaign with `cqpe-hw estimate`, and measure it with `cqpe-hw run`.
name = {name}
seed = 1

[hamiltonian]             # one of: atoms, geometry, fcidump, pauli, operator, model
{hamiltonian}
[plan]
lowest = 2                # this many levels from the ground level up, of any spin and symmetry
# spins = [0, 2]          # only these values of 2S
precision = 1e-3          # in 95% of runs, every level is within this of the truth
# strategy = "adaptive"   # work in rounds, and stop when the precision is met
# max_time = 1000         # no circuit evolves for longer

[state]                   # for other levels than the lowest: remove plan.lowest, and give a state
{state}
[circuit]
# order = 2               # of the Trotter formula: 1, 2 or 4
# fold = true             # up to three qubits, as a device test

[provider]
name = "local"            # `cqpe-hw providers` lists the others and their devices
# device = "fake_fez"     # with name = "ibm": a real device's noise, and no account needed

[budget]
# max_usd = 50            # a paid device needs a cap
"""


def write_template(path: Path, *, source: Path | None = None, force: bool = False) -> None:
    """Write a campaign for H2, or for a geometry or a Hamiltonian's file."""
    if path.exists() and not force:
        raise InputError(f"{path}: this file exists; name another, or replace it with --force")
    if source is None:
        name, hamiltonian = "h2", f'atoms = "{_H2}"\n{_molecule(parse_atoms(_H2))}'
        state = _ROOTS
    else:
        name, (hamiltonian, state) = source.stem, _sections(source, path.parent)
    text = _TEMPLATE.format(name=toml_value(name), hamiltonian=hamiltonian, state=state)
    write_file(path, text)


def _molecule(geometry: Geometry) -> str:
    """A molecule's keys. Those that are commented out show what holds without them."""
    charge = geometry.charge or 0
    unit, other = ("bohr", "angstrom") if geometry.unit == "bohr" else ("angstrom", "bohr")
    multiplicity = geometry.multiplicity or (1 if geometry.allows(charge, 1) else 2)
    keys = {"charge": charge, "multiplicity": multiplicity, "unit": toml_value(unit)}
    return _MOLECULE.format(**keys, other=other) + _ACTIVE


def _sections(source: Path, folder: Path) -> tuple[str, str]:
    section = section_for_file(source)
    if section is None:
        raise InputError(
            f"{source}: this is not an XYZ, FCIDUMP or Pauli file, nor a Z-matrix, Gaussian, ORCA, "
            "MOL, SDF, PDB or QCSchema geometry, nor a fermion operator or HDF5"
        )
    line = f"{section.source} = {toml_value(os.path.relpath(source.resolve(), folder.resolve()))}\n"
    if section.source in ("pauli", "operator"):
        try:
            file = read_operator(str(source))
        except SeveralEntries as error:
            file = read_operator(str(source), dataset=error.entries[0])
            others = (
                f"the first of {len(error.entries):,}; `cqpe-hw inspect` of the file lists more"
            )
            line += f"dataset = {toml_value(error.entries[0])}   # {others}\n"
        if not isinstance(file, Fcidump):
            bits = "0" * (
                len(next(iter(file.terms))) if isinstance(file, PauliFile) else file.modes
            )
            state = f'# determinants = {{ "{bits}" = 1.0 }}   # qubit 0 is rightmost\n'
            return line + _ELECTRONS, state
    if section.source in ("xyz", "geometry"):
        return line + _molecule(read_geometry(source)), _ROOTS
    return line + _ACTIVE, _ROOTS
