"""Braket as its records and its API describe it: refusals, odd results, and devices that go."""

import copy
import json
from statistics import median

import numpy as np
import pytest

import cqpe_hw
from cqpe_hw.devices.braket import DEVICES
from cqpe_hw.devices.braket_records import calibrated_chip, described
from cqpe_hw.devices.prices import tariff_for
from cqpe_hw.errors import InputError, RunError
from cqpe_hw.providers import Refused
from cqpe_hw.providers.braket import BraketProvider
from cqpe_hw.providers.conformance import SETTINGS
from cqpe_hw.providers.local import Simulation
from tests import cases
from tests.cloud.trial import deviations, write_campaign
from tests.providers.jobs import EXPERIMENT, TWIRLS, VERIFIED, finished, job_of, opened
from tests.standins.braket_devices import REAL, capabilities, real_record, real_records
from tests.standins.braket_spoils import OF_ANY_TASK, SPOILS
from tests.standins.fixtures import QUICK

QPUS = [name for name in REAL if name != "sv1"]


@pytest.fixture
def cloud(start):
    return start("braket")


@pytest.mark.parametrize("name", ["sv1", "garnet"])
def test_every_qubit_is_measured_where_the_record_asks_for_it(cloud, name):
    cloud.records[name] = record = copy.deepcopy(capabilities(name))
    record["action"]["braket.ir.openqasm.program"]["requiresAllQubitsMeasurement"] = True
    provider = opened(cloud, name)
    for setting in SETTINGS[:5]:
        job = job_of([setting], shots=10_000)
        (counts,) = provider.fetch(finished(cloud, provider, job), job).values()
        expected = Simulation(EXPERIMENT).expectation(setting)
        assert (counts.zeros - counts.ones) / 10_000 == pytest.approx(expected, abs=0.045)
        assert not counts.outcomes
    assert {len(order.circuits[0][2]) for order in cloud.orders.values()} == {3}


@pytest.mark.parametrize("standing", ["RETIRED", "GONE"])
@pytest.mark.parametrize("name", ["sv1", "garnet"])
def test_tasks_outlive_their_device(cloud, name, standing):
    cloud.held = True
    sender, job = opened(cloud, name), job_of(SETTINGS[:1])
    done = finished(cloud, sender, job)
    queued = sender.submit(job_of(SETTINGS[:1]), EXPERIMENT)
    cloud.standing[name], cloud.device_reads = standing, 0

    later = opened(cloud, name)
    assert later.find(job) == [done]
    assert later.poll(done).usage.shots == later.fetch(done, job)["task0"].shots == 200
    later.cancel(queued)
    assert later.poll(queued).state == "cancelled"
    assert cloud.device_reads == 0
    with pytest.raises(InputError, match="is retired" if standing == "RETIRED" else "no device"):
        later.limits()
    with pytest.raises(Refused):
        sender.submit(job_of(SETTINGS[:1]), EXPERIMENT)


def test_a_refused_set_gives_its_causes(cloud):
    cloud.complaints = {1: "too many gates", 2: "too many gates", 3: f"key {cloud.secrets[1]}"}
    with pytest.raises(Refused, match="circuit 1 and 1 more: too many gates; circuit 3") as caught:
        opened(cloud).submit(job_of(), EXPERIMENT)
    assert cloud.secrets[1] not in str(caught.value)


def test_a_failed_set_gives_the_causes_of_its_circuits(cloud):
    provider = opened(cloud)
    cloud.inject("partial")
    assert provider.poll(finished(cloud, provider, job_of())).message == "Device error; Lost lock"


def test_only_bad_credentials_are_to_be_renewed(cloud):
    provider, cloud.agreed = opened(cloud), False
    with pytest.raises(Refused, match=r"has not been accepted.*Braket console") as caught:
        provider.submit(job_of(), EXPERIMENT)
    assert "credentials" not in str(caught.value)
    cloud.expired = True
    with pytest.raises(Refused, match="Renew the AWS credentials"):
        provider.submit(job_of(), EXPERIMENT)


@pytest.mark.parametrize(("circuits", "kinds"), [(1, OF_ANY_TASK), (4, SPOILS)])
def test_a_result_that_is_not_what_was_sent_for_is_refused(cloud, circuits, kinds):
    provider, job = opened(cloud), job_of(SETTINGS[:circuits])
    handle = finished(cloud, provider, job)
    sound, taken = provider.fetch(handle, job), []
    for kind in kinds:
        cloud.spoil(cloud.orders[handle], kind)
        try:
            provider.fetch(handle, job)
            taken.append(kind)
        except Refused as error:
            assert handle in str(error) and "not bought again" in str(error)
        cloud.mend()
    assert not taken
    assert provider.fetch(handle, job) == sound
    with pytest.raises(Refused, match="were sent"):
        provider.fetch(handle, job_of(SETTINGS[:circuits], shots=100))


def test_fewer_shots_are_taken_if_the_service_says_that_fewer_ran(cloud, monkeypatch):
    provider, job, summary = opened(cloud), job_of(SETTINGS[:1]), cloud._summary
    handle = finished(cloud, provider, job)
    cloud.spoil(cloud.orders[handle], "fewer-shots")
    monkeypatch.setattr(cloud, "_summary", lambda one: summary(one) | {"numSuccessfulShots": 199})
    assert provider.fetch(handle, job)["task0"].shots == 199


def test_a_refused_result_is_not_bought_again_and_the_others_are_stored(cloud, tmp_path):
    campaign = write_campaign(tmp_path, "braket", "garnet", QUICK | {"job_circuits": 10})
    out, cloud.held, cloud.spoil_next = tmp_path / "run", True, "no-shots"
    cqpe_hw.run(campaign, out=out, overrides={"budget.max_usd": 99}, confirm=True, detach=True)
    cloud.advance(everything=True)
    spoiled, *others = cloud.orders.values()
    for _ in range(2):
        with pytest.raises(RunError, match="is refused"):
            cqpe_hw.resume(out, confirm=True)
    stored = sum(counts.shots for counts in cases.counts_in(out).values() if counts)
    assert stored == sum(order.shots * len(order.circuits) for order in others) > 0
    cloud.mend()
    assert max(map(abs, deviations(cqpe_hw.resume(out, confirm=True).to_json()))) < 4.5
    assert list(cloud.orders.values()) == [spoiled, *others]


def spoiled_run(cloud, folder, circuits):
    """The arguments of a run that sends one job at a time, and whose first result is malformed."""
    options = QUICK | {"job_circuits": circuits, "in_flight": 1}
    cloud.spoil_next = "no-shots"
    return {"campaign": write_campaign(folder, "braket", "garnet", options), "out": folder / "run"}


def test_a_run_goes_on_without_a_small_result_and_reads_it_once_it_is_right(cloud, tmp_path):
    given = spoiled_run(cloud, tmp_path, 4)
    usual = cloud.advance

    def advance(**options):
        cloud.spoil_next = "no-shots" if len(cloud.orders) == 2 else None
        return usual(**options)

    cloud.advance = advance
    result = cqpe_hw.run(**given, overrides={"budget.max_usd": 99}, confirm=True)
    assert result.status.state == "done" and result.status.jobs == {"done": 6, "unreadable": 1}
    assert any("is refused" in warning for warning in result.warnings)
    assert result.status.spent_usd == pytest.approx(cloud.spent)
    cloud.mend()
    status = cqpe_hw.resume(given["out"]).status
    assert (status.shots_done, status.incidents) == (status.shots_planned, ())
    assert len(cloud.orders) == 7


def test_a_result_that_stays_malformed_is_bought_again_only_on_request(cloud, tmp_path):
    given = spoiled_run(cloud, tmp_path, 10)
    with pytest.raises(RunError, match="rebuy_unreadable"):
        cqpe_hw.run(**given, overrides={"budget.max_usd": 99}, confirm=True)
    assert len(cloud.orders) == 3
    again = {"budget.rebuy_unreadable": True, "budget.max_usd": cloud.spent + 0.1}
    assert cqpe_hw.resume(given["out"], overrides=again).status.state == "stopped"
    assert len(cloud.orders) == 3
    result = cqpe_hw.resume(given["out"], overrides={"budget.max_usd": 99})
    assert len(cloud.orders) == 4 and result.status.spent_usd == pytest.approx(cloud.spent)
    assert max(map(abs, deviations(result.to_json()))) < 4.5


def test_each_day_has_its_own_lifetimes_and_misreads(cloud):
    qubit = opened(cloud).limits().chip.qubits[2]
    assert (qubit.t1, qubit.misreads) == (5e-5, (0.01, 0.02))
    cloud.records["garnet"] = capabilities("garnet", bad="2")
    assert opened(cloud).limits().chip.qubits[2].misreads == (0.01, 0.59)


def test_the_user_is_told_of_a_vendors_compiler_and_of_a_new_price(cloud):
    for name in DEVICES:
        assert BraketProvider(name, {}).limits(offline=True).recompiles == (name == "ibex")
    assert not opened(cloud, "emerald").limits().notes
    service = {"shotsRange": [1, 100], "deviceCost": {"price": 0.002, "unit": "shot"}}
    cloud.records["emerald"] = capabilities("emerald") | {"service": service}
    (note,) = opened(cloud, "emerald").limits().notes
    assert "$0.002 a shot" in note and "$0.0016" in note


@pytest.mark.parametrize("name", REAL)
def test_the_bundled_device_agrees_with_its_record(shared, name):
    record, bundled = real_record(shared, REAL[name]), DEVICES[name]
    live, cost = described(bundled.arn, record), record["service"]["deviceCost"]
    assert getattr(tariff_for(name), f"per_{cost['unit']}") == cost["price"]
    assert (bundled.labels, set(bundled.pairs or ())) == (live.labels, set(live.pairs or ()))
    assert (bundled.dialect, bundled.set_circuits) == (live.dialect, live.set_circuits)
    assert bundled.shots[0] == live.shots[0] and bundled.shots[1] <= live.shots[1]
    if name == "sv1":
        return

    def figures(qubit):
        return [qubit.gate.error, qubit.readout.error, qubit.t1, qubit.t2, *(qubit.misreads or ())]

    # With no table to fall back on, every figure is the record's.
    chip = calibrated_chip(described("unlisted", record), record)
    typical = np.median([figures(qubit) for qubit in chip.qubits.values()], axis=0)
    assert figures(bundled.qubit) == pytest.approx(typical, rel=0.05)
    coupler = median(gate.error for gate in chip.couplers.values())
    assert bundled.coupler.error == pytest.approx(coupler, rel=0.05)


@pytest.mark.parametrize("name", REAL)
def test_a_campaign_runs_on_each_real_record(start, shared, tmp_path, name):
    cloud = start("braket", records=real_records(shared))
    campaign = write_campaign(tmp_path, "braket", name, QUICK | {"in_flight": 30})
    result = cqpe_hw.run(
        campaign, out=tmp_path / "run", overrides={"budget.max_usd": 1000}, confirm=True
    ).to_json()
    assert result["reliable"] and max(map(abs, deviations(result))) < 4.5
    spent = cloud.spent if name in QPUS else len(cloud.orders) * 4.5 / 60 * 0.075
    assert result["spent_usd"] == pytest.approx(spent)


@pytest.mark.parametrize(
    ("name", "file"),
    [(name, REAL[name]) for name in QPUS] + [("garnet", "iqm_garnet_other_day")],
)
def test_the_sdks_emulator_accepts_the_verbatim_programs(start, shared, name, file):
    from braket.circuits import Circuit
    from braket.emulation.local_emulator import LocalEmulator

    record = real_record(shared, file)
    cloud = start("braket", records={name: record})
    emulator = LocalEmulator.from_json(json.dumps(record))
    provider = opened(cloud, name)
    for experiment, setting in (
        (EXPERIMENT, SETTINGS[0]),
        (EXPERIMENT, SETTINGS[4]),
        (VERIFIED, TWIRLS[0]),
        (VERIFIED, SETTINGS[2]),
    ):
        order = cloud.orders[provider.submit(job_of([setting]), experiment)]
        emulator.validate(Circuit.from_ir(json.loads(order.details["body"]["action"])["source"]))
    with pytest.raises(Exception, match=r"(?i)native"):
        emulator.validate(Circuit().add_verbatim_box(Circuit().h(1)))


def test_a_run_is_finished_after_its_device_has_retired(cloud, tmp_path):
    campaign = write_campaign(tmp_path, "braket", "garnet", QUICK)
    out, cloud.held = tmp_path / "run", True
    cqpe_hw.run(campaign, out=out, overrides={"budget.max_usd": 99}, confirm=True, detach=True)
    cloud.standing["garnet"], cloud.held = "RETIRED", False
    answer = cqpe_hw.resume(out).to_json()
    assert max(map(abs, deviations(answer))) < 4.5
    assert answer["spent_usd"] == pytest.approx(cloud.spent)
