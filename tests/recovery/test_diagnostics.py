"""Each way of being wrong is flagged, and its nearest harmless case is not."""

from dataclasses import replace

import numpy as np
import pytest

from cqpe_hw.recovery import PROBLEMS, recover
from tests.recovery.signals import THREE, assert_finds, given, lines, sample


def problems(samples, **options):
    spectrum = recover(samples, **{"method": "fit", **options})
    assert set(spectrum.problems) <= set(PROBLEMS)
    assert bool(spectrum.warnings) == bool(spectrum.problems) != spectrum.reliable
    return spectrum.problems


def test_a_missing_level():
    assert problems(sample(), levels=4) == ("missing",)
    assert problems(sample(), levels=3) == ()


def test_a_stray_line_in_the_place_of_a_guessed_level():
    source = lines([-1.3, -1.1, 2.0], [0.5, 0.4, 0.1])
    assert problems(sample(source), levels=3, guesses=[-1.31, -1.2, -1.11]) == ("missing",)
    assert problems(sample(source), levels=3, guesses=[-1.1, -0.9, 2.3]) == ()


@pytest.mark.parametrize("seed", range(3))
def test_a_close_pair_is_unresolved_until_the_times_grow(seed):
    pair = lines([0.5, 0.508, -1.0], [0.35, 0.35, 0.3])
    assert "unresolved" in problems(sample(pair, seed=seed), levels=3, device_noise=False)
    assert_finds(recover(sample(pair, seed=seed, length=1000), levels=3, method="fit"), pair)


def test_two_guesses_on_one_line_are_unresolved_unless_degenerate():
    assert "unresolved" in problems(sample(), guesses=[0.896, 0.904])
    assert problems(sample(), guesses=[0.9, 0.9 + 1e-9]) == ()


def test_noise_far_beyond_the_shots_is_a_poor_fit():
    noisy = sample(shots=100)
    assert "poor_fit" in problems(given(noisy.times, noisy.values, 100_000))


def test_a_line_at_the_edge_of_the_window():
    assert problems(sample(), center=0.91 - np.pi) == ("edge",)
    assert problems(sample(), center=1.2 - np.pi) == ()


def test_a_guess_outside_the_window():
    assert problems(sample(), guesses=[5.0]) == ("edge",)


def test_times_that_use_every_second_step_leave_rival_aliases():
    assert "rival" in problems(sample(step=2.0), time_step=1.0)


def test_real_parts_alone_leave_the_mirror_image_as_a_rival():
    samples = sample(count=80)
    assert "rival" in problems(replace(samples, imag_shots=0 * samples.imag_shots))


def test_a_tie_for_the_last_place_is_a_problem_only_among_weak_lines():
    strong = recover(sample(lines([-1.0, 1.3], [0.5, 0.5])), levels=1, method="fit")
    assert strong.reliable
    assert any("about as strong" in note for note in strong.notes)
    times = sample().times
    weak = given(times, lines([-1.0, 0.4, 1.3], [0.5, 0.102, 0.1]).signal(times), 400)
    assert problems(weak, levels=2) == ("rival",)
    assert problems(weak, levels=2, guesses=[-0.9, 0.5]) == ()


def test_a_level_near_the_shift_is_not_silently_taken_for_an_offset():
    source = lines([-1.0, -0.007], [0.5, 0.1])
    times = sample().times
    samples = given(times, source.signal(times), 110)
    spectrum = recover(samples, method="fit")
    assert spectrum.offset > 0.05
    assert spectrum.problems == ("artefact",)
    assert_finds(recover(samples, method="fit", device_noise=False), source)


def test_a_baseline_that_strays_from_the_likelihood_is_unreliable():
    uneven = lines(THREE.energies, [0.8, 0.1, 0.1])
    assert "rival" in problems(sample(uneven, count=25), levels=3, method="fft")
    assert problems(sample(uneven, count=25), levels=3) == ()


def test_crowded_levels_whose_weights_differ_by_a_half_are_no_blend():
    flagged = 0
    for seed in range(20):
        weak = np.random.default_rng(seed).uniform(0.2, 1.2, 200)
        source = lines([0.065, 0.1, 0.1125, 0.13, *weak], [0.17, 0.14, 0.16, 0.11, *[0.0021] * 200])
        samples = sample(source, seed=seed, count=76, length=250, step=2.5, shots=100)
        flagged += "unresolved" in problems(samples, levels=4)
    assert flagged <= 2
