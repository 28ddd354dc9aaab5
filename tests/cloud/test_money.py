"""Caps, consent and days in a queue, through the command line."""

import pytest

from tests.cloud.trial import Trial, deviations


def test_a_cap_just_under_a_job_stops_before_it_and_can_be_raised(cloud, tmp_path):
    trial = Trial(cloud, tmp_path, job_circuits=14, in_flight=1)
    # On Braket a job's price. On IBM its time limit of 8 seconds, and a tenth more.
    price = {"braket": 0.3 + 14 * 200 * 0.00145, "ibm": 1.1 * 8 * 1.6}[cloud.provider]
    cloud.cap = price - 0.001
    assert trial.command("run", "--yes", "--set", "circuit.twirl=false") == 3
    assert cloud.submissions == 0 and "budget.max_usd" in trial.said
    cloud.cap = price + 0.001
    assert trial.command("resume") == 3
    assert cloud.submissions == 1
    cloud.cap = cloud.spent + price - 0.001
    assert trial.command("resume") == 3
    assert cloud.submissions == 1
    cloud.cap += 0.002
    assert trial.command("resume") == 0
    assert trial.answer["spent_usd"] == pytest.approx(cloud.spent)
    assert max(map(abs, deviations(trial.answer))) < 5
    assert trial.audit() == {}


def test_two_processes_on_one_folder_never_both_submit(cloud, tmp_path):
    trial = Trial(cloud, tmp_path)
    cloud.held = True
    processes = [trial.start("run", "--yes") for _ in range(2)]
    # The one that got the folder waits for its jobs, so the other is the first to end.
    while all(process.is_alive() for process in processes):
        processes[0].join(0.05)
    cloud.held = False
    assert sorted(map(trial.wait, processes)) == [0, 1]
    assert cloud.submissions == 4
    assert trial.audit() == {}


def test_nothing_is_sent_without_consent(cloud, tmp_path):
    assert Trial(cloud, tmp_path).command("run") == 3
    assert cloud.submissions == 0


def test_a_detached_run_is_cancelled_in_part_analysed_and_resumed(cloud, tmp_path):
    trial = Trial(cloud, tmp_path)
    cloud.held = True
    assert trial.command("run", "--yes", "--detach") == 0
    assert trial.answer["state"] == "waiting" and len(cloud.orders) == 4
    *early, last = cloud.orders.values()
    last.due, cloud.held = float("inf"), False
    for order in early:
        order.due = 0
    assert trial.command("cancel") == 0
    assert last.state == "cancelled" and trial.answer["shots_done"] == 3 * 1400
    assert trial.command("analyze") == 0
    assert max(map(abs, deviations(trial.answer))) < 5
    assert trial.persist()["state"] == "done"
    assert len(cloud.orders) == 5 and trial.audit() == {}
