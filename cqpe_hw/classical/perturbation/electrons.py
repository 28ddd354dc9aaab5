"""The moves of electrons out of a determinant, straight from the integrals."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.classical.perturbation.moments import Array
from cqpe_hw.operators import PauliSum
from cqpe_hw.problems.chemistry.fermions import embedded
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.chemistry.mapping import map_hamiltonian

Modes = NDArray[np.int64] | int
# The modes that a move empties. Mode p is orbital p with spin alpha, and n + p with spin beta.
Holes = tuple[int, ...]


class Electrons:
    """Single and double excitations. Paths are followed among the double ones."""

    def __init__(self, integrals: Integrals) -> None:
        self.integrals, self._n, self._pairs = integrals, integrals.orbitals, integrals.pairs
        filled = integrals.occupied.ravel()
        self._filled, self._empty = np.flatnonzero(filled), np.flatnonzero(1 - filled)
        self._focks = integrals.fock(integrals.occupied)
        self._energies = np.einsum("spp->sp", self._focks).ravel()
        p, q = np.indices((2 * self._n, 2 * self._n))
        self._repulsion = self._bracket(p, q, p, q)

    def blocks(self) -> Iterator[tuple[Holes, Array, Array]]:
        filled = self._filled.tolist()
        for holes in (*combinations(filled, 1), *combinations(filled, 2)):
            targets = self._targets(holes)
            if len(holes) == 1:
                (i,), (a,) = holes, targets
                gaps = self._energies[a] - self._energies[i] - self._repulsion[i, a]
                yield holes, np.abs(self._focks[i // self._n, i % self._n, a % self._n]), gaps
            else:
                (i, j), (a, b) = holes, targets
                yield holes, np.abs(self._bracket(a, b, i, j)), self._gap(i, j, a, b)

    def paths(self, key: Holes, place: int) -> tuple[Array, Array, Array, NDArray[np.bool_]]:
        if len(key) == 1:
            return np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool)
        (i, j), (a, b) = key, (int(modes[place]) for modes in self._targets(key))
        c, d = (self._empty[n] for n in np.triu_indices(len(self._empty), 1))
        k, m = (self._filled[n] for n in np.triu_indices(len(self._filled), 1))
        h, e = (grid.ravel() for grid in np.meshgrid(self._filled, self._empty))
        # Both particles scatter, or both holes, or one of each.
        parts: list[tuple[tuple[Modes, ...], Array]] = [
            ((i, j, c, d), self._bracket(a, b, c, d)),
            ((k, m, a, b), self._bracket(k, m, i, j)),
        ]
        for hole, old_hole, one in ((i, j, 1), (j, i, -1)):
            for particle, old, other in ((a, b, 1), (b, a, -1)):
                parts.append(
                    ((hole, h, particle, e), one * other * self._bracket(h, old, e, old_hole))
                )
        modes = np.hstack([np.broadcast_arrays(*ends) for ends, _ in parts])
        links = np.concatenate([link for _, link in parts])
        shared = np.isin(modes, (i, j, a, b))
        kept = (links != 0) & ~shared.all(axis=0)
        modes, links, shared = modes[:, kept], links[kept], shared[:, kept]
        values = self._bracket(modes[2], modes[3], modes[0], modes[1])
        # Groups go by their masks, so the highest mode of each part settles their order.
        own = np.array([i, j, a, b])[:, None]
        left = np.where((own[:, None] == modes).any(axis=1), -1, own).max(axis=0)
        both, right = (np.where(shared == is_shared, modes, -1).max(axis=0) for is_shared in (1, 0))
        products = self._bracket(a, b, i, j) * links * values
        return products, np.abs(values), self._gap(*modes), (both > left) != (both > right)

    def fragment(self, key: Holes, place: int, qubits: int) -> Electrons:
        """The move's orbitals and those that exchange most with them, half of them filled."""
        modes = (*key, *(int(modes[place]) for modes in self._targets(key)))
        chosen = list(dict.fromkeys(mode % self._n for mode in modes))
        filling = self.integrals.occupied.sum(axis=0)
        while len(chosen) < min(qubits // 2, self._n):
            unlike = filling[:, None] != filling[chosen]
            scores = (self._affinity[:, chosen] * np.where(unlike, 1, 0.2)).sum(axis=1) + 1e-12
            excess = np.sign(filling[chosen].sum() - len(chosen))
            scores[(filling - 1) * excess > 0] *= 1e-3
            scores[chosen] = -1
            chosen.append(int(np.argmax(scores >= scores.max() * (1 - 1e-6))))
        return Electrons(embedded(self.integrals, sorted(chosen), self._focks))

    def terms(self) -> tuple[PauliSum, int]:
        return map_hamiltonian(self.integrals.denoised())[0], self.integrals.determinant

    @cached_property
    def _affinity(self) -> Array:
        exchange = self.integrals.two_body(0, 1)[self._pairs, self._pairs]
        return np.abs(exchange) + np.abs(self._focks).mean(axis=0)

    @cached_property
    def _landings(self) -> dict[tuple[int, ...], tuple[NDArray[np.int64], ...]]:
        """The empty modes that electrons of these spins can reach."""
        found: dict[tuple[int, ...], tuple[NDArray[np.int64], ...]] = {}
        empty = [self._empty[self._empty // self._n == spin] for spin in (0, 1)]
        for spin, modes in enumerate(empty):
            found[spin,] = (modes,)
            found[spin, spin] = tuple(modes[n] for n in np.triu_indices(len(modes), 1))
        found[0, 1] = tuple(grid.ravel() for grid in np.meshgrid(*empty, indexing="ij"))
        return found

    def _targets(self, holes: Holes) -> tuple[NDArray[np.int64], ...]:
        return self._landings[tuple(hole // self._n for hole in holes)]

    def _gap(self, i: Modes, j: Modes, a: Modes, b: Modes) -> Array:
        e, w = self._energies, self._repulsion
        return e[a] + e[b] - e[i] - e[j] + w[a, b] + w[i, j] - w[i, a] - w[i, b] - w[j, a] - w[j, b]

    def _bracket(self, p: Modes, q: Modes, r: Modes, s: Modes) -> Array:
        """<pq||rs>."""
        return self._chemists(p, r, q, s) - self._chemists(p, s, q, r)

    def _chemists(self, p: Modes, q: Modes, r: Modes, s: Modes) -> Array:
        n, two = self._n, self.integrals.two
        left, right = np.asarray(p) // n, np.asarray(r) // n
        rows, columns = self._pairs[p % n, q % n], self._pairs[r % n, s % n]
        values = two[0][rows, columns]
        if len(two) > 1:
            mixed = np.where(left < right, two[1][rows, columns], two[1][columns, rows])
            values = np.where(left != right, mixed, np.where(left, two[2][rows, columns], values))
        return values * ((left == q // n) & (right == s // n))
