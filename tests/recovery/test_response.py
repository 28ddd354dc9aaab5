"""The fit of a kick's response, on signals that are not of its own model."""

import numpy as np
import pytest
from scipy.special import j0

from cqpe_hw.recovery.response import Series, fit_response


def measured(signal, seed, *, sigma=0.01):
    rows = [
        (count * step, step, noise)
        for step in (0.4, 0.25)
        for noise in (1.0, 2.0)
        for count in range(1 + int(noise) % 2, 21, 2)
    ]
    times, steps, noises = np.array(rows).T
    values = signal(times, steps, noises) + np.random.default_rng(seed).normal(0, sigma, len(rows))
    return Series(times, steps, noises, values, np.full(len(rows), sigma**2), lead=3.0)


def heated(times, steps, noises):
    """A line at 1.2 that the step and a growing density of quasiparticles both move."""
    density = 0.004 * noises * (3 + times / steps / 2)
    energy = 1.2 + 0.3 * steps**2 + 2 * density
    return 2 * np.exp(-2.5 * density * times - 0.05 * noises) * np.sin(energy * times)


def test_the_error_bar_covers_the_line_at_no_noise_and_no_step():
    fits = [fit_response(measured(heated, seed)) for seed in range(12)]
    energies, sigmas = np.array([fit.frequencies for fit in fits]).reshape(-1, 2).T
    assert np.sqrt(np.mean(((energies - 1.2) / sigmas) ** 2)) < 1.4
    assert sigmas.max() < 0.02
    assert fits[0].noise_shift == pytest.approx(0.07, abs=0.025)
    assert fits[0].step_shifts == pytest.approx([0.048], abs=0.02)


def test_a_second_band_is_a_second_line():
    def two(times, steps, noises):
        return np.exp(-0.02 * noises * times) * (np.sin(times) + 0.5 * np.sin(3 * times))

    fit = fit_response(measured(two, 0))
    assert sorted(fit.frequencies[0]) == pytest.approx([1, 3], abs=0.03)


def test_a_continuum_fades_without_noise_and_a_line_does_not():
    def band(times, steps, noises):
        return j0(0.3 * times) * heated(times, steps, noises)

    line, broad = (fit_response(measured(one, 1)) for one in (heated, band))
    assert abs(line.width[0]) < 2 * line.width[1]
    assert broad.width[0] > 2 * broad.width[1] + 0.05
    energies = np.linspace(0, 4, 401)
    assert energies[line.broadened(energies).argmax()] == pytest.approx(1.2, abs=0.04)
