import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.spectra import draw_times
from cqpe_hw.errors import InputError
from cqpe_hw.recovery.grid import find_grid


def indices(seed, length, count=30):
    steps = draw_times(np.random.default_rng(seed), count, length, 1).astype(int)
    return steps // np.gcd.reduce(steps)


@given(st.integers(0, 1000), st.integers(30, 100_000), st.floats(1e-3, 1e3))
def test_the_step_of_exact_times_is_found(seed, length, step):
    grid = find_grid(step * indices(seed, length), center=0)
    assert grid.regular
    assert grid.step == pytest.approx(step, rel=1e-12)


@given(st.integers(0, 1000), st.floats(0.1, 3), st.sampled_from(["%.3f", "%.6f", "%.7g"]))
def test_the_step_of_printed_times_is_found_within_its_error(seed, step, style):
    times = step * indices(seed, 2000)
    grid = find_grid(np.array([float(style % time) for time in times]), center=0)
    assert grid.regular
    assert grid.step == pytest.approx(step, rel=5 * grid.step_error + 1e-10)


@given(st.integers(0, 1000), st.integers(5, 60))
def test_arbitrary_times_have_no_grid(seed, count):
    assert not find_grid(np.random.default_rng(seed).uniform(0, 100, count), center=0).regular


def test_whole_times_near_a_coarser_grid_are_not_moved():
    assert find_grid(np.array([10.0, 20.0, 31.0]), center=0).step == 1


def test_a_given_step_sets_the_window_even_if_the_times_miss_it():
    grid = find_grid(np.array([0.31234, 1.77777]), center=2, step=0.5)
    assert not grid.regular
    assert grid.width == pytest.approx(4 * np.pi)


def test_a_grid_too_long_to_scan_is_refused():
    with pytest.raises(InputError, match="longer time step"):
        find_grid(np.array([1.0, 1e9]), center=0, step=1.0)


@pytest.mark.parametrize("seed", range(4))
def test_a_grid_with_another_origin_is_not_taken_for_a_rounded_one(seed):
    times = np.round(0.2 + 0.5 * draw_times(np.random.default_rng(seed), 40, 1000, 1), 1)
    assert find_grid(times, center=0.0).step == pytest.approx(0.1)
