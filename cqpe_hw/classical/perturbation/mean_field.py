"""The bias of a plaquette step, from the step's leading error in a Hartree-Fock state."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.circuits.tiling import Cell, Tiling
from cqpe_hw.classical.span import Span
from cqpe_hw.operators import as_masks, digits
from cqpe_hw.problems.qubits.repeatable import repeatable

Array = NDArray[np.float64]
ITERATIONS = 40
# The range takes in this share of the error's terms, added without signs.
# `benchmarks.t_counts model` sets it beside lattices that can be solved.
DOUBT = 0.25


@lru_cache(maxsize=2)
@repeatable()
def plaquette_shift(tiling: Tiling, reference: int) -> Span:
    """The shift of the lowest level over h^2, for a step h with no control.

    A step X/2, Y, X/2 evolves by H + h^2 ([X, [X, Y]] / 24 - [Y, [Y, X]] / 12). The first layer A
    stands outside all else, and in an eigenstate of H its part is -<[A, [A, H]]> / 24. Then the
    repulsion stands outside the other layers, and each of those outside the rest.

    An eigenstate has <[T, [T, U]]> = <[U, [U, T]]> for all hops T. A mean field gives the right
    side well, and on the left it lacks the correlation. Layers that hold a share s of <T> get
    from s^2 to s of what is lacking, and are given the mean of those.
    """
    sites, repulsion = tiling.sites, np.zeros(tiling.sites)
    for site, value in tiling.repulsion:
        repulsion[site] = 4 * value
    first, *others = (_matrices(layer, sites) for layer in tiling.layers)
    rest = sum(others, 0 * first)
    occupied = digits(as_masks([reference], 2 * sites), 2 * sites).reshape(2, sites)
    density = _hartree_fock(first + rest, repulsion, occupied.astype(float))
    # What an electron on each site feels from the other spin.
    field = repulsion * (np.einsum("sii->si", density)[::-1] - 0.5)

    def with_hops(outer: Array, inner: Array) -> float:
        return float((_nested(outer, inner) * density).sum())

    def with_repulsion(outer: Array) -> float:
        return float((np.einsum("sii->si", _nested(outer, density)) * field).sum())

    # [U, [U, hop]] is the hop times the square of the repulsion that it gains.
    gains = np.add.outer(repulsion**2, repulsion**2) / 4 + 2 * (
        np.outer(repulsion, repulsion) * density[::-1] ** 2 - field[:, :, None] * field[:, None]
    )
    terms = [
        -(with_hops(first, rest) + with_repulsion(first)) / 24,
        float((rest * density * gains).sum()) / 24,
        -with_repulsion(rest) / 12,
    ]
    hops = first + rest
    lacking = with_repulsion(hops) - float((hops * density * gains).sum())
    share = float(np.clip((first * density).sum() / ((hops * density).sum() or 1.0), 0, 1))
    terms.append(lacking * ((share + share**2) / 48 + (1 - share + (1 - share) ** 2) / 24))
    for layer in others[:-1]:
        rest = rest - layer
        terms.append(with_hops(layer, rest) / 24 - with_hops(rest, layer) / 12)
    value, margin = sum(terms), DOUBT * sum(map(abs, terms))
    return Span(value - margin, value, value + margin)


def widest_gap(tiling: Tiling) -> float:
    """The most energy that one hop can gain: the repulsion and the width of the band."""
    hops = sum(
        max(len(one.modes) * abs(one.coefficient) for one in cells) for cells in tiling.layers
    )
    return 2 * hops + 4 * max((abs(value) for _, value in tiling.repulsion), default=0.0)


def _matrices(cells: Sequence[Cell], sites: int) -> Array:
    """The hops of one electron, for each spin."""
    hops = np.zeros((2, sites, sites))
    for cell in cells:
        for low, high in cell.bonds:
            hops[low // sites, low % sites, high % sites] = 2 * cell.coefficient
    return hops + hops.swapaxes(1, 2)


def _nested(outer: Array, inner: Array) -> Array:
    once = outer @ inner - inner @ outer
    return outer @ once - once @ outer


def _hartree_fock(hops: Array, repulsion: Array, filling: Array) -> Array:
    """The density matrix of each spin, by damped iteration from these occupations."""
    electrons, density = filling.sum(axis=1).round().astype(int), np.zeros_like(hops)
    for _ in range(ITERATIONS):
        for spin in (0, 1):
            fock = hops[spin] + np.diag(repulsion * (filling[1 - spin] - 0.5))
            orbitals = np.linalg.eigh(fock)[1][:, : electrons[spin]]
            density[spin] = orbitals @ orbitals.T
        filling = (filling + np.einsum("sii->si", density)) / 2
    return density
