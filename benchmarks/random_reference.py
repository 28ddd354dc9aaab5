"""Exact levels of a campaign by dense diagonalisation. Nothing here comes from `cqpe_hw`.

Electrons take PySCF's integrals and its matrix of determinants, and spins take Kronecker products.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from pyscf import ao2mo, fci, gto, mcscf, scf, symm

PAULI = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}
ABELIAN = {"SO3": "D2h", "Dooh": "D2h", "Coov": "C2v"}
LINEAR, ATOMIC = ("Sigma", "Pi", "Delta", "Phi", "Gamma"), "SPDFGHIKLM"
# Energies within this share of the spectrum's width are equal.
EQUAL = 1e-9


class Ambiguous(Exception):
    """The campaign has more than one right answer, so it cannot be judged."""


@dataclass
class Exact:
    """Every state, with each spin multiplet once unless a field splits it.

    Attributes:
        energies: Rising total energies.
        spins: 2S of each, or None where it is not conserved.
        symmetries: The name of each one's irrep, or None where it is not checked.
        lines: From the index of a state and an operator, the energies that it reaches and the
            squared matrix elements.
    """

    energies: np.ndarray
    spins: Sequence[int | None]
    symmetries: Sequence[str | None]
    lines: Callable[[int, str | dict], tuple[np.ndarray, np.ndarray]]


def groups(values: np.ndarray, within: float) -> list[np.ndarray]:
    """The indices of each run of rising values whose neighbours are this close."""
    return np.split(np.arange(len(values)), np.flatnonzero(np.diff(values) > within) + 1)


def _sharpened(energies: np.ndarray, vectors: np.ndarray, conserved: Callable) -> np.ndarray:
    """Eigenvectors turned, within each level, to those of a conserved operator too."""
    for level in groups(energies, EQUAL * np.ptp(energies)):
        if len(level) > 1:
            block = vectors[:, level]
            vectors[:, level] = block @ np.linalg.eigh(block.conj().T @ conserved(block))[1]
    return vectors


def _means(vectors: np.ndarray, operator: Callable) -> np.ndarray:
    return np.einsum("ij,ij->j", vectors.conj(), operator(vectors)).real


def _doubled(squares: np.ndarray) -> list[int]:
    """2J from J (J + 1)."""
    return np.rint(np.sqrt(1 + 4 * np.abs(squares)) - 1).astype(int).tolist()


def pauli_matrix(terms: dict[str, float]) -> np.ndarray:
    matrix = sum(c * reduce(np.kron, map(PAULI.get, label), 1) for label, c in terms.items())
    return matrix if matrix.imag.any() else matrix.real


def label_of(sites: int, letter: str, *places: int) -> str:
    """Site 0 is rightmost."""
    return "".join(letter if site in places else "I" for site in reversed(range(sites)))


def qubits(terms: dict[str, float], *, has_spin: bool = False, multiplets: bool = False) -> Exact:
    """With `multiplets`, every Sz has the same energy, and only the least is listed."""
    matrix, sites = pauli_matrix(terms), len(next(iter(terms)))
    energies, vectors = np.linalg.eigh(matrix)
    spins, kept = [None] * len(matrix), np.arange(len(matrix))
    if has_spin:
        x, y, z = (pauli_matrix({label_of(sites, a, s): 0.5 for s in range(sites)}) for a in "XYZ")
        square = (x @ x + y @ y + z @ z).real
        vectors = _sharpened(energies, vectors, (square + z / 100).__matmul__)
        spins = _doubled(_means(vectors, square.__matmul__))
        if multiplets:
            kept = np.flatnonzero(np.abs(_means(vectors, z.__matmul__) - sites % 2 / 2) < 0.1)

    def lines(state: int, operator: dict) -> tuple[np.ndarray, np.ndarray]:
        if multiplets and spins[kept[state]]:
            raise Ambiguous("the strengths depend on the member of the multiplet")
        squares = np.abs(vectors.conj().T @ pauli_matrix(operator) @ vectors[:, kept[state]]) ** 2
        squares[kept[state]] = 0
        return energies, squares

    return Exact(energies[kept], [spins[one] for one in kept], [None] * len(kept), lines)


class _Determinants:
    """Operators on the columns of a matrix, whose rows are pairs of alpha and beta strings."""

    def __init__(self, orbitals: int, pair: tuple[int, int]) -> None:
        self.orbitals, self.pair = orbitals, pair
        self.shape = tuple(fci.cistring.num_strings(orbitals, count) for count in pair)

    def each(self, function: Callable, vectors: np.ndarray, *arguments: int) -> np.ndarray:
        tensors = (np.ascontiguousarray(one).reshape(self.shape) for one in vectors.T)
        images = [function(one, self.orbitals, self.pair, *arguments).ravel() for one in tensors]
        return np.transpose(images)

    def spin_squared(self, vectors: np.ndarray) -> np.ndarray:
        return self.each(fci.spin_op.contract_ss, vectors)

    def one_body(self, matrix: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        """The sum of matrix[p, q] a+_p a_q over both spins."""
        alpha, beta = (np.zeros((size, size)) for size in self.shape)
        for strings, count in zip((alpha, beta), self.pair, strict=True):
            for source, links in enumerate(
                fci.cistring.gen_linkstr_index(range(self.orbitals), count) if count else ()
            ):
                for p, q, target, sign in links:
                    strings[target, source] += sign * matrix[p, q]
        tensors = vectors.T.reshape(-1, *self.shape)
        return (alpha @ tensors + tensors @ beta.T).reshape(len(tensors), -1).T

    def irreps(self, orbital_irreps: np.ndarray) -> np.ndarray:
        alpha, beta = (
            [
                reduce(np.bitwise_xor, orbital_irreps[filled], 0)
                for filled in fci.cistring.gen_occslst(range(self.orbitals), count)
            ]
            for count in self.pair
        )
        return np.bitwise_xor.outer(alpha, beta).ravel()

    def solve(self, one: np.ndarray, two: np.ndarray, irreps: np.ndarray) -> tuple:
        """All energies and vectors, block by block."""
        size = len(irreps)
        order, matrix = fci.direct_spin1.pspace(one, two, self.orbitals, self.pair, np=size)
        energies, vectors = np.zeros(size), np.zeros((size, size))
        for irrep in np.unique(irreps):
            block = np.flatnonzero(irreps[order] == irrep)
            where = np.ix_(order[block], block)
            energies[block], vectors[where] = np.linalg.eigh(matrix[np.ix_(block, block)])
        rising = np.argsort(energies)
        return energies[rising], vectors[:, rising]


def electrons(
    one: np.ndarray,
    two: np.ndarray,
    count: int,
    constant: float = 0.0,
    *,
    molecule: gto.Mole | None = None,
    orbitals: np.ndarray | None = None,
) -> Exact:
    """Of the least Sz, which holds one state of every multiplet."""
    n = len(one)
    space = _Determinants(n, ((count + 1) // 2, count // 2))
    labels, turns = np.zeros(n, dtype=int), []
    if molecule:
        labels = symm.label_orb_symm(molecule, molecule.irrep_id, molecule.symm_orb, orbitals)
        turns = [orbitals.T @ turn @ orbitals for turn in _rotations(molecule)]
    irreps = space.irreps(np.asarray(labels))

    def orbital_squared(vectors: np.ndarray) -> np.ndarray:
        return -sum((space.one_body(t, space.one_body(t, vectors)) for t in turns), 0 * vectors)

    def conserved(block: np.ndarray) -> np.ndarray:
        return (
            space.spin_squared(block) + orbital_squared(block) / np.pi + np.e * (irreps * block.T).T
        )

    energies, vectors = space.solve(one, two, irreps)
    vectors = _sharpened(energies, vectors, conserved)
    names = [None] * len(energies)
    if molecule:
        kinds = zip(
            irreps[np.abs(vectors).argmax(0)], _means(vectors, orbital_squared), strict=True
        )
        names = [_name(molecule, irrep, square) for irrep, square in kinds]

    def lines(state: int, operator: str) -> tuple[np.ndarray, np.ndarray]:
        start = vectors[:, [state]]
        if operator == "dipole":
            axes = orbitals.T @ molecule.intor("int1e_r") @ orbitals
            squares = sum((vectors.T @ space.one_body(axis, start))[:, 0] ** 2 for axis in axes)
            squares[state] = 0
            return energies + constant, squares
        change, ladder = {"remove": (-1, "des"), "add": (1, "cre")}[operator]
        found = []
        for spin, shift in (("a", (change, 0)), ("b", (0, change))):
            pair = tuple(np.add(space.pair, shift).tolist())
            if min(pair) >= 0 and max(pair) <= n:
                ion, move = _Determinants(n, pair), getattr(fci.addons, f"{ladder}_{spin}")
                finals, states = ion.solve(one, two, ion.irreps(np.asarray(labels)))
                squares = sum((states.T @ space.each(move, start, p))[:, 0] ** 2 for p in range(n))
                found.append((finals + constant, squares))
        return tuple(np.concatenate(found, axis=1))

    spins = _doubled(_means(vectors, space.spin_squared))
    return Exact(energies + constant, spins, names, lines)


def _rotations(molecule: gto.Mole) -> list[np.ndarray]:
    """iL of an atom, or iLz of a linear molecule. Both lie on the z axis, through the origin."""
    axes = {"SO3": slice(3), "Dooh": slice(2, 3), "Coov": slice(2, 3)}
    return list(molecule.intor("int1e_cg_irxp")[axes.get(molecule.topgroup, slice(0))])


def _name(molecule: gto.Mole, irrep: int, square: float) -> str | None:
    name = symm.irrep_id2name(molecule.groupname, irrep)
    if molecule.topgroup == "SO3":
        return ATOMIC[_doubled(np.array([square]))[0] // 2] + "o" * name.endswith("u")
    if molecule.topgroup not in ABELIAN:
        return name if molecule.topgroup == molecule.groupname else None
    momentum = min(round(abs(square) ** 0.5), len(LINEAR) - 1)
    sign = "" if momentum else "-" if name in ("A2", "B1g", "Au") else "+"
    return LINEAR[momentum] + f"_{name[-1]}" * (molecule.topgroup == "Dooh") + sign


def molecule(section: dict, filling: Sequence[float] | None = None) -> Exact:
    """Full CI of a [hamiltonian] section.

    A whole basis has the same levels in any orbitals. An active space does not, so it is judged
    only if two starts give one stable Hartree-Fock solution, with gaps at both edges of the
    space. `filling` gives the even occupations of a degenerate open shell, by rising energy.
    """
    options = {"atom": section["atoms"], "basis": section["basis"], "charge": section["charge"]}
    options |= {"spin": section["spin"], "symmetry": True, "verbose": 0}
    mole = gto.M(**options)
    mole = gto.M(**options, symmetry_subgroup=ABELIAN.get(mole.topgroup))
    size, count = section.get("active_orbitals"), section.get("active_electrons", mole.nelectron)
    field = _mean_field(mole, filling)
    order = np.lexsort((field.mo_energy, -field.mo_occ))
    core = (mole.nelectron - count) // 2
    if size:
        edges = np.abs(np.diff(field.mo_energy[order], prepend=-np.inf, append=np.inf))
        other = _mean_field(mole, filling, "huckel")
        is_one = field.converged and abs(field.e_tot - other.e_tot) < 1e-8
        if filling:  # on a long bond another orbital may come between those of the shell
            is_stable = np.ptp(field.mo_energy[field.mo_occ % 2 > 0]) < 1e-6
        else:
            is_stable = field.stability(return_status=True)[2]
        if not (is_one and is_stable) or edges[[core, core + size]].min() < 1e-3:
            raise Ambiguous("the active space depends on the Hartree-Fock solution")
    size, orbitals = size or mole.nao, np.asarray(field.mo_coeff)[:, order]
    space = mcscf.casci.CASCI(field, size, ((count + 1) // 2, count // 2))
    one, constant = space.get_h1eff(orbitals)
    two = ao2mo.restore(1, space.get_h2eff(orbitals), size)
    active = orbitals[:, core : core + size]
    return electrons(one, two, count, constant, molecule=mole, orbitals=active)


def _mean_field(
    mole: gto.Mole, filling: Sequence[float] | None, guess: str = "minao"
) -> scf.hf.SCF:
    field = scf.hf_symm.SymAdaptedRHF(mole) if filling else scf.RHF(mole)
    if filling:
        padded = np.pad(np.array(filling, dtype=float), (0, mole.nao - len(filling)))
        field.get_occ = lambda energies, _: padded[energies.argsort().argsort()]
        field._finalize = lambda: field
    return field.run(conv_tol=1e-11, init_guess=guess, chkfile=None)


def bonds(section: dict) -> tuple[int, list[tuple[int, int]]]:
    """The number of sites of a chain, a ring of three or more, or a grid, and its bonds."""
    shape = section["sites"]
    rows, columns = (1, shape) if isinstance(shape, int) else shape
    sites = rows * columns
    across = [(site, site + 1) for site in range(sites) if (site + 1) % columns]
    down = [(site, site + columns) for site in range(sites - columns)]
    return sites, across + down + [(0, sites - 1)] * (section["lattice"] == "ring")


def lattice(section: dict) -> Exact:
    """Of -t hops + U n n, of -J ZZ - h X, or of J (SxSx + SySy + anisotropy SzSz) - h Sz."""
    sites, pairs = bonds(section)
    if section["model"] == "hubbard":
        one, two = np.zeros((sites,) * 2), np.zeros((sites,) * 4)
        for i, j in pairs:
            one[i, j] = one[j, i] = -section["hopping"]
        two[np.diag_indices(sites, ndim=4)] = section["interaction"]
        return electrons(one, two, section["electrons"])
    coupling, field = section["coupling"], section["field"]
    if section["model"] == "ising":
        terms = {label_of(sites, "Z", *pair): -coupling for pair in pairs}
        return qubits(terms | {label_of(sites, "X", site): -field for site in range(sites)})
    factors = {"X": 1, "Y": 1, "Z": section["anisotropy"]}
    terms = {label_of(sites, a, *p): coupling * f / 4 for a, f in factors.items() for p in pairs}
    terms |= {label_of(sites, "Z", site): -field / 2 for site in range(sites)}
    has_spin = section["anisotropy"] == 1
    return qubits(terms, has_spin=has_spin, multiplets=has_spin and not field)


def transitions(exact: Exact, operator: str | dict, spin: int | None) -> tuple:
    """The ground energy among states of this spin, and the excitation and strength of each line.

    A strength is the sum of |<n|A|0>|^2 over a level, times 2/3 of the excitation for the dipole.
    """
    equal = EQUAL * np.ptp(exact.energies)
    states = np.flatnonzero([spin in (None, one) for one in exact.spins])
    ground, spectra = exact.energies[states[0]], []
    for state in states[exact.energies[states] <= ground + equal]:
        finals, squares = exact.lines(state, operator)
        rising = np.argsort(finals)
        levels = [rising[level] for level in groups(finals[rising], equal)]
        excitations = np.array([finals[level[0]] - ground for level in levels])
        strengths = np.array([squares[level].sum() for level in levels])
        spectra.append(strengths * (2 / 3 * excitations if operator == "dipole" else 1))
    if not np.allclose(spectra, spectra[0], atol=1e-6) or np.abs(spectra[0]).sum() < 1e-6:
        raise Ambiguous("the strengths vanish, or depend on the member of the ground level")
    is_line = np.abs(spectra[0]) > 1e-9
    return ground, excitations[is_line], spectra[0][is_line]
