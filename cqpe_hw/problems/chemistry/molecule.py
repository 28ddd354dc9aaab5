"""From a geometry and a basis to a checked PySCF molecule, built from numbers alone."""

from __future__ import annotations

from collections import Counter

from pyscf import gto

from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry import Geometry, parse_atoms, read_geometry
from cqpe_hw.problems.chemistry.active_space import split_electrons
from cqpe_hw.problems.chemistry.basis_sets import MAX_BASIS_FUNCTIONS, load_basis
from cqpe_hw.problems.chemistry.lengths import check_distances, length_warnings

_GHOST = "GHOST-"
_HALOGENS, _CHALCOGENS = ("F", "Cl", "Br", "I", "At"), ("O", "S", "Se", "Te", "Po")


def build_molecule(section: HamiltonianSection) -> tuple[gto.Mole, str, list[str]]:
    """The molecule of a section with a geometry, its name, and warnings about how it was read."""
    path = section.geometry or section.xyz
    geometry = read_geometry(path) if path else parse_atoms(section.atoms or "")
    where = path or "hamiltonian.atoms"
    unit, unit_warnings = _length_unit(section, geometry, where)
    charge, spin, warnings = _charge_and_spin(section, geometry, where)
    basis = load_basis(section, sorted({atom.symbol for atom in geometry.atoms}))
    labels = [_GHOST * atom.ghost + atom.symbol for atom in geometry.atoms]
    molecule = gto.Mole(
        atom=[(label, atom.position) for label, atom in zip(labels, geometry.atoms, strict=True)],
        unit=unit,
        basis={label: basis.shells[label.removeprefix(_GHOST)] for label in sorted(set(labels))},
        ecp={symbol: one for symbol, one in basis.potentials.items() if symbol in labels},
        cart=bool(section.cartesian),
        spin=None,
        verbose=0,
    ).build(dump_input=False, parse_arg=False)
    check_size(molecule)
    electrons = molecule.nelectron - charge
    if not 0 < electrons <= 2 * molecule.nao:
        raise InputError(
            f"hamiltonian.charge: {charge} leaves {electrons} electrons, but this molecule and "
            f"basis can have 1 to {2 * molecule.nao}"
        )
    alpha, beta = split_electrons(electrons, spin, molecule.nao)
    molecule.charge, molecule.spin = charge, alpha - beta
    molecule.build(dump_input=False, parse_arg=False)
    name = formula(molecule)
    if ghosts := len(geometry.atoms) - len(geometry.nuclei):
        name += f" with {ghosts} ghost atom{'s' * (ghosts > 1)}"
    warnings = [*geometry.notes, *warnings, *unit_warnings, *basis.warnings]
    return molecule, f"{name} in {basis.name}", warnings


def check_size(molecule: gto.Mole) -> None:
    """Refuse a molecule whose mean field would take too long."""
    if molecule.nao > MAX_BASIS_FUNCTIONS:
        raise InputError(
            f"hamiltonian.basis: {molecule.nao} basis functions, above the limit of "
            f"{MAX_BASIS_FUNCTIONS}; use a smaller basis, or give the active space as an FCIDUMP"
        )


def formula(molecule: gto.Mole, *, as_listed: bool = False) -> str:
    """Such as "CH2O" or "H2O+": in Hill order, or with the elements as the atoms are listed."""
    counts = Counter(symbol for symbol in molecule.elements if gto.charge(symbol))
    symbols = counts if as_listed else _hill_order(counts)
    name = "".join(f"{symbol}{counts[symbol] if counts[symbol] > 1 else ''}" for symbol in symbols)
    sign = "+" if molecule.charge > 0 else "-"
    size = abs(molecule.charge)
    return name + (f"({size}{sign})" if size > 1 else sign * size)


def _hill_order(counts: Counter[str]) -> list[str]:
    """Carbon, hydrogen, then by alphabet. A binary hydride is as chemists write it: LiH, HF."""
    if "C" in counts:
        return sorted(counts, key=lambda symbol: (symbol != "C", symbol != "H", symbol))
    if "H" not in counts or len(counts) != 2:
        return sorted(counts)
    (other,) = set(counts) - {"H"}
    is_acid = other in _HALOGENS or (other in _CHALCOGENS and counts["H"] > 1)
    return ["H", other] if is_acid else [other, "H"]


def _length_unit(
    section: HamiltonianSection, geometry: Geometry, where: str
) -> tuple[str, list[str]]:
    """The unit, and warnings about it. The key overrules the geometry."""
    if geometry.unit_doubt and section.unit is None:
        raise InputError(
            f'{where}: {geometry.unit_doubt}; set hamiltonian.unit to "bohr" or "angstrom"'
        )
    stated = section.unit or geometry.unit
    unit = stated or "angstrom"
    check_distances(geometry, unit, where)
    warnings = _conflict(where, "unit", geometry.unit, unit)
    return unit, warnings + length_warnings(
        geometry, unit, where, stated=bool(section.unit), typed=bool(section.atoms)
    )


def _charge_and_spin(
    section: HamiltonianSection, geometry: Geometry, where: str
) -> tuple[int, int | None, list[str]]:
    """The charge, 2S if it is given, and warnings. The keys overrule the geometry."""
    charge = (geometry.charge or 0) if section.charge is None else section.charge
    warnings = _conflict(where, "charge", geometry.charge, charge)
    spin, stated = section.unpaired, geometry.multiplicity
    if geometry.valence_doubt:
        if spin is None:
            raise InputError(
                f"{where}: {geometry.valence_doubt}; add the hydrogens, or set "
                "hamiltonian.multiplicity to take the atoms as they are"
            )
        warnings.append(f"{where}: {geometry.valence_doubt}; none were added")
    if section.multiplicity and not geometry.allows(charge, section.multiplicity):
        raise _impossible("hamiltonian.multiplicity", geometry, charge, section.multiplicity)
    if spin is not None:
        return charge, spin, warnings + _conflict(where, "multiplicity", stated, spin + 1)
    if stated is None:
        return charge, None, warnings
    if geometry.allows(charge, stated):
        return charge, stated - 1, warnings
    if charge == (geometry.charge or 0):
        raise _impossible(where, geometry, charge, stated)
    warnings.append(f"{where}: multiplicity {stated} does not fit charge {charge}, and is not used")
    return charge, None, warnings


def _impossible(where: str, geometry: Geometry, charge: int, multiplicity: int) -> InputError:
    electrons = sum(atom.number for atom in geometry.nuclei) - charge
    return InputError(
        f"{where}: multiplicity {multiplicity} is impossible for {electrons} electrons; check the "
        "atoms, hamiltonian.charge and hamiltonian.multiplicity, which is 2S + 1"
    )


def _conflict(where: str, what: str, stated: object, used: object) -> list[str]:
    if stated in (None, used):
        return []
    return [f"{where}: its {what}, {stated}, conflicts with the campaign's, {used}, which is used"]
