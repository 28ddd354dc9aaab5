import json

import numpy as np
import pytest
from braket.default_simulator import StateVectorSimulator
from braket.ir.openqasm import Program

from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.devices.braket import DEVICES
from cqpe_hw.devices.braket_records import described
from cqpe_hw.errors import InputError, RunError
from cqpe_hw.providers import Busy, Counts, Refused, Setting, Usage
from cqpe_hw.providers.braket import BraketProvider
from cqpe_hw.providers.braket.programs import program
from cqpe_hw.providers.braket.results import task_counts
from cqpe_hw.providers.conformance import SETTINGS
from cqpe_hw.providers.local import Simulation
from tests import cases
from tests.providers.jobs import EXPERIMENT, TWIRLS, VERIFIED, finished, job_of, means, opened
from tests.standins.braket_devices import UNLISTED


@pytest.fixture
def cloud(start):
    return start("braket")


@pytest.mark.parametrize("name", ["garnet", "cepheus", "forte", "sv1"])
def test_braket_itself_reads_each_dialect_to_the_same_signal(name):
    device = DEVICES[name]
    compiler = compiler_for(EXPERIMENT, device.chip)
    for setting in (SETTINGS[0], TWIRLS[1], Setting("zero"), Setting("one")):
        text = program(compiler, setting, device.dialect, barriers=True)
        rows = StateVectorSimulator().run(Program(source=text), shots=8000).measurements
        mean = 1 - 2 * sum(int(bit) for (bit,) in rows) / 8000
        assert mean == pytest.approx(Simulation(EXPERIMENT).expectation(setting), abs=0.06)
        pairs = sum(line.startswith(("cz", "cnot", "zz")) for line in text.splitlines())
        assert pairs == compiler.size(setting).two_qubit_gates


@pytest.mark.parametrize("fold", [False, True])
@pytest.mark.parametrize("control", cases.CONTROLS)
def test_the_local_simulator_runs_every_style_of_circuit(control, fold):
    experiment, job = cases.experiment(control, fold=fold), job_of(SETTINGS[:1], shots=10**9)
    expected = Simulation(experiment).expectation(SETTINGS[0])
    assert means(BraketProvider("local", {}), job, experiment) == pytest.approx(
        [expected], abs=2e-4
    )


def test_limits_and_errors_are_read_from_the_device(cloud):
    limits = opened(cloud, UNLISTED).limits()
    assert (limits.min_shots, limits.max_shots, limits.job_circuits) == (5, 700, 4)
    assert limits.tariff == limits.device == UNLISTED
    assert limits.chip.qubits[2].readout.error == pytest.approx(0.015)
    assert limits.chip.qubits[2].t2 == pytest.approx(30e-6)
    assert limits.chip.couplers[5, 2].error == pytest.approx(0.004)
    assert 1 not in limits.chip.region(4)
    assert opened(cloud, "forte").limits().job_circuits == 1
    assert opened(cloud, program_sets=False).limits().job_circuits == 1


def test_a_known_arn_has_the_price_of_its_short_name(cloud):
    limits = opened(cloud, DEVICES["garnet"].arn).limits()
    assert (limits.device, limits.tariff) == ("garnet", "garnet")


def test_an_unknown_device_is_refused(cloud):
    with pytest.raises(InputError, match="garnet"):
        BraketProvider("granet", {})
    with pytest.raises(InputError, match="no device"):
        opened(cloud, UNLISTED + "2").limits()
    with pytest.raises(InputError, match="no offline description"):
        opened(cloud, UNLISTED).limits(offline=True)


def test_every_listed_device_is_described_offline():
    for name in BraketProvider.catalogue().devices:
        limits = BraketProvider(name, {}).limits(offline=True)
        assert limits.device == name
        assert (limits.tariff is None) == (name == "local")
    garnet = DEVICES["garnet"].chip
    assert len(garnet.couplers) == 60 and {(1, 4), (7, 12), (16, 20)} <= set(garnet.couplers)


def test_the_token_is_the_idempotency_token(cloud):
    job = job_of()
    assert opened(cloud).submit(job, EXPERIMENT) == opened(cloud).submit(job, EXPERIMENT)
    assert [order.token for order in cloud.orders.values()] == [job.token]


def test_a_bucket_that_is_missing_is_a_plain_refusal(cloud):
    with pytest.raises(Refused, match="ValidationException"):
        opened(cloud, s3_bucket="elsewhere").submit(job_of(), EXPERIMENT)
    assert not cloud.orders


def test_a_partly_failed_set_gives_and_bills_the_rest(cloud):
    provider, job = opened(cloud), job_of(shots=200)
    cloud.inject("partial")
    handle = finished(cloud, provider, job)
    status = provider.poll(handle)
    assert (status.state, status.usage) == ("failed", Usage(1, 400))
    assert set(provider.fetch(handle, job)) == {"task1", "task3"}


@pytest.mark.parametrize("skipped", [0, 3, 4])
def test_a_late_file_of_a_failed_set_loses_no_shot(cloud, skipped):
    provider, job = opened(cloud), job_of()
    cloud.inject("partial")
    handle = finished(cloud, provider, job)
    cloud.inject("late-results", after=skipped)
    with pytest.raises(Busy):
        provider.fetch(handle, job)
    assert set(provider.fetch(handle, job)) == {"task1", "task3"}


def test_a_managed_simulator_is_billed_by_its_time(cloud):
    provider = opened(cloud, "sv1", region="us-west-2")
    handle = finished(cloud, provider, job_of(SETTINGS[:1]))
    assert ":us-west-2:" in handle
    assert provider.poll(handle).usage.seconds == 4.5


def test_shots_rebuilt_from_probabilities_add_up():
    chances = {"000": 0.25, "010": 0.25, "011": 0.25, "110": 0.25}
    result = {"measurementProbabilities": chances, "measuredQubits": [4, 7, 9]}
    task = {"outputS3Bucket": "b", "outputS3Directory": "d", "shots": 10}
    assert task_counts(task, lambda *where: result, [7]) == [Counts(2, 8)]


@pytest.mark.parametrize("name", ["garnet", "cepheus", "forte"])
def test_braket_itself_fills_the_bits_in_our_order(name):
    device = DEVICES[name]
    compiler, setting = compiler_for(VERIFIED, device.chip), Setting("real", 1.5, 2, 3)
    text = program(compiler, setting, device.dialect, barriers=True)
    rows = StateVectorSimulator().run(Program(source=text), shots=2000).measurements
    flipped = (1 - Simulation(VERIFIED).expectation(setting)) / 2
    assert flipped > 0.9
    assert np.array(rows, int).mean(axis=0) == pytest.approx([flipped, 0, 0], abs=0.05)


@pytest.mark.parametrize("fold", [False, True])
@pytest.mark.parametrize("control", cases.CONTROLS)
def test_the_local_simulator_runs_twirls(control, fold):
    experiment, setting = cases.experiment(control, fold=fold), Setting("imag", 0.9, 1, 5)
    found = means(BraketProvider("local", {}), job_of([setting], shots=10**9), experiment)
    assert found == pytest.approx([Simulation(experiment).expectation(setting)], abs=2e-4)


@pytest.mark.parametrize(("device", "listed"), [("garnet", True), (UNLISTED, False)])
def test_barriers_are_sent_only_where_the_record_lists_them(cloud, device, listed):
    order = cloud.orders[opened(cloud, device).submit(job_of(TWIRLS), EXPERIMENT)]
    assert ("barrier $" in order.details["body"]["action"]) == listed


def test_real_records_say_whether_they_take_barriers(shared):
    for name, listed in (("iqm_garnet", True), ("iqm_garnet_other_day", False)):
        record = json.loads((shared / "devices" / f"{name}.json").read_text())
        assert described(DEVICES["garnet"].arn, record).barriers == listed


def test_a_task_that_names_only_its_ancilla_is_read(cloud):
    provider, job = opened(cloud), job_of()
    handle = finished(cloud, provider, job)
    # These are the tags of the first release, so a token that is sent again means the same.
    assert set(cloud.orders[handle].details["body"]["tags"]) == {"cqpe-hw-token", "cqpe-hw-ancilla"}
    counts = opened(cloud).fetch(handle, job).values()
    assert [(c.zeros, c.ones) for c in counts] == [(n[0], n[1]) for n in cloud.measured()[handle]]


def read_as(qubits, **result):
    task = {"outputS3Bucket": "b", "outputS3Directory": "d", "shots": 10}
    return task_counts(task, lambda *where: result, qubits)[0]


def test_columns_are_found_by_their_qubit():
    expected = Counts.of({0b010: 3, 0b011: 7}, bits=3)
    rows = [[1, 0, 0]] * 3 + [[1, 0, 1]] * 7
    assert read_as([9, 4, 7], measurements=rows, measuredQubits=[4, 7, 9]) == expected
    assert read_as([9, 4, 7], measurements=rows) == expected
    chances = {"001": 0.3, "011": 0.7}
    found = read_as([9, 4, 7], measurementProbabilities=chances, measuredQubits=[7, 9, 4])
    assert found == expected
    thirds = dict.fromkeys(["00", "01", "10"], 1 / 3)
    assert read_as([0, 1], measurementProbabilities=thirds).shots == 10


@pytest.mark.parametrize(
    ("qubits", "row", "measured"),
    [([], [0, 1], [4, 7]), ([4, 9], [0, 1], [4, 7]), ([4, 7], [1], [4]), ([4, 7], [1], None)],
)
def test_columns_that_cannot_be_placed_are_not_guessed(qubits, row, measured):
    with pytest.raises(RunError, match="tags"):
        read_as(qubits, measurements=[row], measuredQubits=measured)
