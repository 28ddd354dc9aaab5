from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import hankel, toeplitz

from benchmarks.dense_ivdst import complete_dense
from cqpe_hw.errors import InputError
from cqpe_hw.recovery import IvdstOptions
from cqpe_hw.recovery.sensing.ivdst import Known, complete
from cqpe_hw.recovery.sensing.subspace import esprit, music, signal_space
from cqpe_hw.recovery.sensing.toeplitz import Embedding, pack, unpack
from tests.recovery.signals import THREE


def sparse(length, count, noise):
    rng = np.random.default_rng(length)
    mask = np.zeros(length + 1, complex)
    mask[[0, *(1 + rng.choice(length, count, replace=False))]] = 1 + 1j
    signal = THREE.signal(np.arange(length + 1))
    signal[1:] += noise * (rng.normal(size=length) + 1j * rng.normal(size=length))
    return Known(signal * mask.real, mask)


def mirrored(half):
    return np.concatenate([half[:0:-1].conj(), half])


def test_the_fft_product_is_the_toeplitz_product():
    rng = np.random.default_rng(0)
    space = Embedding(6)
    column = unpack(rng.normal(size=25))
    packed = rng.normal(size=13)
    product = space.multiply(space.symbol(column), space.transform(packed))
    assert mirrored(unpack(product)) == pytest.approx(toeplitz(column) @ mirrored(unpack(packed)))
    assert space.norm(column) == pytest.approx(np.linalg.norm(toeplitz(column)))
    assert pack(unpack(packed)) == pytest.approx(packed)


@pytest.mark.parametrize("informed", [False, True])
@pytest.mark.parametrize(
    "options",
    [IvdstOptions(), IvdstOptions(momentum=False), IvdstOptions(threshold=0.2, step=0.3)],
)
def test_full_rank_agrees_with_the_dense_oracle(options, informed):
    known = sparse(12, 6, noise=0.05)
    start = np.exp(1.2j * np.arange(13)) if informed else known.values
    fast = complete(known, start, options, rank=25, iterations=40)
    dense = complete_dense(known, start, options, iterations=40)
    assert np.abs(dense.signal - start).max() > 0.05
    assert fast.signal == pytest.approx(dense.signal, abs=1e-9)
    assert fast.convergence == pytest.approx(dense.convergence, rel=1e-6)


def test_low_rank_fills_the_gaps_from_the_plain_start():
    known, truth = sparse(60, 25, noise=0), THREE.signal(np.arange(61))
    filled = complete(known, known.values, IvdstOptions(), rank=6, iterations=1000).signal
    assert np.linalg.norm(filled - truth) < 0.1 * np.linalg.norm(known.values - truth)


def test_the_tolerance_stops_the_iteration():
    known = sparse(30, 12, noise=0)
    options = IvdstOptions(tolerance=0.01)
    changes = complete(known, known.values, options, rank=6, iterations=500).convergence
    assert changes[-1] <= 0.01 < min(changes[:-1])


def test_music_and_esprit_are_exact_without_noise():
    space = signal_space(THREE.signal(np.arange(41)), 3)
    assert np.sort(music(space)[0]) == pytest.approx(THREE.energies, abs=1e-6)
    assert np.sort(esprit(space)) == pytest.approx(THREE.energies, abs=1e-9)


def test_the_imaging_function_is_that_of_the_hankel_matrix():
    signal = sparse(20, 20, noise=0.05).values
    whole = mirrored(signal)
    noise_space = np.linalg.svd(hankel(whole[:21], whole[20:]))[0][:, 3:]
    _, angles, imaging = music(signal_space(signal, 3))
    atoms = np.exp(-1j * np.outer(np.arange(21), angles)) / np.sqrt(21)
    assert imaging == pytest.approx(1 / np.linalg.norm(noise_space.conj().T @ atoms, axis=0), 1e-3)


@pytest.mark.parametrize(
    "bad",
    [
        {"step": 0},
        {"threshold": -1},
        {"rank": 0},
        {"iterations": 2.5},
        {"start": "warm"},
        {"variant": "fast"},
    ],
)
def test_bad_options_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        replace(IvdstOptions(), **bad)
