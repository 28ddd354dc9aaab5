import dataclasses

import pytest

import cqpe_hw
from cqpe_hw.api.setup import prepare
from cqpe_hw.execution.rounds import policy_of
from cqpe_hw.planning.rounds.evidence import Evidence
from cqpe_hw.progress import silent
from tests import cases

ADAPTIVE = {"plan.strategy": "adaptive"}


def test_lih_meets_its_precision_within_the_forecast_range(tmp_path):
    given = ADAPTIVE | {"plan.max_time": 1000.0, "seed": 3}
    result = cqpe_hw.run(cases.LIH, out=tmp_path, overrides=given)
    assert cases.energies(result) == pytest.approx(cases.LIH_LEVELS, abs=1e-3)
    assert result.reliable and "is met" in result.status.message
    times = [one.t_max for one in result.status.rounds]
    assert 2 < len(times) < 8 and times[0] < times[-1] / 5 and max(times) <= 1000
    low, high = cqpe_hw.estimate(cases.LIH, overrides=given).adaptive_range["t_runtime"]
    assert low <= result.resources.t_runtime <= high
    assert result.resources.t_runtime < cqpe_hw.estimate(cases.LIH).resources.t_runtime / 2


def test_the_budget_ends_a_run_and_raising_it_carries_on(tmp_path):
    result = cqpe_hw.run(cases.H2, out=tmp_path, overrides=ADAPTIVE | {"budget.max_runtime": 3e4})
    assert result.state == "stopped" and "budget ends" in result.status.message
    assert len(result.levels) == 2 and result.status.runtime_done <= 3e4
    resumed = cqpe_hw.resume(tmp_path, overrides={"budget.max_runtime": 1e7})
    assert resumed.state == "done"
    assert cases.energies(resumed) == pytest.approx(cases.H2_LEVELS, abs=1e-3)


def test_a_level_that_is_not_there_is_sought_and_then_given_up(tmp_path):
    result = cqpe_hw.run(cases.H2, out=tmp_path, overrides=ADAPTIVE | {"plan.levels": 3})
    assert not result.reliable and "more cannot help" in result.status.message
    assert "a level is missing" in result.status.rounds[1].reason


def test_an_observed_decay_shortens_the_times():
    campaign = cqpe_hw.load_campaign(cases.H2, overrides=ADAPTIVE)
    setup, first = prepare(campaign, None, dry=True, progress=silent)
    steady = Evidence(setup.context.plan.expected, (6e-4, 6e-4))

    def longest(evidence):
        decision = policy_of(setup.context).next_round([first], evidence)
        return setup.context.plan.time_step * max(point.index for point in decision.points)

    assert longest(steady) > 800
    assert 80 < longest(dataclasses.replace(steady, decay_rate=1 / 200)) < 130


@pytest.mark.parametrize("seed", range(3))
def test_a_fading_device_gives_true_levels_and_shot_noise_is_no_reason_to_stop(tmp_path, seed):
    given = ADAPTIVE | {"circuit.fold": False, "plan.precision": 2e-3, "seed": seed}
    result = cqpe_hw.run(cases.ROOT / "campaigns" / "h2-ibm.toml", out=tmp_path, overrides=given)
    assert result.reliable and "is met" in result.status.message
    assert cases.energies(result) == pytest.approx(cases.H2_LEVELS, abs=2e-3)
