"""Samples from elsewhere, and our own after a trip through a file."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cqpe_hw
from cqpe_hw.cli import main
from cqpe_hw.formats.samples import format_samples, read_samples_file, table
from cqpe_hw.recovery import Samples, Scatter
from tests import cases

ENERGIES, WEIGHTS = np.array([-1.9, 0.7]), np.array([0.6, 0.4])
TIMES = 0.4 * np.arange(1, 81)


def signal(times=TIMES, noise=0.02):
    parts = np.random.default_rng(5).normal(size=(2, len(times))) * noise
    return np.exp(-1j * np.outer(times, ENERGIES)) @ WEIGHTS + parts[0] + 1j * parts[1]


def save(folder, header, *columns):
    delimiter = "," if "," in header else " "
    np.savetxt(folder / "z.txt", np.transpose(columns), "%.17g", delimiter, header=header)
    return folder / "z.txt"


def assert_finds(result, energies, sigma):
    assert result.reliable
    assert cases.energies(result) == pytest.approx(energies, abs=4 * sigma / 0.4)
    strongest = max(result.levels, key=lambda level: level.weight)
    assert strongest.sigma == pytest.approx(sigma / 0.6, rel=0.3)


# The Cramer-Rao bound for a line of weight 1.
BOUND = 0.02 / np.linalg.norm(TIMES)


@pytest.mark.parametrize(
    "header",
    ["t,re,im", "Time (a.u.)  Re(C)  Im(C)", "tau,z_real,z_imag", "time,RealPart,ImagPart"],
)
def test_without_shots_the_noise_is_estimated(tmp_path, header):
    result = cqpe_hw.analyze(save(tmp_path, header, TIMES, signal().real, signal().imag))
    assert_finds(result, ENERGIES, BOUND)
    assert result.unit == ("hartree" if "a.u." in header else "")


def test_femtoseconds_give_hartree(tmp_path):
    times = np.round(TIMES * 0.024188843265857, 6)
    result = cqpe_hw.analyze(save(tmp_path, "time[fs] Re Im", times, signal().real, signal().imag))
    assert_finds(result, ENERGIES, BOUND)


@pytest.mark.parametrize(("names", "power"), [("sigma", 1), ("re_err,im_err", 1), ("variance", 2)])
def test_errors_weigh_the_rows(tmp_path, names, power):
    errors = np.where(np.arange(80) % 2, 0.2, 0.01)
    z, columns = signal(noise=errors), [errors**power] * len(names.split(","))
    result = cqpe_hw.analyze(save(tmp_path, f"t,re,im,{names}", TIMES, z.real, z.imag, *columns))
    assert_finds(result, ENERGIES, 1 / np.linalg.norm(TIMES / errors))


def test_real_parts_give_each_mirror_pair_once(tmp_path):
    path = save(tmp_path, "time,real", TIMES, signal().real)
    result = cqpe_hw.analyze(path, guesses=ENERGIES)
    assert_finds(result, [0.7, 1.9], BOUND * 2**0.5)
    assert [level.music_energy for level in result.levels] == pytest.approx([0.7, 1.9], abs=0.01)
    assert_finds(cqpe_hw.analyze(path, center=-1.5), [-1.9, -0.7], BOUND * 2**0.5)
    for method in ("fft", "qmegs", "esprit"):
        found = cases.energies(cqpe_hw.analyze(path, method=method))
        assert found == pytest.approx([0.7, 1.9], abs=0.03)


def test_a_level_that_merges_with_its_image_is_not_reliable(tmp_path):
    real = 0.5 * np.cos(0.03 * TIMES) + 0.5 * np.cos(2 * TIMES) + (signal() - signal(noise=0)).real
    assert not cqpe_hw.analyze(save(tmp_path, "time,real", TIMES, real)).reliable


def test_series_that_start_just_off_zero(tmp_path):
    times = TIMES - 0.3999
    real = [*signal(times).real, *np.cos(times)]
    path = save(tmp_path, "series,time,real", np.repeat([4, 5], 80), np.tile(times, 2), real)
    with pytest.raises(cqpe_hw.InputError, match="2 series in one file"):
        cqpe_hw.analyze(path)
    assert_finds(cqpe_hw.analyze(path, series=4), [0.7, 1.9], BOUND * 2**0.5)


def test_a_guessed_window_is_said_under_the_levels(tmp_path, capsys):
    path = save(tmp_path, "t,re,im", TIMES, signal().real, signal().imag)
    assert main(["analyze", str(path)]) == 0
    assert "is a guess" in capsys.readouterr().out
    assert cqpe_hw.analyze(path).to_json()["window_guessed"]
    assert cqpe_hw.analyze(path, center=0).warnings == ()


def test_an_export_needs_no_centre(tmp_path):
    campaign = {"seed": 1, "hamiltonian": {"atoms": "He 0 0 0; He 0 0 1.5", "basis": "6-31g"}}
    campaign["hamiltonian"] |= {"active_electrons": 2, "active_orbitals": 2}
    result = cqpe_hw.run(campaign, out=tmp_path / "run")
    cqpe_hw.export_samples(tmp_path / "run", tmp_path / "z.csv")
    again = cqpe_hw.analyze(tmp_path / "z.csv", levels=1)
    assert again.levels[0].energy == pytest.approx(result.levels[0].energy, abs=1e-4)
    assert (again.unit, again.window_guessed) == ("hartree", False)
    assert again.spectrum.window == pytest.approx(result.spectrum.window)
    frame = pytest.importorskip("pandas").read_csv(tmp_path / "z.csv")
    assert len(frame) == result.resources.samples
    assert np.isfinite(frame[["time", "real", "imag", "shots"]].to_numpy(float)).all()


@given(seed=st.integers(0, 999), shift=st.floats(-500, 500), errors=st.integers(0, 12))
def test_measured_noise_survives_the_file(tmp_path_factory, seed, shift, errors):
    rng, path = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "scatter.csv"
    shots = rng.integers(1, 999, 80)
    moves = rng.normal(size=(errors, 80, 2)) @ [1, 1j]
    scatter = Scatter(*rng.uniform(1e-5, 0.1, (2, 80)), moves, verified=bool(seed % 2))
    samples = Samples(TIMES, signal(), shots, shots, shift, scatter=scatter)
    path.write_text(format_samples(samples, center=shift + 1, time_step=0.4))
    file = read_samples_file(path)
    assert (file.center, file.time_step, file.samples.shift) == (shift + 1, 0.4, shift)
    assert file.samples.values == pytest.approx(samples.values, abs=1e-13)
    np.testing.assert_equal(vars(file.samples.scatter), vars(scatter))


def test_joined_exports_keep_only_a_window_that_they_share(tmp_path):
    samples = Samples(TIMES, signal(), np.full(80, 99), np.full(80, 99), -3.0)
    first = format_samples(samples, center=-3.0)
    for second, center in [
        (first, -3),
        (format_samples(replace(samples, shift=1), center=1), None),
    ]:
        (tmp_path / "z.csv").write_text(first + second)
        file = read_samples_file(tmp_path / "z.csv")
        assert (file.center, len(file.samples)) == (center, 160)


def test_a_fuller_header_further_down_loses_no_rows(tmp_path):
    (tmp_path / "z.csv").write_text("time,real\n1,0.5\ntime,real,imag\n2,0.1,0.2\n")
    with pytest.raises(cqpe_hw.InputError, match="line 3"):
        read_samples_file(tmp_path / "z.csv")


def test_too_many_rows_are_refused_before_any_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 1000)
    for rows in (1200, 2000, 5000):
        (tmp_path / "z.csv").write_text("time,real,imag,shots\n" + "1,?\n" * rows)
        with pytest.raises(cqpe_hw.InputError, match="limit of 1,000 rows"):
            cqpe_hw.analyze(tmp_path / "z.csv")
