"""Chosen qubits in the clouds, and the devices that are unlike a Heron or a Garnet."""

import pytest

import cqpe_hw
from cqpe_hw.devices.ibm import snapshot
from cqpe_hw.providers import Setting
from tests import cases
from tests.cloud.trial import Trial
from tests.providers.jobs import EXPERIMENT, TWIRLS, VERIFIED, finished, job_of, opened
from tests.providers.test_kick_clients import SMALL
from tests.standins.braket import QUBIT, _sources
from tests.standins.braket_devices import capabilities
from tests.standins.fixtures import QUICK

ROOMY = {"budget.max_usd": 10_000}


def touched(cloud):
    """Every qubit that any instruction names, delays and barriers included."""
    labels = set()
    for order in cloud.orders.values():
        for circuit in order.details.get("sent", ()):
            labels |= {circuit.find_bit(q).index for gate in circuit.data for q in gate.qubits}
        for source in _sources(order.details["body"]) if "body" in order.details else ():
            labels |= set(map(int, QUBIT.findall(source)))
    return labels


def in_two_parts(campaign, out, overrides):
    first = cqpe_hw.run(campaign, out=out, overrides=overrides, confirm=True)
    assert first.state == "stopped" and first.status.shots_done
    return cqpe_hw.resume(out, overrides={"budget.max_shots": 10**9})


@pytest.mark.parametrize("key", ["qubits", "avoid"])
@pytest.mark.slow
def test_no_circuit_touches_another_qubit_also_after_a_resume(cloud, tmp_path, key):
    # Left alone, the run would take others.
    wanted, others = {"ibm": ([0, 1, 2], [3, 4]), "braket": ([4, 5, 6], [1, 2, 3])}[cloud.provider]
    trial, cloud.drifts = Trial(cloud, tmp_path, job_circuits=14), True
    given = {f"provider.{key}": wanted if key == "qubits" else others, "budget.max_shots": 3000}
    assert set(cqpe_hw.estimate(trial.campaign).circuits.qubits) != set(wanted)
    assert in_two_parts(trial.campaign, trial.out, ROOMY | given).state == "done"
    assert touched(cloud) == set(wanted)


@pytest.mark.slow
def test_a_kick_keeps_to_its_pinned_qubits(start, tmp_path):
    cloud, pinned = start("braket"), [3, 4, 1, 2, 5, 6]
    cloud.records["garnet"] = capabilities("garnet", bad="")
    provider = {"device": "garnet", "options": QUICK | {"job_circuits": 20}, "qubits": pinned}
    campaign = SMALL | {"provider": provider}
    in_two_parts(campaign, tmp_path, {"budget.max_shots": 25_000})
    assert cqpe_hw.estimate(campaign, live=True).circuits.qubits == tuple(pinned)
    tags = {order.details["body"]["tags"]["cqpe-hw-ancilla"] for order in cloud.orders.values()}
    assert tags == {"3"} and touched(cloud) == set(pinned)


@pytest.mark.parametrize(
    "options",
    [
        {"dynamical_decoupling": "XY4"},
        {"dynamical_decoupling": "XY4", "twirl_readout": True},
        {"dynamical_decoupling": "XY4", "twirl_gates": True},
        {"twirl_readout": True},
    ],
)
def test_padding_stays_on_the_runs_qubits_and_makes_no_delay_too_short(start, options):
    cloud = start("ibm")
    provider = opened(cloud, "ibm_fez", **options)
    setting = Setting("real", 1.5, 2, None if "twirl_gates" in options else 1)
    finished(cloud, provider, job_of([setting]), VERIFIED)
    (sent,) = next(iter(cloud.orders.values())).details["sent"]
    delays = [gate.params[0] for gate in sent.data if gate.name == "delay"]
    assert min(delays) >= snapshot("ibm_fez").target.min_length == 2
    assert len(touched(cloud)) == VERIFIED.qubits


def test_forte_is_sent_its_native_gates_verbatim(start):
    cloud = start("braket")
    finished(cloud, opened(cloud, "forte"), job_of(TWIRLS[:1]))
    (source,) = _sources(next(iter(cloud.orders.values())).details["body"])
    body = source.split("box{\n")[1].split("\n}")[0].splitlines()
    assert {line.partition("(")[0] for line in body} == {"gpi", "gpi2", "zz"}
    assert EXPERIMENT.qubits == len(touched(cloud))


@pytest.mark.slow
def test_phoenix_is_priced_by_its_own_times(start):
    def needs(device, live=False):
        overrides = {"provider.device": device}
        campaign = cases.ROOT / "campaigns" / "heh-ibm.toml"
        return cqpe_hw.estimate(campaign, overrides=overrides, live=live).resources

    heron, phoenix = needs("ibm_fez"), needs("ibm_phoenix")
    fixed = 3 * phoenix.jobs + phoenix.circuits / 60
    assert 7.5e-6 < (phoenix.qpu_seconds - fixed) / phoenix.total_shots < 4e-5
    assert phoenix.cost_usd < heron.cost_usd / 2
    start("ibm").queues = {"ibm_phoenix": 1}
    live = needs("ibm_phoenix", live=True)
    # The stand-in has Phoenix's times on an older chip, so only the time of a shot compares.
    assert live.qpu_seconds / live.total_shots < heron.qpu_seconds / heron.total_shots / 5


@pytest.mark.parametrize("billing", ["both", "units"])
def test_the_cap_holds_where_a_unit_is_a_quarter_of_a_minute(start, tmp_path, billing):
    cloud = start("ibm")
    cloud.queues, cloud.billing, cloud.unit_seconds = {"ibm_phoenix": 1}, billing, 15
    trial = Trial(cloud, tmp_path, device="ibm_phoenix", cap=80.0, in_flight=4)
    first = cqpe_hw.run(
        trial.campaign, out=trial.out, overrides={"budget.max_usd": 80}, confirm=True
    )
    assert first.state == "stopped" and 0 < cloud.spent <= 80 and not cloud.breaches
    cloud.cap = 10_000
    assert cqpe_hw.resume(trial.out, overrides=ROOMY).state == "done" and trial.audit() == {}


@pytest.mark.slow
def test_the_estimates_cap_is_enough_for_the_first_bill(start, tmp_path):
    cloud = start("ibm")
    cloud.queues = {"ibm_phoenix": 1}
    trial = Trial(cloud, tmp_path, device="ibm_phoenix", job_circuits=300)
    cap = {"budget.max_usd": cqpe_hw.estimate(trial.campaign, live=True).cap_needed_usd}
    assert cqpe_hw.run(trial.campaign, out=trial.out, overrides=cap, confirm=True).state == "done"


def test_an_allocation_that_is_used_up_is_no_spent_allowance(start, tmp_path):
    cloud = start("ibm")
    cloud.allocation = 1
    trial = Trial(cloud, tmp_path)
    found = cqpe_hw.estimate(trial.campaign, live=True)
    assert found.seconds_left is None and not any("granted" in text for text in found.warnings)
