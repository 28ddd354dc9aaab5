"""An operator on a line of wires, as a matrix product of its Pauli coefficients.

    Tr(O P_1 ... P_n) w^|P| = A_1[P_1] A_2[P_2] ... A_n[P_n],

where |P| counts the factors that are not the identity. With w < 1 a truncation gives up long
strings before the short ones that are measured. Each truncation also keeps exactly every string
that ends at the pair of wires that it separates, or starts there, and so the trace.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from cqpe_hw.devices.twin.transfer import Real

# From 0.5 to 0.7 the errors are much the same, and outside they grow.
WEIGHT = 0.6
# A truncation keeps eight directions whatever their size, so a bond must be larger.
LEAST_BOND = 12
# A direction with less than this share of the norm is dropped, however small the bond.
NEGLIGIBLE = 1e-6

_WEIGHTS = np.array([1, WEIGHT, WEIGHT, WEIGHT])
_PAIR_WEIGHTS = np.kron(_WEIGHTS, _WEIGHTS)


class Block(NamedTuple):
    """A channel on the places `first` and `first` + 1, of which the first is the higher digit."""

    first: int
    matrix: Real


class Moments(NamedTuple):
    """Tr(O Z_i) for each place, and Tr(O Z_i Z_j) for each pair of them, with 0 where i = j."""

    singles: Real
    pairs: Real


class _Site(NamedTuple):
    """An isometry whose last index faces the centre, and the trace of the line up to there."""

    tensor: Real
    trace: Real


def mirrored(matrix: Real) -> Real:
    """The same channel with its two wires exchanged."""
    return matrix.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)


class MatrixProduct:
    """Starts as the state of all zeros.

    It is kept in canonical form about a centre, which moves to each block. The sites behind the
    centre and those ahead are two stacks, so one piece of code sweeps both ways.
    """

    def __init__(self, width: int) -> None:
        zero = np.array([1, 0, 0, WEIGHT]).reshape(1, 4, 1) / np.hypot(1, WEIGHT)
        self._behind = [_Site(np.empty(0), np.ones(1))]
        self._ahead = self._behind + [_Site(zero, np.ones(1))] * (width - 1)
        self._centre, self._place, self._heading = zero, 0, 1
        self._log_norm = width * np.log(np.hypot(1, WEIGHT))

    def after(self, blocks: Sequence[Block], bonds: Sequence[int]) -> MatrixProduct:
        """The operator after these blocks, with the bond after place i cut to `bonds[i]`."""
        other = copy(self)
        other._behind, other._ahead = list(self._behind), list(self._ahead)
        other._evolve(blocks, bonds)
        return other

    def _evolve(self, blocks: Sequence[Block], bonds: Sequence[int]) -> None:
        for layer in _layers(blocks):
            is_rising = 2 * self._place <= layer[0].first + layer[-1].first + 1
            if is_rising != (self._heading > 0):
                self._turn()
            for first, matrix in layer if is_rising else layer[::-1]:
                self._go_to(first if is_rising else first + 1)
                matrix = matrix if is_rising else mirrored(matrix)
                self._apply(_PAIR_WEIGHTS[:, None] * matrix / _PAIR_WEIGHTS, bonds[first])

    def moments(self, blocks: Sequence[Block], readout: Real, bonds: Sequence[int]) -> Moments:
        """What is read after some more blocks.

        `readout` has for each place the two rows that give its I and its Z. The last block on each
        pair goes into those rows, and so costs no truncation.
        """
        earlier: list[Block] = []
        last: dict[int, Real] = {}
        taken: set[int] = set()
        for block in reversed(blocks):
            if taken.isdisjoint(places := (block.first, block.first + 1)):
                last[block.first] = block.matrix
            else:
                earlier.append(block)
            taken.update(places)
        branch = self.after(earlier[::-1], bonds)
        share = np.exp(branch._log_norm / len(readout))
        return _moments(_read([share * one for one in branch._tensors()], last, readout))

    def _tensors(self) -> list[Real]:
        line = [site.tensor for site in self._behind[1:]] + [self._centre]
        line += [site.tensor.T for site in self._ahead[:0:-1]]
        return line if self._heading > 0 else [tensor.T for tensor in line[::-1]]

    def _turn(self) -> None:
        self._behind, self._ahead = self._ahead, self._behind
        self._centre, self._heading = self._centre.T, -self._heading

    def _go_to(self, place: int) -> None:
        if (place - self._place) * self._heading < 0:
            self._turn()
            self._go_to(place)
            self._turn()
        while self._place != place:
            centre = self._centre.reshape(-1, self._centre.shape[2])
            basis = _orthonormal(centre)
            self._advance(basis, (basis.T @ centre) @ self._take_next())

    def _take_next(self) -> Real:
        tensor = self._ahead.pop().tensor
        return tensor.T.reshape(tensor.shape[2], -1)

    def _advance(self, basis: Real, centre: Real) -> None:
        tensor = basis.reshape(-1, 4, basis.shape[1])
        trace = self._behind[-1].trace @ tensor[:, 0]
        self._behind.append(_Site(tensor, trace / (np.abs(trace).max() or 1.0)))
        self._centre = centre.reshape(len(centre), 4, -1)
        self._place += self._heading

    def _apply(self, matrix: Real, bond: int) -> None:
        rows = 4 * len(self._centre)
        pair = self._centre.reshape(rows, -1) @ self._take_next()
        pair = (matrix @ pair.reshape(rows // 4, 16, -1)).reshape(rows, -1)
        if rows <= bond or pair.shape[1] <= bond:
            basis = _orthonormal(pair)
        else:
            starts = (self._behind[-1].trace[:, None, None] * np.eye(4)).reshape(rows, 4)
            ends = pair.reshape(rows, 4, -1) @ self._ahead[-1].trace
            basis = _leading(pair, _orthonormal(np.hstack([starts, ends])), bond)
        centre = basis.T @ pair
        squares = np.einsum("ij,ij->i", centre, centre)
        norm = np.sqrt(squares.sum()) or 1.0
        kept = squares >= min((NEGLIGIBLE * norm) ** 2, squares.max())
        self._log_norm += np.log(norm)
        self._advance(basis[:, kept], centre[kept] / norm)


def _layers(blocks: Sequence[Block]) -> list[list[Block]]:
    """Sets of blocks that share no place, in time order, each sorted along the line."""
    layers: list[list[Block]] = []
    reached: dict[int, int] = {}
    for block in blocks:
        depth = max(reached.get(block.first, 0), reached.get(block.first + 1, 0))
        reached[block.first] = reached[block.first + 1] = depth + 1
        if depth == len(layers):
            layers.append([])
        layers[depth].append(block)
    return [sorted(layer, key=lambda block: block.first) for layer in layers]


def _orthonormal(columns: Real) -> Real:
    packed, factors, *_ = lapack.dgeqrf(columns, lwork=64 * columns.shape[1])
    return lapack.dorgqr(packed[:, : len(factors)], factors, 64 * len(factors), True)[0]


def _leading(matrix: Real, kept: Real, count: int) -> Real:
    """A basis of the columns `kept` and of nearly the leading singular vectors of the rest.

    One power iteration from random vectors takes a fifth of the time of a decomposition.
    """
    sketch = matrix @ _random(matrix.shape[1], count - kept.shape[1])
    sketch -= kept @ (kept.T @ sketch)
    return _orthonormal(np.hstack([kept, matrix @ (matrix.T @ sketch)]))


@lru_cache(maxsize=64)
def _random(rows: int, columns: int) -> Real:
    # Raw bits, whose stream NumPy promises never to change.
    return np.random.PCG64(0).random_raw((rows, columns)) / 2.0**64 - 0.5


def _read(tensors: list[Real], last: Mapping[int, Real], readout: Real) -> list[Real]:
    """The matrix product of the strings of I and Z that are read."""
    read: list[Real] = []
    while (place := len(read)) < len(tensors):
        if place not in last:
            read.append(readout[place] / _WEIGHTS @ tensors[place])
            continue
        one, other = tensors[place : place + 2]
        rows = np.kron(readout[place], readout[place + 1]) @ last[place] / _PAIR_WEIGHTS
        pair = one.reshape(-1, len(other)) @ other.reshape(len(other), -1)
        read.append(np.eye(2 * len(one)).reshape(len(one), 2, -1))
        read.append((rows @ pair.reshape(len(one), 16, -1)).reshape(2 * len(one), 2, -1))
    return read


def _moments(tensors: list[Real]) -> Moments:
    ends = [np.ones(1)]
    for tensor in tensors[:0:-1]:
        ends.append(tensor[:, 0] @ ends[-1])
    # Row 0 has no Z so far, and row i + 1 has one at place i.
    table, rows = np.zeros((len(tensors) + 1, len(tensors))), np.ones((1, 1))
    for place, (tensor, end) in enumerate(zip(tensors, ends[::-1], strict=True)):
        table[: place + 1, place] = rows @ (tensor[:, 1] @ end)
        rows = np.vstack([rows @ tensor[:, 0], rows[0] @ tensor[:, 1]])
    return Moments(table[0], table[1:] + table[1:].T)
