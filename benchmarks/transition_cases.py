"""Spectra to measure, and their exact lines from PySCF or NumPy alone."""

from functools import cache, reduce
from pathlib import Path

import numpy as np

WATER = "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692"
PAULIS = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def molecule(atoms, electrons, orbitals, operator="dipole", up_to=None, **more):
    hamiltonian = {"atoms": atoms, "active_electrons": electrons, "active_orbitals": orbitals}
    spectrum = {"operator": operator} | ({} if up_to is None else {"up_to": up_to})
    return {"hamiltonian": hamiltonian | more, "spectrum": spectrum}


def lattice(model, sites, operator, **more):
    """An operator that is a mapping of Pauli labels has yet to be written to a file."""
    return {
        "hamiltonian": {"model": model, "sites": sites} | more,
        "spectrum": {"operator": operator},
        "plan": {"precision": 0.01},
    }


def wave(letter, sites, turns):
    """The spin component at one wave number."""
    return {
        "I" * (sites - 1 - site) + letter + "I" * site: float(np.cos(2 * np.pi * turns * site) / 2)
        for site in range(sites)
    }


# The method was developed on these.
TUNED = {
    "LiH": molecule("Li 0 0 0; H 0 0 1.6", 2, 5),
    "water": molecule(WATER, 6, 5),
    "N2": molecule("N 0 0 0; N 0 0 1.098", 6, 6),
    "water-remove": molecule(WATER, 6, 5, "remove"),
    "Hubbard-4-remove": lattice("hubbard", 4, "remove"),
    "Heisenberg-6": lattice("heisenberg", 6, wave("Z", 6, 0.5)),
}
# These were first run for the table in the docs.
FRESH = {
    "LiH-2.6": molecule("Li 0 0 0; H 0 0 2.6", 2, 5),
    "water-(8,6)": molecule(WATER, 8, 6, up_to=1.2),
    "N2-1.4": molecule("N 0 0 0; N 0 0 1.4", 6, 6, up_to=1.0),
    "BeH2": molecule("Be 0 0 0; H 0.77 0.77 0.77; H -0.77 -0.77 -0.77", 4, 6, up_to=1.0),
    "NH3": molecule(
        "N 0 0 0.12; H 0 0.94 -0.27; H 0.814064 -0.47 -0.27; H -0.814064 -0.47 -0.27", 6, 6, up_to=1
    ),
    "H4-skewed": molecule("H 0 0 0; H 0 0.1 0.9; H 1.3 0.3 1.2; H 1.1 1.2 0.4", 4, 4),
    "CH2-triplet": molecule("C 0 0 0; H 0 0.99 0.42; H 0 -0.99 0.42", 4, 5, spin=2),
    "HF-6-31G": molecule("F 0 0 0; H 0 0 0.92", 6, 5, basis="6-31g"),
    "N2-remove": molecule("N 0 0 0; N 0 0 1.098", 6, 6, "remove"),
    "LiH-add": molecule("Li 0 0 0; H 0 0 1.6", 2, 5, "add"),
    "BeH-remove": molecule("Be 0 0 0; H 0 0 1.34", 3, 5, "remove", spin=1),
    "Hubbard-6-add": lattice("hubbard", 6, "add", lattice="ring", interaction=2.0),
    "Heisenberg-8": lattice("heisenberg", 8, wave("X", 8, 0.375), lattice="ring", anisotropy=0.6),
    "Ising-7": lattice("ising", 7, {"IIIZIII": 1.0}, field=1.3),
}
CASES = TUNED | FRESH


def campaign(case, folder):
    """The case as a campaign, with its Pauli sum in a file."""
    operator = case["spectrum"]["operator"]
    if isinstance(operator, str):
        return case
    path = Path(folder) / "operator.txt"
    path.write_text("".join(f"{value!r} {label}\n" for label, value in operator.items()))
    return case | {"spectrum": case["spectrum"] | {"operator": str(path)}}


@cache
def exact_lines(name):
    return reference(CASES[name])


def reference(case, *, merged=1e-5):
    """The ground energy, and the excitation and strength of each distinct level."""
    given, operator = case["hamiltonian"], case["spectrum"]["operator"]
    ground, energies, strengths = (_electrons if isinstance(operator, str) else _spins)(
        given, operator
    )
    order = np.argsort(energies)
    excitations, strengths = energies[order] - ground, strengths[order]
    if operator == "dipole":
        strengths = 2 / 3 * excitations * strengths
    bright = np.abs(strengths) > 1e-9
    excitations, strengths = excitations[bright], strengths[bright]
    starts = np.flatnonzero(np.append(True, np.diff(excitations) > merged))
    return ground, excitations[starts], np.add.reduceat(strengths, starts)


def _electrons(given, operator):
    from pyscf.fci import addons, direct_spin1, spin_op

    constant, one, two, (alpha, beta), dipoles = (_hubbard if "model" in given else _active)(given)
    n = len(one)

    def solved(electrons):
        size = direct_spin1.make_hdiag(one, two, n, electrons).size
        places, matrix = direct_spin1.pspace(one, two, n, electrons, np=size)
        energies, vectors = np.linalg.eigh(matrix)
        return energies + constant, vectors[np.argsort(places)].T

    energies, vectors = solved((alpha, beta))
    root = next(
        k
        for k, vector in enumerate(vectors)
        if abs(spin_op.spin_square0(vector, n, (alpha, beta))[1] - (alpha - beta + 1)) < 1e-3
    )
    ground, state = energies[root], vectors[root]
    if operator == "dipole":
        images = [
            direct_spin1.contract_1e(axis, state, n, (alpha, beta)).ravel() for axis in dipoles
        ]
        return ground, energies, ((vectors @ np.transpose(images)) ** 2).sum(axis=1)
    step = -1 if operator == "remove" else 1
    ladders = (addons.des_a, addons.des_b) if step < 0 else (addons.cre_a, addons.cre_b)
    lines = []
    for ladder, electrons in zip(
        ladders, ((alpha + step, beta), (alpha, beta + step)), strict=True
    ):
        if min(electrons) >= 0 and max(electrons) <= n:
            energies, vectors = solved(electrons)
            images = [ladder(state, n, (alpha, beta), p).ravel() for p in range(n)]
            lines.append((energies, ((vectors @ np.transpose(images)) ** 2).sum(axis=1)))
    return ground, *map(np.concatenate, zip(*lines, strict=True))


def _active(given):
    from pyscf import ao2mo, gto, mcscf, scf

    options = {key: given[key] for key in ("spin", "charge") if key in given}
    mol = gto.M(atom=given["atoms"], basis=given.get("basis", "sto-3g"), verbose=0, **options)
    field = scf.RHF(mol).run(conv_tol=1e-12)
    space = mcscf.CASCI(field, given["active_orbitals"], given["active_electrons"])
    one, constant = space.get_h1eff()
    orbitals = field.mo_coeff[:, space.ncore : space.ncore + space.ncas]
    two = ao2mo.restore(1, space.get_h2eff(), space.ncas)
    return constant, one, two, space.nelecas, orbitals.T @ mol.intor("int1e_r") @ orbitals


def _bonds(given):
    sites = given["sites"]
    return [(i, (i + 1) % sites) for i in range(sites - (given.get("lattice") != "ring"))]


def _hubbard(given):
    n = given["sites"]
    one, two = np.zeros((n, n)), np.zeros((n, n, n, n))
    for i, j in _bonds(given):
        one[i, j] = one[j, i] = -1
    two[np.diag_indices(n, 4)] = given.get("interaction", 4)
    return 0.0, one, two, (n // 2, n // 2), None


def _spins(given, operator):
    sites = given["sites"]

    def term(label):
        return reduce(np.kron, (np.array(PAULIS[letter]) for letter in label))

    def on(letter, *where):
        return term(letter if site in where else "I" for site in reversed(range(sites)))

    if given["model"] == "ising":
        matrix = -sum(on("Z", *bond) for bond in _bonds(given))
        matrix = matrix - given.get("field", 1) * sum(on("X", site) for site in range(sites))
    else:
        factors = {"X": 1, "Y": 1, "Z": given.get("anisotropy", 1)}
        matrix = sum(f / 4 * on(a, *bond) for a, f in factors.items() for bond in _bonds(given))
        matrix = matrix - given.get("field", 0) / 2 * sum(on("Z", site) for site in range(sites))
    energies, vectors = np.linalg.eigh(matrix)
    image = sum(value * term(label) for label, value in operator.items()) @ vectors[:, 0]
    return energies[0], energies[1:], np.abs(vectors.conj().T @ image)[1:] ** 2
