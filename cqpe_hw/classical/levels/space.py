"""The basis states among which levels are sought: determinants, or the states of qubits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from math import comb

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.operators import Masks, PauliSum, ones
from cqpe_hw.problems.chemistry import determinants
from cqpe_hw.problems.chemistry.integrals import Integrals, lowest_filled
from cqpe_hw.problems.chemistry.mapping import JORDAN_WIGNER, in_occupations, map_hamiltonian
from cqpe_hw.problems.qubits.tapering import find_sector
from cqpe_hw.problems.system import System

# The states of lowest energy with which each symmetry starts.
SEEDS = 48
# More symmetries than this are searched as one.
MAX_BLOCKS = 64
# A configuration with more open shells has too many spin arrangements to take them all.
MAX_OPEN_SHELLS = 12
_MAX_DESCENTS = 30
# Values of 2 Sz above the space's own whose determinants suggest configurations.
_HIGHER_SPINS = (2, 4, 6)


@dataclass(frozen=True, eq=False)
class CiSpace:
    """Basis states with one value of Sz, or with any. Electrons are in Jordan-Wigner form.

    Attributes:
        system: The Hamiltonian as it was given.
        projection: 2 Sz, or None where every value is searched.
        max_states: The most that a solve may hold, if the user has bounded that.
    """

    system: System
    projection: int | None
    max_states: int | None = None

    @classmethod
    def of(cls, system: System, spin: int | None = None) -> CiSpace:
        """The smallest space that holds every level, or every level from this 2S upward."""
        integrals = system.integrals
        if integrals is not None and not integrals.restricted:
            return cls(system, integrals.electrons[0] - integrals.electrons[1])
        if system.particles is not None:
            return cls(system, system.hamiltonian.qubits - 2 * system.particles)
        if integrals is None and system.spin_symmetry != "multiplets":
            return cls(system, None)
        return cls(system, possible_spins(system)[0] if spin is None else spin)

    @cached_property
    def couplings(self) -> Couplings:
        return Couplings.of(self._mapped[0])

    @property
    def constant(self) -> float:
        return self._mapped[1]

    @cached_property
    def _mapped(self) -> tuple[PauliSum, float]:
        system = self.system
        if system.integrals is None or system.mapping == JORDAN_WIGNER:
            return in_occupations(system.hamiltonian, system.mapping), system.constant
        return map_hamiltonian(system.integrals)

    @property
    def size(self) -> int:
        qubits, integrals = self.system.hamiltonian.qubits, self.system.integrals
        if integrals is not None:
            return determinants.full_size(self._filled(integrals, self.projection or 0))
        if self.projection is None:
            return 2**qubits
        return comb(qubits, (qubits - self.projection) // 2)

    def everything(self) -> Masks:
        """All `size` states, in rising order."""
        qubits, integrals = self.system.hamiltonian.qubits, self.system.integrals
        if integrals is not None:
            return determinants.full_space(self._filled(integrals, self.projection or 0))
        if self.projection is None:
            return np.arange(2**qubits, dtype=np.int64)
        return determinants.strings(qubits, (qubits - self.projection) // 2)

    def blocks(self, states: Masks) -> list[Masks]:
        """Sorted states, parted by the symmetries that are diagonal. No coupling joins two."""
        keys = self._keys(states)
        return [states[keys == key] for key in np.unique(keys)]

    def seeds(self) -> Masks:
        """The basis states of lowest energy in each symmetry, found by walking downhill."""
        integrals = self.system.integrals
        if integrals is None:
            return self._descend(self._spin_starts())
        own = self.projection or 0
        spins = [own + more for more in _HIGHER_SPINS if own + more in possible_spins(self.system)]
        found = [
            self._descend(np.array([self._filled(integrals, spin).determinant]))
            for spin in [own, *(spins if integrals.restricted else [])]
        ]
        # A state of high spin lies far below the determinants that it has at a low Sz.
        lowest = [one[np.argsort(self._energies(one), kind="stable")] for one in found[1:]]
        states = np.concatenate([found[0], *(one[: SEEDS // 4] for one in lowest)])
        return self.completed(states[self.arrangements(states)[0]])

    def within_bound(self, states: Masks) -> Masks:
        """The configurations of lowest energy among these that `max_states` holds."""
        if self.max_states is None or len(states) <= self.max_states:
            return states
        states = states[np.argsort(self._energies(states), kind="stable")]
        kept = states[np.cumsum(self.arrangements(states)[1]) <= self.max_states]
        return self.completed(kept) if len(kept) else kept

    def arrangements(self, states: Masks) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
        """Which states `completed` can take, and how many each adds to those before it."""
        integrals = self.system.integrals
        if integrals is None or not integrals.restricted:
            return np.ones(len(states), dtype=bool), np.ones(len(states), dtype=np.int64)
        n, own = integrals.orbitals, self.projection or 0
        alpha, beta = states & (1 << n) - 1, states >> n
        shells = ones(alpha ^ beta)
        sizes = np.array([comb(k, (k + own) // 2) for k in range(n + 1)])[shells]
        is_first = np.zeros(len(states), dtype=bool)
        is_first[np.unique((alpha & beta) << n | alpha ^ beta, return_index=True)[1]] = True
        is_few = shells <= MAX_OPEN_SHELLS
        return is_few | (ones(alpha) - ones(beta) == own), np.where(is_few, sizes * is_first, 1)

    def completed(self, states: Masks) -> Masks:
        """Every spin arrangement of these configurations, so that roots have a definite spin."""
        integrals = self.system.integrals
        if self.system.particles is not None:  # rounded terms may lead a little way outside
            return np.unique(states[ones(states) == self.system.particles])
        if integrals is None or not integrals.restricted:
            return np.unique(states)
        n = integrals.orbitals
        alpha, beta = states & (1 << n) - 1, states >> n
        shells = ones(alpha ^ beta)
        found = [states[shells > MAX_OPEN_SHELLS]]
        for count in np.unique(shells[shells <= MAX_OPEN_SHELLS]).tolist():
            kinds = np.unique(((alpha & beta) << n | alpha ^ beta)[shells == count])[:, None]
            paired, single = kinds >> n, kinds & (1 << n) - 1
            places = np.nonzero(single >> np.arange(n) & 1)[1].reshape(len(kinds), count)
            patterns = determinants.strings(count, (count + (self.projection or 0)) // 2)
            up = (1 << places) @ (patterns >> np.arange(count)[:, None] & 1)
            found.append(((paired | single ^ up) << n | paired | up).ravel())
        return np.unique(np.concatenate(found))

    def lowest_spin_states(self, states: Masks) -> scipy.sparse.csr_array | None:
        """Columns that span S = Sz among completed states. None if electrons have no such spin."""
        integrals = self.system.integrals
        if integrals is None or not integrals.restricted:
            return None
        n = integrals.orbitals
        rows = np.flatnonzero(ones(states & (1 << n) - 1 ^ states >> n) <= MAX_OPEN_SHELLS)
        if not len(rows):
            return None
        placed = scipy.sparse.eye_array(len(states), format="csc")[:, rows]
        return scipy.sparse.csr_array(placed @ determinants.spin_adapted(states[rows], n))

    def _keys(self, states: Masks) -> Masks:
        if self.system.spin_symmetry:
            return ones(states)
        keys = states.copy()
        for qubit, direction in self._directions.items():
            keys ^= (states >> qubit & 1) * direction
        return keys

    @cached_property
    def _directions(self) -> dict[int, int]:
        """The flips of the Hamiltonian, or every flip if those leave too many symmetries."""
        hamiltonian = self._mapped[0]
        found = find_sector(hamiltonian, np.zeros(1, dtype=np.int64)).directions
        numbers = 0 if self.system.integrals is None else 2  # the parities of the two spins
        if 2 ** (hamiltonian.qubits - len(found) - numbers) > MAX_BLOCKS:
            return {qubit: 1 << qubit for qubit in range(hamiltonian.qubits)}
        return found

    def _filled(self, integrals: Integrals, projection: int) -> Integrals:
        """The reference determinant with this Sz, in the orbitals that it fills most."""
        alpha, beta = integrals.electrons
        if alpha - beta == projection:
            return integrals
        electrons = ((alpha + beta + projection) // 2, (alpha + beta - projection) // 2)
        ranks = np.argsort(np.argsort(-integrals.occupied.sum(axis=0), kind="stable"))
        return replace(integrals, occupied=lowest_filled(len(ranks), electrons)[:, ranks])

    def _spin_starts(self) -> Masks:
        """Aligned and alternating spins, with each number of them turned that is searched."""
        qubits = self.system.hamiltonian.qubits
        orders = [list(range(qubits)), [*range(0, qubits, 2), *range(1, qubits, 2)]]
        turned = [(qubits - self.projection) // 2] if self.projection is not None else None
        counts = turned or range(qubits + 1)
        return np.unique([sum(1 << q for q in order[:k]) for order in orders for k in counts])

    def _descend(self, starts: Masks) -> Masks:
        kept = frontier = starts.astype(np.int64)
        for _ in range(_MAX_DESCENTS):
            pool = np.union1d(kept, self._moved(frontier))
            energies, keys = self._energies(pool), self._keys(pool)
            order = np.lexsort((~np.isin(pool, kept), energies, keys))
            ranks = np.arange(len(pool)) - np.searchsorted(keys[order], keys[order])
            best = pool[order[ranks < SEEDS]]
            frontier, kept = np.setdiff1d(best, kept), best
            if not len(frontier):
                break
        return np.sort(kept)

    def _energies(self, states: Masks) -> NDArray[np.float64]:
        """Rounded, so that no machine's last bits choose among equals."""
        return np.round(self.couplings.diagonal(states) / self.couplings.scale, 10)

    def _moved(self, states: Masks) -> Masks:
        """The states that are one move of a spin or an electron, or of a pair, away."""
        qubits, integrals = self.system.hamiltonian.qubits, self.system.integrals
        n = qubits if integrals is None else integrals.orbitals
        masks = np.array([1 << p | 1 << q for p, q in combinations(range(n), 2)], dtype=np.int64)
        if integrals is not None:
            masks = np.concatenate([masks, masks << n, masks << n | masks])
        moved = states[:, None] ^ masks
        if self.projection is None:
            return np.append(moved, states[:, None] ^ 1 << np.arange(n))
        halves = [(1 << n) - 1, -(1 << n)]
        same = [ones(moved & half) == ones(states & half)[:, None] for half in halves]
        return moved[same[0] & same[1]]


def possible_spins(system: System) -> list[int]:
    """The values of 2S that levels can have; none where total spin cannot be told."""
    integrals = system.integrals
    if integrals is not None and integrals.restricted:
        electrons = sum(integrals.electrons)
        highest = min(electrons, 2 * integrals.orbitals - electrons)
    elif integrals is None and system.spin_symmetry in ("multiplets", "total"):
        highest = system.hamiltonian.qubits
    else:
        return []
    return list(range(highest % 2, highest + 1, 2))
