"""Late times that lie close together fit many energies, a fringe apart, almost equally well."""

import numpy as np
import pytest

from benchmarks.spectra import measure
from cqpe_hw.recovery import recover
from tests.recovery.signals import energies, lines, sigmas

PAIR = lines([-1.137, 0.48], [0.7, 0.3])


@pytest.mark.parametrize("levels", [2, None])
@pytest.mark.parametrize("start", [100, 300, 1000])
def test_a_neighbouring_fringe_is_never_certain_and_no_strong_line_is_dropped(start, levels):
    times = start + 0.5 * np.arange(40)
    for seed in range(4):
        samples = measure(np.random.default_rng(seed), times, PAIR.signal(times), 200)
        spectrum = recover(samples, levels=levels, method="fit")
        assert len(spectrum.levels) == 2
        is_right = np.all(np.abs(energies(spectrum) - PAIR.targets) < 5 * sigmas(spectrum))
        assert is_right or "rival" in spectrum.problems
