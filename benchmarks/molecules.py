"""Molecular campaigns with no [plan] key but the precision, and PySCF's own levels for them."""

import numpy as np
from pyscf import fci, gto, mcscf, scf

LIH = "Li 0 0 0; H 0 0 1.66"
H8 = "; ".join(f"H 0 0 {2 * atom}" for atom in range(8))
WATER = "O 0 0 0.117; H 0 0.757 -0.469; H 0 -0.757 -0.469"

# Name: the [hamiltonian] and [state] sections, and the precision.
CASES = {
    "LiH": ({"atoms": LIH}, {"method": "cisd", "roots": [0, 1, 4, 5], "threshold": 0.1}, 1e-3),
    "H8": ({"atoms": H8}, {"method": "fci", "roots": [0, 2, 4, 6], "max_determinants": 120}, 1e-3),
    "HeH+": (
        {"atoms": "He 0 0 0; H 0 0 0.8", "charge": 1, "basis": "6-31g"},
        {"method": "cisd", "roots": [0, 1, 2]},
        1e-4,
    ),
    "BeH": ({"atoms": "Be 0 0 0; H 0 0 1.35", "spin": 1}, {"method": "hf"}, 1e-3),
    "H2O(6,5)": (
        {"atoms": WATER, "active_electrons": 6, "active_orbitals": 5},
        {"method": "cisd", "roots": [0, 1, 2]},
        5e-4,
    ),
    "CH2-triplet": (
        {
            "atoms": "C 0 0 0.1; H 0 0.99 -0.33; H 0 -0.99 -0.33",
            "spin": 2,
            "active_electrons": 6,
            "active_orbitals": 6,
        },
        {"method": "cisd", "roots": [0, 1]},
        1e-3,
    ),
    "H4-stretched": (
        {"atoms": "H 0 0 0; H 0 0 1.7; H 0 0 3.5; H 0 0 5.1"},
        {"method": "hf"},
        2e-4,
    ),
}


def campaign(name):
    hamiltonian, state, precision = CASES[name]
    return {"hamiltonian": hamiltonian, "state": state, "plan": {"precision": precision}}


def reference_levels(name):
    """The wanted roots by PySCF alone, from a dense diagonalisation that can skip none."""
    section, state, _ = CASES[name]
    molecule = gto.M(
        atom=section["atoms"],
        basis=section.get("basis", "sto-3g"),
        charge=section.get("charge", 0),
        spin=section.get("spin", 0),
        verbose=0,
    )
    orbitals = section.get("active_orbitals", molecule.nao)
    space = mcscf.CASCI(
        scf.RHF(molecule).run(), orbitals, section.get("active_electrons", molecule.nelectron)
    )
    one, core = space.get_h1eff()
    addresses, matrix = fci.direct_spin1.pspace(
        one, space.get_h2eff(), orbitals, space.nelecas, np=10**4
    )
    energies, vectors = np.linalg.eigh(matrix)
    spin, found = molecule.spin / 2, []
    for energy, vector in zip(energies[:200], vectors.T, strict=False):
        square, _ = fci.spin_square(vector[np.argsort(addresses)], orbitals, space.nelecas)
        if abs(square - spin * (spin + 1)) < 1e-3:
            found.append(energy + core)
    return np.array(found)[state.get("roots", [0])]
