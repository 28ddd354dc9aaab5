"""Readout error, lost contrast, decay, offsets, and the frame of the shot noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from cqpe_hw.errors import InputError
from cqpe_hw.recovery import Readout, corrected, recover
from cqpe_hw.recovery.grid import find_grid
from cqpe_hw.recovery.observations import observe
from tests.recovery.signals import THREE, assert_finds, given, lines, sample


def misread(_, signal):
    """An ancilla that reads 3% of zeros and 15% of ones wrongly."""

    def part(mean):
        zero = (1 + mean) / 2
        return 2 * (0.97 * zero + 0.15 * (1 - zero)) - 1

    return part(signal.real) + 1j * part(signal.imag)


def exported(samples):
    values = samples.values * np.exp(-1j * samples.shift * samples.times)
    return replace(samples, values=values, shift=0.0)


def test_corrected_inverts_the_confusion_matrix():
    times = np.arange(1.0, 9.0)
    samples = given(times, misread(times, THREE.signal(times)), 100)
    fixed = corrected(replace(samples, readout=Readout(100, 3, 200, 30)))
    assert fixed.values == pytest.approx(THREE.signal(times))
    assert fixed.readout is None


def test_a_calibration_restores_the_weights_and_its_error_reaches_their_bars():
    samples = sample(via=misread, shots=4000)
    exact, rough = (
        recover(replace(samples, readout=Readout(100 * n, 3 * n, 100 * n, 15 * n)), method="fit")
        for n in (10**5, 1)
    )
    assert_finds(exact)
    assert [level.weight for level in exact.levels] == pytest.approx(THREE.weights, abs=0.01)
    # The gain 0.82 is known to 0.041 from 100 shots of each bit, so a weight of 0.5 to 0.025.
    assert rough.levels[0].weight_sigma == pytest.approx(0.025, rel=0.1)
    assert exact.levels[0].weight_sigma < 0.004


@pytest.mark.parametrize("readout", [Readout(10, 11, 10, 0), Readout(100, 50, 100, 50)])
def test_a_useless_calibration_is_refused(readout):
    with pytest.raises(InputError, match="calibration"):
        recover(replace(sample(), readout=readout))


def test_an_unfinished_calibration_is_ignored():
    assert_finds(recover(replace(sample(), readout=Readout(100, 3, 0, 0)), method="fit"))


def test_an_uncalibrated_offset_is_fitted_and_is_no_level():
    spectrum = recover(sample(via=misread, shift=0.2), method="fit")
    assert_finds(spectrum)
    assert spectrum.offset == pytest.approx(0.12, abs=0.02)
    assert spectrum.contrast == pytest.approx(0.82, abs=0.04)


def test_an_offset_seen_from_another_frame_is_not_reported_confidently():
    spectrum = recover(exported(sample(via=misread, shift=0.2, shots=2000)), method="fit")
    assert "artefact" in spectrum.problems


def test_a_minor_constant_line_on_a_lossy_device_is_suspect():
    samples = sample(shots=4000, via=lambda _, signal: 0.7 * signal + 0.1)
    assert "artefact" in recover(samples, method="fit").problems
    assert recover(samples, method="fit", device_noise=False).reliable


@pytest.mark.parametrize("source", [lines([0.0, 1.0], [0.3, 0.7]), lines([0.0], [0.85])])
def test_a_true_level_at_the_shift_is_kept(source):
    assert_finds(recover(sample(source), method="fit"), source)


def test_contrast_and_decay_are_fitted():
    samples = sample(
        count=60, shots=4000, via=lambda times, signal: 0.8 * np.exp(-times / 200) * signal
    )
    spectrum = recover(samples, method="fit")
    assert_finds(spectrum)
    assert spectrum.decay_rate == pytest.approx(1 / 200, rel=0.2)
    assert spectrum.contrast == pytest.approx(0.8, abs=0.08)
    assert recover(samples, method="fit", device_noise=False).decay_rate == 0


def test_a_sample_at_time_zero_measures_the_contrast():
    times = np.append(0, sample().times)
    # Half of the weight is in no line that the fit can see, and is not the device's fault.
    values = np.where(times == 0, 0.9, 0.45 * THREE.signal(times))
    assert recover(given(times, values, 4000), method="fit").contrast == pytest.approx(0.9)


def test_an_ancilla_that_relaxes_with_depth_adds_no_level():
    def relax(times, signal):
        kept = np.exp(-times / 200)
        return kept * signal + 0.3 * (1 - kept) * (1 + 1j)

    assert_finds(recover(sample(count=60, via=relax), method="fit"))


@pytest.mark.parametrize("seed", range(3))
def test_a_phase_error_does_not_shift_the_levels(seed):
    spectrum = recover(sample(seed=seed, via=lambda _, signal: np.exp(0.3j) * signal), method="fit")
    assert_finds(spectrum)
    assert any("turned by" in note for note in spectrum.notes)


def test_binomial_variances_are_used_only_in_the_measured_frame():
    source = lines([0.7], [1.0])
    samples = sample(source, shift=0.2, shots=100)
    grid = find_grid(samples.times, center=0)
    measured = observe(samples, grid)
    measured = measured.expecting(source.signal(measured.times, 0.2))
    assert measured.variances.max() == pytest.approx(1 / 100, rel=0.02)
    assert 0 < measured.variances.min() < 0.05 / 100
    turned = observe(exported(samples), grid)
    assert turned.expecting(source.signal(turned.times)).variances == pytest.approx(0.75 / 100)


def test_jumps_between_levels_do_not_pull_them_together():
    pair, rate = lines([-0.8, 0.8], [0.55, 0.45]), 0.04

    def jumping(times, _):
        """Both amplitudes fade, and each feeds the other."""
        generator = np.diag(-1j * pair.targets - rate) + 0.4 * rate * (1 - np.eye(2))
        return np.array([(expm(generator * time) @ [0.55, 0.45]).sum() for time in times])

    for seed in range(3):
        samples = sample(pair, seed=seed, count=20, length=20, step=0.8, shots=10**5, via=jumping)
        assert_finds(recover(samples, levels=2), pair, within=6e-4)
