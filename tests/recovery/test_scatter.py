"""Samples that come with their measured noise, on sparse times with no decay."""

from dataclasses import replace

import numpy as np
import pytest

from cqpe_hw.errors import InputError
from cqpe_hw.recovery import Readout, Samples, Scatter, corrected, recover

NOISE = np.tile([0.01, 0.2], 20)


def twirled():
    rng = np.random.default_rng(0)
    times = rng.choice(np.arange(1.0, 501), len(NOISE), replace=False)
    noise = NOISE * rng.normal(size=(2, len(NOISE)))
    shots = np.full(len(NOISE), 10**6)
    values = 0.8 * np.exp(-0.7j * times) + noise[0] + 1j * noise[1]
    return Samples(times, values, shots, shots, scatter=Scatter(NOISE**2, NOISE**2, np.empty(0)))


def with_scatter(samples, **changes):
    return replace(samples, scatter=replace(samples.scatter, **changes))


def level(samples):
    return recover(samples, levels=1, time_step=1.0, method="fit").levels[0]


def test_sigma_is_the_bound_of_the_measured_variances():
    samples = twirled()
    found, bound = level(samples), 1 / (0.8 * np.linalg.norm(samples.times / NOISE))
    assert found.sigma == pytest.approx(bound, rel=0.25)
    assert abs(found.energy - 0.7) < 3 * bound


def test_a_calibration_error_reaches_the_weight():
    samples = twirled()
    found = level(with_scatter(samples, shifts=0.05 * samples.values[None]))
    assert found.weight_sigma == pytest.approx(0.05 * 0.8, rel=0.05)


def test_repeated_mirrored_and_unmeasured_rows_pool_to_the_same_level():
    one = twirled()
    shots = np.concatenate([one.real_shots // 2] * 2 + [[0]])
    variances = np.concatenate([2 * NOISE**2] * 2 + [[np.nan]])
    times = np.concatenate([one.times, -one.times, [3.0]])
    values = np.concatenate([one.values, one.values.conj(), [0]])
    split = Samples(times, values, shots, shots, scatter=Scatter(variances, variances, np.empty(0)))
    assert level(split).energy == pytest.approx(level(one).energy, abs=1e-9)
    assert level(split).sigma == pytest.approx(level(one).sigma, rel=1e-6)


def test_the_readout_is_not_corrected_twice():
    samples = replace(twirled(), readout=Readout(1000, 100, 1000, 200))
    assert np.array_equal(corrected(samples).values, samples.values)
    assert level(samples) == level(twirled())


@pytest.mark.parametrize(
    "changes",
    [{"real_variances": np.ones(3)}, {"imag_variances": 0 * NOISE}, {"shifts": np.ones((1, 3))}],
)
def test_a_malformed_scatter_is_refused(changes):
    with pytest.raises(InputError, match="scatter"):
        recover(with_scatter(twirled(), **changes))
