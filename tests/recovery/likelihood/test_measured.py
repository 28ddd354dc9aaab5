"""Signals as a device leaves them: faint, with phases of their own, and with levels hidden."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from benchmarks.recovery_measured import Score, manila, simulated
from cqpe_hw.recovery import recover
from tests.recovery.signals import THREE, energies, lines, sample


def test_lines_with_phases_of_their_own_are_found():
    score = Score.of(simulated(seed, clarity=(10, 15)) for seed in range(10))
    assert score.right.all() and score.reliable.sum() >= 8
    assert score.pulls[score.reliable].max() < 4


@pytest.mark.parametrize("drift", [0.0, 0.5])
def test_noise_gives_a_flagged_candidate(drift):
    for seed in range(5):
        result = simulated(seed, lines=0, drift=drift).analyzed()
        assert len(result.levels) == 1 and not result.reliable


def test_measured_series_are_mostly_read_right(shared):
    # A sample of them. benchmarks.recovery_measured takes all, and compares with the FFT.
    score = Score.of(islice(manila(shared / "manila"), 0, None, 6))
    assert score.right.mean() > 0.6
    assert score.reliable.mean() > 0.35 and score.right[score.reliable].mean() > 0.8


def test_a_bias_larger_than_a_faint_line_is_not_taken_for_the_level():
    series = simulated(3, clarity=(12, 12), lines=1)
    bent = replace(series, values=series.values + 0.05 * np.cos(series.times / series.times[-1]))
    (level,) = bent.analyzed().levels
    assert series.miss(level.energy) < 4 * level.sigma < series.half_bin


def test_clean_data_keep_the_strict_model():
    spectrum = recover(sample(count=200), levels=3, method="fit")
    assert not spectrum.model.free_phases
    assert energies(spectrum) == pytest.approx(THREE.energies, abs=1e-3)


def test_the_blend_width_covers_a_pair_that_shows_as_one_line():
    pair = lines([0.5, 0.5015, -1.0], [0.3, 0.3, 0.4])
    spectrum = recover(sample(pair), method="fit")
    other, blend = spectrum.levels
    assert blend.blend_width > 0.0015 > 5 * blend.sigma
    assert other.blend_width < np.pi / 200
    assert any("blend_width" in note for note in spectrum.notes)
