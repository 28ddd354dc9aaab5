"""One fault of each kind on each cloud, judged by the stand-in's own books."""

import sqlite3
from contextlib import closing

import pytest

from cqpe_hw.store import STORE_NAME
from cqpe_hw.store.records import pack_outcomes, unpack_outcomes
from tests.cloud.trial import KILLED, STORE_FAULTS, Trial, deviations
from tests.standins.cloud import READ_FAULTS, SUBMIT_FAULTS

# Each fault of a group strikes the next submission, or the next reading.
GROUPS = {
    "kills": ("kill-before", "kill-during", "kill-after", *STORE_FAULTS),
    "lost answers": ("accepted-5xx", "lost-drop", "slow-search", "lost-5xx", "accepted-drop"),
    "failures": ("failed-job", "partial", "duplicate", "paged", *READ_FAULTS),
    "refusals": ("throttle", "offline", "expired"),
}


def test_the_groups_hold_every_fault():
    grouped = sorted(kind for group in GROUPS.values() for kind in group)
    assert grouped == sorted([*SUBMIT_FAULTS, *READ_FAULTS, *STORE_FAULTS])


@pytest.mark.parametrize("group", GROUPS)
def test_no_shot_is_lost_or_bought_twice(cloud, tmp_path, group):
    trial, kinds = Trial(cloud, tmp_path), GROUPS[group]
    for kind in kinds:
        if kind not in STORE_FAULTS:
            cloud.inject(kind, after=int(group == "refusals"))
    if group == "kills":
        assert trial.command("run", "--yes") == KILLED
        assert trial.command("resume") == trial.command("resume") == KILLED
    answer = trial.persist(store_faults=[(kind, 3) for kind in kinds if kind in STORE_FAULTS])
    assert sorted(cloud.struck.elements()) == sorted(kinds)
    assert trial.audit() == {}
    assert answer["reliable"] and max(map(abs, deviations(answer))) < 5


def test_the_audit_notices_what_it_is_there_for(start, tmp_path):
    cloud = start("ibm")
    # A search delay shorter than the service's lag buys a job twice.
    trial = Trial(cloud, tmp_path, search_delay=0.0)
    cloud.search_lag = float("inf")
    cloud.inject("slow-search")
    trial.persist()
    with closing(sqlite3.connect(trial.out / STORE_NAME)) as store, store:
        store.execute("UPDATE counts SET ones = ones + 1 WHERE rowid = 1")
    findings = trial.audit()
    assert (findings["lost shots"], findings["shots bought twice"]) == (2800, 1400)
    assert findings["dollars unbooked"] > 1


def test_nothing_is_sent_while_a_job_cannot_be_searched_for(cloud, tmp_path):
    trial = Trial(cloud, tmp_path, poll_interval=0.001)
    cloud.inject("accepted-drop")
    cloud.searchable = False
    assert trial.command("run", "--yes") == 1
    assert "cannot establish whether" in trial.said and cloud.submissions == 1
    cloud.searchable = True
    trial.persist()
    assert trial.audit() == {}


def test_a_job_that_cannot_be_read_does_not_strand_the_others(cloud, tmp_path):
    trial = Trial(cloud, tmp_path, poll_interval=0.001)
    cloud.held = True
    assert trial.command("run", "--yes", "--detach") == 0
    cloud.advance(everything=True)
    handle = next(iter(cloud.orders))
    hidden = cloud.orders.pop(handle)
    assert trial.command("resume") == 1
    assert trial.command("status") == 0 and trial.answer["shots_done"] == 3 * 1400
    cloud.orders[handle] = hidden
    trial.persist()
    assert trial.audit() == {}


def test_a_slow_device_gets_more_time_and_not_the_same_limit_again(start, tmp_path):
    cloud = start("ibm")
    cloud.overhead = 9
    trial = Trial(cloud, tmp_path, in_flight=1)
    trial.persist()
    assert [order.state for order in cloud.orders.values()] == ["cancelled", *["done"] * 4]
    assert trial.audit() == {}


def test_a_duplicate_is_cancelled_though_the_first_attempt_was_cut_short(start, tmp_path):
    cloud = start("ibm")
    trial = Trial(cloud, tmp_path)
    cloud.held = True
    cloud.inject("duplicate")
    cloud.inject("kill-cancelling")
    assert trial.command("run", "--yes", "--detach") in (0, KILLED)
    while trial.command("resume", "--detach") == KILLED:
        pass
    assert [order.state for order in cloud.orders.values() if order.spurious] == ["cancelled"]


def test_twirls_that_read_every_qubit_are_stored_bit_for_bit(cloud, tmp_path):
    cloud.misreads = (0.01, 0.04)
    trial, kinds = Trial(cloud, tmp_path, verified=True), ["duplicate", "kill-during", "partial"]
    for kind in kinds:
        cloud.inject(kind)
    answer = trial.persist()
    assert sorted(cloud.struck.elements()) == kinds
    assert trial.audit() == {}
    assert answer["reliable"] and max(map(abs, deviations(answer))) < 5
    with closing(sqlite3.connect(trial.out / STORE_NAME)) as store, store:
        assert store.execute("SELECT count(DISTINCT instance) FROM instances").fetchone() == (4,)
        # The audit must notice two system qubits that change places.
        rows = store.execute("SELECT rowid, packed FROM outcomes").fetchall()
        for row, packed in rows:
            pairs = [(k & 1 | k >> 1 & 2 | k << 1 & 4, n) for k, n in unpack_outcomes(packed)]
            swapped = pack_outcomes(sorted(pairs))
            store.execute("UPDATE outcomes SET packed = ? WHERE rowid = ?", (swapped, row))
    assert trial.audit()["lost shots"] > 0
