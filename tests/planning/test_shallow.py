"""Whole runs on the twin, whose coherent errors the planner is not told of."""

import contextlib
import sqlite3

import numpy as np
import pytest

import cqpe_hw
from cqpe_hw.store import STORE_NAME
from cqpe_hw.store.stored import StoredRun
from tests import cases

TWIN = {"device": "twin_heron"}
HELIDE = {
    "hamiltonian": {"atoms": "He 0 0 0; H 0 0 0.772", "charge": 1},
    "plan": {"precision": 1.6e-3, "levels": 1},
    "provider": TWIN,
}
HELIDE_GROUND = -2.85102403  # FCI by PySCF


def chain(folder, sites=4, **plan):
    terms = {
        ("I" * bond + 2 * letter).ljust(sites, "I"): (0.25 + 0.03 * (bond % 3))
        * (1.2 if letter == "Z" else 1)
        for bond in range(sites - 1)
        for letter in "XYZ"
    }
    (folder / "chain.txt").write_text("".join(f"{v} {label}\n" for label, v in terms.items()))
    return terms, {
        "hamiltonian": {"pauli": str(folder / "chain.txt")},
        "state": {"determinants": {"01" * (sites // 2): 1.0}},
        "plan": {"precision": 0.02, "levels": 2, **plan},
        "provider": TWIN,
    }


def test_a_molecule_is_right_when_twirled_and_says_so_when_not(tmp_path):
    result = cqpe_hw.run(HELIDE, out=tmp_path / "on")
    assert result.reliable and not result.warnings
    assert cases.energies(result) == pytest.approx([HELIDE_GROUND], abs=1.6e-3)
    misses = []
    for seed in range(3):  # one device's errors may happen to cancel
        given = {"circuit.twirl": False, "provider.options.seed": seed}
        bare = cqpe_hw.run(HELIDE, out=tmp_path / str(seed), overrides=given)
        misses.append(abs(bare.levels[0].energy - HELIDE_GROUND))
        assert any("coherent errors are not in the error bars" in text for text in bare.warnings)
        assert not bare.reliable
    assert max(misses) > 5e-3


@pytest.mark.parametrize("extrapolate", [False, True])
def test_a_users_own_chain_gets_a_verified_brickwork(tmp_path, extrapolate):
    terms, campaign = chain(tmp_path)
    given = {"circuit.extrapolate": extrapolate}
    estimate = cqpe_hw.estimate(campaign, overrides=given)
    chosen, *others = estimate.choices
    assert (chosen.circuit, chosen.qubits) == ("brickwork, reference control, verified", 4)
    assert (chosen.two_qubit_gates_step, bool(chosen.fine_step)) == (9, extrapolate)
    assert others and all((one.relative_cost or np.inf) > 1 for one in others)
    result = cqpe_hw.run(campaign, out=tmp_path / "run", overrides=given)
    assert result.reliable
    assert cases.energies(result) == pytest.approx(
        np.linalg.eigvalsh(cases.dense(terms))[:2], abs=0.02
    )
    low, high = estimate.adaptive_range["total_shots"]
    assert 0.95 * low <= result.status.shots_done == result.resources.total_shots <= 1.05 * high
    assert result.resources.samples <= estimate.resources.samples


def stored(folder):
    with contextlib.closing(sqlite3.connect(folder / STORE_NAME)) as connection:
        return sorted(connection.execute("SELECT key, packed FROM outcomes"))


def test_a_run_that_is_stopped_twice_ends_with_the_same_outcomes(tmp_path):
    campaign = chain(tmp_path)[1] | {"provider": TWIN | {"options": {"job_circuits": 40}}}
    whole = cqpe_hw.run(campaign, out=tmp_path / "whole")
    shots = whole.status.shots_done
    early = cqpe_hw.run(
        campaign, out=tmp_path / "parts", overrides={"budget.max_shots": shots // 20}
    )
    assert (early.state, len(early.status.rounds)) == ("stopped", 1)
    cqpe_hw.resume(tmp_path / "parts", overrides={"budget.max_shots": 10**7})
    assert stored(tmp_path / "parts") == stored(tmp_path / "whole") != []
    assert cqpe_hw.analyze(tmp_path / "parts").levels == whole.levels


@pytest.mark.parametrize("strategy", ["fixed", "adaptive"])
@pytest.mark.slow
def test_a_flattering_calibration_is_found_out_by_the_pilot(tmp_path, strategy):
    def rounds(factor):
        given = {"plan.strategy": strategy, "provider.options.calibration_factor": factor}
        return cqpe_hw.run(HELIDE, out=tmp_path / str(factor), overrides=given).status

    true, flattered = rounds(1.0), rounds(5.0)
    assert flattered.rounds[0] == true.rounds[0]
    assert flattered.rounds[1].t_max < true.rounds[1].t_max
    assert flattered.shots_done > 1.5 * true.shots_done


def test_the_users_values_are_kept(tmp_path):
    given = {"plan.shots": 3001, "plan.max_time": 9.0, "circuit.trotter_step": 0.3}
    given |= {"circuit.control": "standard", "circuit.verify": False, "hamiltonian.taper": True}
    cqpe_hw.run(chain(tmp_path)[1], out=tmp_path / "run", overrides=given)
    run = StoredRun.load(tmp_path / "run")
    design, (only,) = run.plan.design, run.rounds
    assert (design.control, design.verify, design.fold, run.problem.qubits) == (
        "standard",
        False,
        False,
        3,
    )
    assert {point.shots for point in only.points} == {3001}
    assert run.plan.trotter_step == pytest.approx(0.3)
    assert max(task.setting.time for task in run.tasks) <= 9.0 + 1e-9


@pytest.mark.slow
def test_a_precision_out_of_reach_names_one_that_is_within_it():
    forecast = cqpe_hw.estimate(HELIDE, overrides={"plan.precision": 1e-6}).forecast
    assert not forecast.feasible
    key, value = forecast.advice.rpartition("--set ")[2].split("=")
    assert 1e-6 < float(value) < 1e-3
    assert cqpe_hw.estimate(HELIDE, overrides={key: float(value)}).forecast.feasible


def test_gates_grow_in_proportion_to_time():
    def gates(max_time):
        given = {
            "plan.max_time": max_time,
            "plan.time_step": 1.0,
            "plan.signal_length": int(max_time),
        }
        given |= {"circuit.trotter_step": 1.0, "circuit.extrapolate": False}
        return cqpe_hw.estimate(HELIDE, overrides=given).resources.two_qubit_gates_max

    assert gates(60.0) - gates(40.0) == gates(40.0) - gates(20.0) > 40


def test_verification_is_refused_where_it_cannot_give_the_signal():
    with pytest.raises(cqpe_hw.InputError, match="directional"):
        cqpe_hw.estimate(
            HELIDE, overrides={"circuit.verify": True, "circuit.control": "directional"}
        )


def test_an_error_bar_far_past_the_precision_is_not_reliable(tmp_path):
    result = cqpe_hw.run(
        HELIDE, out=tmp_path, overrides={"plan.precision": 1e-4, "plan.shots": 200}
    )
    assert result.spectrum.reliable and not result.reliable
    assert "times the precision" in result.warnings[0]


def test_an_exact_eigenstate_is_told_the_precision_within_reach():
    campaign = {
        "hamiltonian": {"atoms": "H 0 0 0; H 0 0 0.8"},
        "state": {"method": "fci"},
        "provider": {"name": "twin"},
    }
    forecast = cqpe_hw.estimate(campaign, overrides={"plan.precision": 1e-6}).forecast
    assert not forecast.feasible and "the best precision within reach" in forecast.advice
    reach = float(forecast.advice.split("within reach is ")[1].split(";")[0])
    assert cqpe_hw.estimate(campaign, overrides={"plan.precision": reach}).forecast.feasible
