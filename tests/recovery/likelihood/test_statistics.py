"""Small versions of the benchmarks. The bounds allow for the scatter of so few seeds."""

from functools import partial

import numpy as np
import pytest

from benchmarks import recovery_trust as trust
from benchmarks.recovery_accuracy import CASES, run
from benchmarks.spectra import reference


def test_lih_is_recovered_at_the_statistical_limit(shared):
    result = run(CASES["lih"], reference("lih", shared / "spectra"), "fit", range(30))
    assert np.count_nonzero(result.errors.max(axis=1) > 1e-3) <= 1
    assert result.over_bound < 1.35


def test_music_alone_is_within_half_a_millihartree_on_lih(shared):
    result = run(CASES["lih"], reference("lih", shared / "spectra"), "auto", range(5))
    assert np.median(result.music) < 0.5e-3


@pytest.mark.slow
def test_h8_is_recovered_through_its_weak_lines(shared):
    result = run(CASES["h8"], reference("h8", shared / "spectra"), "fit", range(20))
    assert np.median(result.errors.mean(axis=1)) < 0.06e-3


@pytest.mark.parametrize(
    ("make", "seeds"),
    [
        (trust.random_trial, 40),
        pytest.param(
            partial(trust.random_trial, contrast=0.8, decay=1.0), 40, marks=pytest.mark.slow
        ),
        (trust.dominant_trial, 120),
        (partial(trust.dominant_trial, exported=True), 120),
        (partial(trust.pair_trial, misread=True, calibrated=200), 60),
    ],
    ids=["random", "decay", "dominant", "exported", "calibrated"],
)
def test_two_sigma_covers_the_truth(make, seeds):
    total = trust.tally(make, range(seeds))
    assert total.reliable >= 0.8 * seeds
    assert total.coverage >= 0.9
    # Inflated error bars would cover too, so the typical deviation must be near 0.67 sigma.
    assert 0.5 < np.median(total.deviations) < 0.9


@pytest.mark.slow
def test_starved_runs_fail_without_being_confidently_wrong():
    total = trust.tally(partial(trust.random_trial, starved=True), range(80))
    assert 10 < total.reliable < 50
    assert total.confidently_wrong <= 1


@pytest.mark.slow
def test_merged_levels_of_h8_are_not_reported_confidently(shared):
    lines = reference("h8", shared / "spectra")
    total = trust.tally(partial(trust.short_trial, lines=lines), range(30))
    assert total.problems["unresolved"] > 5
    assert total.confidently_wrong <= 1


def test_ladders_of_few_shots_are_followed(shared):
    lines = reference("lih", shared / "spectra")
    total = trust.tally(partial(trust.ladder_trial, lines=lines), range(25))
    assert total.reliable >= 22
    assert total.coverage >= 0.88


def test_pure_noise_yields_no_level():
    total = trust.tally(trust.noise_trial, range(100))
    assert total.with_levels <= 1
    assert total.reliable == 0
