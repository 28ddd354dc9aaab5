"""The interface of `recover`, and the forms that samples from elsewhere can take."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import settings
from hypothesis import strategies as st

from benchmarks.spectra import cramer_rao, draw_times, measure
from cqpe_hw.errors import InputError
from cqpe_hw.recovery import METHODS, IvdstOptions, periodogram, recover
from tests.recovery.signals import (
    THREE,
    assert_finds,
    energies,
    given,
    lines,
    rows,
    sample,
    sigmas,
)


def test_the_default_finds_the_levels_their_number_and_the_signal():
    spectrum = recover(sample())
    assert_finds(spectrum)
    assert [level.weight for level in spectrum.levels] == pytest.approx(THREE.weights, abs=0.03)
    assert [level.music_energy for level in spectrum.levels] == pytest.approx(
        THREE.energies, abs=5e-3
    )
    times = np.arange(-50.0, 200.0)
    assert spectrum.signal(times) == pytest.approx(THREE.signal(times), abs=0.06)
    assert spectrum.window == pytest.approx((-np.pi, np.pi))
    assert (spectrum.contrast, spectrum.decay_rate) == (1, 0)
    assert 0.5 < spectrum.chi_square < 1.7
    assert spectrum.convergence[-1] <= 1e-6


def test_energies_imaging_and_periodogram_include_the_shift():
    source = lines(THREE.energies - 100, THREE.weights)
    samples = sample(source, shift=-99.2)
    spectrum = recover(samples, center=-100.5)
    assert_finds(spectrum, source)
    axis, imaging = spectrum.imaging
    assert np.abs(axis[imaging.argmax()] - source.energies).min() < 5e-3
    assert axis[periodogram(samples, axis).argmax()] == pytest.approx(-101.3, abs=5e-3)


def test_the_periodogram_of_a_lone_line_peaks_at_its_weight():
    times = np.arange(1.0, 9.0)
    curve = periodogram(given(times, 0.7 * np.exp(-0.5j * times), 10), [0.5, 0.5 + np.pi / 4])
    assert curve == pytest.approx([0.7, 0])


def test_levels_picks_the_strongest_and_the_rest_are_still_fitted():
    everything, spectrum = (
        recover(sample(), method="fit"),
        recover(sample(), levels=2, method="fit"),
    )
    assert energies(spectrum) == pytest.approx(energies(everything)[[0, 2]], abs=1e-7)
    assert [line.energy for line in spectrum.other_lines] == pytest.approx([-0.4], abs=2e-3)
    assert spectrum.imaging is None


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_error_bars_that_cover_its_error(method):
    spectrum = recover(
        sample(count=70), levels=3, method=method, ivdst=IvdstOptions(iterations=300)
    )
    assert_finds(spectrum, within=5e-3)
    assert spectrum.method == method
    assert np.sqrt(np.diag(spectrum.covariance)) == pytest.approx(sigmas(spectrum))


def test_the_informed_start_beats_the_plain_one_in_few_iterations():
    def error(seed, start):
        spectrum = recover(
            sample(seed=seed, count=20),
            levels=3,
            guesses=THREE.energies + 1e-3,
            method="ivdst-music",
            ivdst=IvdstOptions(variant="paper", start=start, iterations=20),
        )
        return np.abs(energies(spectrum) - THREE.energies).max()

    assert max(error(seed, "informed") for seed in range(4)) < 3e-3
    assert max(error(seed, "plain") for seed in range(4)) > 3e-3


def test_wrong_guesses_do_not_pull_the_result():
    guessed = recover(sample(), guesses=[-1.29, -0.7, 2.0, 2.5], method="fit")
    assert energies(guessed) == pytest.approx(energies(recover(sample(), method="fit")), abs=1e-6)


def test_sigma_is_the_cramer_rao_bound_when_shot_noise_is_all():
    ratios = [
        sigmas(recover(samples, method="fit")) / cramer_rao(THREE, samples)
        for samples in (sample(seed=seed) for seed in range(9))
    ]
    assert np.median(ratios) == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_excitation_errors_use_the_covariance():
    pair = lines([0.5, 0.5 + 3.2 / 200], [0.5, 0.5])
    found = [recover(sample(pair, seed=seed), levels=2, method="fit") for seed in range(80)]
    upper = [spectrum.levels[1] for spectrum in found]
    stated = np.mean([level.excitation_sigma for level in upper])
    assert np.std([level.excitation for level in upper]) == pytest.approx(stated, rel=0.25)
    difference = np.array([-1, 1])
    assert upper[0].excitation_sigma ** 2 == pytest.approx(
        difference @ found[0].covariance @ difference
    )
    assert found[0].levels[0].excitation == found[0].levels[0].excitation_sigma == 0


@settings(max_examples=8)
@for_all(st.permutations(range(60)))
def test_row_order_changes_nothing(order):
    first, second = sample(count=30, length=40), sample(count=30, length=40, seed=1, shots=77)
    both = given(np.append(first.times, -second.times), [*first.values, *second.values.conj()], 1)
    shots = np.append(first.real_shots, second.real_shots)
    both = replace(both, real_shots=shots, imag_shots=shots)
    options = {"ivdst": IvdstOptions(iterations=5)}
    assert recover(rows(both, list(order)), **options).levels == recover(both, **options).levels


def test_repeats_and_negative_times_count_as_more_shots():
    first = sample()
    second = measure(np.random.default_rng(1), -first.times, THREE.signal(-first.times), 400)
    twice = given([*first.times, *second.times], [*first.values, *second.values], 400)
    once = given(first.times, (first.values + second.values.conj()) / 2, 800)
    assert energies(recover(twice, method="fit")) == pytest.approx(
        energies(recover(once, method="fit")), abs=1e-9
    )
    assert sigmas(recover(twice, method="fit")) == pytest.approx(
        sigmas(recover(once, method="fit")), rel=1e-6
    )


def test_unmeasured_parts_are_ignored():
    samples = sample(count=80)
    odd = np.arange(80) % 2 == 1
    values = samples.values.copy()
    values.real[odd], values.imag[~odd] = np.nan, 0.9
    assert_finds(
        recover(replace(samples, values=values, real_shots=400 * ~odd, imag_shots=400 * odd))
    )


def test_times_off_any_grid_use_the_fit_alone():
    rng = np.random.default_rng(0)
    times = rng.uniform(-200, 200, 40)
    samples = measure(rng, times, THREE.signal(times), 400)
    spectrum = recover(samples)
    assert_finds(spectrum)
    assert spectrum.time_step is None
    assert spectrum.levels[0].music_energy is None
    assert any("fit ran alone" in note for note in spectrum.notes)
    with pytest.raises(InputError, match="no grid"):
        recover(samples, method="ivdst-music")


def test_rounded_times_are_put_back_on_their_grid():
    source = lines(THREE.energies - 40, THREE.weights)
    samples = sample(source, step=np.pi / 7)
    spectrum = recover(replace(samples, times=samples.times.round(2)), center=-40, method="fit")
    assert_finds(spectrum, source)
    assert spectrum.chi_square < 1.7


def test_noise_free_values_give_exact_levels():
    times = sample().times
    spectrum = recover(given(times, THREE.signal(times), 1000), method="fit")
    assert energies(spectrum) == pytest.approx(THREE.energies, abs=1e-9)
    assert any("less noisy" in note for note in spectrum.notes)


def test_single_shots_suffice_when_there_are_many():
    assert_finds(recover(sample(count=1000, length=2000, shots=1), method="fit"))


def test_a_long_signal_falls_back_to_the_fit_or_is_refused():
    rng = np.random.default_rng(0)
    times = draw_times(rng, 50, 100_000, 1.0)
    samples = measure(rng, times, THREE.signal(times), 400)
    spectrum = recover(samples)
    assert_finds(spectrum, within=1e-6)
    assert spectrum.imaging is None
    with pytest.raises(InputError, match="memory"):
        recover(sample(), method="ivdst-music", signal_length=10**9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_a_partial_run_is_unreliable_but_no_error(count, method):
    times = np.arange(1.0, count + 1)
    spectrum = recover(given(times, np.exp(-1j * times), 1000), method=method)
    assert "few_samples" in spectrum.problems
    assert not spectrum.reliable
    assert spectrum.signal([1.0]).shape == (1,)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "prony"}, "auto, fit"),
        ({"levels": 0}, "levels is 0"),
        ({"levels": 1000}, "levels is 1000"),
        ({"center": np.nan}, "finite"),
        ({"guesses": [np.inf]}, "finite"),
        ({"time_step": -1}, "time_step"),
        ({"signal_length": 0}, "signal_length"),
        ({"ivdst": IvdstOptions(start="informed")}, "needs guesses"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        recover(sample(), **options)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (given([1, np.nan], [0, 0], 10), "finite"),
        (given([1, 2], [0, 0], -1), "negative"),
        (given([1, 2], [0], 10), "length"),
        (given([1, 2], [0, 180], 200), "not counts"),
        (given(np.arange(50_001), np.zeros(50_001), 1), "at most 50,000"),
    ],
)
def test_bad_samples_are_refused(samples, message):
    with pytest.raises(InputError, match=message):
        recover(samples)
