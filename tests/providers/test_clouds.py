"""What both cloud providers promise the runner, through the real SDK clients."""

import logging
import subprocess
import sys
import traceback

import numpy as np
import pytest

from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.errors import InputError, RunError
from cqpe_hw.providers import Busy, Refused, Setting
from cqpe_hw.providers.registry import provider_class
from tests.providers.jobs import EXPERIMENT, VERIFIED, ended, finished, job_of, opened


@pytest.mark.parametrize(
    ("fault", "kind", "made"),
    [
        ("accepted-5xx", RunError, 1),
        ("accepted-drop", RunError, 1),
        ("lost-5xx", RunError, 0),
        ("lost-drop", RunError, 0),
        ("throttle", Busy, 0),
        ("expired", Refused, 0),
    ],
)
def test_a_failed_submission_is_sent_once_and_says_what_is_certain(cloud, fault, kind, made):
    provider, job = opened(cloud), job_of()
    cloud.inject(fault)
    with pytest.raises(RunError) as caught:
        provider.submit(job, EXPERIMENT)
    assert type(caught.value) is kind
    assert (cloud.submissions, len(cloud.orders)) == (1, made)
    cloud.mend()
    assert opened(cloud).find(job) == list(cloud.orders)


def test_an_offline_device_takes_no_job_but_gives_up_old_results(cloud):
    job = job_of()
    handle = finished(cloud, opened(cloud), job)
    cloud.offline_until = float("inf")
    provider = opened(cloud)
    with pytest.raises(Busy, match=r"(?i)offline"):
        provider.submit(job_of(), EXPERIMENT)
    assert len(provider.fetch(handle, job)) == len(job.tasks)


def test_a_search_reads_every_page(cloud):
    provider, job = opened(cloud), job_of()
    other = provider.submit(job_of(), EXPERIMENT)
    cloud.inject("duplicate")
    provider.submit(job, EXPERIMENT)
    cloud.page = 1
    assert provider.find(job) == [handle for handle in cloud.orders if handle != other]
    assert len(cloud.orders) == 3


def test_results_that_are_late_are_not_taken_for_missing(cloud):
    provider, job = opened(cloud), job_of()
    handle = finished(cloud, provider, job)
    cloud.inject("late-results")
    with pytest.raises(RunError) as caught:
        provider.fetch(handle, job)
    assert not isinstance(caught.value, Refused)
    assert len(provider.fetch(handle, job)) == len(job.tasks)


def test_a_failed_job_has_a_reason_and_no_counts(cloud):
    provider, job = opened(cloud), job_of()
    cloud.inject("failed-job")
    handle = finished(cloud, provider, job)
    status = ended(provider, handle)
    assert status.state == "failed" and "error" in status.message
    assert provider.fetch(handle, job) == {}


def test_a_job_cancelled_in_the_queue_costs_nothing(cloud):
    provider, job = opened(cloud), job_of()
    cloud.held = True
    handle = provider.submit(job, EXPERIMENT)
    assert (provider.poll(handle).state, provider.poll(handle).usage) == ("queued", None)
    provider.cancel(handle)
    status = provider.poll(handle)
    assert status.state == "cancelled"
    assert (status.usage.jobs, status.usage.shots, status.usage.seconds) == (0, 0, 0)
    assert provider.fetch(handle, job) == {}


def test_no_error_or_log_holds_a_credential(cloud, caplog, capfd, recwarn):
    caplog.set_level(logging.DEBUG)
    provider, job = opened(cloud), job_of()
    handle = finished(cloud, provider, job)
    cloud.expired = True
    texts = []
    for call in (
        lambda: provider.submit(job_of(), EXPERIMENT),
        lambda: provider.find(job),
        lambda: provider.poll(handle),
        lambda: provider.fetch(handle, job),
        lambda: provider.cancel(handle),
        opened(cloud).limits,
    ):
        with pytest.raises(Refused, match="Renew") as caught:
            call()
        texts += traceback.format_exception(caught.value)
    assert "[hidden]" in "".join(texts)
    assert capfd.readouterr() == ("", "")
    text = "".join([*texts, caplog.text, *(str(warning.message) for warning in recwarn)])
    assert not [secret for secret in cloud.secrets if secret in text]


@pytest.mark.parametrize(("name", "device"), [("ibm", "ibm_fez"), ("braket", "garnet")])
def test_without_an_account_a_device_is_described_but_not_opened(name, device, monkeypatch):
    for variable in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(variable)
    kind = provider_class(name)
    assert kind.catalogue().account is False
    limits = kind(device, {}).limits(offline=True)
    assert limits.tariff and limits.durable and len(limits.chip.region(12)) == 12
    with pytest.raises(InputError, match="needs none"):
        kind(device, {}).limits()


def test_an_account_is_noticed(cloud):
    assert provider_class(cloud.provider).catalogue().account is True


def test_the_catalogues_load_no_sdk():
    script = (
        "import sys; from cqpe_hw.providers.registry import provider_class\n"
        "for name in ('aer', 'ibm', 'braket'): assert provider_class(name).catalogue().devices\n"
        "heavy = [name for name in sys.modules if name.startswith(('qiskit', 'braket', 'boto'))]\n"
        "assert not heavy, heavy"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("name", "device"), [("ibm", "ibm_fez"), ("braket", "garnet"), ("braket", "forte")]
)
def test_a_later_process_sees_each_qubits_own_misreads_in_its_bit(start, name, device):
    cloud = start(name, misreads=(0.2, 0.0))
    provider = opened(cloud, device)
    compiler = compiler_for(VERIFIED, provider.limits().chip)
    qubits = [compiler.labels[wire] for wire in compiler.read]
    for _ in range(3):  # Braket's stand-in turns its columns from one task to the next
        job = job_of([Setting("zero")], shots=5000)
        handle = finished(cloud, provider, job, VERIFIED)
        outcomes = dict(opened(cloud, device).fetch(handle, job)["task0"].outcomes)
        assert [outcomes] == cloud.measured(qubits)[handle]
    shares = [sum(n for key, n in outcomes.items() if key >> bit & 1) / 5000 for bit in range(3)]
    expected = [cloud.misreads_of(qubit)[0] for qubit in qubits]
    assert shares == pytest.approx(expected, abs=0.03) and np.ptp(expected) > 0.07
