"""MUSIC and ESPRIT: frequencies from a signal that is known at every step."""

from __future__ import annotations

import numpy as np
from scipy import fft
from scipy.linalg import qr
from scipy.optimize import minimize_scalar

from cqpe_hw.recovery.arrays import Complexes, Reals
from cqpe_hw.recovery.scan import highest_peaks
from cqpe_hw.recovery.sensing.toeplitz import Embedding, unpack

_OVERSAMPLING = 16
_SPARE_VECTORS = 4
_MAX_STEPS = 60


def signal_space(signal: Complexes, count: int) -> Complexes:
    """Rows that span the leading subspace of the Hankel matrix of a signal given at 0..N.

    With its columns reversed, the Hankel matrix of [-N, N] is Hermitian Toeplitz, and lines of
    positive weight are its positive eigenvalues. The rows run over steps -N/2..N/2.
    """
    space = Embedding((len(signal) - 1) // 2)
    count = min(count, space.points - 1)
    symbol = space.symbol(signal[: space.points])
    size = min(count + _SPARE_VECTORS, space.points)
    transforms = space.transform(np.random.default_rng(0).normal(size=(size, space.points)))
    previous = np.zeros(count)
    for _ in range(_MAX_STEPS):
        basis = qr(space.multiply(symbol, transforms).T, mode="economic")[0].T
        transforms = space.transform(basis)
        values, rotation = np.linalg.eigh((transforms * symbol) @ transforms.T)
        if np.allclose(values[size - count :], previous, rtol=1e-9):
            break
        previous = values[size - count :]
    half = unpack(rotation[:, size - count :].T @ basis)
    return np.hstack([half[:, :0:-1].conj(), half])


def music(space: Complexes) -> tuple[Reals, Reals, Reals]:
    """The peaks of the imaging function, then the function's abscissae and values.

    Frequencies are in radians per step. The function is 1 over the distance of a normalised
    line from the signal space.
    """
    count, points = space.shape
    size = fft.next_fast_len(_OVERSAMPLING * points)
    captured = np.zeros(size)
    for row in space:
        captured += np.abs(fft.ifft(row, size, norm="forward")) ** 2 / points
    angles, spacing = 2 * np.pi * fft.fftfreq(size), 2 * np.pi / size

    def escaped(offset: float, origin: float) -> float:
        line = np.exp(1j * (origin + offset * spacing) * np.arange(points))
        return float(1 - np.sum(np.abs(space @ line) ** 2) / points)

    origins = angles[highest_peaks(captured, count)]
    minima = [
        minimize_scalar(escaped, bounds=(-1, 1), args=(origin,), method="bounded")
        for origin in origins
    ]
    peaks = origins + spacing * np.array([minimum.x for minimum in minima])
    # The peaks are far narrower than the scan's spacing, so their tips are added to it.
    angles = np.append(angles, peaks)
    distances = np.append(1 - captured, [minimum.fun for minimum in minima])
    order = np.argsort(angles, kind="stable")
    return peaks, angles[order], 1 / np.sqrt(distances[order].clip(1e-16))


def esprit(space: Complexes) -> Reals:
    """The frequencies -arg eig(R), in radians per step, where R solves S[:-1] R = S[1:]."""
    rotation = np.linalg.lstsq(space[:, :-1].T, space[:, 1:].T, rcond=None)[0]
    return -np.angle(np.linalg.eigvals(rotation).astype(complex))
