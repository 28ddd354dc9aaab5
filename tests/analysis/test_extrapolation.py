from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import cqpe_hw
from cqpe_hw.analysis.measure.extrapolation import extrapolate
from cqpe_hw.recovery import Line, Spectrum

PLAN = SimpleNamespace(trotter_step=1.0, bias_order=2, ratio=2, choice=None)
# The Hartree-Fock state has half its weight on each of these, by PySCF's FCI.
STRETCHED = {"hamiltonian": {"atoms": "H 0 0 0; H 0 0 3.5"}}
BOTH = np.array([-0.93323, -0.30957])


def spectrum(*energies, others=()):
    levels = [Line(e, 1e-3, 0.3, 0.01, None, e - energies[0], 0.0) for e in (*energies, *others)]
    count = len(energies)
    levels[1:] = [replace(level, excitation_sigma=2**0.5 * 1e-3) for level in levels[1:]]
    return Spectrum(
        levels=tuple(levels[:count]),
        other_lines=tuple(levels[count:]),
        covariance=1e-6 * np.eye(count),
        method="fit",
        window=(-3, 3),
    )


def test_a_quadratic_bias_is_removed_from_levels_and_gaps():
    low, high = extrapolate(spectrum(-1.0, 0.04, 0.92), spectrum(0.01, 0.98), PLAN)
    assert (low.energy, high.energy, high.excitation) == pytest.approx((0, 1, 1))
    assert high.sigma == pytest.approx(1e-3 * 17**0.5 / 3)
    assert (low.excitation_sigma, high.excitation_sigma) == pytest.approx((0, 2**0.5 * high.sigma))


@pytest.mark.parametrize(
    ("coarse", "fine"),
    [
        (spectrum(0.5), spectrum(0.0)),
        (spectrum(0.05), spectrum(0.0, others=[0.051])),
        (spectrum(0.02), spectrum(0.0, 0.05)),
        (spectrum(), spectrum(0.0)),
    ],
)
def test_different_lines_are_never_joined(coarse, fine):
    assert extrapolate(coarse, fine, PLAN) is None


@pytest.mark.parametrize("extrapolated", [True, False])
@pytest.mark.slow
def test_a_tie_gives_a_true_level_and_says_when_it_is_the_higher(tmp_path, extrapolated):
    seen = set()
    for seed in range(8):
        given = {"seed": seed, "circuit.extrapolate": extrapolated}
        result = cqpe_hw.run(STRETCHED, out=tmp_path / str(seed), overrides=given)
        misses = np.abs(BOTH - result.levels[0].energy)
        assert result.reliable == (misses.argmin() == 0) and misses.min() < 1e-3
        assert any("not the ground level" in text for text in result.warnings) == misses.argmin()
        seen.add(misses.argmin())
    assert seen == {0, 1}


def test_a_long_step_pairs_by_weight_and_carries_its_remainder():
    shallow = SimpleNamespace(
        trotter_step=1.0, bias_order=2, ratio=2, choice=True, bias_near=lambda e: -4e-3
    )
    coarse = spectrum(0.16, others=[0.05])
    coarse = replace(coarse, other_lines=(replace(coarse.other_lines[0], weight=0.02),))
    (level,) = extrapolate(coarse, spectrum(0.04), shallow)
    assert level.energy == pytest.approx(0)
    assert level.sigma == pytest.approx(np.hypot(1e-3 * 17**0.5 / 3, 4e-3))
