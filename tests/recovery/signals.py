"""Small signals that the recovery tests share."""

import numpy as np

from benchmarks.spectra import Lines, draw_times, measure
from cqpe_hw.recovery import Samples


def lines(energies, weights):
    return Lines(np.array(energies), np.array(weights), np.ones(len(energies), bool))


THREE = lines([-1.3, -0.4, 0.9], [0.5, 0.2, 0.3])


def sample(source=THREE, *, seed=0, count=40, length=200, step=1.0, shots=400, shift=0.0, via=None):
    """Binomial samples of the lines. `via(times, signal)` stands for an imperfect device."""
    rng = np.random.default_rng(seed)
    times = draw_times(rng, count, length, step)
    signal = source.signal(times, shift)
    return measure(rng, times, via(times, signal) if via else signal, shots, shift=shift)


def given(times, values, shots):
    counts = np.full(len(times), shots)
    return Samples(np.asarray(times, float), np.asarray(values, complex), counts, counts)


def rows(samples, which):
    columns = samples.times, samples.values, samples.real_shots, samples.imag_shots
    return Samples(*(column[which] for column in columns), samples.shift, samples.readout)


def energies(spectrum):
    return np.array([level.energy for level in spectrum.levels])


def sigmas(spectrum):
    return np.array([level.sigma for level in spectrum.levels])


def assert_finds(spectrum, source=THREE, *, within=2e-3):
    """The spectrum is reliable, and has every line within four sigma, with useful sigmas."""
    assert spectrum.reliable, spectrum.warnings
    assert len(spectrum.levels) == len(source.targets)
    assert np.all(np.abs(energies(spectrum) - source.targets) < 4 * sigmas(spectrum))
    assert sigmas(spectrum).max() < within
