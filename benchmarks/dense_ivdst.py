"""IVDST with dense matrices, step by step as published: the oracle for the structured form.

An iteration costs O(N^3), so `recover` never calls it.
"""

from __future__ import annotations

from itertools import islice

import numpy as np
from scipy.linalg import toeplitz

from cqpe_hw.recovery.arrays import Complexes
from cqpe_hw.recovery.sensing.ivdst import Completion, IvdstOptions, Known, schedule


def complete_dense(
    known: Known, start: Complexes, options: IvdstOptions, *, iterations: int
) -> Completion:
    """Fill in the signal between the known points, keeping every singular value."""
    measured, signal = _mirrored(known.values), _mirrored(start)
    mask = np.append(known.mask[:0:-1], known.mask)
    block = _toeplitz_average(np.outer(signal, signal.conj()))
    state = last = (signal, block, np.trace(block).real / len(signal))
    changes = []
    for momentum, step in islice(schedule(options), iterations):
        signal, block, corner = (
            now + momentum * (now - before) for now, before in zip(state, last, strict=True)
        )
        error = signal - measured
        signal = signal - step * (mask.real * error.real + 1j * mask.imag * error.imag)

        left, singular, right = np.linalg.svd(block)
        singular = np.maximum(singular - options.threshold, 0)
        block = (left * singular) @ right

        whole = np.block([[np.array([[corner]]), signal.conj()[None]], [signal[:, None], block]])
        values, vectors = np.linalg.eigh(whole)
        kept = np.count_nonzero(singular) + 1
        whole = (vectors[:, -kept:] * values[-kept:].clip(0)) @ vectors[:, -kept:].conj().T

        last, state = state, (whole[1:, 0], _toeplitz_average(whole[1:, 1:]), whole[0, 0].real)
        changes.append(float(np.linalg.norm(state[1] - last[1]) / np.linalg.norm(last[1])))
        if changes[-1] <= options.tolerance:
            break
    return Completion(state[0][len(start) - 1 :], tuple(changes))


def _mirrored(half: Complexes) -> Complexes:
    return np.concatenate([half[:0:-1].conj(), [half[0].real], half[1:]])


def _toeplitz_average(matrix: Complexes) -> Complexes:
    return toeplitz([matrix.diagonal(-lag).mean() for lag in range(len(matrix))])
