import json
from itertools import pairwise

import numpy as np
import pytest

import cqpe_hw
from cqpe_hw.campaign.model import CircuitSection, PlanSection
from cqpe_hw.cli import main
from cqpe_hw.planning.design import Design
from cqpe_hw.planning.plan import ExpectedSpectrum, Plan
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.rounds.lasting import first_round
from cqpe_hw.planning.rounds.policy import Policy
from cqpe_hw.planning.times.rule import Scheduler
from tests import cases

# Three close levels among weaker lines, as the model has them for formaldehyde.
CROWDED = ExpectedSpectrum(
    (0.0, 0.032, 0.064, 0.4049, 2.4934, 1.1071, 4.1372, 1.9108, 0.6648),
    (0.277, 0.277, 0.277, 0.051, 0.036, 0.025, 0.017, 0.012, 0.009),
    3,
    2e-5,
)


@pytest.mark.parametrize("seed", range(2))
def test_the_shots_never_fall_with_the_cap_until_the_levels_cannot_be_parted(seed):
    shots, bias = [], np.zeros(3)
    for cap in (None, *np.geomspace(400, 40, 12).tolist()):
        given = PlanSection(precision=1.6e-3, max_time=cap)
        scheduler = Scheduler(given, CROWDED, 0.715, bias, None, 1, seed)
        found = scheduler.schedule()
        assert found.indices.max() * 0.715 <= (cap or np.inf)
        is_met = scheduler.forecast(found).reach(bias) <= given.precision
        shots.append(found.shots * len(found.indices) if is_met else np.inf)
    assert all(before <= after for before, after in pairwise(shots))
    assert shots[-1] == np.inf and 30 * shots[0] < max(set(shots) - {np.inf})


def test_close_levels_are_parted_by_longer_times_and_not_by_shots():
    given = PlanSection(precision=1.6e-3, strategy="adaptive")
    request = Request(given, CircuitSection(), 0)
    plan = Plan(3, 0.0, 0.0, 0.715, 5, 0, 3, CROWDED, (0.0,) * 3, 2, Design(control="directional"))
    first = first_round(request, plan, min_shots=1)
    rounds = Policy(request, plan, 1).rehearse([first], lambda n: [1.0] * len(n), "usual")
    fixed = Scheduler(given, CROWDED, 0.715, np.zeros(3), None, 1, 0).schedule()
    spent = sum(point.shots * point.index for one in rounds for point in one.points)
    assert spent < fixed.shots * fixed.indices.sum()


@pytest.mark.parametrize("more", [{}, {"plan.strategy": "adaptive"}, {"circuit.extrapolate": True}])
def test_no_circuit_of_a_run_passes_max_gates(tmp_path, more):
    free = cqpe_hw.estimate(cases.H2, overrides=more).resources
    cap = free.two_qubit_gates_max // 4
    result = cqpe_hw.run(cases.H2, out=tmp_path, overrides=more | {"plan.max_gates": cap})
    assert 0.8 * cap < result.resources.two_qubit_gates_max <= cap
    assert result.resources.total_shots > 1.3 * free.total_shots
    assert cases.energies(result) == pytest.approx(cases.H2_LEVELS, abs=1e-3) and result.reliable


def test_max_gates_holds_on_a_noisy_device():
    given = {"provider.device": "ibm_boston", "plan.precision": 5e-3}
    free = cqpe_hw.estimate(cases.H2, overrides=given).resources
    cap = free.two_qubit_gates_max // 4
    capped = cqpe_hw.estimate(cases.H2, overrides=given | {"plan.max_gates": cap}).resources
    assert capped.two_qubit_gates_max <= cap and capped.total_shots > free.total_shots


def test_a_cap_that_is_too_low_says_so():
    with pytest.raises(cqpe_hw.InputError, match=r"plan.max_gates = 9 is too few to part"):
        cqpe_hw.estimate(cases.H2, overrides={"plan.max_gates": 9})
    found = cqpe_hw.estimate(cases.H2, overrides={"plan.max_time": 0.3})
    assert not found.forecast.feasible
    assert any("plan.max_time allows, the levels cannot be parted" in w for w in found.warnings)


def test_the_curve_is_made_of_the_plans_that_its_caps_give(capsys):
    loose = {"plan.precision": 0.01}
    line = ["estimate", str(cases.H2), "--set", "plan.precision=0.01", "--depth-curve", "--json"]
    assert main(line) == 0
    *curve, last = json.loads(capsys.readouterr().out)["depth_curve"]
    shots = [point["total_shots"] for point in curve]
    assert shots == sorted(shots) and shots[-1] > 10 * shots[0] and last["total_shots"] is None
    own = cqpe_hw.estimate(cases.H2, overrides=loose | {"plan.max_gates": curve[2]["max_gates"]})
    assert own.resources.total_shots == shots[2]


def test_a_modelled_adaptive_estimate_has_its_rounds_and_its_worst_case():
    given = {"plan.strategy": "adaptive", "forecast.overlap": 0.5, "plan.levels": 1}
    found = cqpe_hw.estimate(cases.H2, overrides=given)
    best, worst = found.adaptive_range["t_runtime"]
    assert best <= found.resources.t_runtime < worst
    assert sum(one.t_runtime for one in found.adaptive_rounds) == pytest.approx(
        found.resources.t_runtime
    )
