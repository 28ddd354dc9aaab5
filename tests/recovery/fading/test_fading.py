"""Twirled signals that fade, against the eigenphases of the simulated step."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.twirled import dimer, evolve, measure, xxz
from cqpe_hw.recovery import METHODS, recover
from cqpe_hw.recovery.fading import forecast_errors

STEP, STEPS = 0.5, np.arange(1, 37)


@cache
def chain(decay=0.12):
    rng = np.random.default_rng(0)
    return evolve(xxz(6, rng), STEP, decay, len(STEPS), rng, control="reference")


def drawn(signal, seed=0, shots=5e6, steps=STEPS, **options):
    return measure(signal, steps, shots, np.random.default_rng(seed), **options)


def recovered(samples, **options):
    return recover(samples, **{"levels": 2, "center": -2.0, "time_step": STEP} | options)


def misses(spectrum, signal):
    return np.array([level.energy for level in spectrum.levels]) - np.sort(signal.energies[:2])


def test_a_chain_is_precise_and_its_error_bars_are_neither_narrow_nor_wide():
    spectra = [recovered(drawn(chain(), seed, turn=0.1 * (seed % 2))) for seed in range(8)]
    errors = np.array([misses(spectrum, chain()) for spectrum in spectra])
    sigmas = np.array([[level.sigma for level in spectrum.levels] for spectrum in spectra])
    assert all(spectrum.reliable for spectrum in spectra)
    assert np.sqrt(np.mean(errors**2)) < 0.003
    assert 0.4 < np.sqrt(np.mean((errors / sigmas) ** 2)) < 1.5


def test_jumps_between_levels_are_in_the_error_bars():
    rng = np.random.default_rng(1)
    signal = evolve(dimer(rng), STEP, 0.2, len(STEPS), rng, control="directional")
    spectrum = recovered(drawn(signal, shots=1e8))
    assert spectrum.reliable
    assert np.all(abs(misses(spectrum, signal)) < [3 * level.sigma for level in spectrum.levels])


def test_a_signal_that_fades_within_the_gap_is_unreliable_and_still_gives_its_decay():
    spectrum = recovered(drawn(chain(0.6), shots=5e4, steps=STEPS[:10]))
    assert not spectrum.reliable
    assert spectrum.decay_rate == pytest.approx(0.6, rel=0.5)


def test_the_model_follows_the_noiseless_signal():
    samples = drawn(chain())
    spectrum = recovered(samples, levels=None)
    assert abs(spectrum.signal(samples.times) - 0.85 * chain().values).max() < 0.01
    assert spectrum.decay_rate == pytest.approx(0.12, rel=0.2)
    assert spectrum.levels[0].energy == pytest.approx(chain().energies[:2].min(), abs=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs(method):
    spectrum = recovered(drawn(chain(), shots=5e5), method=method, levels=1)
    (level,) = spectrum.levels
    assert abs(level.energy - chain().energies[0]) < 4 * level.sigma


@pytest.mark.parametrize("count", [2, 3, 5, 30])
def test_noise_alone_gives_no_reliable_level(count):
    silent = replace(chain(), values=np.zeros(len(STEPS)))
    assert not recovered(drawn(silent, steps=STEPS[:count])).reliable


def forecast(signal, times, variances):
    lines = signal.energies, 0.85 * signal.weights
    width = 2 * np.pi / STEP
    return forecast_errors(*lines, 2, signal.decay, times, variances, verified=True, width=width)


def test_the_forecast_is_what_recovery_states_and_grows_with_the_noise():
    samples = drawn(chain())
    times, variances = samples.times, samples.scatter.real_variances
    sigmas, clarity = forecast(chain(), times, variances)
    stated = [level.sigma for level in recovered(samples).levels]
    assert np.all(abs(np.log(sigmas[np.argsort(chain().energies[:2])] / stated)) < np.log(1.5))
    worse, dimmer = forecast(chain(), times, 1e4 * variances)
    assert np.all(worse > 5 * sigmas)
    assert dimmer.max() < 5 < clarity.min()


@pytest.mark.parametrize("decay", [0.0, 1e3, np.inf, np.nan])
@pytest.mark.parametrize("variance", [0.0, np.inf, np.nan])
def test_the_forecast_is_finite_on_degenerate_input(decay, variance):
    signal = replace(chain(), decay=decay, energies=np.zeros(3), weights=np.array([0.5, 0.5, 0]))
    for times in (STEP * STEPS, np.empty(0)):
        sigmas, clarity = forecast(signal, times, np.full(len(times), variance))
        assert np.all(np.isfinite(sigmas) & (sigmas > 0) & (clarity < 5))
