import pytest

import cqpe_hw
from cqpe_hw.cli import main
from tests import cases


def test_a_level_moved_out_of_the_planned_window_is_not_reliable(tmp_path):
    assert cqpe_hw.run(cases.H2, out=tmp_path).reliable
    assert cqpe_hw.analyze(tmp_path, center=-0.2).reliable
    moved = cqpe_hw.analyze(tmp_path, center=3.0)
    assert not moved.reliable and any("alias" in text for text in moved.warnings)


@pytest.mark.parametrize(("max_time", "resolved"), [(100.0, False), (5000.0, True)])
def test_a_blend_that_the_plan_foresees_is_not_reliable(tmp_path, max_time, resolved):
    """The lines, of equal weight, are 0.004 apart."""
    (terms := tmp_path / "terms.txt").write_text("0.5 ZI\n0.002 IX\n0.2 XI\n")
    campaign = {
        "hamiltonian": {"pauli": str(terms)},
        "state": {"determinants": {"10": 1.0}},
        "plan": {"strategy": "adaptive", "levels": 1, "max_time": max_time},
    }
    result = cqpe_hw.run(campaign, out=tmp_path / "run")
    assert result.reliable == resolved
    assert any("blend" in text for text in result.warnings) != resolved
    assert any("max_time" in text for text in cqpe_hw.estimate(campaign).warnings) != resolved


def test_analyze_says_why_a_stopped_run_has_no_level(tmp_path, capsys):
    cqpe_hw.run(cases.H2, out=tmp_path, overrides={"budget.max_shots": 10})
    assert main(["analyze", str(tmp_path)]) == 0
    assert "too few" in capsys.readouterr().err


def test_the_estimate_names_a_cap_that_is_too_low():
    (warning,) = cqpe_hw.estimate(cases.H2, overrides={"budget.max_shots": 100}).warnings
    assert "budget.max_shots = 100" in warning


@pytest.mark.parametrize("key", ["usd_per_job", "usd_per_shot", "usd_per_minute", "max_seconds"])
def test_a_free_provider_says_which_budget_keys_it_does_not_use(key, tmp_path):
    given, words = {f"budget.{key}": 100}, f"budget.{key} is not used"
    result = cqpe_hw.run(cases.H2, out=tmp_path, overrides=given)
    assert result.reliable and words in str(result.warnings)
    modelled = given | {"forecast.basis": "model"}
    assert words in str(cqpe_hw.estimate(cases.H2, overrides=modelled).warnings)
    paid = modelled | {"provider.device": "ibm_boston"}
    assert words not in str(cqpe_hw.estimate(cases.H2, overrides=paid).warnings)
