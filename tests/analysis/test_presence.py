"""How often made-up pilots are taken for a dead device's."""

import numpy as np
import pytest

from cqpe_hw.analysis.measure.presence import silence

TIMES, PILOTS = np.arange(1, 21), 400


def stops(left, shots):
    """The share of pilots that stop, where this share of a fading line is left."""
    random, fading, count = np.random.default_rng(0), 0.8 * np.exp(-TIMES / 15), 0
    for energy in random.uniform(-np.pi, np.pi, PILOTS):
        signal = (left * fading * np.exp(-1j * energy * TIMES)).view(float) + 0.03
        values = 2 * random.binomial(shots, (1 + signal) / 2) / shots - 1
        count += bool(silence(values, np.full(40, 1 / shots), fading.repeat(2) / np.sqrt(2)))
    return count / PILOTS


@pytest.mark.parametrize(
    ("left", "shots", "least", "most"),
    [(0, 1000, 0.97, 1), (0, 20, 0.9, 1), (0.2, 1000, 0, 0), (0.5, 100, 0, 0.02), (1, 2, 0, 0)],
)
def test_only_a_pilot_that_could_show_a_signal_and_does_not_stops(left, shots, least, most):
    assert least <= stops(left, shots) <= most
