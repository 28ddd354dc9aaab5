"""Hermitian Toeplitz matrices acting on signals with x(-t) = conj x(t), in real arithmetic.

Such a signal on [-N, N] is 2N + 1 real numbers, its Fourier transform is real, and every
Hermitian Toeplitz matrix has a full set of eigenvectors of this kind. That halves the FFTs and
quarters the linear algebra.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from cqpe_hw.recovery.arrays import Complexes, Reals

_ROOT_TWO = np.sqrt(2.0)


def pack(half: Complexes) -> Reals:
    """Orthonormal real coordinates of signals given at times 0..N along the last axis."""
    packed = np.ascontiguousarray(half * _ROOT_TWO).view(np.float64)[..., 1:]
    packed[..., 0] = half[..., 0].real
    return packed


def unpack(packed: Reals) -> Complexes:
    """The inverse of `pack`."""
    half = np.empty((*packed.shape[:-1], packed.shape[-1] // 2 + 1), complex)
    np.divide(packed, _ROOT_TWO, out=half.view(np.float64)[..., 1:])
    half[..., 0] = packed[..., 0]
    return half


class Embedding:
    """Toeplitz matrices on [-N, N], held as the eigenvalues of a circulant that contains them."""

    def __init__(self, length: int) -> None:
        self.length = length
        self.points = 2 * length + 1
        self._size = fft.next_fast_len(2 * self.points - 1, real=True)
        self.diagonal_lengths = np.arange(self.points, 0, -1.0)

    def transform(self, packed: Reals) -> Reals:
        """The unitary Fourier transform of zero-padded signals."""
        return fft.irfft(unpack(packed), self._size, norm="ortho")

    def symbol(self, column: Complexes) -> Reals:
        """The circulant's eigenvalues, for the Toeplitz matrix with this first column."""
        return fft.irfft(column, self._size, norm="forward")

    def multiply(self, symbol: Reals, transformed: Reals) -> Reals:
        """The matrix times signals that are given by their transforms."""
        return pack(fft.rfft(symbol * transformed, norm="ortho")[..., : self.length + 1])

    def average_diagonals(self, power: Reals) -> Complexes:
        """The first column of the Toeplitz average of sum(c v v*), given sum(c transform(v)^2)."""
        return fft.rfft(power)[: self.points] / self.diagonal_lengths

    def norm(self, column: Complexes) -> float:
        """The Frobenius norm of the Toeplitz matrix with this first column."""
        squares = self.diagonal_lengths * (column.real**2 + column.imag**2)
        return float(np.sqrt(2 * squares.sum() - squares[0]))
