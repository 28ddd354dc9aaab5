import dataclasses
import json
import sys

import numpy as np
import pytest
from qiskit.primitives import BitArray

import cqpe_hw
from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.devices.ibm import snapshot
from cqpe_hw.devices.limits import Limits
from cqpe_hw.errors import InputError, RunError
from cqpe_hw.providers import Busy, Refused, Setting
from cqpe_hw.providers.aer import AerProvider
from cqpe_hw.providers.conformance import SETTINGS
from cqpe_hw.providers.ibm import IbmProvider
from cqpe_hw.providers.ibm.account import accounts_file
from cqpe_hw.providers.ibm.circuits import counts_of
from cqpe_hw.providers.ibm.options import IbmOptions
from cqpe_hw.providers.local import Simulation
from cqpe_hw.providers.twin import TwinProvider
from cqpe_hw.resources.meter import Meter
from tests.cloud.trial import write_campaign
from tests.providers.jobs import EXPERIMENT, TWIRLS, VERIFIED, finished, job_of, means, opened
from tests.standins.fixtures import QUICK
from tests.standins.ibm import API_KEY, USD_PER_SECOND, crn


@pytest.fixture
def cloud(start):
    return start("ibm")


def test_the_least_busy_device_is_pinned_by_name(cloud):
    assert opened(cloud, "least_busy").limits().device == "ibm_manila"


def test_a_device_that_the_account_lacks_is_named(cloud):
    with pytest.raises(InputError, match="ibm_fez, ibm_manila"):
        opened(cloud, "ibm_torino").limits()


def test_the_gates_sent_are_the_gates_counted(cloud):
    provider, job = opened(cloud, "ibm_fez"), job_of(max_seconds=17)
    order = cloud.orders[provider.submit(job, EXPERIMENT)]
    compiler = compiler_for(EXPERIMENT, provider.limits().chip)
    for task, sent in zip(job.tasks, order.details["sent"], strict=True):
        assert dict(sent.count_ops()) == dict(compiler.size(task.setting).gates)
    assert order.details["limit"] == 17


@pytest.mark.parametrize("settings", [SETTINGS, TWIRLS])
def test_a_circuit_that_the_target_lacks_is_never_posted(cloud, settings):
    provider = opened(cloud)
    couplers = provider.limits().chip.couplers
    perfect = dataclasses.replace(couplers[0, 1], error=0.0)
    couplers.update(dict.fromkeys([(0, 2), (2, 0), (2, 4), (4, 2)], perfect))
    with pytest.raises(Refused, match="no cx gate"):
        provider.submit(job_of(settings), EXPERIMENT)
    assert cloud.submissions == 0


def test_a_pending_bill_is_not_booked_as_zero(cloud):
    provider = opened(cloud)
    handle = finished(cloud, provider, job_of())
    assert provider.poll(handle).usage is None
    assert provider.poll(handle).usage.seconds == pytest.approx(cloud.spent / USD_PER_SECOND)


def test_a_job_that_overruns_has_failed_and_is_billed(cloud):
    provider = opened(cloud)
    handle = finished(cloud, provider, job_of(shots=5000, max_seconds=3))
    provider.poll(handle)
    status = provider.poll(handle)
    assert (status.state, status.usage.seconds) == ("failed", pytest.approx(3))


def test_a_short_listing_is_an_error_and_not_an_endless_search(cloud):
    cloud.overcount = 1
    with pytest.raises(RunError, match="not known which exist"):
        opened(cloud).find(job_of())


def test_a_job_is_found_when_the_sdk_has_since_chosen_another_instance(cloud):
    cloud.instances, job = ["first", "second"], job_of()
    handle = finished(cloud, opened(cloud, instance="second"), job)
    assert cloud.orders[handle].details["instance"] == crn("second")
    later = opened(cloud)
    later.limits()
    assert later.find(job) == [handle]
    assert len(later.fetch(handle, job)) == len(job.tasks)


def test_a_saved_account_is_used_by_name(cloud, monkeypatch):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    url = cloud.environment()["QISKIT_IBM_URL"]
    account = {"channel": "ibm_quantum_platform", "token": API_KEY, "url": url}
    accounts_file().parent.mkdir(parents=True)
    accounts_file().write_text(json.dumps({"lab": account, "old": account | {"token": "revoked"}}))
    assert opened(cloud, account="lab").limits().device == cloud.device
    with pytest.raises(Refused) as caught:
        opened(cloud, account="old").limits()
    assert "revoked" not in str(caught.value)
    with pytest.raises(InputError, match="home"):
        opened(cloud, account="home").limits()


def test_jobs_share_a_batch_and_a_closed_one_is_replaced(cloud):
    provider = opened(cloud, mode="batch")
    for _ in range(2):
        provider.submit(job_of(), EXPERIMENT)
    cloud.batches["batch0"] = "closed"
    with pytest.raises(Busy):
        provider.submit(job_of(), EXPERIMENT)
    provider.submit(job_of(), EXPERIMENT)
    batches = [order.details["batch"] for order in cloud.orders.values()]
    assert batches == ["batch0", "batch0", "batch1"]


@pytest.mark.parametrize(
    "options",
    [
        {"twirl_readout": True},
        {"dynamical_decoupling": "XY4"},
        {"twirl_gates": True, "twirl_readout": True, "dynamical_decoupling": "XX"},
    ],
)
def test_twirling_and_decoupling_keep_the_signal_and_the_shots(cloud, options):
    provider, job = opened(cloud, **options), job_of(SETTINGS[:3], shots=5000)
    handle = finished(cloud, provider, job)
    counts, order = provider.fetch(handle, job), cloud.orders[handle]
    for task in job.tasks:
        assert counts[task.key].shots == order.shots == 5000
        mean = (counts[task.key].zeros - counts[task.key].ones) / 5000
        assert mean == pytest.approx(Simulation(EXPERIMENT).expectation(task.setting), abs=0.07)
    assert (order.details["flips"][0] is not None) == ("twirl_readout" in options)
    assert ("delay" in order.details["sent"][0].count_ops()) == ("dynamical_decoupling" in options)


def test_a_twirl_is_sent_with_a_barrier_after_each_layer(cloud):
    provider = opened(cloud)
    order = cloud.orders[provider.submit(job_of(TWIRLS), EXPERIMENT)]
    compiler = compiler_for(EXPERIMENT, provider.limits().chip)
    for setting, sent in zip(TWIRLS, order.details["sent"], strict=True):
        assert sent.count_ops() == compiler.circuit(setting, barriers=True).count_ops()
        assert sent.count_ops()["barrier"] == sent.depth(lambda gate: gate.name == "cx")


@pytest.mark.parametrize(
    "options",
    [
        {"twirl_readout": True},
        {"dynamical_decoupling": "XY4"},
        {"twirl_readout": True, "dynamical_decoupling": "XX"},
        {"twirl_gates": True, "twirl_readout": True},
    ],
)
def test_the_options_keep_the_outcomes_of_many_qubits(cloud, options):
    provider = opened(cloud, **options)
    assert provider.limits().twirls == ("twirl_gates" in options)
    setting = Setting("real", 1.5, 2, None if provider.limits().twirls else 1)
    job = job_of([setting], shots=2000)
    handle = finished(cloud, provider, job, VERIFIED)
    counts = provider.fetch(handle, job)["task0"]
    outcomes = dict(counts.outcomes)
    assert counts.shots == 2000 and outcomes[0b001] > 1800
    expected = Simulation(VERIFIED).expectation(setting)
    assert (outcomes.get(0, 0) - outcomes[1]) / 2000 == pytest.approx(expected, abs=0.05)


def test_echoes_keep_their_times_when_the_sdk_twirls_the_readout(cloud):
    provider = opened(cloud, "ibm_fez", twirl_readout=True)
    (sent,) = cloud.orders[provider.submit(job_of(TWIRLS[:1]), EXPERIMENT)].details["sent"]
    compiler, target = compiler_for(EXPERIMENT, provider.limits().chip), snapshot("ibm_fez").target

    def waits_between_gates(circuit):
        """The time from each two-qubit gate to the next, if every gate starts at once."""
        clock, starts = dict.fromkeys(circuit.qubits, 0.0), []
        for gate in circuit.data:
            start = end = max(clock[qubit] for qubit in gate.qubits)
            labels = tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
            if gate.name == "delay":
                end += gate.params[0] * target.dt
            elif gate.name != "barrier":
                end += target[gate.name][labels].duration
            clock |= dict.fromkeys(gate.qubits, end)
            starts += [start] if gate.name == "cz" else []
        return np.diff(sorted(starts))

    meant = compiler.circuit(TWIRLS[0], width=target.num_qubits, barriers=True)
    assert waits_between_gates(sent) == pytest.approx(waits_between_gates(meant), abs=1e-9)
    assert sent.count_ops()["delay"] > sent.count_ops()["cz"]


def test_gates_are_twirled_once_and_on_idle_qubits_too():
    options = IbmOptions(twirl_gates=True)
    twirling = options.for_sampler(job_of())["twirling"]
    assert twirling["enable_gates"] and twirling["strategy"] == "active-circuit"
    assert "twirling" not in options.for_sampler(job_of(TWIRLS))


def test_outcomes_of_more_than_a_byte_keep_their_bits():
    samples = [0b1_0000_0000_01, 0b10, 0b1_0000_0000_01, 0b0_0100_0000_00]
    counts = counts_of(BitArray.from_samples(samples, num_bits=11))
    assert counts.outcomes == ((2, 1), (256, 1), (1025, 2)) and counts.ones == 2


def test_every_listed_device_is_described_offline():
    for device in IbmProvider.catalogue().devices:
        limits = IbmProvider(device, {}).limits(offline=True)
        assert limits.device == device and len(limits.chip.qubits) >= 100
        assert (limits.tariff is None) == device.startswith("fake_") != limits.durable
    assert IbmProvider("ibm_miami", {}).limits(offline=True).shot_delay == pytest.approx(4e-3)


@pytest.mark.parametrize("device", ["garnet", "fake_nowhere", "ibmq_nowhere", "fake_armonk"])
def test_an_unknown_device_is_refused(device):
    with pytest.raises(InputError, match="fez"):
        IbmProvider(device, {}).limits(offline=True)


def test_a_fake_repeats_its_step_as_aer_does_gate_by_gate():
    job = job_of([Setting("real", 0.9, 1), Setting("imag", 0.9, 12), Setting("one")], shots=10**7)
    quick = means(IbmProvider("fake_fez", {}), job)
    assert quick == means(IbmProvider("fake_fez", {}), job)
    assert quick == pytest.approx(means(AerProvider("fake_fez", {}), job), abs=2e-3)
    assert abs(quick[1]) < 0.9 * abs(Simulation(EXPERIMENT).expectation(job.tasks[1].setting))


def test_a_fake_has_the_readout_errors_of_its_own_ancilla():
    provider, job = IbmProvider("fake_fez", {}), job_of([Setting("zero"), Setting("one")], 10**7)
    compiler = compiler_for(EXPERIMENT, provider.limits().chip)
    qubit = snapshot("fake_fez").properties().qubit_property(compiler.labels[compiler.ancilla])
    misreads = np.array([qubit["prob_meas1_prep0"][0], qubit["prob_meas0_prep1"][0]])
    assert np.abs(means(provider, job)) == pytest.approx(1 - 2 * misreads, abs=1e-3)
    twirled = means(IbmProvider("fake_fez", {"twirl_readout": True}), job)
    assert np.abs(twirled) == pytest.approx(1 - misreads.sum(), abs=1e-3)


def final_status(cloud):
    provider = opened(cloud)
    handle = finished(cloud, provider, job_of())
    provider.poll(handle)
    return provider.poll(handle)


@pytest.mark.parametrize("form", ["seconds", "units", "both"])
def test_a_bill_is_read_in_either_form(cloud, form):
    cloud.billing = form
    assert final_status(cloud).usage.seconds == pytest.approx(cloud.seconds)


@pytest.mark.parametrize(
    "usage", [{}, {"value": "3"}, {"value": -1}, {"value": 0}, {"qpu_charge_time_seconds": 0}]
)
def test_a_bill_that_cannot_be_read_is_not_zero(cloud, usage):
    cloud.billing = usage
    status = final_status(cloud)
    assert status.bill_unreadable and status.usage is None


def changing(name, change):
    return lambda items, _: items[-1].update({name: change(items[-1][name])})


FLIPS = "measurement_flips.c"
TAMPERINGS = {
    "wider rows": changing("c", lambda bits: np.concatenate([~bits, bits], axis=-1)),
    "fewer shots": changing("c", lambda bits: bits[..., 1:, :].copy()),
    "more shots": changing("c", lambda bits: np.concatenate([bits, bits], axis=-2)),
    "another axis": changing("c", lambda bits: bits.reshape(2, -1, 1)),
    "a circuit lacking": lambda items, sent: (items.pop(), sent.pop()),
    "a circuit twice": lambda items, sent: (items.append(items[0]), sent.append(sent[0])),
    "another order": lambda items, sent: (items.reverse(), sent.reverse()),
    "no circuits": lambda items, sent: (items.clear(), sent.clear()),
    "flips lacking": lambda items, _: items[-1].pop(FLIPS),
    "flips of one twirl": changing(FLIPS, lambda flips: flips[:1]),
}


@pytest.mark.parametrize("twirled", [False, True])
def test_a_result_that_is_not_what_was_sent_is_refused(cloud, twirled):
    provider, job = opened(cloud, twirl_readout=twirled), job_of(SETTINGS[:2])
    handle = finished(cloud, provider, job)
    for name, cloud.tamper in TAMPERINGS.items():
        if twirled or not name.startswith("flips"):
            with pytest.raises(Refused, match="not that of what was sent"):
                provider.fetch(handle, job)
    cloud.tamper = None
    assert len(provider.fetch(handle, job)) == 2


@pytest.mark.parametrize("device", ["ibm_manila", "ibm_fez"])
def test_the_expected_time_counts_the_gates_of_ibms_twirls(cloud, device):
    provider, job = opened(cloud, device, twirl_gates=True), job_of([Setting("real", 0.9, 5)], 8)
    (sent,) = cloud.orders[provider.submit(job, EXPERIMENT)].details["gate_seconds"]
    limits = provider.limits()
    expected = Meter(EXPERIMENT, limits).shot_seconds(job.tasks[0].setting) - limits.shot_delay
    assert 0.99 * sent <= expected <= 1.3 * sent


@pytest.mark.parametrize("device", ["ibm_phoenix", "least_busy"])
def test_a_device_with_no_snapshot_gets_a_stated_stand_in(device):
    limits = IbmProvider(device, {}).limits(offline=True)
    assert limits.device == device and "ibm_fez stands in" in limits.notes[0]
    assert IbmProvider("ibm_fez", {}).limits(offline=True).notes == ()


def test_the_twin_of_such_a_device_says_so_too_and_opens_again():
    limits = TwinProvider("ibm_phoenix", {}).limits()
    assert "ibm_fez stands in" in limits.notes[0]
    assert TwinProvider(limits.device, {}).limits() == limits


def test_limits_survive_the_store():
    limits = IbmProvider("ibm_phoenix", {}).limits(offline=True)
    assert Limits.from_json(json.loads(json.dumps(limits.to_json()))) == limits


@pytest.mark.parametrize("name", ["job_metadata", "job_results", "jobs_get"])
def test_an_sdk_that_lacks_a_private_name_is_refused_before_any_job(cloud, monkeypatch, name):
    monkeypatch.delattr(f"qiskit_ibm_runtime.api.client.RuntimeClient.{name}")
    with pytest.raises(InputError, match=f"lacks {name}.*pip install"):
        opened(cloud).submit(job_of(), EXPERIMENT)
    assert cloud.submissions == 0


def test_only_a_real_device_needs_the_private_modules(cloud, monkeypatch):
    for module in ("cloud", "connection", "results"):
        monkeypatch.delitem(sys.modules, f"cqpe_hw.providers.ibm.{module}", raising=False)
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime.decoders.executor.decoder", None)
    with pytest.raises(InputError, match="pip install"):
        opened(cloud).limits()
    assert IbmProvider("ibm_fez", {}).limits(offline=True).tariff == "ibm"
    assert len(means(IbmProvider("fake_fez", {}), job_of())) == 4


def test_sending_stops_only_when_result_after_result_is_malformed(cloud, tmp_path):
    options = QUICK | {"job_circuits": 7, "in_flight": 1}
    campaign, out = write_campaign(tmp_path, "ibm", cloud.device, options), tmp_path / "run"
    cloud.tamper = next(one for name, one in TAMPERINGS.items() if not name.startswith("flips"))
    with pytest.raises(cqpe_hw.RunError, match="3 results in a row"):
        cqpe_hw.run(campaign, out=out, overrides={"budget.max_usd": 999}, confirm=True)
    assert len(cloud.orders) == 3
    cloud.tamper = None
    status = cqpe_hw.resume(out).status
    assert (status.shots_done, len(cloud.orders)) == (status.shots_planned, 4)
