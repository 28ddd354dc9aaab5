"""How often plan.lowest gives the right levels and spins, against PySCF and NumPy."""

import tempfile
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np
from pyscf import ao2mo, fci, gto, mcscf, scf, tools

from benchmarks.common import arguments, runs, table_header, table_row

PRECISION = 1e-3
STRATEGIES = ("fixed", "adaptive")


@dataclass
class Case:
    """`states` are the energy and 2S of every state, with each multiplet once."""

    hamiltonian: dict
    states: list

    def levels(self, count):
        """The lowest distinct energies, each with the spins of its states."""
        found = []
        for energy, spin in sorted(self.states, key=lambda state: state[0]):
            if not found or energy - found[-1][0] > 1e-6:
                found.append((energy, []))
            found[-1][1].append(spin)
        return found[:count]


def fermion_states(one, two, electrons, constant=0.0):
    """By dense diagonalisation. A little of S^2 parts states that share an energy."""
    n, pair = len(one), ((electrons + 1) // 2, electrons // 2)
    size = np.prod([fci.cistring.num_strings(n, count) for count in pair])
    order, matrix = fci.direct_spin1.pspace(one, two, n, pair, np=size)
    units = np.eye(size)[order]
    spin = np.array([fci.spin_op.contract_ss(unit, n, pair).ravel()[order] for unit in units])
    return with_spins(matrix + constant * np.eye(size), spin)


def with_spins(matrix, spin):
    vectors = np.linalg.eigh(matrix + 1e-5 * spin)[1]
    energies, squares = (np.einsum("ij,ij->j", vectors, one @ vectors) for one in (matrix, spin))
    return list(zip(energies, np.rint(np.sqrt(1 + 4 * squares) - 1).astype(int), strict=True))


def molecule(atoms, basis, electrons, orbitals, *, charge=0, averaged=False, as_file=None):
    mole = gto.M(atom=atoms, basis=basis, charge=charge, spin=None, verbose=0)
    field = scf.addons.frac_occ(scf.RHF(mole)) if averaged else scf.RHF(mole)
    space = mcscf.CASCI(field.run(conv_tol=1e-11), orbitals, electrons)
    (one, constant), two = space.get_h1eff(), ao2mo.restore(1, space.get_h2eff(), orbitals)
    section = {"atoms": atoms, "basis": basis, "charge": charge, "unit": "angstrom"}
    section |= {"active_electrons": electrons, "active_orbitals": orbitals}
    if as_file:
        tools.fcidump.from_integrals(as_file, one, two, orbitals, electrons, constant)
        section = {"fcidump": as_file}
    return Case(section, fermion_states(one, two, electrons, constant))


def hubbard_ring(sites, electrons, interaction):
    one = -np.roll(np.eye(sites), 1, axis=0) - np.roll(np.eye(sites), -1, axis=0)
    two = np.zeros((sites,) * 4)
    two[np.diag_indices(sites, ndim=4)] = interaction
    section = {"model": "hubbard", "lattice": "ring", "sites": sites, "electrons": electrons}
    return Case(section | {"interaction": interaction}, fermion_states(one, two, electrons))


def pauli(sites, letter, *places):
    single = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}[letter]
    return reduce(np.kron, [single if site in places else np.eye(2) for site in range(sites)])


def grid_bonds(rows, columns):
    across = [(s, s + 1) for s in range(rows * columns) if (s + 1) % columns]
    return across + [(s, s + columns) for s in range((rows - 1) * columns)]


def heisenberg(section, sites, bonds):
    matrix = sum(pauli(sites, letter, *bond) for bond in bonds for letter in "XYZ").real / 4
    totals = [sum(pauli(sites, letter, site) for site in range(sites)) / 2 for letter in "XYZ"]
    kept = np.ix_(*[np.isclose(totals[2].diagonal(), sites % 2 / 2)] * 2)
    spin = sum(total @ total for total in totals).real
    return Case({"model": "heisenberg"} | section, with_spins(matrix[kept], spin[kept]))


def ising_grid(rows, columns, field):
    sites = rows * columns
    matrix = -sum(pauli(sites, "Z", *bond) for bond in grid_bonds(rows, columns))
    matrix = matrix - field * sum(pauli(sites, "X", site) for site in range(sites))
    section = {"model": "ising", "sites": [rows, columns], "field": field}
    return Case(section, [(energy, None) for energy in np.linalg.eigvalsh(matrix)])


def cases(folder):
    """By name: what makes it hard, the number of levels, and the case."""
    methylene = "C 0 0 0; H 0 0.99 0.43; H 0 -0.99 0.43"
    amino = "N 0 0 0; H 0 0.80 0.64; H 0 -0.80 0.64"
    triangle = "; ".join(f"H {np.cos(a) / 2} {np.sin(a) / 2} 0" for a in np.arange(3) * np.pi / 1.5)
    chain = "; ".join(f"H 0 0 {2.2 * place}" for place in range(4))
    formaldehyde = "C 0 0 0; O 0 0 1.21; H 0 0.94 -0.58; H 0 -0.94 -0.58"
    dump = str(Path(folder) / "FCIDUMP")
    ring = [(site, (site + 1) % 7) for site in range(7)]
    return {
        "CH2": ("triplet ground level", 3, molecule(methylene, "6-31g", 4, 4)),
        "NH": (
            "triplet ground level, averaged orbitals",
            3,
            molecule("N 0 0 0; H 0 0 1.04", "6-31g", 4, 4, averaged=True),
        ),
        "BeH": ("open shell, degenerate", 4, molecule("Be 0 0 0; H 0 0 1.34", "sto-3g", 3, 5)),
        "NH2": ("open shell", 2, molecule(amino, "6-31g", 5, 5)),
        "HF": ("stretched to 1.9 Å", 4, molecule("F 0 0 0; H 0 0 1.9", "sto-3g", 6, 4)),
        "H4": ("stretched to 2.2 Å", 5, molecule(chain, "sto-3g", 4, 4)),
        "BH": ("degenerate", 5, molecule("B 0 0 0; H 0 0 1.23", "sto-3g", 4, 5)),
        "H3+": ("degenerate in D3h", 3, molecule(triangle, "6-31g", 2, 6, charge=1)),
        "BeH2": ("degenerate", 3, molecule("Be 0 0 0; H 0 0 1.33; H 0 0 -1.33", "sto-3g", 4, 6)),
        "H2CO": ("from an FCIDUMP", 4, molecule(formaldehyde, "6-31g", 4, 4, as_file=dump)),
        "Hubbard": ("ring of 5, 4 electrons, triplet ground level", 3, hubbard_ring(5, 4, 3)),
        "Heisenberg-ring": (
            "7 sites, degenerate doublets",
            4,
            heisenberg({"lattice": "ring", "sites": 7}, 7, ring),
        ),
        "Heisenberg-grid": ("2 x 4", 2, heisenberg({"sites": [2, 4]}, 8, grid_bonds(2, 4))),
        "Ising": ("2 x 3, h = 1.5", 5, ising_grid(2, 3, 1.5)),
    }


def misses(result, truth):
    """How far each level is from the true one in its place."""
    if len(result.levels) != len(truth):
        return np.full(len(truth), np.inf)
    return np.abs([level.energy - one[0] for level, one in zip(result.levels, truth, strict=True)])


def is_named_rightly(result, truth):
    """A level of several spins, or of none, must have no spin."""
    expected = [(spins[0] if len(set(spins)) == 1 else None, len(spins)) for _, spins in truth]
    return [(level.spin, level.degeneracy) for level in result.levels] == expected


def lacks_a_level(result, truth):
    """Whether some true level has no line of its own, by a margin that no noise explains."""
    return misses(result, truth).max() > 2 * PRECISION


def main():
    options = arguments(__doc__, seeds=5)
    table_header(
        *("Case", "What is hard", "K", "Runs", "Right", "Reliable"),
        *("Reliable, one missing", "Largest error"),
    )
    totals = np.zeros(4, dtype=int)
    with tempfile.TemporaryDirectory() as folder:
        for name, (remark, count, case) in cases(folder).items():
            if options.only and name not in options.only:
                continue
            truth = case.levels(count)
            campaign = {"hamiltonian": case.hamiltonian, "plan": {"lowest": count}}
            results = [
                result
                for strategy in STRATEGIES
                for result in runs(campaign, options.seeds, {"plan.strategy": strategy})
            ]
            worst = np.array([misses(result, truth).max() for result in results])
            named = np.array([is_named_rightly(result, truth) for result in results])
            counts = [
                len(results),
                int((named & (worst <= PRECISION)).sum()),
                sum(result.reliable for result in results),
                sum(result.reliable and lacks_a_level(result, truth) for result in results),
            ]
            totals += counts
            table_row(name, remark, count, *counts, f"{worst.max():.5f}")
    table_row("All", "", "", *totals, "")


if __name__ == "__main__":
    main()
