"""The lattice that a Pauli sum's terms form: its bonds, its layers and its unit cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import rustworkx

from cqpe_hw.classical.small_system import Block, Matrix
from cqpe_hw.errors import InputError
from cqpe_hw.operators import PAULIS, PauliSum, bits

MIN_SITES, MAX_CELL = 6, 4
# Couplings that differ by less than this share of the largest count as equal.
EQUAL = 1e-4
Sites = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class SpinGraph:
    """`supports` has the positions of the terms on each site and on each pair of sites."""

    terms: PauliSum
    supports: dict[Sites, list[int]]

    @classmethod
    def of(cls, terms: PauliSum) -> SpinGraph:
        """Raises `InputError` unless the terms join all sites, two at a time."""
        supports: dict[Sites, list[int]] = {}
        for term, mask in enumerate((terms.x | terms.z).tolist()):
            supports.setdefault(tuple(bits(mask)), []).append(term)
        other = "measure its levels with plan.lowest, or a spectrum with spectrum.operator"
        if len(longest := max(supports, key=len)) > 2:
            raise InputError(
                f"spectrum.kick: it needs terms on one or two sites, and one acts on the qubits "
                f"{', '.join(map(str, longest[:6]))}{'...' * (len(longest) > 6)}; {other}"
            )
        if terms.qubits < MIN_SITES:
            raise InputError(
                f"spectrum.kick: {terms.qubits} sites are too few for a kick to spread, and it "
                f"takes at least {MIN_SITES}; {other}"
            )
        found = cls(terms, dict(sorted(supports.items())))
        if len(parts := rustworkx.connected_components(found.graph)) > 1:
            one, two = sorted(min(part) for part in parts)[:2]
            raise InputError(
                f"spectrum.kick: no chain of terms joins qubit {one} to qubit {two}, so a kick "
                "cannot reach every site; give one connected part at a time"
            )
        return found

    @cached_property
    def bonds(self) -> tuple[tuple[int, int], ...]:
        return tuple((one[0], one[1]) for one in self.supports if len(one) == 2)

    @cached_property
    def graph(self) -> rustworkx.PyGraph:
        """Each edge holds the time that a front takes to pass it: 1 / (2 sum |c|)."""
        graph = rustworkx.PyGraph()
        graph.add_nodes_from(range(self.terms.qubits))
        graph.add_edges_from([(*bond, 0.5 / self.size(bond)) for bond in self.bonds])
        return graph

    def size(self, sites: Sites) -> float:
        return float(np.abs(self.terms.coefficients[self.supports[sites]]).sum())

    @cached_property
    def site_energy(self) -> float:
        """The most energy that turning one site can take: twice the sum of its terms' sizes."""
        sizes = np.zeros(self.terms.qubits)
        for sites in self.supports:
            sizes[list(sites)] += self.size(sites)
        return 2 * float(sizes.max())

    def matrix(self, sites: Sites) -> Matrix:
        """The terms on these sites, in any order, of which the first is the lower bit."""
        total = np.zeros((2 ** len(sites),) * 2, dtype=np.complex128)
        for term in self.supports.get(tuple(sorted(sites)), ()):
            x, z = int(self.terms.x[term]), int(self.terms.z[term])
            letters = [PAULIS[(x >> site & 1) + 2 * (z >> site & 1)] for site in sites]
            total += self.terms.coefficients[term] * reduce(np.kron, letters[::-1])
        return total

    @cached_property
    def line(self) -> Sites:
        """The sites in order, if they form a chain or a ring."""
        degrees = [self.graph.degree(site) for site in range(self.terms.qubits)]
        if max(degrees) > 2:
            return ()
        order = [degrees.index(min(degrees))]
        while ahead := sorted(set(self.graph.neighbors(order[-1])) - {*order[-2:], order[0]}):
            order.append(ahead[0])
        return tuple(order)

    @cached_property
    def middle(self) -> int:
        """The site from which the farthest is nearest."""
        if self.line:
            return self.line[len(self.line) // 2]
        distances = rustworkx.distance_matrix(self.graph)
        return int(np.lexsort((distances.sum(axis=1), distances.max(axis=1)))[0])

    @cached_property
    def cell(self) -> int:
        """The period of the couplings along the line, whose two ends may differ. 0 if none."""
        pairs = list(zip(self.line[1:-2], self.line[2:-1], strict=True))
        rows = np.array([[*self.matrix(one).flat, *self.matrix(one[:1]).flat] for one in pairs])
        for period in range(1, min(MAX_CELL, len(rows) - 1) + 1):
            if np.abs(rows[period:] - rows[:-period]).max() <= EQUAL * np.abs(rows).max():
                return period
        return 0

    @cached_property
    def is_chiral(self) -> bool:
        """Whether E(k) may differ from E(-k): the bonds have a direction, and so has time.

        Time is reversed by changing the sign of one axis of every spin, or of all three.
        """
        x, z = self.terms.x.tolist(), self.terms.z.tolist()
        masks = [(a & ~b, a & b, b & ~a, a | b) for a, b in zip(x, z, strict=True)]
        is_odd = np.array([[mask.bit_count() % 2 for mask in term] for term in masks])
        if not is_odd.any(axis=0).all():
            return False
        turned = (np.abs(self.matrix(one) - self.matrix(one[::-1])).max() for one in self.bonds)
        return bool(max(turned) > EQUAL * self.site_energy)

    @cached_property
    def layers(self) -> list[list[Sites]]:
        """The terms on single sites, and then sets of bonds that share no site, by size."""
        bonds: Sequence[Sites] = self.bonds
        if self.line:
            places = {site: place for place, site in enumerate(self.line)}
            colours = [
                min(ends) % 2 if np.ptp(ends) == 1 else 1 + len(places) % 2
                for ends in ([places[site] for site in bond] for bond in bonds)
            ]
        else:
            is_bipartite = rustworkx.is_bipartite(self.graph)
            colour = (
                rustworkx.graph_bipartite_edge_color
                if is_bipartite
                else rustworkx.graph_greedy_edge_color
            )
            found = colour(self.graph)
            colours = [found[edge] for edge in range(len(bonds))]
        layers = [
            [one for one, own in zip(bonds, colours, strict=True) if own == k] for k in set(colours)
        ]
        layers.sort(key=lambda layer: (-round(sum(map(self.size, layer)), 9), layer))
        # Single sites go first, where they merge into the bricks of the layer that follows.
        singles: list[Sites] = [one for one in self.supports if len(one) == 1]
        return [singles, *layers] if singles else layers

    @cached_property
    def parts(self) -> list[list[Sites]]:
        """The layers, with those of the bonds as one if all their terms commute."""
        own = np.concatenate([self.supports[bond] for bond in self.bonds])
        x, z = (np.bitwise_or.reduce(masks[own]) for masks in (self.terms.x, self.terms.z))
        if x and z and not (self.terms.x[own] == self.terms.z[own]).all():
            return self.layers
        return [*(layer for layer in self.layers if len(layer[0]) == 1), list(self.bonds)]

    def blocks(self) -> list[list[Block]]:
        return [[(sites, self.matrix(sites)) for sites in part] for part in self.parts]

    def small_system(self, most: int) -> tuple[list[list[Block]], int]:
        """The parts on at most so many sites: a ring of unit cells, or the middle's nearest."""
        period = int(np.lcm(self.cell, 2))
        small: list[list[Block]] = [[] for _ in self.parts]
        part_of = {sites: k for k, part in enumerate(self.parts) for sites in part}
        if self.cell and (count := most // period * period) >= 4 and period + 2 < len(self.line):
            for place in range(count):
                pair = self.line[1 + place % period :][:2]
                for sites, own in (((place, (place + 1) % count), pair), ((place,), pair[:1])):
                    if (key := tuple(sorted(own))) in part_of:
                        small[part_of[key]].append((sites, self.matrix(own)))
            return small, count
        distances = rustworkx.distance_matrix(self.graph)[self.middle]
        near = np.argsort(distances, kind="stable")[:most].tolist()
        for own, part in part_of.items():
            if set(own) <= set(near):
                small[part].append((tuple(map(near.index, own)), self.matrix(own)))
        return small, len(near)
