"""From a geometry to corrected excitations, against PySCF; and the CPU time of a mean field.

python -m benchmarks.orbitals [CASE ...]

The reference shares no code with the product: it is PySCF's own Hartree-Fock, AVAS, CASSCF and
NEVPT2, without symmetry.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from pyscf import fci, gto, mcscf, mrpt, scf
from pyscf.mcscf import avas

from benchmarks.common import arguments, runs, table_header, table_row

HARTREE_IN_EV = 27.211386245981
# The keys, and the number of states of each 2S that the lowest levels hold.
CASES = {
    "formaldehyde": (
        {
            "atoms": "C 0 0 0; O 0 0 1.208; H 0 0.943 -0.587; H 0 -0.943 -0.587",
            "basis": "cc-pvdz",
            "avas": ["C 2px", "O 2px", "O 2py"],
            "active_electrons": 4,
            "active_orbitals": 3,
        },
        {"lowest": 4},
        {0: 2, 2: 2},
    ),
    "allyl": (
        {
            "atoms": "C 0 0 0.442; C 0 1.228 -0.196; C 0 -1.228 -0.196; H 0 0 1.530; "
            "H 0 2.156 0.361; H 0 -2.156 0.361; H 0 1.293 -1.278; H 0 -1.293 -1.278",
            "basis": "6-31g*",
            "spin": 1,
            "avas": ["C 2px"],
        },
        {"lowest": 3},
        {1: 2, 3: 1},
    ),
    "CuCl2": (
        {
            "atoms": "Cu 0 0 0; Cl 0 0 2.05; Cl 0 0 -2.05",
            "basis": "def2-svp",
            "spin": 1,
            "avas": ["Cu 3d"],
            "active_electrons": 9,
            "active_orbitals": 5,
        },
        {"lowest": 3},
        {1: 5},
    ),
    "TiF3": (
        {
            "atoms": "Ti 0 0 0; F 1.8 0 0; F -0.9 1.558845727 0; F -0.9 -1.558845727 0",
            "basis": "6-31g",
            "spin": 1,
            "avas": ["Ti 3d"],
            "active_electrons": 1,
            "active_orbitals": 5,
        },
        {"lowest": 3},
        {1: 5},
    ),
}
DIMER = (
    "Cu 1.72 0 0; Cu -1.72 0 0; Cl 0 1.53 0; Cl 0 -1.53 0; Cl 3.25 1.64 0; Cl 3.25 -1.64 0; "
    "Cl -3.25 1.64 0; Cl -3.25 -1.64 0"
)


def reference(keys, roots):
    """The CASSCF energy and the NEVPT2 correction of each distinct level, as two rows."""
    molecule = gto.M(atom=keys["atoms"], basis=keys["basis"], spin=keys.get("spin", 0), verbose=0)
    field = scf.RHF(molecule).run(conv_tol=1e-10, max_cycle=200)
    for threshold in (0.2, 0.3, 0.4, 0.5):  # raised until the space has the size that is asked
        size, electrons, columns = avas.avas(field, keys["avas"], threshold, openshell_option=3)
        if size == keys.get("active_orbitals", size):
            break

    def solver(spin):
        plain = fci.direct_spin1.FCI(molecule).set(spin=spin, nroots=roots[spin])
        return fci.addons.fix_spin(plain, 1.0, spin * (spin + 2) / 4)

    count = sum(roots.values())
    cas = mcscf.CASSCF(field, size, electrons).set(conv_tol=1e-10, max_cycle_macro=100)
    columns = (
        mcscf.state_average_mix(cas, [*map(solver, roots)], [1 / count] * count)
        .run(columns)
        .mo_coeff
    )
    found = []
    for spin, number in roots.items():
        cas = mcscf.CASCI(field, size, ((electrons + spin) // 2, (electrons - spin) // 2))
        energies = np.atleast_1d(cas.set(fcisolver=solver(spin)).kernel(columns)[0])
        found += [(energies[k], mrpt.NEVPT(cas, root=k).kernel()) for k in range(number)]
    states = np.array(sorted(found))
    levels = np.split(states, np.flatnonzero(np.diff(states[:, 0]) > 5e-5) + 1)
    return np.transpose([level.mean(axis=0) for level in levels])


def compare(name, seeds):
    keys, plan, roots = CASES[name]
    hamiltonian = keys | {"orbitals": "casscf", "correction": "nevpt2"}
    results = runs({"hamiltonian": hamiltonian, "plan": plan}, seeds)
    energies, added = reference(keys, roots)
    gaps = energies + added - energies[0] - added[0]

    def worst(field, truth):
        values = [[getattr(level, field) for level in result.levels] for result in results]
        return f"{1000 * np.abs(np.array(values, dtype=float) - truth).max():.3f}"

    table_row(
        name,
        ", ".join(level.label or "?" for level in results[0].levels),
        ", ".join(f"{gap * HARTREE_IN_EV:.3f}" for gap in gaps[1:]),
        worst("exact", energies),
        worst("correction", added),
        worst("energy", energies),
        worst("corrected_excitation", gaps),
        f"{sum(result.reliable for result in results)} of {len(results)}",
    )
    for warning in dict.fromkeys(one for result in results for one in result.warnings):
        print(f"warning: {warning}", file=sys.stderr)


def cpu_seconds(*command):
    def used():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = used()
    subprocess.run([sys.executable, *command], check=True, stdout=subprocess.DEVNULL)
    return used() - before


def time_dimer(folder):
    keys = {"atoms": DIMER, "basis": "6-31g", "charge": -2, "spin": 2}
    keys |= {"active_electrons": 2, "active_orbitals": 2}
    lines = ["[hamiltonian]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]
    (folder / "dimer.toml").write_text("\n".join([*lines, "[plan]", "lowest = 2"]))
    molecule = f"gto.M(atom={DIMER!r}, basis='6-31g', charge=-2, spin=2, symmetry=True)"
    own = cpu_seconds("-c", f"from pyscf import gto, scf; scf.RHF({molecule}).run()")
    first, second = (cpu_seconds("-m", "cqpe_hw", "inspect", folder / "dimer.toml") for _ in "12")
    print(
        f"Cu2Cl6(2-), CPU seconds: PySCF {own:.1f}, the first command {first:.1f} "
        f"({first / own:.2f} times), the second {second:.1f}"
    )


def main():
    options = arguments(__doc__, seeds=5)
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"CQPE_HW_CACHE": folder, "OMP_NUM_THREADS": "1"}
        if names := [name for name in CASES if name in (options.only or CASES)]:
            errors = (f"{one} (mHa)" for one in ("CASSCF", "NEVPT2", "measured", "corrected"))
            table_header("Molecule", "Levels", "PySCF's excitations (eV)", *errors, "Reliable")
        for name in names:
            compare(name, options.seeds)
        if not options.only or "dimer" in options.only:
            time_dimer(Path(folder))


if __name__ == "__main__":
    main()
