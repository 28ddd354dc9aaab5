"""Other vendors' own Qiskit clients against stand-ins. Each is skipped unless it is installed."""

from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

import cqpe_hw
from cqpe_hw import RunError
from cqpe_hw.providers import Busy, Refused, Setting
from cqpe_hw.providers.local import Simulation
from cqpe_hw.providers.qiskit.provider import BackendProvider
from tests.api.test_backend_terms import DEEP, SHORT, short_run
from tests.providers.jobs import EXPERIMENT, TWIRLS, ended, job_of
from tests.standins.braket_devices import ARNS, real_records
from tests.standins.ions import Aqt, IonQ

pytestmark = pytest.mark.filterwarnings("ignore")


def check_signal(provider, settings=TWIRLS):
    job = job_of(settings, shots=2000)
    handle = provider.submit(job, EXPERIMENT)
    ended(provider, handle)
    counts = provider.fetch(handle, job)
    for task in job.tasks:
        mean = (counts[task.key].zeros - counts[task.key].ones) / task.shots
        assert mean == pytest.approx(Simulation(EXPERIMENT).expectation(task.setting), abs=0.09)


def is_doubted(result):
    return not result.reliable and any("may undo its twirls" in text for text in result.warnings)


@pytest.fixture
def ionq(monkeypatch, tmp_path):
    client = pytest.importorskip("qiskit_ionq")
    monkeypatch.chdir(tmp_path)  # a .env file would outrank the variable
    with IonQ() as cloud:
        monkeypatch.setenv("QISKIT_IONQ_API_URL", cloud.url)
        cloud.backend = client.IonQProvider("no key", cloud.url).get_backend
        yield cloud


@pytest.fixture
def aqt():
    resource = pytest.importorskip("qiskit_aqt_provider._cloud.resource")
    import httpx
    from aqt_connector._domain.job_service import JobService
    from aqt_connector._infrastructure.arnica_adapter import ArnicaAdapter

    with Aqt() as cloud, httpx.Client(base_url=cloud.url) as client:
        # Its real application would log in at AQT's own host.
        app = SimpleNamespace(
            auth_service=SimpleNamespace(get_or_refresh_access_token=lambda store: "no key"),
            config=SimpleNamespace(store_access_token=False),
            job_service=JobService(ArnicaAdapter(cloud.url)),
        )
        details = resource.ResourceDetails(
            **{"id": "ibex", "name": "IBEX", "type": "device", "status": "online"},
            available_qubits=6,
            status_updated_at=datetime.now(UTC),
        )
        cloud.backend = resource.CloudResource(app, client, "lab", details)
        yield cloud


@pytest.mark.parametrize(("name", "pair"), [("qpu.forte-1", "zz"), ("qpu.aria-1", "ms")])
def test_ionq_gets_native_gates_and_no_debiasing(ionq, name, pair):
    backend = ionq.backend(name)
    provider = BackendProvider(backend, {})
    check_signal(provider)
    (job,) = ionq.jobs.values()
    assert job["input"]["gateset"] == "native" and backend.gateset() == "qis"
    assert job["settings"]["error_mitigation"] == {"debiasing": False}
    gates = {gate["gate"] for one in job["input"]["circuits"] for gate in one["circuit"]}
    assert gates == {"gpi", "gpi2", pair}
    assert provider.limits().max_shots == 10_000


@pytest.mark.parametrize("name", ["qpu.forte-1", "ionq_qpu"])
@pytest.mark.slow
def test_a_result_from_ionqs_optimiser_is_not_reliable(ionq, tmp_path, name):
    result = short_run(tmp_path, ionq.backend(name))
    assert is_doubted(result) == (name == "ionq_qpu") != result.reliable


@pytest.mark.slow
def test_ionq_is_sent_a_job_once_and_its_refusal_is_not_booked(ionq, tmp_path):
    ionq.answers = [429, 400, 503]
    with pytest.raises(RunError, match="not billed"):
        short_run(tmp_path, ionq.backend("qpu.forte-1"))
    assert cqpe_hw.status(tmp_path / "run").spent_usd == 0
    with pytest.raises(RunError, match="may or may not"):
        short_run(tmp_path, ionq.backend("qpu.forte-1"))
    assert (ionq.submissions, len(ionq.jobs)) == (3, 1)


def test_aqts_limits_shape_the_plan(aqt):
    given = {"provider.two_qubit_error": 1e-5, "provider.one_qubit_error": 1e-6}
    found = cqpe_hw.estimate(DEEP, backend=aqt.backend, overrides=given)
    assert found.resources.total_shots <= 2000 * found.resources.circuits
    assert 150 < found.resources.two_qubit_gates_max < 2000 / 5
    assert any("may undo its twirls" in text for text in found.warnings)


def test_a_result_from_aqt_is_right_but_not_reliable(aqt, tmp_path):
    check_signal(BackendProvider(aqt.backend, {}))
    assert is_doubted(short_run(tmp_path, aqt.backend))


def test_what_aqt_or_its_client_refuses_is_no_job(aqt):
    provider = BackendProvider(aqt.backend, {})
    check_signal(provider, TWIRLS[:1])  # its connection is now open
    with pytest.raises(Refused, match=r"before sending.*Shots must be"):
        provider.submit(job_of(shots=2001), EXPERIMENT)
    with pytest.raises(Refused, match="takes 2,000"):
        provider.submit(job_of([Setting("real", 0.1, 40, 0)]), EXPERIMENT)
    aqt.answers = [422, 429, 500]
    for kind in (Refused, Busy, Exception):
        with pytest.raises(kind) as raised:
            provider.submit(job_of(), EXPERIMENT)
    assert not isinstance(raised.value, Refused | Busy) and len(aqt.jobs) == 2


@pytest.mark.parametrize(
    ("name", "gates"), [("forte", {"gpi", "gpi2", "zz"}), ("garnet", {"prx", "cz"})]
)
@pytest.mark.slow
def test_brakets_qiskit_backend_gets_its_native_gates_verbatim(start, shared, name, gates):
    client = pytest.importorskip("qiskit_braket_provider")
    cloud = start("braket", records=real_records(shared))
    arn = next(arn for arn in ARNS if ARNS[arn] == name)
    backend = client.BraketAwsBackend(arn)
    provider = BackendProvider(backend, {})
    check_signal(provider, TWIRLS[:1])
    (order,) = cloud.orders.values()
    source = order.details["body"]["action"]
    assert "pragma braket verbatim" in source and all(f"n{gate}" in source for gate in gates)
    limits = provider.limits()
    if name == "forte":
        assert (limits.min_shots, limits.max_gates, limits.job_circuits) == (100, 2000, 1)
    assert cqpe_hw.estimate(SHORT, backend=backend).prices.startswith("$0.3 a job")
