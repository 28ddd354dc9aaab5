"""The angles of a shallow state, from a few sites that stand for a large lattice.

The Hamiltonian is a sum of parts H_p, each of gates that commute. From the ground state of one
part, each layer applies exp(-i theta_lp H_p) for every part in turn. The angles minimise the
energy of the small system. They are local, so they serve unchanged at any size.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from cqpe_hw.classical.lanczos import KrylovSpace, lanczos

Matrix = NDArray[np.complex128]
# Terms on one site or two, as a matrix whose lower bit is the first site.
Block = tuple[tuple[int, ...], Matrix]
Part = Sequence[Block]

MAX_LAYERS = 4
# A layer is kept only if it leaves at most this share of the excess energy.
LEAST_GAIN = 0.8
# The first layer's angles start at these multiples of one over the size of each part's terms.
STARTS = (0.15, -0.15, 0.6)
LEAST_AMPLITUDE = 0.1


@dataclass(frozen=True, eq=False)
class Angles:
    """`values` has a row for each layer, with an angle for each part in the order of `turns`.

    `excess` is the energy for each site above the small system's ground level.
    """

    start: int
    turns: tuple[int, ...]
    values: NDArray[np.float64]
    excess: float


def product_state(parts: Sequence[Part], start: int, sites: int) -> list[Block]:
    """Gates that take all zeros to the ground state of each block of one part.

    Terms on single sites count too, for the sites that the part leaves out as well.
    """
    fields = {one[0]: matrix for part in parts for one, matrix in part if len(one) == 1}
    blocks: list[Block] = []
    left = set(range(sites))
    for pair, matrix in parts[start]:
        if len(pair) == 2 and left.issuperset(pair):
            low, high = (fields.get(site, np.zeros((2, 2))) for site in pair)
            blocks.append((pair, matrix + np.kron(np.eye(2), low) + np.kron(high, np.eye(2))))
            left -= set(pair)
    blocks += [((site,), fields[site]) for site in sorted(left & set(fields))]
    return [(one, _to_ground(matrix)) for one, matrix in blocks]


def layer_gates(parts: Sequence[Part], angles: Angles) -> list[Block]:
    return [
        (sites, _exponential(np.linalg.eigh(matrix), angle))
        for row in angles.values
        for part, angle in zip(angles.turns, row, strict=True)
        for sites, matrix in parts[part]
    ]


def best_angles(parts: Sequence[Part], sites: int, *, excess: float) -> Angles:
    """The fewest layers that come within this energy for each site, or else the most that help."""
    # The minimiser's tolerance and the rounding are for terms of about one.
    largest = max(np.abs(matrix).max() for part in parts for _, matrix in part)
    unit = 1.0 if 0.1 <= largest <= 10 else float(largest)
    scaled = tuple([(one, matrix / unit) for one, matrix in part] for part in parts)
    system, excess = _SmallSystem(scaled, sites), excess / unit
    found = [system.optimised(start, np.zeros((0, len(parts)))) for start in range(len(parts))]
    best = min(found, key=lambda one: round(one.excess, 9))
    while best.excess > excess and len(best.values) < MAX_LAYERS:
        trials = [
            system.optimised(one.start, start) for one in found for start in system.starts(one)
        ]
        deeper = min(trials, key=lambda one: round(one.excess, 9))
        if len(best.values) and deeper.excess > LEAST_GAIN * best.excess:
            break
        best, found = deeper, [deeper]
    return replace(best, values=best.values / unit, excess=best.excess * unit)


def lowest_line(parts: Sequence[Part], sites: int, pauli: Matrix) -> tuple[float, float] | None:
    """The lowest strong excitation by a Pauli on the first site, and its weight times the sites."""
    system = _SmallSystem(tuple(parts), sites)
    kicked = system.applied(pauli, (0,), system.ground.vectors(0))
    found = lanczos(system.product, kicked, steps=60, floor=1e-10)
    gaps, amplitudes = found.energies - system.ground.energies[0], sites * found.weights
    strong = np.flatnonzero((gaps > 1e-3 * gaps.max()) & (amplitudes > LEAST_AMPLITUDE))
    return (float(gaps[strong[0]]), float(amplitudes[strong[0]])) if len(strong) else None


@dataclass(frozen=True, eq=False)
class _SmallSystem:
    parts: tuple[Part, ...]
    sites: int

    def starts(self, found: Angles) -> list[NDArray[np.float64]]:
        """With one more layer: small angles, or those so far stretched over the new depth."""
        sizes = np.array([max(np.abs(one).max() for _, one in self.parts[p]) for p in found.turns])
        if not (depth := len(found.values)):
            return [
                share / sizes[None] * (-1.0) ** np.arange(len(sizes)) ** flip
                for share in STARTS
                for flip in (0, 1)
            ]
        places = np.linspace(0, depth - 1, depth + 1)
        stretched = [np.interp(places, np.arange(depth), column) for column in found.values.T]
        return [
            np.array(stretched).T,
            np.vstack([found.values, STARTS[0] / sizes]),
            np.vstack([STARTS[0] / sizes, found.values]),
        ]

    def optimised(self, start: int, values: NDArray[np.float64]) -> Angles:
        count = len(self.parts)
        turns = tuple((start + 1 + k) % count for k in range(count))
        state = np.eye(1, 2**self.sites, dtype=np.complex128)[0]
        for sites, gate in product_state(self.parts, start, self.sites):
            state = self.applied(gate, sites, state)
        order = turns * len(values)
        if len(values):
            found = minimize(self._energy, values.ravel(), (order, state), jac=True, tol=1e-5)
            values = found.x.reshape(values.shape).round(6)
        energy = self._energy(values.ravel(), order, state)[0]
        return Angles(start, turns, values, max(energy - self.ground.energies[0], 0.0) / self.sites)

    def _energy(
        self, angles: NDArray, order: Sequence[int], state: NDArray
    ) -> tuple[float, NDArray]:
        """With its gradient, from one pass back: dE / dtheta_k = 2 Im <H psi|_k H_p |psi>_k."""
        for part, angle in zip(order, angles, strict=True):
            state = self._turned(part, angle, state)
        image = self.product(state)
        energy, gradient = float(np.vdot(state, image).real), np.zeros(len(angles))
        both = np.array([state, image])
        for k in range(len(angles) - 1, -1, -1):
            gradient[k] = 2 * np.vdot(both[1], self._part(order[k], both[0])).imag
            both = self._turned(order[k], -angles[k], both)
        return energy, gradient

    @cached_property
    def ground(self) -> KrylovSpace:
        start = np.random.default_rng(0).normal(size=2**self.sites) + 0j
        return lanczos(self.product, start / np.linalg.norm(start), steps=120, floor=1e-10)

    @cached_property
    def _spectra(self) -> list[list[tuple[NDArray, NDArray]]]:
        return [[np.linalg.eigh(matrix) for _, matrix in part] for part in self.parts]

    def product(self, state: NDArray) -> NDArray:
        return reduce(np.add, (self._part(part, state) for part in range(len(self.parts))))

    def _part(self, part: int, state: NDArray) -> NDArray:
        return reduce(np.add, (self.applied(one, sites, state) for sites, one in self.parts[part]))

    def _turned(self, part: int, angle: float, states: NDArray) -> NDArray:
        for (sites, _), spectrum in zip(self.parts[part], self._spectra[part], strict=True):
            states = self.applied(_exponential(spectrum, angle), sites, states)
        return states

    def applied(self, gate: Matrix, sites: tuple[int, ...], states: NDArray) -> NDArray:
        rows, result = self._rows[sites], np.empty(states.shape, np.complex128)
        result[..., rows] = gate @ states[..., rows]
        return result

    @cached_property
    def _rows(self) -> dict[tuple[int, ...], NDArray[np.intp]]:
        """For each block, the basis states in one row for each value of its own bits."""
        every, rows = np.arange(2**self.sites), {}
        for sites in {(0,), *(one for part in self.parts for one, _ in part)}:
            own = sum((every >> site & 1) << k for k, site in enumerate(sites))
            rows[sites] = np.argsort(own, kind="stable").reshape(2 ** len(sites), -1)
        return rows


def _exponential(spectrum: tuple[NDArray, NDArray], angle: float) -> Matrix:
    values, vectors = spectrum
    return (vectors * np.exp(-1j * angle * values)) @ vectors.conj().T


def _to_ground(matrix: Matrix) -> Matrix:
    """A reflection that takes all zeros to the lowest state, which a faint tilt makes unique."""
    size = len(matrix)
    tilt = 1e-7 * np.abs(matrix).max() * np.diag(np.arange(size))
    vector = np.linalg.eigh(matrix + tilt)[1][:, 0].round(6)
    vector = vector / np.linalg.norm(vector)
    lead = 0 if vector[0] else np.flatnonzero(vector)[0]
    normal = np.eye(size)[0] + vector * np.exp(-1j * np.angle(vector[lead]))
    return np.eye(size) - 2 * np.outer(normal, normal.conj()) / np.vdot(normal, normal)
