"""The IVDST that converges, against non-negative least squares and through `recover`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls

from benchmarks.recovery_accuracy import CASES
from benchmarks.spectra import Lines as Source
from cqpe_hw.recovery import IvdstOptions, pipeline, recover
from cqpe_hw.recovery.grid import find_grid
from cqpe_hw.recovery.likelihood.model import Model
from cqpe_hw.recovery.observations import observe
from cqpe_hw.recovery.sensing.completion import complete_and_estimate
from cqpe_hw.recovery.sensing.convex import Objective, minimise
from cqpe_hw.recovery.sensing.vandermonde import TimeSpan, Tones
from tests.recovery.signals import THREE, energies, given, lines, sample

LIH = Source(
    np.array([-7.88087395, -7.75139658, -7.32777981, -7.23648004]),
    np.array([0.265, 0.231, 0.267, 0.231]),
    np.ones(4, bool),
)


def real_parts(samples):
    zero = np.zeros_like(samples.imag_shots)
    return replace(samples, values=samples.values.real + 0j, imag_shots=zero, real_only=True)


def observed(samples):
    grid = replace(find_grid(samples.times, center=0.0, step=1.0), mirrored=samples.real_only)
    return observe(samples, grid), grid


def solve(samples, start=None, **options):
    problem, options = Objective(*observed(samples)), IvdstOptions(**options)
    return minimise(problem, start or Tones(), options, rank=6, iterations=1000)


def signal(angles, weights, length):
    return np.exp(-1j * np.outer(np.arange(length + 1), angles)) @ weights


def on_a_fine_grid(samples, threshold):
    """SciPy's solution of the same problem, on a grid that is refined around its own lines."""
    coarse = np.linspace(0 if samples.real_only else -np.pi, np.pi, 3000)
    near = on_a_grid(samples, threshold, coarse)[0][:, None] + np.linspace(-2e-3, 2e-3, 81)
    return on_a_grid(samples, threshold, np.append(coarse, near))


def on_a_grid(samples, threshold, angles):
    """The last row adds threshold x total weight to the misfit."""
    waves = np.exp(-1j * np.outer(samples.times, angles))
    parts = [np.real] if samples.real_only else [np.real, np.imag]
    scale = np.sqrt(2 / (len(parts) * len(samples)))
    matrix = np.vstack([*(scale * part(waves) for part in parts), np.full(len(angles), 1e-3)])
    target = np.concatenate([*(scale * part(samples.values) for part in parts), [-1e3 * threshold]])
    weights = nnls(matrix, target)[0]
    return angles[weights > 0], weights[weights > 0]


@pytest.mark.parametrize(
    "samples",
    [
        sample(count=14, length=60),
        sample(count=60, length=60, shots=5000),
        sample(lines([0.5, 0.54, 3.14], [0.4, 0.3, 0.3]), count=20, length=60),
        sample(count=25, length=60, via=lambda times, z: z * np.exp(-times / 50)),
        real_parts(sample(count=30, length=60)),
    ],
    ids=["sparse", "whole", "close", "fading", "real"],
)
def test_the_limit_is_the_solution_of_the_convex_problem(samples):
    found = solve(samples)
    assert found.converged
    assert found.threshold < 0.06
    ours = signal(found.lines.angles, found.lines.weights, 60)
    theirs = signal(*on_a_fine_grid(samples, found.threshold), 60)
    assert np.abs(ours - theirs).max() < 5e-4


@pytest.mark.parametrize(
    "options",
    [
        {"start": Tones(THREE.energies + 0.02, np.full(3, 1 / 3))},
        {"start": Tones(np.array([2.0, 2.0, 2.0 + 2 * np.pi, 9.0]), np.array([1.0, 1, 1, 0]))},
        {"momentum": False},
        {"first_step": 1e-3},
        {"first_step": 1.0, "step": 1.0},
    ],
)
def test_the_start_and_the_steps_change_the_path_and_not_the_limit(options):
    plain, other = solve(sample()), solve(sample(), **options)
    assert other.converged
    assert other.convergence != plain.convergence
    first, second = (signal(one.lines.angles, one.lines.weights, 200) for one in (plain, other))
    assert np.abs(first - second).max() < 1e-4


def test_the_threshold_is_taken_off_each_weight():
    found = solve(sample(count=200, shots=10**6), threshold=0.1)
    assert found.lines.weights == pytest.approx(THREE.weights - 0.1, abs=0.01)


def test_inner_products_are_those_of_the_whole_signal():
    steps, angles = np.arange(-40, 41), np.array([0.3, 0.3 + 1e-9, 0.30002, 0.33, 0.3 - 2 * np.pi])
    phases = np.subtract.outer(angles, angles)[..., None] * steps
    sums = np.cos(phases), -steps * np.sin(phases), -(steps**2) * np.cos(phases)
    for ours, terms in zip(TimeSpan(40).overlaps(angles, angles), sums, strict=True):
        assert ours == pytest.approx(terms.mean(axis=-1), rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("offset", [None, 0.01])
def test_lih_is_within_a_millihartree_at_the_papers_budget(offset):
    guesses = () if offset is None else LIH.targets + offset * np.array([1, -1, -1, 1])
    for seed in range(2):
        samples = CASES["lih"].samples(LIH, np.random.default_rng(seed))
        spectrum = recover(samples, levels=4, center=-7, guesses=guesses, method="ivdst-music")
        assert energies(spectrum) == pytest.approx(LIH.targets, abs=1e-3)
        assert spectrum.convergence[-1] <= 1e-6 < 0.1 < spectrum.convergence[0]


@pytest.mark.parametrize("method", ["auto", "ivdst-music", "esprit"])
def test_the_lines_of_the_search_are_not_used(method):
    def estimate(found):
        given = {"method": method, "length": 200, "lines": 3, "guesses": np.empty(0)}
        return complete_and_estimate(*observed(sample()), IvdstOptions(), found=found, **given)

    blind, misled = estimate(Model()), estimate(Model(np.array([2.0]), np.array([1.0])))
    assert np.sort(blind.frequencies) == pytest.approx(THREE.energies, abs=2e-3)
    assert np.array_equal(blind.frequencies, misled.frequencies)


def test_auto_reports_the_figures_of_ivdst_music_whatever_the_guesses():
    checked = recover(sample(), levels=3, guesses=THREE.energies + 0.01)
    alone = recover(sample(), levels=3, method="ivdst-music")
    assert [level.music_energy for level in checked.levels] == pytest.approx(energies(alone), 1e-9)


def test_auto_says_when_music_does_not_confirm_a_level(monkeypatch):
    assert not any("MUSIC" in note for note in recover(sample()).notes)
    blind = pipeline.Peaks(THREE.energies[:2], imaging=(np.zeros(1), np.ones(1)))
    monkeypatch.setattr(pipeline, "complete_and_estimate", lambda *_, **__: blind)
    spectrum = recover(sample())
    assert spectrum.levels[2].music_energy is None
    assert any(f"no peak at {spectrum.levels[2].energy:.6f}" in note for note in spectrum.notes)


def halved(samples):
    """Each time keeps one of its parts."""
    odd = np.arange(len(samples)) % 2
    return replace(samples, real_shots=400 * odd, imag_shots=400 * (1 - odd))


@pytest.mark.parametrize(
    ("samples", "truth"),
    [
        (real_parts(sample(count=60)), np.sort(np.abs(THREE.energies))),
        (replace(sample(), counted=False), THREE.energies),
        (halved(sample(count=80)), THREE.energies),
        (given(np.arange(1, 13), THREE.signal(np.arange(1, 13)), 10**8), THREE.energies),
    ],
    ids=["real", "no shots", "one part a time", "exact"],
)
def test_samples_of_every_form_are_taken(samples, truth):
    spectrum = recover(samples, levels=3, method="ivdst-music")
    assert energies(spectrum) == pytest.approx(truth, abs=2e-3)


def test_an_iteration_that_is_cut_short_says_so():
    spectrum = recover(sample(), method="ivdst-music", ivdst=IvdstOptions(iterations=3))
    assert len(spectrum.convergence) == 3
    assert any("not converged after 3" in note for note in spectrum.notes)


@pytest.mark.parametrize("method", ["ivdst-music", "esprit"])
def test_a_threshold_above_every_line_finds_nothing(method):
    spectrum = recover(sample(), method=method, ivdst=IvdstOptions(threshold=2.0))
    assert (spectrum.levels, spectrum.reliable) == ((), False)
