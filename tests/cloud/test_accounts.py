"""Bills, plans, allowances, and devices that come and go."""

import sqlite3
from contextlib import closing

import pytest

import cqpe_hw
from cqpe_hw.errors import InputError
from cqpe_hw.store import STORE_NAME
from tests.cloud.trial import Trial, deviations

ROOMY = {"budget.max_usd": 1000}


@pytest.fixture
def ibm(start):
    return start("ibm")


def run(trial, overrides=ROOMY, **options):
    return cqpe_hw.run(trial.campaign, out=trial.out, overrides=overrides, **options)


def test_bills_in_units_are_booked_and_free_their_reserves(ibm, tmp_path):
    ibm.billing = "units"
    trial = Trial(ibm, tmp_path, cap=30.0)  # less than the four jobs' reserves
    assert trial.command("run", "--yes") == 0
    assert trial.answer["spent_usd"] == pytest.approx(ibm.spent) and trial.audit() == {}
    assert "the instance first (plan: pay as you go)" in trial.said


def test_an_unreadable_bill_is_booked_at_its_reserve_and_said(ibm, tmp_path):
    ibm.billing = {"credits": 3}
    result = run(Trial(ibm, tmp_path), confirm=True)
    most = 1.1 * sum(order.ceiling for order in ibm.orders.values())
    assert result.status.spent_usd == pytest.approx(most) and result.status.reserved_usd == 0
    assert any("could not be read" in text for text in result.warnings)


@pytest.mark.parametrize("has_limits", [True, False])
def test_results_are_collected_when_the_device_is_gone(cloud, tmp_path, has_limits):
    trial = Trial(cloud, tmp_path)
    cloud.held = True
    assert trial.command("run", "--yes", "--detach") == 0
    if not has_limits:  # as in format 1
        with closing(sqlite3.connect(trial.out / STORE_NAME)) as store, store:
            store.execute("DELETE FROM facts WHERE name IN ('limits', 'seconds', 'billed_to')")
    cloud.held, cloud.gone_for = False, 1
    assert trial.command("resume") == 0, trial.said
    assert trial.answer["state"] == "done" and max(map(abs, deviations(trial.answer))) < 5
    assert trial.audit() == {}


def test_jobs_are_cancelled_when_the_device_is_gone_and_the_run_then_stops(cloud, tmp_path):
    trial = Trial(cloud, tmp_path)
    cloud.held = True
    assert trial.command("run", "--yes", "--detach") == 0
    *early, last = cloud.orders.values()
    last.due, cloud.held, cloud.gone_for = float("inf"), False, 1
    cloud.queues = {}  # on IBM, the account then lists no device at all
    for order in early:
        order.due = 0
    assert trial.command("cancel") == 0, trial.said
    assert last.state == "cancelled" and trial.answer["shots_done"] == 3 * 1400
    assert trial.command("resume") in (1, 3)
    assert "results so far are stored" in trial.said and cloud.submissions == 4
    cloud.queues = {cloud.device: 1}
    cloud.mend()
    assert trial.persist()["state"] == "done" and trial.audit() == {}


def test_a_job_cancelled_at_the_service_is_not_bought_again_by_the_same_resume(ibm, tmp_path):
    trial = Trial(ibm, tmp_path)
    ibm.held = True
    run(trial, confirm=True, detach=True)
    ibm.orders["job0"].state, ibm.held = "cancelled", False
    with pytest.raises(cqpe_hw.RunError, match="gave no result"):
        cqpe_hw.resume(trial.out)
    assert ibm.submissions == 4


@pytest.mark.parametrize("form", ["seconds", "units"])
def test_a_spent_allowance_is_shown_before_and_during_the_wait(ibm, tmp_path, form):
    ibm.billing, ibm.allowance = form, 0
    trial = Trial(ibm, tmp_path)
    assert trial.command("run", "--yes", "--detach") == 0
    before, _, after = trial.said.partition("waiting:")
    assert "allowance of QPU time is spent" in before and "is spent" in after
    stages = []

    def grant(stage, done, total):
        stages.append(stage)
        if "is spent" in stage:
            assert "is spent" in cqpe_hw.status(trial.out).message
            ibm.allowance = 600

    result = cqpe_hw.resume(trial.out, progress=grant)
    assert result.state == "done" and not result.status.message


def test_the_open_plan_is_free_and_held_to_a_cap_in_seconds(ibm, tmp_path):
    ibm.plans, ibm.allowance = {"first": "open"}, 600
    trial, asked = Trial(ibm, tmp_path, in_flight=1), []
    # Each job takes about 2.4 s and is held at 7.7 s, so two fit.
    cap = {"budget.max_seconds": 11}
    assert run(trial, cap, confirm=asked.append).state == "stopped" and not ibm.orders
    assert (asked[0].resources.cost_usd, asked[0].seconds_left) == (0, 600)
    assert "plan: open" in asked[0].billed_to
    status = run(trial, cap, confirm=True).status
    assert "budget.max_seconds" in status.message and len(ibm.orders) == 2
    assert (status.spent_usd, status.spent_seconds) == (0, pytest.approx(ibm.seconds))
    enough = {"budget.max_seconds": asked[0].cap_needed_seconds}
    status = cqpe_hw.resume(trial.out, overrides=enough).status
    assert status.state == "done" and status.spent_seconds == pytest.approx(ibm.seconds)
    assert all(order.details["limit"] < 10 for order in ibm.orders.values())


def test_a_price_of_zero_drops_no_guard(ibm, tmp_path):
    trial, free = Trial(ibm, tmp_path), {"budget.usd_per_minute": 0}
    hopeless = free | {"budget.allow_infeasible": False, "plan.precision": 1e-5}
    with pytest.raises(InputError, match="cannot work"):
        run(trial, hopeless, confirm=True)
    assert run(trial, free).state == "stopped" and not ibm.orders
    ibm.overhead = 9  # so the first job runs out of time, and later ones need more
    assert run(trial, free, confirm=True).state == "done"
    assert ibm.orders["job0"].state == "cancelled"


def test_the_open_option_prices_offline_and_never_lands_on_a_paid_instance(ibm, tmp_path):
    trial = Trial(ibm, tmp_path, plan="open")
    estimate = cqpe_hw.estimate(trial.campaign)
    assert estimate.resources.cost_usd == 0
    assert estimate.cap_needed_seconds > estimate.resources.qpu_seconds > 0
    for overrides in ({}, {"provider.options.instance": "first"}):
        with pytest.raises(InputError, match=r"provider\.options\.plan"):
            run(trial, overrides, confirm=True)
    assert not ibm.orders


def test_a_move_to_a_paid_plan_needs_new_consent(ibm, tmp_path):
    ibm.plans = {"first": "open"}
    trial = Trial(ibm, tmp_path, in_flight=1)
    run(trial, ROOMY | {"budget.max_seconds": 8}, confirm=True)
    ibm.plans = {}
    status = cqpe_hw.resume(trial.out, overrides={"budget.max_seconds": 100}).status
    assert "confirmation" in status.message and len(ibm.orders) == 1
    with pytest.raises(InputError, match="another campaign"):  # it is not taken for an empty run
        run(trial, ROOMY | {"seed": 5})


def test_a_cap_in_seconds_is_refused_where_it_could_not_hold(start, tmp_path):
    with pytest.raises(InputError, match="does not meter"):
        run(Trial(start("braket"), tmp_path), ROOMY | {"budget.max_seconds": 60}, confirm=True)


def test_a_cap_between_the_cost_and_the_reserves_is_warned_of(ibm, tmp_path):
    trial = Trial(ibm, tmp_path)
    found = cqpe_hw.estimate(trial.campaign)

    def is_warned(cap):
        warnings = cqpe_hw.estimate(trial.campaign, overrides={"budget.max_usd": cap}).warnings
        return any("may stop the run" in text for text in warnings)

    assert is_warned(1.01 * found.resources.cost_usd) and not is_warned(found.cap_needed_usd)


def test_a_live_estimate_reads_todays_calibration_and_sends_nothing(cloud, tmp_path):
    if cloud.provider == "ibm":
        cloud.queues, cloud.device, cloud.drifts = {"ibm_phoenix": 1}, "ibm_phoenix", True
    trial = Trial(cloud, tmp_path)
    first, second = (cqpe_hw.estimate(trial.campaign, live=True) for _ in range(2))
    assert not any("stands in" in text for text in first.warnings) and not cloud.submissions
    assert cloud.provider != "ibm" or first.forecast.sigma != second.forecast.sigma
    cloud.gone_for = 1
    with pytest.raises(cqpe_hw.CqpeError):
        cqpe_hw.estimate(trial.campaign, live=True)


def test_a_sweep_asks_again_when_the_least_busy_device_changes(ibm, tmp_path):
    trial, asked = Trial(ibm, tmp_path, device="least_busy"), []

    def consent(estimate):
        asked.append(estimate.device)
        ibm.queues = {"ibm_manila": 9, "ibm_phoenix": 1}
        return estimate.device == "ibm_manila"

    options = {"out": tmp_path / "sweep", "overrides": ROOMY, "confirm": consent, "processes": 1}
    cqpe_hw.sweep(trial.campaign, vary={"seed": [1, 2, 3]}, **options)
    assert asked == ["ibm_manila", "ibm_phoenix"]
    assert {order.device for order in ibm.orders.values()} == {"ibm_manila"}
