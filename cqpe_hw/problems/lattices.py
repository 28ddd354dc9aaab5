"""Ising, Heisenberg and Hubbard models, each with a product state to start from."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from cqpe_hw.bounds import MAX_ACTIVE_ORBITALS
from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.errors import InputError
from cqpe_hw.formats.pauli import MAX_COEFFICIENT
from cqpe_hw.operators import SparseState, sign
from cqpe_hw.problems.chemistry.active_space import split_electrons
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.chemistry.mapping import JORDAN_WIGNER, map_hamiltonian
from cqpe_hw.problems.circuit_state import MAX_CIRCUIT_QUBITS, uniform_state
from cqpe_hw.problems.heavy_hex import heavy_hex_patch
from cqpe_hw.problems.qubits.limits import above_the_limit
from cqpe_hw.problems.qubits.paulis import Term, from_terms
from cqpe_hw.problems.system import InitialState, System

Terms = list[Term]


@dataclass(frozen=True)
class Lattice:
    """Sites numbered row by row. A chain is one row.

    Attributes:
        dimerization: The factor on every second bond of a chain or ring.
        is_heavy_hex: Whether the rows x columns sites form a patch of IBM's lattice instead.
    """

    rows: int
    columns: int
    periodic: bool
    name: str
    dimerization: float = 1.0
    is_heavy_hex: bool = False

    @property
    def sites(self) -> int:
        return self.rows * self.columns

    def positions(self) -> list[tuple[int, int]]:
        """The row and column of each site."""
        if self.is_heavy_hex:
            return list(heavy_hex_patch(self.sites))
        return [divmod(site, self.columns) for site in range(self.sites)]

    def bonds(self) -> list[tuple[int, int]]:
        """Each pair of neighbours once, even where a periodic side is two sites long."""
        if self.is_heavy_hex:
            sites = {position: site for site, position in enumerate(self.positions())}
            return [
                (site, sites[near])
                for (row, column), site in sites.items()
                for near in ((row, column + 1), (row + 1, column))
                if near in sites
            ]
        grid = np.arange(self.sites).reshape(self.rows, self.columns)
        bonds = []
        for line in [*grid.tolist(), *grid.T.tolist()]:
            closed = line + line[:1] if self.periodic and len(line) > 2 else line
            bonds += [(closed[i], closed[i + 1]) for i in range(len(closed) - 1)]
        return bonds

    def couplings(self, strength: float) -> list[tuple[int, int, float]]:
        """Each bond with its strength, which on the 2nd, 4th and so on is dimerized."""
        return [
            (i, j, strength * self.dimerization if number % 2 else strength)
            for number, (i, j) in enumerate(self.bonds())
        ]

    def sublattice(self, colour: int) -> list[int]:
        """The sites of one colour of the chessboard."""
        return [site for site, at in enumerate(self.positions()) if sum(at) % 2 == colour]


def model_system(section: HamiltonianSection, *, most: int) -> System:
    """The Hamiltonian and default state of a `model` section, on at `most` so many qubits."""
    lattice = lattice_of(section)
    if (qubits := lattice.sites * (2 if section.model == "hubbard" else 1)) > most:
        raise InputError(f"hamiltonian.sites: {qubits} qubits, {above_the_limit(qubits)}")
    models = {"ising": _ising, "heisenberg": _heisenberg, "hubbard": _hubbard}
    return models[str(section.model)](section, lattice)


def lattice_of(section: HamiltonianSection) -> Lattice:
    if isinstance(section.sites, tuple):
        rows, columns = section.sites
        name = f"{rows} x {columns} {section.lattice or 'grid'}"
    else:
        rows, columns = 1, section.sites or 1
        shape = "heavy hexagon" if section.lattice == "heavy_hex" else section.lattice
        name = f"{shape or 'chain'} of {columns}"
    dimerization = _parameter(section, "dimerization", 1)
    strength = _parameter(section, "hopping" if section.model == "hubbard" else "coupling", 1)
    if abs(dimerization * strength) > MAX_COEFFICIENT:
        raise InputError(
            f"hamiltonian.dimerization: it takes a bond above the limit of {MAX_COEFFICIENT:g}"
        )
    name += f", dimerization {dimerization:g}" * (dimerization != 1)
    periodic = section.lattice in ("ring", "torus")
    return Lattice(rows, columns, periodic, name, dimerization, section.lattice == "heavy_hex")


def _parameter(section: HamiltonianSection, key: str, default: float) -> float:
    value = getattr(section, key)
    if value is not None and abs(value) > MAX_COEFFICIENT:
        raise InputError(f"hamiltonian.{key}: above the limit of {MAX_COEFFICIENT:g}")
    return default if value is None else float(value)


def _ising(section: HamiltonianSection, lattice: Lattice) -> System:
    coupling, field = _parameter(section, "coupling", 1), _parameter(section, "field", 1)
    terms = [(0, 1 << i | 1 << j, -value) for i, j, value in lattice.couplings(coupling)]
    terms += [(1 << i, 0, -field) for i in range(lattice.sites)]
    name = f"Ising {lattice.name}, J = {coupling:g}, h = {field:g}"
    field_wins = abs(field) * lattice.sites > 2 * abs(coupling) * _bond_sums(lattice)[1]
    along_x, state = int(np.sign(field)) * field_wins, _classical_state(terms, lattice)
    if along_x and lattice.sites <= MAX_CIRCUIT_QUBITS:
        state = uniform_state(lattice.sites, minus=along_x < 0)
    return System(*from_terms(lattice.sites, terms), name, default=state, along_x=along_x)


def _heisenberg(section: HamiltonianSection, lattice: Lattice) -> System:
    coupling, field = _parameter(section, "coupling", 1), _parameter(section, "field", 0)
    anisotropy = _parameter(section, "anisotropy", 1)
    terms = [(0, 1 << i, -field / 2) for i in range(lattice.sites)]
    for i, j, value in lattice.couplings(coupling):
        bond, quarter = 1 << i | 1 << j, value / 4
        terms += [(bond, 0, quarter), (bond, bond, quarter), (0, bond, anisotropy * quarter)]
    name = f"Heisenberg {lattice.name}, J = {coupling:g}"
    name += f", anisotropy {anisotropy:g}" * (anisotropy != 1) + f", h = {field:g}" * (field != 0)
    # Aligned spins are an eigenstate here, but not a low one if spins in the xy plane do better.
    signed, absolute = _bond_sums(lattice)
    aligned = anisotropy * coupling / 4 * signed - abs(field) / 2 * lattice.sites
    if aligned <= -abs(coupling) / 4 * absolute:
        state = _classical_state(terms, lattice)
    elif lattice.dimerization < 0:
        state = _paired_state(lattice, int((coupling > 0) == (anisotropy >= 0)))
    else:
        state = _basis_state("Neel", lattice.sublattice(int(field >= 0)))
    system = System(*from_terms(lattice.sites, terms), name, default=state)
    if anisotropy != 1:
        return replace(system, spin_symmetry="axial")
    return replace(system, spin_symmetry="total" if field else "multiplets")


def _bond_sums(lattice: Lattice) -> tuple[float, float]:
    """The sum of the bonds in units of J, and the sum of their sizes."""
    factors = [value for _, _, value in lattice.couplings(1.0)]
    return math.fsum(factors), math.fsum(map(abs, factors))


def _paired_state(lattice: Lattice, shift: int) -> InitialState:
    """Up, up, down, down from site -`shift`, which suits bonds of alternating sign."""
    return _basis_state("period-four", (s for s in range(lattice.sites) if (s + shift) % 4 > 1))


def _classical_state(terms: Terms, lattice: Lattice) -> InitialState:
    """Whichever of the aligned and the alternating states has the lowest energy."""

    def energy(initial: InitialState) -> float:
        down = int(initial.state.indices[0])
        return math.fsum(value * sign(z & down) for x, z, value in terms if not x)

    states = [
        _basis_state("aligned", []),
        _basis_state("aligned", range(lattice.sites)),
        *(_basis_state("Neel", lattice.sublattice(colour)) for colour in (1, 0)),
        *(_paired_state(lattice, shift) for shift in range(4) if lattice.dimerization < 0),
    ]
    return min(states, key=energy)


def _basis_state(name: str, down: Iterable[int]) -> InitialState:
    return InitialState(
        SparseState.from_amplitudes({sum(1 << q for q in down): 1}), f"{name} state"
    )


def _hubbard(section: HamiltonianSection, lattice: Lattice) -> System:
    hopping, interaction = _parameter(section, "hopping", 1), _parameter(section, "interaction", 4)
    n, mapping = lattice.sites, section.mapping or JORDAN_WIGNER
    total = section.electrons or n
    if total > 2 * n:
        raise InputError(f"hamiltonian.electrons: {n} sites hold at most {2 * n}, not {total}")
    electrons = split_electrons(total, section.spin, n)
    name = f"Hubbard {lattice.name}, t = {hopping:g}, U = {interaction:g}, {total} electrons"
    occupied = _spread_electrons(lattice, electrons, paired=interaction < 0)
    initial = _basis_state("alternating", np.flatnonzero(occupied).tolist())
    if n > MAX_ACTIVE_ORBITALS:  # the integrals would be a table of n^4 zeros
        warnings = (f"past {MAX_ACTIVE_ORBITALS} sites the mapping is Jordan-Wigner's",)
        terms = from_terms(2 * n, _hubbard_terms(lattice, hopping, interaction))
        system = System(*terms, name, warnings=warnings * (mapping != JORDAN_WIGNER))
    else:
        one = np.zeros((n, n))
        for i, j, value in lattice.couplings(hopping):
            one[i, j] = one[j, i] = -value
        two = np.diag(interaction * np.eye(n)[np.tril_indices(n)])
        integrals = Integrals(0.0, (one,), (two,), occupied)
        system = System(*map_hamiltonian(integrals, mapping), name, "", integrals, mapping)
    initial = replace(initial, state=system.encode(initial.state))
    return replace(system, default=initial, is_hubbard=True)


def _hubbard_terms(lattice: Lattice, hopping: float, interaction: float) -> Iterator[Term]:
    """By Jordan-Wigner, with the sites of spin alpha as the lower qubits."""
    n, quarter = lattice.sites, interaction / 4
    for site in range(n):
        up, down = 1 << site, 1 << site + n
        yield from ((0, z, sign(z) * quarter) for z in (0, up, down, up | down))
    for i, j, value in lattice.couplings(hopping):
        low, high = sorted((i, j))
        ends, between = 1 << low | 1 << high, (1 << high) - (2 << low)
        for shift in (0, n):
            yield from ((ends << shift, z << shift, -value / 2) for z in (between, between | ends))


def _spread_electrons(lattice: Lattice, electrons: tuple[int, int], *, paired: bool) -> np.ndarray:
    """Each spin on its own sublattice, or both on one if they attract, from the middle outwards."""
    positions = np.array(lattice.positions())
    off_centre = np.abs(positions - positions.mean(axis=0)).sum(axis=1).item
    order = sorted(lattice.sublattice(0), key=off_centre)
    others = sorted(lattice.sublattice(1), key=off_centre)
    occupied = np.zeros((2, lattice.sites), dtype=np.int64)
    occupied[0, (order + others[::-1])[: electrons[0]]] = 1
    occupied[1, (order + others[::-1] if paired else others + order[::-1])[: electrons[1]]] = 1
    return occupied
