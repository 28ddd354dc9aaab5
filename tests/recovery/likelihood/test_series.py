"""Series from other experiments: on a baseline, with a decay for each line, or wandering."""

import numpy as np
import pytest

import cqpe_hw
from benchmarks.recovery_series import CASES
from cqpe_hw.recovery import Samples, recover
from cqpe_hw.report.tables import levels_table


def analyzed(folder, times, values, *, noise=0.01, **options):
    rng = np.random.default_rng(0)
    parts = [values.real, values.imag] if np.iscomplexobj(values) else [values]
    table = np.column_stack([times, *(part + rng.normal(0, noise, len(times)) for part in parts)])
    header = ",".join(["time", "real", "imag"][: table.shape[1]])
    np.savetxt(folder / "series.csv", table, "%.8g", ",", header=header, comments="")
    return cqpe_hw.analyze(folder / "series.csv", center=0, method="fit", **options)


@pytest.mark.parametrize("baseline", [0.5, -0.3])
def test_a_fringe_is_read_off_its_baseline(tmp_path, baseline):
    times = 20.0 * np.arange(1, 46)
    fringe = 0.3 * np.exp(-times / 900) * np.cos(0.031 * times + 0.7)
    result = analyzed(tmp_path, times, baseline + fringe, levels=1)
    (level,) = result.levels
    assert result.reliable and abs(level.energy - 0.031) < 3 * level.sigma < 3e-4
    assert result.spectrum.offset == pytest.approx(baseline, abs=0.01)
    assert any("A baseline of" in note for note in result.notes)


def test_each_part_may_have_a_baseline_of_its_own(tmp_path):
    times = np.arange(1.0, 41)
    result = analyzed(tmp_path, times, 0.3 - 0.2j + 0.3 * np.exp(-0.9j * times), levels=1)
    assert result.reliable and result.levels[0].energy == pytest.approx(0.9, abs=2e-3)
    assert result.spectrum.model.baseline == pytest.approx(0.3 - 0.2j, abs=0.01)


def test_a_level_at_zero_is_no_baseline(tmp_path):
    times = np.arange(1.0, 41)
    result = analyzed(tmp_path, times, 0.6 + 0.4 * np.exp(-0.9j * times))
    assert [level.energy for level in result.levels] == pytest.approx([0, 0.9], abs=2e-3)


def test_each_line_gets_its_own_decay(tmp_path):
    times = 0.1 * np.arange(48)
    values = 0.5 * np.exp(-(5j + 0.05) * times) + 0.45 * np.exp((11j - 1.2) * times)
    result = analyzed(tmp_path, times, values, levels=2)
    assert result.reliable and "decay rate" in levels_table(result).header
    for level, energy, rate in zip(result.levels, (-11, 5), (1.2, 0.05), strict=True):
        assert abs(level.energy - energy) < 3 * level.sigma < 0.1
        assert level.decay_rate == pytest.approx(rate, rel=0.1, abs=0.01)


def test_a_close_pair_is_not_taken_for_one_line_that_fades(tmp_path):
    times, energies = np.arange(1.0, 61), [-1.0, 0.7, 0.75]
    result = analyzed(tmp_path, times, np.exp(-1j * np.outer(times, energies)) @ [0.4, 0.3, 0.3])
    assert [level.energy for level in result.levels] == pytest.approx(energies, abs=2e-3)
    assert result.levels[0].decay_rate is None


@pytest.mark.parametrize("case", ["clean", "clean-real"])
def test_clean_series_lose_nothing(case):
    for seed in range(3):
        series = CASES[case](seed)
        ideal = recover(series.samples, levels=2, method="fit", device_noise=False)
        sigmas = [[one.sigma for one in found.levels] for found in (series.recovered(), ideal)]
        assert sigmas[0] == pytest.approx(sigmas[1], rel=0.05)


def test_a_phase_that_bends_widens_the_error_bar():
    times, shots = np.arange(1.0, 81), np.full(80, 10_000)
    noise = np.random.default_rng(0).normal(0, 0.02, (80, 2)) @ [1, 1j]

    def sigma(bend):
        phases = 1.3 * times + bend * (times / 40 - 1) ** 2 - bend / 3
        samples = Samples(times, 0.95 * np.exp(-1j * phases) + noise, shots, shots)
        return recover(samples, levels=1, method="fit").levels[0].sigma

    assert sigma(0.04) > 3 * sigma(0.0)


@pytest.mark.parametrize(
    ("name", "energies"), [("baseline.csv", [0.0082]), ("own_decays.csv", [30, 70])]
)
def test_the_shared_series(shared, name, energies):
    result = cqpe_hw.analyze(shared.parent / "inputs" / name, levels=len(energies), center=0)
    assert result.reliable
    for level, energy in zip(result.levels, energies, strict=True):
        assert abs(level.energy - energy) < 3 * level.sigma < 0.01 * energy


@pytest.mark.parametrize("seed", [100_000, 100_019])
def test_a_baseline_under_lines_with_phases_and_decays_is_no_level(seed):
    series = CASES["everything"](seed)
    spectrum = series.recovered()
    assert [level.energy for level in spectrum.levels] == pytest.approx(series.energies, abs=5e-3)
    assert spectrum.model.baseline == pytest.approx(series.baseline, abs=0.02)
