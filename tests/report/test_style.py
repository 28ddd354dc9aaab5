import pytest

from cqpe_hw.report.style import new_figure, tick_logarithms


@pytest.mark.parametrize("ends", [(2e5, 9e5), (8.1e5, 8.3e5), (1.1e-4, 2e-3), (60, 480), (1, 1e6)])
def test_a_log_axis_of_any_range_has_a_few_distinct_numbers(ends):
    figure, (axes,) = new_figure()
    axes.loglog(ends, ends)
    tick_logarithms(axes)
    figure.draw_without_rendering()
    low, high = axes.get_xlim()
    shown = [
        label.get_text()
        for label in axes.get_xticklabels(which="both")
        if label.get_text() and low <= label.get_position()[0] <= high
    ]
    assert 2 <= len(set(shown)) == len(shown) <= 8
